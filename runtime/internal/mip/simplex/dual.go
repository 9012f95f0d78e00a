package simplex

import (
	"context"
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// minWeight keeps the update of a steepest-edge weight from cancelling to nothing.
const minWeight = 1e-4

// dual pivots from a dual feasible basis until it is primal feasible, and then returns Optimal.
// It changes reduced costs freely: they are recomputed from the true costs afterwards.
func (p *lp) dual(ctx context.Context) mip.Status {
	stalled, nextCutoffTest := 0, 0
	p.knowsSuspects = false
	for {
		leaving := p.chooseAmongSuspects()
		if leaving == outside {
			return mip.Optimal
		}
		if p.objective > p.run.cutoff && p.iterations >= nextCutoffTest {
			if p.exceedsCutoff() {
				p.ray = p.ray[:0]
				return mip.Infeasible
			}
			nextCutoffTest = p.iterations + pollEvery
		}
		generation := p.kernel.generation
		if status := p.beforeStep(ctx); status != mip.Optimal {
			return status
		}
		if generation != p.kernel.generation {
			continue
		}
		progressed, status := p.dualStep(leaving)
		if status != mip.Optimal {
			return status
		}
		if stalled++; progressed {
			stalled = 0
		} else if stalled == stallLimit {
			p.perturbCosts()
			stalled = 0
		}
	}
}

// chooseAmongSuspects is chooseLeaving between two dual steps. In a sparse LP it looks only at what may have changed.
func (p *lp) chooseAmongSuspects() int {
	if !p.isSparse {
		p.knowsSuspects, p.unpaid = false, p.unpaid+3*(p.m+len(p.kernel.basic))
		return p.chooseLeaving()
	}
	best, bestScore := outside, 0.0
	for _, j := range p.takeSuspects() {
		if excess := p.vars[j].excess(p.x[j]); excess > 0 && p.state[j] == mip.Basic {
			if p.suspects.add(j); excess*excess > bestScore*p.weight[j] {
				best, bestScore = int(j), excess*excess/p.weight[j]
			}
		}
	}
	return best
}

// chooseLeaving returns the basic variable whose violation is steepest, or outside.
func (p *lp) chooseLeaving() int {
	best, bestScore := outside, 0.0
	for _, j := range p.kernel.basic {
		if !p.isColumn(j) {
			continue
		}
		if excess := p.vars[j].excess(p.x[j]); excess*excess > bestScore*p.weight[j] {
			best, bestScore = int(j), excess*excess/p.weight[j]
		}
	}
	rows := p.vars[p.n:]
	for i, x := range p.x[p.n:][:len(rows)] {
		excess := rows[i].excess(x)
		if j := p.n + i; excess > 0 && excess*excess > bestScore*p.weight[j] && p.state[j] == mip.Basic {
			best, bestScore = j, excess*excess/p.weight[j]
		}
	}
	return best
}

// excess is how far a value lies outside the bounds, or zero within the tolerance.
func (v *variable) excess(x float64) float64 {
	if below := v.lower - x; below > v.primalTol {
		return below
	}
	if above := x - v.upper; above > v.primalTol {
		return above
	}
	return 0
}

// dualStep takes a violated variable out of the basis. It returns Optimal if the method may go on.
func (p *lp) dualStep(leaving int) (progressed bool, status mip.Status) {
	v := &p.vars[leaving]
	sign, target, leavesTo := 1.0, v.upper, mip.AtUpper
	if p.x[leaving] < v.lower {
		sign, target, leavesTo = -1, v.lower, mip.AtLower
	}
	slot, violation := p.computePivotRow(leaving), sign*(p.x[leaving]-target)
	chosen, flips := p.dualRatioTest(sign, violation-v.primalTol, pivotTol)
	if chosen == nil {
		switch {
		case p.provesInfeasible(sign):
			return false, mip.Infeasible
		case p.run.pivotsSinceFactors > 0:
			return true, p.renewFactors()
		case p.tolerates(leaving, violation):
			return true, mip.Optimal
		}
		if chosen, flips = p.dualRatioTest(sign, violation-v.primalTol, singularTol/100); chosen == nil {
			return false, mip.Numerical
		}
	}
	entering := int(chosen.variable)
	pivot := sign * chosen.direction * chosen.rate
	p.computeColumn(entering)
	if !p.agrees(pivot, p.column.bySlot.values[slot]) {
		if p.run.pivotsSinceFactors == 0 {
			return false, mip.Numerical
		}
		return true, p.renewFactors()
	}
	if progressed = chosen.slack > p.dualTol(entering); chosen.slack < 0 {
		p.d[entering] = 0 // a step backwards would spoil the other reduced costs
	}
	p.flip(flips)
	p.updateWeights(slot, entering)
	p.exchange(slot, entering, (p.x[leaving]-target)/p.column.bySlot.values[slot], pivot, leavesTo)
	p.x[leaving] = target
	return progressed, mip.Optimal
}

// tolerates widens a variable's tolerance to a violation that can be neither mended
// nor proved, provided that it is as small as the checks on a point allow.
func (p *lp) tolerates(j int, violation float64) bool {
	v := &p.vars[j]
	if violation*v.scale > ir.FeasibilityTol/10 && violation > roundoff*p.sizeOfTerms(j) {
		return false
	}
	v.primalTol = 2 * violation
	return true
}

func (p *lp) flip(flips []breakpoint) {
	for _, b := range flips {
		if j := int(b.variable); b.direction > 0 {
			p.state[j] = mip.AtUpper
			p.move(j, p.vars[j].upper)
		} else {
			p.state[j] = mip.AtLower
			p.move(j, p.vars[j].lower)
		}
	}
	p.applyMoves()
}

// updateWeights follows Forrest and Goldfarb, "Steepest-edge simplex algorithms for linear programming" (1992).
func (p *lp) updateWeights(slot, entering int) {
	k, z := &p.kernel, &p.other
	z.byRow.reset(p.m, p.isSparse)
	norm := 0.0
	for _, e := range p.weighted {
		norm += e.value * e.value
		z.byRow.set(e.index, -e.value)
	}
	p.solveDirection(z)
	inverse := 1 / p.column.bySlot.values[slot]
	for _, e := range p.column.nonzeros {
		if j := k.basic[e.index]; p.isColumn(j) {
			p.weight[j] = nextWeight(p.weight[j], e.value*inverse, norm, z.bySlot.values[e.index])
		}
	}
	weights, entries, products := p.weight[p.n:][:p.m], p.column.byRow.values[:p.m], z.byRow.values[:p.m]
	for _, i := range p.column.rows {
		weights[i] = nextWeight(weights[i], entries[i]*inverse, norm, products[i])
	}
	p.weight[entering] = max(norm*inverse*inverse, minWeight)
}

func nextWeight(weight, ratio, norm, product float64) float64 {
	if weight += ratio * (ratio*norm - 2*product); weight > minWeight {
		return weight
	}
	return minWeight
}

// perturbCosts moves the reduced costs that are near zero away from it, each by another amount.
func (p *lp) perturbCosts() {
	for j, state := range p.state {
		if amount := p.costPerturbation(j); state == mip.AtLower && p.d[j] < amount {
			p.d[j] = amount
		} else if state == mip.AtUpper && p.d[j] > -amount {
			p.d[j] = -amount
		}
	}
	p.staleDuals, p.checkedDuals = true, false
}

func (p *lp) costPerturbation(j int) float64 {
	size := p.run.dualScale
	if j < p.n {
		size += math.Abs(p.cost[j])
	}
	return (perturbation*size + 100*p.run.dualNoise) * jitter(j+p.iterations)
}
