package kkt

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations/kkt"
	"github.com/bilevelc/bilevelc/runtime/internal/check"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

const (
	// soundWeight is the multiplier of the objective from which a Fritz John point of a convex follower is a KKT point.
	soundWeight = 1e-3
	// cutScale makes a value cut tighter than the regret that the answer check allows.
	cutScale = 16
	// maxValueCuts ends a loop that creeps towards a jump of the best reply.
	maxValueCuts = 200
)

// solveByReplies solves a model with convex followers whose master, in Fritz John's form,
// holds every bilevel-feasible point and maybe more: points without a constraint
// qualification. Its optimum is a bound in any case, and the answer if the followers agree.
// If not, a better reply that is feasible at every decision cuts it off (Blankenship and
// Falk's scheme). Without one there is no proof.
func solveByReplies(ctx context.Context, run *method.Run, c *class) error {
	if slices.ContainsFunc(c.system.Blocks, func(b kkt.Block) bool { return b.IsCurved() && isPriced(b) }) {
		system, err := qualified(ctx, run, c)
		if err != nil {
			return err
		}
		return run.SolveExact(ctx, newMaster(ctx, run, system, c.domain).problem)
	}
	_, err := cutByReplies(ctx, run, c, newMaster(ctx, run, c.system, c.domain).problem)
	return err
}

// cutByReplies adds value cuts to a master until its optimum is bilevel feasible, and reports whether it is.
func cutByReplies(ctx context.Context, run *method.Run, c *class, master *ir.Problem) (converged bool, err error) {
	for range maxValueCuts {
		result, err := run.SolveMaster(ctx, master, run.Cutoff())
		run.Iterate()
		if result.Point != nil && result.Status != mip.Optimal && c.isSound(result.Point) {
			run.Offer(result.Point)
		}
		if err != nil || result.Status == mip.Infeasible {
			return err == nil, err
		}
		if result.Point == nil || result.Status == mip.Stopped {
			return false, mip.Unfinished(ctx, result, nil)
		}
		point := check.Snap(run.Model, result.Point)
		report, err := check.Point(ctx, run.Engine, run.Model, point)
		if err != nil {
			return false, err
		}
		if report.Passed() && run.Offer(point) && result.Status != mip.Unbounded {
			return run.Done(), mip.Unfinished(ctx, result, nil)
		}
		if err := offerReply(ctx, run, point, report); err != nil {
			return false, err
		}
		if !addValueCuts(run, master, report) {
			break
		}
	}
	return false, searchSoundPoints(ctx, run, c, master)
}

// isSound reports whether a point of the master is known to be bilevel feasible.
func (c *class) isSound(point []float64) bool {
	return c.isConvexAsSmoothed() &&
		!slices.ContainsFunc(c.system.Blocks, func(b kkt.Block) bool { return b.Weight != kkt.None && point[b.Weight] < soundWeight })
}

// offerReply offers a rejected point with the better replies in place of its own.
func offerReply(ctx context.Context, run *method.Run, point []float64, report *check.Report) error {
	point = slices.Clone(point)
	for k, reply := range report.Replies {
		for _, v := range run.Model.Followers[k].Vars {
			if reply.Better != nil {
				point[v] = reply.Better[v]
			}
		}
	}
	if !(run.Model.Leader.Objective.Expr.Eval(point) < run.Cutoff()) {
		return nil
	}
	report, err := check.Point(ctx, run.Engine, run.Model, point)
	if err == nil && report.Passed() {
		run.Offer(point)
	}
	return err
}

// addValueCuts adds f(x, y) ≤ f(x, ŷ) for each better reply ŷ that is feasible whatever the others do.
func addValueCuts(run *method.Run, master *ir.Problem, report *check.Report) (added bool) {
	for k, reply := range report.Replies {
		if reply.Better == nil {
			continue
		}
		level := &run.Model.Followers[k]
		owns := analysis.Owns(run.Model, level)
		atReply := func(v int) ir.Expr {
			if owns(v) {
				return ir.Const(reply.Better[v])
			}
			return ir.Variable(v)
		}
		value := level.Objective.Expr.Substitute(atReply)
		if mayBeUndefined(value, master.Vars) || slices.ContainsFunc(level.Rows, func(row ir.Row) bool {
			e := row.Expr.Substitute(atReply)
			values := analysis.Range(e, master.Vars)
			return mayBeUndefined(e, master.Vars) || !(values.Lower >= row.Lower-ir.LPTol && values.Upper <= row.Upper+ir.LPTol)
		}) {
			continue
		}
		regret := level.Objective.Expr.Minus(value)
		origin := ir.Origin{Span: level.Objective.Span, Role: "value cut"}
		master.Rows = append(master.Rows, ir.AtMost(regret, 0).Scaled(cutScale).Named(fmt.Sprintf("value[%d]", len(master.Rows)), origin))
		run.Count(0, 1)
		added = true
	}
	return added
}

