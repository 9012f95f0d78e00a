// Package covering solves min-max models with binary decisions. Each reply of the follower is a threat
// that stands under many decisions, and a better decision than the incumbent must overcome them all.
package covering

import (
	"context"
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
)

// Search returns the search. The model must meet Profile.NeedLevers.
func Search() method.Method {
	return method.Method{Name: "covering search", Applies: applies, Solve: solve}
}

func applies(_ context.Context, run *method.Run) error {
	if fault := run.NeedLevers(); fault != nil {
		return fault
	}
	return nil
}

func solve(ctx context.Context, run *method.Run) error {
	s := newSearch(ctx, newGame(run))
	defer s.replies.close()
	return s.solve(ctx)
}

// Cuts returns the search that suits a leader who can pull many levers. The model must meet Profile.NeedLevers.
func Cuts() method.Method {
	return method.Method{Name: "covering cuts", Applies: applies, InTree: true, Solve: func(ctx context.Context, run *method.Run) error {
		g := newGame(run)
		var replies replier = newDiscrete(g)
		if g.isContinuous() {
			replies = &continuous{linear: newLinear(g)}
		}
		defer replies.close()
		return newMaster(g, replies).solve(ctx)
	}}
}

// Bounds returns the search that proves ever tighter bounds, where Search gives none before its end.
func Bounds() method.Method {
	return method.Method{Name: "covering bounds", Applies: applies, Solve: func(ctx context.Context, run *method.Run) error {
		s := newSearch(ctx, newGame(run))
		defer s.replies.close()
		for share := 1.0; share > ir.DefaultGap && !math.IsInf(run.Cutoff(), 1); share /= 2 {
			if s.target = run.Cutoff() - share*max(math.Abs(run.Cutoff()), 1); s.target > run.State().Bound {
				if err := s.solve(ctx); err != nil {
					return err
				}
			}
		}
		return nil
	}}
}
