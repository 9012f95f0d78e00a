package highpoint

import (
	"context"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations/kkt"
	"github.com/bilevelc/bilevelc/runtime/internal/follower"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// searchMixture returns the search over the decisions that the discrete followers see.
func searchMixture(ctx context.Context, run *method.Run) (*method.Decisions, error) {
	m := run.Mixture()
	domain, err := run.BoundedDomain(ctx, m.Linking)
	if err != nil {
		return nil, err
	}
	system, err := kkt.Build(m.Relaxed, kkt.Complementarity)
	if err != nil {
		return nil, err
	}
	master := run.Strengthen(ctx, system, domain)
	return &method.Decisions{
		Run: run, Linking: m.Linking, Relaxation: master.Problem, Products: master.Products,
		Settle: func(ctx context.Context, point []float64) error {
			return settleMixture(ctx, run, master.Problem, point)
		},
	}, nil
}

// settleMixture is Run.Settle for the discrete followers, within a relaxation that is exact for the others.
func settleMixture(ctx context.Context, run *method.Run, relaxation *ir.Problem, point []float64) error {
	m, reply, canDrift := run.Mixture(), slices.Clone(point), false
	for _, k := range m.Discrete {
		result, err := run.Follower.Solve(ctx, k, point, mip.Limits{})
		if err = mip.Unfinished(ctx, result, err); err != nil || result.Status != mip.Optimal {
			return err
		}
		level := &run.Model.Followers[k]
		for i, v := range level.Vars {
			reply[v] = result.Point[i]
		}
		canDrift = canDrift || level.Objective.Expr.Uses(func(v int) bool { return !run.Model.Vars[v].Integer })
	}
	state := func(allowance float64) *ir.Problem {
		problem := relaxation.Clone()
		for _, k := range m.Discrete {
			problem.Rows = append(problem.Rows, follower.ValueRow(run.Model, &run.Model.Followers[k], reply, allowance))
		}
		mip.Fix(problem, m.Linking, point)
		return problem
	}
	if !canDrift {
		return run.SolveRefinement(ctx, state(0), nil)
	}
	return run.SolveRefinement(ctx, state(ir.ZeroTol), state)
}