// mayBeUndefined reports whether the bounds let an argument leave its function's domain.
// A cut with such a term would remove decisions at which the follower has other replies.
func mayBeUndefined(e ir.Expr, vars []ir.Var) bool {
	return slices.ContainsFunc(e.Calls, func(c ir.Call) bool {
		r := analysis.Range(c.Args[0], vars)
		needsSign := c.Op == ir.Log || c.Op == ir.Pow && c.Exponent != math.Trunc(c.Exponent)
		needsNonzero := c.Op == ir.Log || c.Op == ir.Pow && c.Exponent < 0
		return needsSign && r.Lower < 0 || needsNonzero && r.Lower <= 0 && r.Upper >= 0 ||
			slices.ContainsFunc(c.Args, func(arg ir.Expr) bool { return mayBeUndefined(arg, vars) })
	})
}

// searchSoundPoints looks for the best point among those that have multipliers. It proves no bound.
func searchSoundPoints(ctx context.Context, run *method.Run, c *class, master *ir.Problem) error {
	if !c.isConvexAsSmoothed() {
		return nil
	}
	master = master.Clone()
	for _, block := range c.system.Blocks {
		if block.Weight != kkt.None {
			master.Vars[block.Weight].Lower = soundWeight
		}
	}
	cutoff := run.Cutoff()
	result, err := run.Engine.SolveMaster(ctx, master, mip.Limits{Gap: run.Gap, Threads: run.Threads, Cutoff: &cutoff})
	if run.Count(result.Nodes, 0); result.Point != nil {
		run.Offer(result.Point)
	}
	if err == nil && result.Status == mip.Unbounded {
		run.ProveUnbounded()
	}
	return err
}

// qualified returns the plain KKT system of convex followers with curved sides, if it can
// prove that the multiplier of each objective stays away from zero. That is Slater's
// condition at every decision, and it bounds the multipliers of the curved sides.
func qualified(ctx context.Context, run *method.Run, c *class) (*kkt.System, error) {
	plain, err := kkt.Build(run.Model, kkt.Complementarity)
	if err != nil {
		return nil, err
	}
	weighted := c.system.Problem.Clone()
	for b, block := range c.system.Blocks {
		if block.Weight == kkt.None {
			continue
		}
		weighted.Objective = ir.Objective{Expr: ir.Variable(block.Weight)}
		result, err := run.Engine.Solve(ctx, weighted, mip.Limits{Gap: 0.5, Nodes: 10 * searchNodes})
		if err != nil {
			return nil, err
		}
		if !(result.Bound >= soundWeight/10) || !c.isConvexAsSmoothed() {
			return nil, unqualified(ctx, plain.Problem, plain.Blocks[b])
		}
		limit := num.RoundUp(1 / min(result.Bound, 1))
		for _, side := range plain.Blocks[b].Sides {
			if multiplier := &plain.Problem.Vars[side.Multiplier]; side.Curved {
				multiplier.Lower, multiplier.Upper = math.Max(multiplier.Lower, -limit), limit
				multiplier.Origin.Proof = "Slater's condition: a search found no Fritz John point with a smaller weight on the objective"
			}
		}
	}
	return plain, nil
}

func unqualified(ctx context.Context, problem *ir.Problem, block kkt.Block) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	side := block.Sides[slices.IndexFunc(block.Sides, func(side kkt.Side) bool { return side.Curved })]
	return ir.Errorf(problem.Vars[side.Multiplier].Origin.Span, "this constraint of %s is not linear, and may have no multiplier at some decision of the leader", block.Name).
		Mendf("bound the leader's variables so that the follower can always meet its nonlinear constraints with room to spare (Slater's condition)")
}
