package engine

import (
	"cmp"
	"context"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/nonlinear"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// Search solves a problem of any kind in our tree. The handlers of config come
// after those of the nonlinear terms, whose columns follow the problem's own.
// The limits and the result are in the problem's sense; config sees it minimized.
func (e *Engine) Search(ctx context.Context, problem *ir.Problem, config tree.Config, limits mip.Limits) (mip.Result, error) {
	sign, minimized := problem.Objective.Sign(), *problem
	minimized.Objective = ir.Objective{Expr: problem.Objective.Expr.Scaled(sign), Span: problem.Objective.Span}
	if limits.Cutoff != nil {
		limits.Cutoff = new(sign * *limits.Cutoff)
	}
	result, err := e.minimize(ctx, &minimized, config, limits)
	result.Objective, result.Bound = sign*result.Objective, sign*result.Bound
	return result, err
}

func (e *Engine) minimize(ctx context.Context, problem *ir.Problem, config tree.Config, limits mip.Limits) (mip.Result, error) {
	work.Spend(ctx, 10*work.Microsecond+100*mip.Size(problem))
	if !problem.IsLinear() {
		work.Spend(ctx, 200*mip.Size(problem))
		cmp.Or(config.Ledger, e.ledger).Note("nonlinear terms are bounded in floating point")
		return nonlinear.Solve(ctx, problem, e.newLP, config, limits)
	}
	t, err := e.NewTree(problem, config)
	if err != nil {
		return mip.Result{}, err
	}
	defer t.Close()
	return t.Solve(ctx, limits)
}
