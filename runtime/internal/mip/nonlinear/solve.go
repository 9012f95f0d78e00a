// Package nonlinear solves nonlinear problems to global optimality in the tree. Each
// nonlinear term gets a column, and a handler ties the columns to their terms: by tangents
// where that is convex, and else by McCormick's and secant estimates with spatial branching.
package nonlinear

import (
	"context"
	"math"
	"slices"
	"sync/atomic"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/nonlinear/local"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
)

// resolution is the least relative gap that cuts can close, given the tolerance of the LP.
const resolution = 5 * ir.LPTol

// search is what the handlers of one solve share.
type search struct {
	*lifting
	newLP mip.NewLP
	// alone says that no handlers of a method follow.
	alone bool
	// refusal names a term that made the search give up a node for want of a bound.
	refusal atomic.Pointer[ir.Diagnostic]
	// polished is the last incumbent that is known to be a local optimum.
	polished atomic.Pointer[[]float64]
}

// Solve minimizes a problem. The handlers of config come after ours. Their nodes and
// points have the problem's own variables first.
func Solve(ctx context.Context, problem *ir.Problem, newLP mip.NewLP, config tree.Config, limits mip.Limits) (mip.Result, error) {
	result, err := minimize(ctx, problem, newLP, config, limits)
	if err == nil && result.Status == mip.Optimal && config.Handlers == nil {
		if err = refuseAsymptote(ctx, problem, newLP, result); ctx.Err() != nil && err != nil {
			result.Status, err = mip.Stopped, nil
		}
	}
	return result, err
}

func minimize(ctx context.Context, problem *ir.Problem, newLP mip.NewLP, config tree.Config, limits mip.Limits) (mip.Result, error) {
	vars, feasible := impliedBounds(problem)
	if !feasible {
		result := mip.Result{Status: mip.Infeasible, Bound: math.Inf(1)}
		if limits.Cutoff != nil {
			result.Bound = *limits.Cutoff
		}
		return result, nil
	}
	s := &search{lifting: lift(problem, vars), newLP: newLP, alone: config.Handlers == nil}
	if s.smooth {
		limits.Gap = max(limits.Gap, resolution)
	}
	if len(limits.Start) >= len(vars) {
		limits.Start = s.complete(limits.Start)
	}
	t, err := tree.New(s.linear, newLP, s.extend(config))
	if err != nil {
		return mip.Result{}, err
	}
	defer t.Close()
	result, err := t.Solve(ctx, limits)
	if result.Point != nil {
		if result.Point = result.Point[:len(vars):len(vars)]; result.Status == mip.Optimal {
			result.Point = s.finalPoint(ctx, result.Point, limits.Cutoff)
		}
		result.Objective = problem.Objective.Expr.Eval(result.Point)
		result.Bound = min(result.Bound, result.Objective)
	}
	if refusal := s.refusal.Load(); err == nil && result.Status == mip.Numerical && refusal != nil {
		err = refusal
	}
	return result, err
}

// impliedBounds returns the variables with the bounds that the linear rows give them.
func impliedBounds(problem *ir.Problem) ([]ir.Var, bool) {
	vars := slices.Clone(problem.Vars)
	for j, v := range vars {
		r := span(v.Lower, v.Upper)
		if v.Integer {
			r = roundedInward(r)
		}
		if r.Lower > r.Upper+ir.FeasibilityTol {
			return nil, false
		}
		vars[j].Lower, vars[j].Upper = min(r.Lower, r.Upper), r.Upper
	}
	return analysis.Propagate(vars, problem.Rows)
}

// finalPoint polishes an optimum. One that is only within the gap can be off by the gap's square root,
// and one that uses up the tolerance of a row can be better than any feasible point.
func (s *search) finalPoint(ctx context.Context, point []float64, cutoff *float64) []float64 {
	if known := s.polished.Load(); !s.smooth || !s.alone || known != nil && slices.Equal(*known, point) {
		return point
	}
	polished, objective := local.PolishFeasible(ctx, s.original, point, s.newLP), s.original.Objective.Expr
	value := objective.Eval(polished.Point)
	if !polished.Stationary || !s.isFeasible(polished.Point) || cutoff != nil && value >= *cutoff {
		return point
	}
	if ir.WithinGap(value, objective.Eval(point), resolution) || areClose(polished.Point, point) {
		return polished.Point
	}
	return point
}

// areClose reports whether two points differ by no more than the tolerance of a row explains.
func areClose(p, q []float64) bool {
	return slices.EqualFunc(p, q, func(a, b float64) bool { return math.Abs(a-b) <= ir.FeasibilityTol*max(1, math.Abs(a)) })
}

func (s *search) extend(config tree.Config) tree.Config {
	n, extended := len(s.original.Vars), config
	extended.Complete = s.complete
	extended.Handlers = func() []tree.Handler {
		handlers := []tree.Handler{newHandler(s)}
		if config.Handlers != nil {
			handlers = append(handlers, config.Handlers()...)
		}
		return handlers
	}
	if config.Found != nil {
		extended.Found = func(point []float64) { config.Found(point[:n:n]) }
	}
	if config.KnownOptimum != nil {
		extended.KnownOptimum = s.complete(config.KnownOptimum)
	}
	return extended
}

// isFeasible reports whether a point within the bounds meets all other conditions, as strictly as an LP's point would.
func (l *lifting) isFeasible(point []float64) bool {
	p := l.original
	breaks := func(row ir.Row) bool { return row.Expr.IsLinear() && row.Violation(point) > ir.FeasibilityTol/10 }
	return !slices.ContainsFunc(p.Rows, breaks) && l.violation(point) <= ir.ZeroTol &&
		!slices.ContainsFunc(p.Indicators, func(i ir.Indicator) bool { return local.IsOn(i, point) && breaks(i.Row) }) &&
		!slices.ContainsFunc(p.SOS1, func(set ir.SOS1) bool { return support(set, point, nil) > 1 })
}

// violation is the most by which a point breaks a nonlinear row, and infinite if the objective is undefined.
func (l *lifting) violation(point []float64) float64 {
	if !isFinite(l.original.Objective.Expr.Eval(point)) {
		return math.Inf(1)
	}
	worst := 0.0
	for i := range l.conditions {
		worst = max(worst, l.conditions[i].violation(point))
	}
	return worst
}

// violation leaves out what rounding adds to a row of huge terms.
func (c *condition) violation(point []float64) float64 {
	if !c.applies(point) {
		return 0
	}
	violation := c.row.Violation(point)
	if violation > ir.ZeroTol && isFinite(violation) {
		for _, q := range c.row.Expr.Quadratic {
			violation -= 10 * roundoff * math.Abs(q.Coef*point[q.I]*point[q.J])
		}
	}
	return max(violation, 0)
}
