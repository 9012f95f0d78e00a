// Package interdiction solves the games in which the leader only blocks variables
// of the follower. If it loses what the follower gains, the high-point relaxation
// says nothing, since in it the follower gives up. So the searches here range over
// the leader's variables alone, and learn from the follower's replies.
package interdiction

import (
	"context"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
)

// Cuts returns the search by interdiction cuts, for a monotone follower whose gain is the leader's loss.
func Cuts() method.Method {
	return method.Method{Name: "interdiction cuts", InTree: true, Solve: func(ctx context.Context, run *method.Run) error {
		declare(run)
		return (&game{run.Game(), run}).cut(ctx)
	}}
}

// Hitting returns the search for blocks that hit all harmful replies. It ends without a proof
// where it does not suit the leader's constraints, or has no bound to go by.
func Hitting() method.Method {
	return method.Method{Name: "hitting-set search", InTree: true, Solve: func(ctx context.Context, run *method.Run) error {
		if search, ok := newHitting(&game{run.Game(), run}); ok {
			declare(run)
			return search.solve(ctx)
		}
		return nil
	}}
}

type game struct {
	*structure.Game
	run *method.Run
}

// declare says that a search is exact if the follower is all integer. It makes replies of its own, which otherwise hold only within a tolerance.
func declare(run *method.Run) {
	if !slices.ContainsFunc(run.Model.Vars, func(v ir.Var) bool { return !v.Integer }) {
		run.RoundsOutward()
	}
}
