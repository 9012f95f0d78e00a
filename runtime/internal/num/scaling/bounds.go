package scaling

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// looseFactor is how many times wider than needed a bound must be to be pulled in.
const looseFactor = 1000

// pullInBounds replaces the bounds that a modeler wrote for infinity, where a follower's own
// rows keep its variables far inside them. Their size would swamp the tolerances. The new
// ones cannot be reached either, so they change no reply and no price.
func pullInBounds(model *ir.Bilevel) {
	vars := model.Vars
	isHuge := func(bound, reach float64) bool { return !math.IsInf(bound, 0) && math.Abs(bound) >= looseFactor*reach }
	mayBeLoose := func(v int) bool { return !vars[v].Integer && (isHuge(vars[v].Lower, 10) || isHuge(vars[v].Upper, 10)) }
	if !slices.ContainsFunc(model.Followers, func(level ir.Level) bool { return slices.ContainsFunc(level.Vars, mayBeLoose) }) {
		return
	}
	joint, nash := analysis.Joint(model)
	if nash != nil {
		return // one follower's rows would bound another's variables
	}
	implied, feasible := analysis.Propagate(vars, joint.Followers[0].Rows)
	for _, v := range joint.Followers[0].Vars {
		if !feasible || !mayBeLoose(v) {
			continue
		}
		reach := math.Pow(10, math.Ceil(math.Log10(2*max(-implied[v].Lower, implied[v].Upper, 1))))
		if isHuge(vars[v].Lower, reach) {
			vars[v].Lower = -reach
		}
		if isHuge(vars[v].Upper, reach) {
			vars[v].Upper = reach
		}
	}
}
