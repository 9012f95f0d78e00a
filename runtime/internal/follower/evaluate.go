package follower

import (
	"context"
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations/kkt"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
)

// Evaluate answers what a decision is worth to the leader. It lets the followers reply to the
// linking values of a point, and finds the leader's best bilevel-feasible point with those,
// among the ones below cutoff. Followers with prices or in a Nash game must be convex.
func (o *Oracle) Evaluate(ctx context.Context, point []float64, cutoff float64, effort Effort) (mip.Result, error) {
	if o.profile.Nash != nil {
		return o.solveConditions(ctx, Reply{Point: point}, cutoff, effort)
	}
	reply, err := o.Reply(ctx, point)
	if err != nil || reply.Status != mip.Optimal {
		return mip.Result{Status: mip.Infeasible, Bound: cutoff}, err
	}
	standing := mip.Result{Status: mip.Infeasible}
	if reply.HasPrices {
		standing = o.asItStands(reply.Point, cutoff)
	}
	if standing.Point != nil && effort.Found != nil {
		effort.Found(standing.Point)
	}
	if effort.Hasty && reply.HasPrices && o.hasOnlyLinking() && o.meetsLeadersRows(reply.Point) {
		standing.Status, standing.Bound = mip.Stopped, math.Inf(-1)
		return standing, nil
	}
	result, err := o.Refine(ctx, reply, cutoff, effort)
	if result.Point == nil && standing.Point != nil {
		if result.Point, result.Objective = standing.Point, standing.Objective; result.Status == mip.Infeasible {
			result.Status, result.Bound = mip.Numerical, math.Inf(-1)
		}
	}
	return result, err
}

// hasOnlyLinking reports whether the leader decides nothing but the linking variables.
func (o *Oracle) hasOnlyLinking() bool {
	return len(o.linking)+len(o.model.Prices) == len(o.model.Leader.Vars)
}

// solveConditions is Refine where the leader also chooses among shadow prices or equilibria. The optimality
// conditions of the convex followers describe both. A reply that is known to be best tightens them.
func (o *Oracle) solveConditions(ctx context.Context, reply Reply, cutoff float64, effort Effort) (mip.Result, error) {
	system, err := o.conditions()
	if err != nil {
		return mip.Result{}, err
	}
	problem := system.Problem.Clone()
	if reply.Status == mip.Optimal {
		o.tightenByReply(problem, system, reply.Point)
	}
	if mip.Fix(problem, o.linking, reply.Point); !mip.IsDefined(problem) {
		return mip.Result{Status: mip.Infeasible, Bound: cutoff}, nil
	}
	return o.engine.Solve(ctx, problem, mip.Limits{Cutoff: &cutoff, Nodes: effort.Nodes, Threads: effort.Threads})
}

func (o *Oracle) buildConditions() (*kkt.System, error) {
	model := o.model
	if mixture := o.profile.Mixture(); mixture != nil && o.profile.Nash == nil {
		model = mixture.Relaxed
	}
	if fault := structure.Nonconvexity(model, model.Vars); fault != nil {
		return nil, fault.Mendf("dual(...) and Nash games need continuous and convex followers")
	}
	return kkt.Build(model, kkt.Complementarity)
}

// tightenByReply adds what a best reply of linear followers says: its value, and that
// no optimal multiplier belongs to a side at which it has room.
func (o *Oracle) tightenByReply(problem *ir.Problem, system *kkt.System, reply []float64) {
	allFlat := true
	for k := range o.model.Followers {
		if o.profile.IsFlat(k) {
			problem.Rows = append(problem.Rows, ValueRow(o.model, &o.model.Followers[k], reply, roundingTol))
		} else {
			allFlat = false
		}
	}
	for _, block := range system.Blocks {
		for _, side := range block.Sides {
			if allFlat && side.Slack != kkt.None && side.Room.Eval(reply) > ir.FeasibilityTol {
				problem.Vars[side.Multiplier].Upper = 0
			}
		}
	}
}
