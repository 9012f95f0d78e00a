package check

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/engine"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/probe"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

// Report is the outcome of the answer check.
type Report struct {
	Violations []Violation
	// Replies has an entry for each follower.
	Replies []Reply
}

// Reply compares what a follower does at the point with the best that it can do.
type Reply struct {
	// Status is that of the follower's own problem: Optimal, Infeasible or Unbounded.
	Status mip.Status
	// Better is the point with a reply that the follower prefers, or nil if it has none.
	Better []float64
	// Duals are the shadow prices of a continuous convex follower's rows, or nil.
	Duals []float64
	// WrongPrices says that no optimal dual solution has the point's price variables.
	WrongPrices bool
}

// Passed reports whether the point is bilevel feasible.
func (r *Report) Passed() bool {
	return len(r.Violations) == 0 && !slices.ContainsFunc(r.Replies, func(reply Reply) bool {
		return reply.Status != mip.Optimal || reply.Better != nil || reply.WrongPrices
	})
}

// Point evaluates all constraints of a normalized model at a point, and solves each
// follower afresh with all other variables fixed. It fails with the context's error
// or mip.ErrNumerical if it cannot decide.
func Point(ctx context.Context, e *engine.Engine, model *ir.Bilevel, point []float64) (*Report, error) {
	report := &Report{Violations: ConstraintsOf(model).Violations(point)}
	for k := range model.Followers {
		reply, err := compare(ctx, e, model, &model.Followers[k], point)
		if err == nil && reply.Status == mip.Optimal && reply.Better == nil && len(report.Violations) == 0 {
			reply.Duals, reply.WrongPrices, err = shadowPrices(ctx, e, model, k, point)
		}
		if err != nil {
			return nil, fmt.Errorf("checking %s: %w", model.Followers[k].Name, err)
		}
		report.Replies = append(report.Replies, reply)
	}
	return report, nil
}

func compare(ctx context.Context, e *engine.Engine, model *ir.Bilevel, level *ir.Level, point []float64) (Reply, error) {
	problem := mip.Restrict(model.Vars, level, point)
	if !mip.IsDefined(problem) {
		return Reply{Status: mip.Infeasible}, nil
	}
	own := make([]float64, len(level.Vars))
	for i, v := range level.Vars {
		own[i] = point[v]
	}
	forgive(problem, own)
	isLinear := level.Objective.Expr.IsLinear()
	status, better, err := improve(ctx, e, problem, own, isLinear)
	objective := problem.Objective.Expr
	for _, tier := range lightTiers(level, own) {
		if err != nil || status != mip.Optimal || better != nil {
			break
		}
		problem.Objective.Expr = objective.Scaled(max(1, 1/tier.weight))
		mip.Fix(problem, tier.heavier, own)
		problem.Objective.Expr.Constant = 0
		forgive(problem, own)
		status, better, err = improve(ctx, e, problem, own, isLinear)
	}
	if better == nil {
		return Reply{Status: status}, err
	}
	point = slices.Clone(point)
	for i, v := range level.Vars {
		point[v] = better[i]
	}
	return Reply{Status: status, Better: Snap(model, point)}, nil
}

// improve looks for a point of a problem that is better than a given one by more than the tolerance.
func improve(ctx context.Context, e *engine.Engine, problem *ir.Problem, own []float64, isLinear bool) (status mip.Status, better []float64, err error) {
	if step := probe.Step(problem); step > 0 && slices.ContainsFunc(problem.Vars, func(v ir.Var) bool { return v.Integer }) && analysis.Step(problem.Objective.Expr, problem.Vars) == 0 {
		// A better optimum would lie a whole step below the next one above this value.
		objective := problem.Objective.Expr
		above := objective.Constant + step*math.Floor((objective.Eval(own)-objective.Constant)/step+ir.LPTol)
		if objective.Eval(own)-above <= ir.RegretTol {
			if result, err := e.Solve(ctx, withBounds(problem), mip.Limits{Cutoff: new(above - 0.99*step), First: true}); err == nil && result.Status == mip.Infeasible {
				return mip.Optimal, nil, nil
			}
		}
	}
	result, err := e.Solve(ctx, withBounds(probe.Shrink(problem)), mip.Limits{Start: own})
	// The constant that the fixed variables make is no part of what the follower can gain.
	value := problem.Objective.Expr.Eval(own)
	allowed := ir.RegretTol * max(1, math.Abs(value-problem.Objective.Expr.Constant))
	isExact := false
	if step := analysis.Step(problem.Objective.Expr, problem.Vars); step > 0 && isLinear {
		allowed, isExact = step/2, true
	}
	switch {
	case err != nil || result.Status == mip.Infeasible || result.Status == mip.Unbounded:
		return result.Status, nil, err
	case result.Point != nil && !(value-result.Objective <= allowed):
		return mip.Optimal, result.Point, nil
	case value-result.Bound <= allowed && allowed > largeValue*ir.RegretTol && !isExact:
		better, err = betterDespiteSize(ctx, e, problem, own, result.Point)
		return mip.Optimal, better, err
	case value-result.Bound <= allowed:
		return mip.Optimal, nil, nil
	case ctx.Err() != nil:
		return result.Status, nil, ctx.Err()
	}
	return result.Status, nil, mip.ErrNumerical
}

// forgive widens the rows that the reply breaks within tolerance, so that a leader
// decision on the very edge of the follower's feasible set does not empty it.
func forgive(problem *ir.Problem, own []float64) {
	for i, row := range problem.Rows {
		if violation := row.Violation(own); violation > num.Noise*num.Size(row.Expr, own) && violation <= ir.FeasibilityTol {
			value := row.Expr.Eval(own)
			problem.Rows[i].Lower, problem.Rows[i].Upper = min(row.Lower, value), max(row.Upper, value)
		}
	}
}

// withBounds returns a problem in which the rows on one continuous variable are bounds. As
// rows, those that a decision has switched off would make a large LP all degenerate.
func withBounds(problem *ir.Problem) *ir.Problem {
	problem = problem.Clone()
	problem.Rows = slices.DeleteFunc(problem.Rows, func(row ir.Row) bool {
		if len(row.Expr.Linear) != 1 || !row.Expr.IsLinear() {
			return false
		}
		t := row.Expr.Linear[0]
		x, a, b := &problem.Vars[t.Var], row.Lower/t.Coef, row.Upper/t.Coef
		lower, upper := max(x.Lower, min(a, b)), min(x.Upper, max(a, b))
		if x.Integer || lower > upper {
			return false
		}
		x.Lower, x.Upper = lower, upper
		return true
	})
	return problem
}
