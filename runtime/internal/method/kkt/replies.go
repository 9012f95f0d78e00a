package kkt

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations/kkt"
	"github.com/bilevelc/bilevelc/runtime/internal/check"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
	"github.com/bilevelc/bilevelc/runtime/internal/prove"
)

const (
	// soundWeight is the multiplier of the objective from which a Fritz John point of a convex follower is a KKT point.
	soundWeight = 1e-3
	// maxValueCuts ends a loop that creeps towards a jump of the best reply.
	maxValueCuts = 200
	// slaterNodes limits the search that proves Slater's condition.
	slaterNodes = 20_000
)

// solveByReplies solves a model with convex followers whose master, in Fritz John's form,
// holds every bilevel-feasible point and maybe more: points without a constraint
// qualification. Its optimum is a bound in any case, and the answer if the followers agree.
// If not, a better reply that is feasible at every decision cuts it off (Blankenship and
// Falk's scheme). Without one there is no proof.
func solveByReplies(ctx context.Context, run *method.Run, c *method.Conditions) error {
	if slices.ContainsFunc(c.System.Blocks, func(b kkt.Block) bool { return b.IsCurved() && prove.IsPriced(b) }) {
		system, err := qualified(ctx, run, c)
		if err != nil {
			return err
		}
		return run.SolveExact(ctx, run.Strengthen(ctx, system, c.Domain).Problem, tree.Config{})
	}
	_, err := cutByReplies(ctx, run, c, run.Strengthen(ctx, c.System, c.Domain).Problem)
	return err
}

// cutByReplies adds value cuts to a master until its optimum is bilevel feasible, and reports whether it is.
func cutByReplies(ctx context.Context, run *method.Run, c *method.Conditions, master *ir.Problem) (converged bool, err error) {
	passes, stuck := 0, false
	err = run.Generate(ctx, method.Master{
		Problem:    master,
		IsFeasible: func(point []float64) bool { return isSound(c, point) },
		Separate: func(ctx context.Context, result mip.Result) (bool, error) {
			point := check.Snap(run.Model, result.Point)
			report, err := check.Point(ctx, run.Engine, run.Model, point)
			if err != nil {
				return false, err
			}
			if report.Passed() && run.Offer(point) && result.Status != mip.Unbounded {
				return false, mip.Unfinished(ctx, result, nil)
			}
			if err := offerReply(ctx, run, point, report); err != nil {
				return false, err
			}
			passes++
			stuck = !addValueCuts(run, master, report) || passes == maxValueCuts
			return !stuck, nil
		},
	})
	if stuck {
		return false, searchSoundPoints(ctx, run, c, master)
	}
	return err == nil && run.Done(), err
}

// isSound reports whether a point of the master is known to be bilevel feasible.
func isSound(c *method.Conditions, point []float64) bool {
	return c.IsConvexAsSmoothed() &&
		!slices.ContainsFunc(c.System.Blocks, func(b kkt.Block) bool { return b.Weight != kkt.None && point[b.Weight] < soundWeight })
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

// addValueCuts adds the cut of each better reply that has one.
func addValueCuts(run *method.Run, master *ir.Problem, report *check.Report) (added bool) {
	for k, reply := range report.Replies {
		if reply.Better != nil && kkt.AddValueCut(master, run.Model, k, reply.Better) {
			run.Count(0, 1)
			added = true
		}
	}
	return added
}

// searchSoundPoints looks for the best point among those that have multipliers. It proves no bound.
func searchSoundPoints(ctx context.Context, run *method.Run, c *method.Conditions, master *ir.Problem) error {
	if !c.IsConvexAsSmoothed() {
		return nil
	}
	master = master.Clone()
	for _, block := range c.System.Blocks {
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
func qualified(ctx context.Context, run *method.Run, c *method.Conditions) (*kkt.System, error) {
	plain, err := kkt.Build(run.Model, kkt.Complementarity)
	if err != nil {
		return nil, err
	}
	weighted := c.System.Problem
	for b, block := range c.System.Blocks {
		if block.Weight == kkt.None {
			continue
		}
		least, _, err := prove.BySearch(ctx, run.Engine, weighted, ir.Variable(block.Weight), mip.Limits{Gap: 0.5, Nodes: slaterNodes})
		if err != nil {
			return nil, err
		}
		if !(least >= soundWeight/10) || !c.IsConvexAsSmoothed() {
			return nil, unqualified(ctx, plain.Problem, plain.Blocks[b])
		}
		limit := num.RoundUp(1 / min(least, 1))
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
