package method

import (
	"cmp"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
)

const inFloats = "the method works out its bounds in floating point"

// RoundsOutward declares that the step's own cuts and bounds allow for their rounding errors. Its searches then do too.
func (r *Run) RoundsOutward() { r.update(false, func(*State) { r.isExact = true }) }

// whyInexact returns why no search of a model can be exact, or "". A sum of whole multiples of integers
// is what it seems at a point that passes any tolerance, and the oracle works out the rest of a reply exactly.
func whyInexact(p *structure.Profile) string {
	switch {
	case !p.Class.Linear:
		return "nonlinear terms are bounded in floating point"
	case p.Class.FollowerIntegers == 0 || !p.AreIndependent() || !p.HasIntegerLinking():
		return inFloats
	}
	isFractional := func(e ir.Expr) bool {
		return !e.IsConstant() && !e.Uses(func(v int) bool { return !p.Model.Vars[v].Integer }) && analysis.Step(e, p.Model.Vars) != 1
	}
	for _, level := range p.Model.Followers {
		if isFractional(level.Objective.Expr) || slices.ContainsFunc(level.Rows, func(row ir.Row) bool { return isFractional(row.Expr) }) {
			return "a follower's coefficients have too many digits to be brought to whole numbers"
		}
	}
	return ""
}

// inexactness returns State.Inexact. The caller holds the lock.
func (r *Run) inexactness(state State) string {
	isProved := slices.ContainsFunc(r.steps, func(step *Run) bool {
		return step.isExact && min(step.bound, step.ceiling) >= state.Bound
	})
	if isProved {
		return r.ledger.Reason()
	}
	return cmp.Or(r.ledger.Reason(), inFloats)
}
