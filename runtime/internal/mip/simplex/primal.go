package simplex

import (
	"context"
	"math"

	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// maxDevex is the weight at which the reference framework of Devex pricing starts anew.
const maxDevex = 1e8

// primal pivots from a feasible basis until it is optimal or has a ray, and then asks for
// another round, which puts back the variables that it has left a little outside their bounds.
func (p *lp) primal(ctx context.Context) mip.Status {
	p.resetDevex()
	p.knowsSuspects = false
	stalled, widening := 0, 0.0
	for {
		generation := p.kernel.generation
		if status := p.beforeStep(ctx); status != mip.Optimal {
			return status
		}
		if generation != p.kernel.generation {
			p.refineDuals()
			p.knowsSuspects = false
		}
		entering := p.chooseEntering()
		if entering == outside {
			return again
		}
		before := p.objective
		if status := p.primalStep(entering, widening); status != mip.Optimal {
			return status
		}
		if stalled++; before-p.objective > roundoff*math.Abs(before) {
			stalled = 0
		} else if stalled == stallLimit {
			stalled, widening = 0, widening+perturbation
		}
	}
}

func (p *lp) resetDevex() {
	p.devex = resized(p.devex, len(p.vars))
	for j := range p.devex {
		p.devex[j] = 1
	}
}

// improves reports whether moving a variable off its place lowers the objective.
func (p *lp) improves(j int) bool {
	d, state := p.d[j], p.state[j]
	return (d < 0 && state != mip.AtUpper || d > 0 && state != mip.AtLower) &&
		math.Abs(d) > p.dualTol(j) && p.vars[j].lower < p.vars[j].upper
}

func (p *lp) isDualFeasible() bool {
	states := p.state[:len(p.d)]
	for j, d := range p.d {
		if (d < 0 && states[j] != mip.AtUpper || d > 0 && states[j] != mip.AtLower) && p.improves(j) {
			return false
		}
	}
	return true
}

// chooseEntering looks, in a sparse LP, only at the reduced costs that improved before or have changed since.
func (p *lp) chooseEntering() int {
	best, bestScore := outside, 0.0
	if !p.isSparse {
		p.knowsSuspects, p.unpaid = false, p.unpaid+3*len(p.vars)
		for j, d := range p.d {
			if d*d > bestScore*p.devex[j] && p.improves(j) {
				best, bestScore = j, d*d/p.devex[j]
			}
		}
		return best
	}
	for _, j := range p.takeSuspects() {
		if d := p.d[j]; p.improves(int(j)) {
			if p.suspects.add(j); d*d > bestScore*p.devex[j] {
				best, bestScore = int(j), d*d/p.devex[j]
			}
		}
	}
	return best
}

// primalStep moves a variable as far as the bounds allow. It returns Optimal if the method may go on.
func (p *lp) primalStep(entering int, widening float64) mip.Status {
	v := &p.vars[entering]
	sign, farBound, farState := 1.0, v.upper, mip.AtUpper
	if p.d[entering] > 0 {
		sign, farBound, farState = -1, v.lower, mip.AtLower
	}
	p.computeColumn(entering)
	blocker := p.primalRatioTest(sign, widening, pivotTol)
	if blocker == nil && math.IsInf(farBound, 0) {
		if p.run.hasRay = p.provesRay(entering, sign); p.run.hasRay {
			return again
		}
		if blocker = p.primalRatioTest(sign, widening, singularTol/100); blocker == nil || p.run.pivotsSinceFactors > 0 {
			return p.distrust()
		}
	}
	if distance := farBound - p.x[entering]; blocker == nil || sign*distance*blocker.rate <= blocker.slack {
		p.advance(&p.column, distance)
		p.shiftValue(entering, farBound)
		p.state[entering] = farState
		return mip.Optimal
	}

	leaving, leavesTo := int(blocker.variable), mip.AtLower
	if blocker.direction > 0 {
		leavesTo = mip.AtUpper
	}
	pivot := -sign * blocker.direction * blocker.rate
	slot := p.computePivotRow(leaving)
	if slot == len(p.column.bySlot.values) {
		p.column.bySlot.values = p.column.bySlot.values[:slot+1]
		p.column.bySlot.set(int32(slot), pivot)
	}
	if !p.agrees(p.updateDevex(entering, leaving, pivot), pivot) {
		return p.distrust()
	}
	p.weight[entering] = 1
	p.suspects.addAll(p.pivotRow)
	p.suspects.add(int32(leaving))
	p.exchange(slot, entering, sign*max(blocker.slack, 0)/blocker.rate, pivot, leavesTo)
	return mip.Optimal
}

// primalRatioTest is the two-pass test of Harris, "Pivot selection methods of the Devex LP code" (1973).
// It returns the basic variable that blocks, with its distance to the bound as slack, or nil.
func (p *lp) primalRatioTest(sign, widening, minPivot float64) *breakpoint {
	points, step := p.breakpoints[:0], math.Inf(1)
	consider := func(j int, change float64) {
		v := &p.vars[j]
		b := breakpoint{variable: int32(j), direction: 1, slack: v.upper - p.x[j], rate: change}
		if change < 0 {
			b.direction, b.slack, b.rate = -1, p.x[j]-v.lower, -change
		}
		if b.rate < minPivot || math.IsInf(b.slack, 1) {
			return
		}
		if widening > 0 {
			b.slack += widening * jitter(j)
		}
		if b.slack <= step*b.rate {
			step = min(step, max(b.slack+v.primalTol/2, 0)/b.rate)
			points = append(points, b)
		}
	}
	for _, e := range p.column.nonzeros {
		if j := p.kernel.basic[e.index]; p.isColumn(j) {
			consider(int(j), -sign*e.value)
		}
	}
	for _, i := range p.column.rows {
		if value := p.column.byRow.values[i]; value != 0 {
			consider(p.n+int(i), -sign*value)
		}
	}
	p.breakpoints = points
	var best *breakpoint
	for k := range points {
		if b := &points[k]; b.slack/b.rate <= step && (best == nil || b.rate > best.rate) {
			best = b
		}
	}
	return best
}

// updateDevex returns the pivot as the pivot row has it.
func (p *lp) updateDevex(entering, leaving int, pivot float64) (pivotByRow float64) {
	weight := p.devex[entering] / (pivot * pivot)
	for _, e := range p.pivotRow {
		if int(e.index) == entering {
			pivotByRow = e.value
		} else if candidate := e.value * e.value * weight; candidate > p.devex[e.index] {
			p.devex[e.index] = candidate
		}
	}
	if p.devex[leaving] = max(weight, 1); weight > maxDevex {
		p.resetDevex()
	}
	return pivotByRow
}
