package method

import (
	"cmp"
	"context"
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
)

// Master is a relaxation that holds every bilevel-feasible point better than the
// incumbent, with the means to remove the points that are not bilevel feasible.
type Master struct {
	Problem *ir.Problem
	// Tree, if it has handlers, does that during one search, as for Run.Search.
	Tree tree.Config
	// Separate does it between two solves. It offers what it can make of the master's
	// point, adds to Problem what removes that point, and reports whether to go on.
	Separate func(ctx context.Context, result mip.Result) (again bool, err error)
	// IsFeasible, if set, picks the points of unfinished solves that are known to be bilevel feasible.
	IsFeasible func(point []float64) bool
	// WithoutCutoff lets the solves return points that are no better than the incumbent.
	WithoutCutoff bool
}

// Generate solves a master whose rows are made as they are needed: within our tree where
// the master and the solver allow it, and otherwise by the cut loop.
func (r *Run) Generate(ctx context.Context, m Master) error {
	if m.Tree.Handlers != nil && r.Engine.Accepts() == nil {
		return r.Search(ctx, m.Problem, m.Tree)
	}
	for again := true; again && !r.Done(); {
		var err error
		if again, err = r.pass(ctx, m); err != nil {
			return err
		}
		r.Iterate()
	}
	return nil
}

func (r *Run) pass(ctx context.Context, m Master) (again bool, err error) {
	cutoff := r.Cutoff()
	if m.WithoutCutoff {
		cutoff = math.Inf(1)
	}
	result, err := r.solveMaster(ctx, m.Problem, cutoff)
	if result.Point != nil && result.Status != mip.Optimal && m.IsFeasible != nil && m.IsFeasible(result.Point) {
		r.Offer(result.Point)
	}
	switch {
	case err != nil || r.Done():
		return false, err
	case result.Status == mip.Infeasible:
		r.RaiseBound(math.Inf(1))
		return false, nil
	case result.Point == nil || result.Status == mip.Stopped:
		return false, cmp.Or(ctx.Err(), mip.ErrNumerical)
	}
	return m.Separate(ctx, result)
}
