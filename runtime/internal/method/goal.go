package method

import (
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

// stepMargin is the share of a step that is left for rounding errors.
const stepMargin = 0.01

// Goal returns the value below which a decision counts as better than the incumbent, if the values of
// all decisions are a whole number of steps apart, and the bound that holds if there is no such decision.
func (r *Run) Goal(step float64) (goal, bound float64) {
	cutoff := r.Cutoff()
	if math.IsInf(cutoff, 1) {
		return cutoff, cutoff
	}
	size := max(1, math.Abs(cutoff))
	goal = cutoff - max(ir.ZeroTol/2*size, r.trusted(step)*(1-stepMargin))
	if loose := cutoff - r.Gap/2*math.Abs(cutoff); loose < goal && r.Gap > ir.DefaultGap {
		return loose, loose
	}
	return goal, cutoff
}

// RoundBound lifts a bound to the next such value.
func (r *Run) RoundBound(bound, step float64) float64 {
	cutoff, step := r.Cutoff(), r.trusted(step)
	if step == 0 || math.IsInf(cutoff, 1) || math.IsInf(bound, 0) {
		return bound
	}
	return max(bound, cutoff-step*math.Floor((cutoff-bound)/step+stepMargin/2))
}

// trusted returns 0 for a step whose margin would drown in the errors of a value.
func (r *Run) trusted(step float64) float64 {
	if step*stepMargin < ir.LPTol*max(1, math.Abs(r.Cutoff())) {
		return 0
	}
	return step
}

// RoundGoal lowers a goal to the next such value.
func (r *Run) RoundGoal(goal, step float64) float64 {
	cutoff, step := r.Cutoff(), r.trusted(step)
	if step == 0 || math.IsInf(cutoff, 1) {
		return goal
	}
	return min(goal, cutoff-step*math.Ceil((cutoff-goal)/step-stepMargin/2))
}
