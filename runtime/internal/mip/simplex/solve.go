package simplex

import (
	"context"
	"math"

	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

const (
	// maxRounds limits the turns between the dual and the primal method.
	maxRounds = 40
	// pollEvery is the number of steps between two looks at the context.
	pollEvery = 16
	// stallLimit is the number of pivots in a row without progress that calls for a perturbation.
	stallLimit = 20
	// perturbation is the relative size of the changes of costs or bounds that end a stall.
	perturbation = 5e-7
	// pivotTol is the least pivot that is taken while there is a choice.
	pivotTol = 1e-9
	// heavyCost is the size of the costs from which their rounding errors could exceed the dual tolerance.
	heavyCost = 1e5
	// again is what a phase returns to have the state rebuilt and the round repeated.
	again = mip.Numerical + 1
)

// run is the state of one solve.
type run struct {
	cutoff float64
	// lastIteration is the count of pivots at which to stop, and stepsLeft a guard against cycling.
	lastIteration, stepsLeft int
	// careful trades speed for accuracy, in a second attempt.
	careful bool
	// dualScale is the size of the costs. dualShare and dualNoise turn a variable's dualTol into its tolerance.
	dualScale, dualShare, dualNoise float64
	// loosened says that they have been widened to end a cycle.
	loosened bool

	pivotsSinceFactors int
	// repaired says that a factorization has changed the basis.
	repaired bool
	// hasRay says that the LP is unbounded if it is feasible.
	hasRay bool
}

func (r *run) pivotThreshold() float64 {
	if r.careful {
		return 0.9
	}
	return 0.1
}

func (p *lp) Solve(ctx context.Context, cutoff float64, iterations int) mip.Status {
	p.values, p.reducedCosts, p.ray = p.values[:0], p.reducedCosts[:0], p.ray[:0]
	work.Spend(ctx, work.Microsecond+20*len(p.vars)+4*len(p.rows.entries))
	p.fitScratch()
	if !p.hasSolved && !p.hasStart {
		p.crash()
	}
	keepFeasible := p.costsChanged || p.hasStart
	p.hasSolved, p.hasStart = true, false
	if p.costsChanged {
		p.measureCosts()
	}
	p.run.cutoff, p.run.lastIteration = cutoff, math.MaxInt
	if iterations > 0 {
		p.run.lastIteration = p.iterations + iterations
	}
	status := p.attempt(ctx, keepFeasible)
	if status == mip.Numerical {
		p.restart()
		p.run.careful = true
		status = p.attempt(ctx, false)
		p.run.careful = false
	}
	if status == mip.Numerical {
		p.restart()
	}
	if status != mip.Unbounded && status != mip.Infeasible {
		p.ray = p.ray[:0]
	}
	return status
}

// restart goes back to the basis of the rows' activities.
func (p *lp) restart() {
	p.installBasis(nil)
	clear(p.x)
	clear(p.d)
	for j := range p.weight {
		p.weight[j] = 1
	}
	p.kernel.valid, p.staleDuals = false, true
}

// attempt makes the basis feasible by the dual method, under costs that are shifted
// where they must be, and then optimal for the true costs by the primal method.
// With keepFeasible it first tries whether the old point is still feasible.
func (p *lp) attempt(ctx context.Context, keepFeasible bool) mip.Status {
	r := &p.run
	r.stepsLeft, r.hasRay = 10000+50*len(p.vars), false
	r.dualScale, r.dualNoise = min(p.costSize, 1), roundoff/10*p.costSize
	r.dualShare, r.loosened = p.sharpness*r.dualScale, false
	for round := range maxRounds {
		if round == maxRounds/2 {
			// Rounding errors of the size of the tolerance keep the two methods undoing each other.
			r.dualScale, r.dualNoise = 10*r.dualScale, 100*r.dualNoise
			r.dualShare, r.loosened = r.dualScale, true
		}
		if status := p.round(ctx, keepFeasible || round > 0); status != again {
			return status
		}
	}
	return mip.Numerical
}

func (p *lp) round(ctx context.Context, keepFeasible bool) mip.Status {
	if !p.kernel.valid || p.checkpoint.wanted && p.kernel.isWorn() {
		p.refactorize()
	}
	p.refineDuals()
	if p.checkpoint.wanted {
		p.saveCheckpoint()
	}
	if p.isUnsafe = false; !p.placeNonbasics(!keepFeasible) {
		return mip.Infeasible
	}
	if !keepFeasible || p.chooseLeaving() != outside {
		if keepFeasible {
			p.placeNonbasics(true)
		}
		if status := p.dual(ctx); status != mip.Optimal {
			return status
		}
	}
	if !p.refineValues() || !p.run.hasRay && !p.refineDuals() {
		return p.distrust()
	}
	p.run.dualNoise = p.noiseOfBasis()
	switch {
	case p.chooseLeaving() != outside:
		return again
	case p.run.hasRay:
		return mip.Unbounded
	case !p.isDualFeasible():
		return p.primal(ctx)
	case p.objective > p.run.cutoff && p.exceedsCutoff():
		return mip.Infeasible
	}
	return mip.Optimal
}

// noiseOfBasis is the rounding error in the reduced costs. It comes from the
// basic costs and the multipliers, and not from a penalty that is not paid.
func (p *lp) noiseOfBasis() float64 {
	if p.costSize <= heavyCost || p.run.loosened {
		return p.run.dualNoise
	}
	size := 1.0
	for _, j := range p.kernel.basic {
		if p.isColumn(j) {
			size = max(size, math.Abs(p.cost[j]))
		}
	}
	for _, y := range p.d[p.n:] {
		size = max(size, math.Abs(y))
	}
	return roundoff / 10 * min(size, p.costSize)
}

// refactorize reports whether the basis has stayed the same.
func (p *lp) refactorize() bool {
	p.run.repaired, p.run.pivotsSinceFactors = false, 0
	p.factorize()
	return !p.run.repaired
}

// distrust answers a failed check by new factors or, if they are new, by giving up.
func (p *lp) distrust() mip.Status {
	if p.run.pivotsSinceFactors == 0 {
		return mip.Numerical
	}
	p.kernel.valid, p.staleValues, p.staleDuals = false, true, true
	return again
}

// beforeStep returns Optimal if the method may take another step.
func (p *lp) beforeStep(ctx context.Context) mip.Status {
	const carefulUpdates = 10
	r := &p.run
	r.stepsLeft--
	work.Spend(ctx, 300+p.unpaid)
	p.unpaid = 0
	switch {
	case p.iterations >= r.lastIteration || r.stepsLeft%pollEvery == 0 && ctx.Err() != nil:
		return mip.Stopped
	case r.stepsLeft < 0 || math.IsNaN(p.objective):
		return mip.Numerical
	case p.kernel.isWorn() || r.careful && r.pivotsSinceFactors >= carefulUpdates:
		return p.renewFactors()
	}
	return mip.Optimal
}

// renewFactors returns Optimal if the method may go on from where it is.
func (p *lp) renewFactors() mip.Status {
	if !p.refactorize() {
		return again
	}
	p.refineValues()
	return mip.Optimal
}

func (p *lp) dualTol(j int) float64 { return p.vars[j].dualTol*p.run.dualShare + p.run.dualNoise }

func (v *variable) nearestBound(x float64) mip.State {
	switch {
	case v.upper-x < x-v.lower:
		return mip.AtUpper
	case math.IsInf(v.lower, -1):
		return mip.AtZero
	}
	return mip.AtLower
}

// placeNonbasics puts each nonbasic variable on a bound, and reports false if bounds cross.
// With forDual it makes the basis dual feasible: by the choice of the bound, or else by a shift of the cost.
func (p *lp) placeNonbasics(forDual bool) bool {
	consistent := true
	p.listMovable()
	states, values, duals := p.state[:len(p.vars)], p.x[:len(p.vars)], p.d[:len(p.vars)]
	for j := range p.vars {
		v, state := &p.vars[j], states[j]
		if !(v.upper-v.lower >= -v.primalTol) {
			consistent = false
			continue
		}
		if state == mip.Basic {
			continue
		}
		if d := duals[j]; forDual && (d < 0 && state != mip.AtUpper || d > 0 && state != mip.AtLower) {
			state = p.sideFor(j)
		}
		target := v.lower
		if state == mip.AtUpper {
			target = v.upper
		}
		if state == mip.AtZero || math.Abs(target) > math.MaxFloat64 {
			state, target = p.placeUnbounded(j, forDual)
		}
		if states[j] = state; target != values[j] {
			p.move(j, target)
		}
	}
	p.applyMoves()
	if p.staleValues {
		p.refineValues()
	}
	p.computeObjective()
	return consistent
}

func (p *lp) listMovable() {
	if !p.staleMovable {
		return
	}
	movable, size, nonzeros := resized(p.movable, p.n), 0, 0
	for j := range movable {
		isMovable := count(p.vars[j].lower < p.vars[j].upper)
		movable[size] = int32(j)
		size, nonzeros = size+isMovable, nonzeros+isMovable*len(p.columns[j])
	}
	p.movable, p.movableNonzeros, p.staleMovable = movable[:size], nonzeros, false
}

// sideFor returns the bound that a reduced cost asks for, unless it is too small to ask.
func (p *lp) sideFor(j int) mip.State {
	switch tolerance := p.dualTol(j); {
	case p.d[j] > tolerance:
		return mip.AtLower
	case p.d[j] < -tolerance:
		return mip.AtUpper
	}
	return p.state[j]
}

// placeUnbounded finds a place for a variable that lacks the bound that it should be on.
func (p *lp) placeUnbounded(j int, forDual bool) (mip.State, float64) {
	v := &p.vars[j]
	state, target, sign := v.nearestBound(0), 0.0, 0.0
	switch state {
	case mip.AtLower:
		target, sign = v.lower, 1
	case mip.AtUpper:
		target, sign = v.upper, -1
	}
	if forDual && sign*p.d[j] <= 0 && math.Abs(p.d[j]) > p.dualTol(j) {
		p.d[j], p.staleDuals, p.checkedDuals = sign*p.costPerturbation(j), true, false
	}
	return state, target
}

func (p *lp) computeObjective() {
	objective, x := 0.0, p.x[:len(p.cost)]
	for j, cost := range p.cost {
		objective += cost * x[j]
	}
	p.objective = objective
}

// jitter is a number from 1 to 2 that looks random and is the same in every run.
func jitter(j int) float64 {
	hash := uint64(j+1) * 0x9e3779b97f4a7c15
	hash = (hash ^ hash>>29) * 0xbf58476d1ce4e5b9
	return 1 + float64(hash>>40)/(1<<24)
}
