// Package covering solves min-max models with binary decisions. Each reply of the follower is a threat
// that stands under many decisions, and a better decision than the incumbent must overcome them all.
package covering

import (
	"context"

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
