package simplex

import (
	"math"

	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// The checks here read the matrix, not the factors. Scaling is by powers of two and
// each tolerance covers the caller's terms too, so they hold for the unscaled LP.

const (
	// refinements limits the corrections of one solution.
	refinements = 3
	// exactShare is the share of the tolerance below which a residual needs no correction.
	exactShare = 1e-4
)

// refineValues corrects the basic variables until the equations hold, and reports whether they do.
func (p *lp) refineValues() bool {
	k, activities := &p.kernel, p.byRow
	p.staleValues, p.knowsSuspects = false, false
	for pass := 0; ; pass++ {
		clear(activities)
		for j, x := range p.x[:p.n] {
			if x != 0 {
				addMultiple(activities, x, p.columns[j])
			}
		}
		for i, state := range p.state[p.n:] {
			if state == mip.Basic {
				p.x[p.n+i] = activities[i]
			}
		}
		residuals, holds := zeroed(p.bySlot, len(k.row)), true
		for slot, i := range k.row {
			if i == outside {
				continue
			}
			j := p.n + int(i)
			residuals[slot] = p.x[j] - activities[i]
			if size, tolerance := math.Abs(residuals[slot]), p.vars[j].primalTol; !(size <= exactShare*tolerance) {
				holds = holds && pass > 0 && (size <= tolerance/10 || size <= roundoff/10*p.sizeOfTerms(j))
			}
		}
		if p.bySlot = residuals; holds || pass == refinements {
			p.computeObjective()
			return holds && !math.IsNaN(p.objective)
		}
		k.solve(&vector{values: residuals})
		for slot, j := range k.basic {
			if p.isColumn(j) {
				p.x[j] += residuals[slot]
			}
		}
	}
}

// sizeOfTerms is the sum of the magnitudes that make up a variable's value.
func (p *lp) sizeOfTerms(j int) float64 {
	if j < p.n {
		return math.Abs(p.x[j])
	}
	return absoluteDot(p.x, p.rows.vector(j-p.n))
}

func absoluteDot(dense []float64, sparse []entry) float64 {
	sum := 0.0
	for _, e := range sparse {
		sum += math.Abs(dense[e.index] * e.value)
	}
	return sum
}

// refineDuals computes the reduced costs from the true costs and the rows' multipliers, which
// it corrects until those of the basic variables vanish. It reports whether they do.
func (p *lp) refineDuals() bool {
	if p.checkedDuals && !p.staleDuals {
		return true
	}
	k, y := &p.kernel, p.d[p.n:]
	if p.staleDuals {
		clear(y)
	}
	for pass := 0; ; pass++ {
		copy(p.d, p.cost)
		for _, i := range k.row {
			if i != outside && y[i] != 0 {
				addMultiple(p.d, -y[i], p.rows.vector(int(i)))
			}
		}
		residuals, holds := zeroed(p.bySlot, len(k.row)), true
		for slot, j := range k.basic {
			if !p.isColumn(j) {
				continue
			}
			residuals[slot], p.d[j] = p.d[j], 0
			if size, tolerance := math.Abs(residuals[slot]), p.dualTol(int(j)); !(size <= tolerance/100) {
				holds = holds && pass > 0 && (size <= tolerance || size <= roundoff*absoluteDot(y, p.columns[j]))
			}
		}
		if p.bySlot = residuals; holds || pass == refinements {
			p.staleDuals, p.checkedDuals = false, holds
			return holds
		}
		k.solveTransposed(&vector{values: residuals})
		for slot, i := range k.row {
			if i != outside && p.state[p.n+int(i)] != mip.Basic {
				y[i] += residuals[slot]
			}
		}
	}
}

// provesRay reports whether the entering column is a direction that keeps all rows and
// bounds and lowers the objective, and keeps it as the ray.
func (p *lp) provesRay(entering int, sign float64) bool {
	ray := zeroed(p.ray, p.n)
	p.ray = ray[:0]
	if entering < p.n {
		ray[entering] = sign
	}
	for slot, value := range p.column.bySlot.values {
		if j := p.kernel.basic[slot]; p.isColumn(j) && !p.vars[j].blocks(-sign*value) {
			ray[j] = -sign * value
		}
	}
	slope, size, largest := 0.0, 0.0, 0.0
	for j, change := range ray {
		slope, size, largest = slope+p.cost[j]*change, size+math.Abs(p.cost[j]*change), max(largest, math.Abs(change))
	}
	if !(slope < -100*roundoff*size) {
		return false
	}
	for i := range p.m {
		row := p.rows.vector(i)
		if change := dot(ray, row); p.vars[p.n+i].blocks(change) && math.Abs(change) > 100*roundoff*absoluteDot(ray, row)+negligible*largest {
			return false
		}
	}
	largest = 0
	for j := range ray {
		ray[j] *= p.vars[j].scale
		largest = max(largest, math.Abs(ray[j]))
	}
	for j := range ray {
		ray[j] /= largest
	}
	p.ray = ray
	return true
}

// blocks reports whether a bound lies in the direction of a change.
func (v *variable) blocks(change float64) bool {
	return change != 0 && !math.IsInf(v.cheapest(-change), 0)
}
