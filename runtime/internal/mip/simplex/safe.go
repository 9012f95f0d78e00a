package simplex

import (
	"math"

	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

// safety holds what the bounds on rounding errors need, and what they have last shown.
type safety struct {
	// reach is in the caller's terms, and may be empty.
	reach        []float64
	sizes, rates []float64
	isUnsafe     bool
	tableauError float64
	// total is the sum of the columns' largest sizes, or 0 if a bound has changed since.
	total float64
}

func (p *lp) Enclose(reach []float64) { p.reach, p.total = reach, 0 }
func (p *lp) IsSafe() bool            { return !p.isUnsafe }
func (p *lp) TableauError() float64   { return p.tableauError }

// enclosed returns a column's bounds, with its reach in place of an absent one.
func (p *lp) enclosed(j int) (lower, upper float64) {
	v := &p.vars[j]
	if lower, upper = v.lower, v.upper; upper-lower > math.MaxFloat64 && len(p.reach) > 0 {
		reach := p.reach[j] / v.scale
		if math.IsInf(lower, -1) {
			lower = -reach
		}
		if math.IsInf(upper, 1) {
			upper = reach
		}
	}
	return lower, upper
}

func (p *lp) totalReach() float64 {
	if p.total == 0 {
		for j := range p.n {
			lower, upper := p.enclosed(j)
			p.total += max(-lower, upper)
		}
	}
	return p.total
}

// lagrangian returns the least value of cost·x + y·(s − A·x) within the bounds, less its rounding errors:
// a bound on the objective whatever y is. See Neumaier and Shcherbina, "Safe bounds in linear and mixed-integer
// linear programming" (2004). It first drops the multipliers that ask for an absent side. It also returns the size of its terms.
func (p *lp) lagrangian(cost, y []float64, noise float64) (bound, size float64) {
	p.isUnsafe, p.sizes, p.rates = false, zeroed(p.sizes, p.n), zeroed(p.rates, p.n)
	reduced, sizes := p.rates, p.sizes
	for j, c := range cost {
		reduced[j], sizes[j] = c, math.Abs(c)
	}
	rows, terms := 0, 0
	for i, multiplier := range y {
		if multiplier == 0 {
			continue
		}
		term := multiplier * p.vars[p.n+i].cheapest(multiplier)
		if math.IsInf(term, 0) {
			y[i] = 0
			continue
		}
		bound, size, rows = bound+term, size+math.Abs(term), rows+1
		for _, e := range p.rows.vector(i) {
			part := multiplier * e.value
			reduced[e.index] -= part
			sizes[e.index] += math.Abs(part)
		}
	}
	for j, d := range reduced {
		if sizes[j] == 0 {
			continue
		}
		slip := num.SumError(min(rows, len(p.columns[j]))+1) * sizes[j]
		lower, upper := p.enclosed(j)
		var term float64
		switch reduced[j] = 0; {
		case d > slip:
			term, reduced[j] = d*lower-slip*math.Abs(lower), (d-slip)/p.vars[j].scale
		case d < -slip:
			term, reduced[j] = d*upper-slip*math.Abs(upper), (d+slip)/p.vars[j].scale
		default:
			term = -2 * slip * max(-lower, upper)
		}
		if !(math.Abs(term) <= math.MaxFloat64) {
			if p.isUnsafe = true; math.Abs(d) > noise && math.Abs(d) > 100*roundoff*sizes[j] {
				return math.Inf(-1), 0
			}
			term, reduced[j] = d*p.x[j], 0
		}
		if term != 0 {
			bound, size, terms = bound+term, size+math.Abs(term), terms+1
		}
	}
	return bound - num.SumError(rows+terms)*size, size
}

// cheapest returns the bound at which a variable of this cost costs least.
func (v *variable) cheapest(cost float64) float64 {
	if cost > 0 {
		return v.lower
	}
	return v.upper
}

func (p *lp) boundByDuals() (bound, size float64) {
	copy(p.byRow, p.d[p.n:])
	return p.lagrangian(p.cost, p.byRow, finestTol*p.run.dualShare+p.noiseOfBasis())
}

func (p *lp) Bound() (float64, []float64) {
	bound, _ := p.boundByDuals()
	return bound, p.rates
}

func (p *lp) exceedsCutoff() bool {
	bound, size := p.boundByDuals()
	return bound-roundoff*size > p.run.cutoff
}

// provesInfeasible reports whether the multipliers of the pivot row are a Farkas proof, and keeps it as the ray.
func (p *lp) provesInfeasible(sign float64) bool {
	y, largest := p.byRow, 0.0
	clear(y)
	for _, e := range p.weighted {
		y[e.index], largest = sign*e.value, max(largest, math.Abs(e.value))
	}
	// Sides that were computed, and conflict only by their rounding errors, must not count as infeasible.
	if bound, size := p.lagrangian(nil, y, negligible*largest); !(bound-roundoff*size > finestTol/10*largest) {
		return false
	}
	p.ray = resized(p.ray, p.m)
	for i, multiplier := range y {
		p.ray[i] = multiplier / p.vars[p.n+i].scale
	}
	return true
}

func (p *lp) TableauRow(basic int, row []float64) {
	clear(row)
	p.fitScratch()
	if !p.kernel.valid {
		p.factorize()
	}
	if p.tableauError = 0; p.state[basic] != mip.Basic {
		return
	}
	_, nonzeros := p.computeMultipliers(basic)
	p.unpaid += 2*nonzeros + 8*len(p.vars) // with what the caller does with the row
	slip, scale, state := 0.0, p.vars[basic].scale, p.state
	for _, e := range p.weighted {
		if j := p.n + int(e.index); j == basic {
			slip += math.Abs(e.value + 1)
		} else {
			row[j] = -e.value * scale / p.vars[j].scale
		}
		slip += num.SumError(len(p.weighted)) * math.Abs(e.value)
	}
	// No scaled coefficient is larger than √2. What the row leaves out of a coefficient counts too.
	p.tableauError = slip * math.Sqrt2 * p.totalReach()
	combined := p.combineRows()
	if basic < p.n {
		combined[basic]--
	}
	for j, value := range combined {
		switch {
		case value == 0:
		case state[j] != mip.Basic && math.Abs(value) > negligible:
			row[j] = value * scale / p.vars[j].scale
		default:
			lower, upper := p.enclosed(j)
			p.tableauError += math.Abs(value) * max(-lower, upper)
		}
	}
	p.tableauError *= scale
	clear(p.combined)
}
