// Package covering solves min-max models with binary decisions. Each reply of the follower is a threat
// that stands under many decisions, and a better decision than the incumbent must overcome them all.
package covering

import (
	"context"
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
)

// Search returns the search that suits a leader who can pull few levers.
func Search() method.Method {
	return searchOf("covering search", func(ctx context.Context, g *game, replies replier) error { return newSearch(g, replies).solve(ctx) })
}

// Cuts returns the search that suits a leader who can pull many.
func Cuts() method.Method {
	return searchOf("covering cuts", func(ctx context.Context, g *game, replies replier) error { return newMaster(g, replies).solve(ctx) })
}

// Bounds returns the search that proves ever tighter bounds, since Search has none before its end.
func Bounds() method.Method {
	return searchOf("covering bounds", func(ctx context.Context, g *game, replies replier) error {
		s, run := newSearch(g, replies), g.run
		for share := 1.0; share > ir.DefaultGap && !math.IsInf(run.Cutoff(), 1); share /= 2 {
			if s.target = run.Cutoff() - share*max(math.Abs(run.Cutoff()), 1); s.target > run.State().Bound {
				if err := s.solve(ctx); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

func searchOf(name string, solve func(context.Context, *game, replier) error) method.Method {
	return method.Method{Name: name, Applies: applies, InTree: true, Solve: func(ctx context.Context, run *method.Run) error {
		g := newGame(run)
		var replies replier
		switch shape, _ := run.MinMax(); {
		case shape.IsLP:
			replies = newContinuous(ctx, g)
		case run.Nested() != nil && !g.isSpread:
			replies = newNested(ctx, g, run.Nested())
		default:
			replies = newDiscrete(g)
		}
		defer replies.close()
		return solve(ctx, g, replies)
	}}
}

func applies(_ context.Context, run *method.Run) error {
	if fault := run.NeedLevers(); fault != nil {
		return fault
	}
	return nil
}
