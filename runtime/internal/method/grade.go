package method

import (
	"cmp"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
)

// RoundsOutward declares that the step's own cuts and bounds allow for their rounding errors. Its searches then do too.
func (r *Run) RoundsOutward() { r.update(false, func(*State) { r.isExact = true }) }

// whyInexact returns why no search of a model can be exact, or "". Rows in whole numbers hold
// exactly at a reply that passes any tolerance, and so does all that is derived from that reply.
func whyInexact(p *structure.Profile) string {
	if !p.Class.Linear {
		return "nonlinear terms are bounded in floating point"
	}
	isFractional := func(e ir.Expr) bool { return !e.IsConstant() && analysis.Step(e, p.Model.Vars) != 1 }
	for _, level := range p.Model.Followers {
		if isFractional(level.Objective.Expr) || slices.ContainsFunc(level.Rows, func(row ir.Row) bool { return isFractional(row.Expr) }) {
			return "the search finds the replies of a follower with continuous variables or long numbers in floating point"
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
	return cmp.Or(r.ledger.Reason(), "the method works out its bounds in floating point")
}
