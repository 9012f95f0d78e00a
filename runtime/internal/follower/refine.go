package follower

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

// Effort says how far a linear refinement goes. The zero value solves it on one thread.
type Effort struct {
	// Nodes, if positive, stops it with the status Stopped.
	Nodes, Threads int
	// Found, if set, receives each better point on the way.
	Found func(point []float64)
	// Hasty lets Evaluate stop at the replies as they come, where they make a feasible point.
	Hasty bool
}

// Refine finds the leader's best bilevel-feasible point with the linking values of
// an optimal reply, among those below cutoff: it chooses the other leader variables
// and, optimistically, one of the best replies. The result's bound holds under any status.
func (o *Oracle) Refine(ctx context.Context, reply Reply, cutoff float64, effort Effort) (result mip.Result, err error) {
	defer func() {
		o.nodes.Add(int64(result.Nodes))
		if result.Status != mip.Infeasible || !reply.HasPrices || err != nil {
			return
		}
		// The reply itself refutes a refinement that rounding errors have emptied.
		if standing := o.asItStands(reply.Point, cutoff); standing.Point != nil && o.isExactDecision(reply.Point) && !ir.WithinGap(cutoff, standing.Objective, ir.DefaultGap) {
			result.Status, result.Point, result.Objective, result.Bound = mip.Numerical, standing.Point, standing.Objective, math.Inf(-1)
		}
	}()
	if o.replyDecides {
		return o.asItStands(reply.Point, cutoff), nil
	}
	if len(o.model.Prices) > 0 {
		return o.solveConditions(ctx, reply, cutoff, effort)
	}
	space := o.acquire()
	defer o.release(space)
	if space.refinement == nil {
		problem := reformulations.HighPoint(o.model)
		first := len(problem.Rows)
		for _, follower := range o.model.Followers {
			problem.Rows = append(problem.Rows, ir.AtMost(follower.Objective.Expr, math.Inf(1)))
		}
		if !problem.IsLinear() {
			return o.refineNonlinear(ctx, reply, cutoff)
		}
		r := &linearRefinement{firstValueRow: first}
		if r.tree, err = o.engine.NewTree(problem, tree.Config{Found: r.found}); err != nil {
			return mip.Result{}, err
		}
		space.refinement = r
	}
	space.refinement.effort = effort
	return space.refinement.solve(ctx, o, reply, cutoff)
}

// linearRefinement is the high-point relaxation with a row f ≤ φ for each follower.
type linearRefinement struct {
	tree          *tree.Tree
	firstValueRow int
	effort        Effort
}

func (r *linearRefinement) found(point []float64) {
	if r.effort.Found != nil {
		r.effort.Found(point)
	}
}

func (r *linearRefinement) solve(ctx context.Context, o *Oracle, reply Reply, cutoff float64) (mip.Result, error) {
	for _, v := range o.linking {
		r.tree.SetBounds(v, reply.Point[v], reply.Point[v])
	}
	limits := mip.Limits{Cutoff: &cutoff, Start: reply.Point, Nodes: r.effort.Nodes, Threads: r.effort.Threads}
	// The allowance keeps a rounding error in φ from losing the decision.
	allowed := r.limitValues(o.model, reply, ir.ZeroTol)
	result, err := r.tree.Solve(ctx, limits)
	if err != nil || !allowed {
		return result, err
	}
	limits.Cutoff = nil
	sharp, err := Sharpen(result, func(allowance float64) (mip.Result, error) {
		r.limitValues(o.model, reply, allowance)
		return r.tree.Solve(ctx, limits)
	})
	if sharp.Status == mip.Optimal && !ir.WithinGap(sharp.Objective, result.Bound, ir.DefaultGap/4) {
		o.engine.Ledger().Note("the leader's value hangs on the last digits of a follower's")
	}
	return sharp, err
}

// Sharpen repeats a refinement with less allowance on its rows f ≤ φ. The leader
// has used the allowance up, which leaves its point a hair off the true one.
func Sharpen(result mip.Result, solve func(allowance float64) (mip.Result, error)) (mip.Result, error) {
	if result.Status != mip.Optimal && result.Status != mip.Numerical {
		return result, nil
	}
	for _, allowance := range []float64{0, roundingTol} {
		exact, err := solve(allowance)
		if exact.Nodes += result.Nodes; exact.Status == mip.Optimal || err != nil {
			return exact, err
		}
	}
	return result, nil
}

// limitValues sets the rows f ≤ φ, and reports whether any was given the relative allowance.
func (r *linearRefinement) limitValues(model *ir.Bilevel, reply Reply, allowance float64) (allowed bool) {
	for k, follower := range model.Followers {
		limit := ValueRow(model, &follower, reply.Point, allowance).Upper
		allowed = allowed || limit > follower.Objective.Expr.Eval(reply.Point)
		r.tree.SetSides(r.firstValueRow+k, math.Inf(-1), limit)
	}
	return allowed
}

// asItStands is the result of a refinement that has only this point to choose from.
func (o *Oracle) asItStands(point []float64, cutoff float64) mip.Result {
	value := o.model.Leader.Objective.Expr.Eval(point)
	if !(value < cutoff) || !o.meetsLeadersRows(point) {
		return mip.Result{Status: mip.Infeasible, Bound: cutoff}
	}
	return mip.Result{Status: mip.Optimal, Point: point, Objective: value, Bound: value}
}

// isExactDecision reports whether the leader's part of a point is whole where it must be, and breaks no bound or row at all.
func (o *Oracle) isExactDecision(point []float64) bool {
	return !slices.ContainsFunc(o.model.Leader.Vars, func(v int) bool {
		x := o.model.Vars[v]
		return point[v] < x.Lower || point[v] > x.Upper || x.Integer && point[v] != math.Round(point[v])
	}) && !slices.ContainsFunc(o.model.Leader.Rows, func(row ir.Row) bool { return row.Violation(point) > 0 })
}

func (o *Oracle) meetsLeadersRows(point []float64) bool {
	return !slices.ContainsFunc(o.model.Leader.Rows, func(row ir.Row) bool { return row.Violation(point) > ir.FeasibilityTol })
}

// leavesNoChoice reports whether all leader variables are linking, and the leader
// sees the followers only through multiples of their objectives.
func (o *Oracle) leavesNoChoice() bool {
	leader := &o.model.Leader
	leads := analysis.Owns(o.model, leader)
	follows := func(v int) bool { return !leads(v) }
	if len(o.linking) < len(leader.Vars) || slices.ContainsFunc(leader.Rows, func(row ir.Row) bool { return row.Expr.Uses(follows) }) {
		return false
	}
	for k := range o.model.Followers {
		follower := &o.model.Followers[k]
		seen, _ := leader.Objective.Expr.Split(analysis.Owns(o.model, follower))
		if _, ok := num.Multiple(seen, follower.Objective.Expr); !ok {
			return false
		}
	}
	return true
}

// ValueRow returns f ≤ φ for a follower at the decision of a best reply, with a
// relative allowance if its objective has continuous variables.
func ValueRow(model *ir.Bilevel, follower *ir.Level, reply []float64, allowance float64) ir.Row {
	objective := follower.Objective.Expr
	value := objective.Eval(reply)
	if objective.Uses(func(v int) bool { return !model.Vars[v].Integer }) {
		value += allowance * max(1, math.Abs(value))
	}
	return ir.AtMost(objective, value)
}
