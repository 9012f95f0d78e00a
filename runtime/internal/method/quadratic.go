package method

import (
	"context"
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations/kkt"
	"github.com/bilevelc/bilevelc/runtime/internal/follower"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// refinementAllowance keeps an error in φ from losing a decision. It is well within the answer check's.
const refinementAllowance = ir.RegretTol / 10

// IfQuadratic returns the system if each follower is a quadratic program, and otherwise nil.
func (r *Run) IfQuadratic(system *kkt.System) *kkt.System {
	if len(kkt.Smooth(r.Model).Terms) > 0 {
		return nil
	}
	for _, block := range system.Blocks {
		for _, partial := range block.Gradient {
			if with, _ := partial.Split(block.Owns); !with.IsLinear() {
				return nil
			}
		}
		if block.IsCurved() || len(block.Objective.Calls) > 0 {
			return nil
		}
	}
	return system
}

// settleQuadratic is Run.Settle for quadratic followers. Among KKT points the row f ≤ φ of
// the refinement (6) is linear, and no tolerance on it lets the reply drift from a best one.
func (r *Run) settleQuadratic(ctx context.Context, system *kkt.System, point []float64) (follower.Reply, error) {
	reply, err := r.Follower.Reply(ctx, point)
	if err != nil || reply.Status != mip.Optimal {
		return reply, err
	}
	problem := system.Problem.Clone()
	mip.Fix(problem, r.Linking, point)
	for _, block := range system.Blocks {
		problem.Rows = append(problem.Rows, valueRow(&block, reply.Point, refinementAllowance))
	}
	return reply, r.SolveRefinement(ctx, problem, nil)
}

// valueRow returns f ≤ φ for the KKT points of a block at the decision of a best reply.
func valueRow(block *kkt.Block, reply []float64, allowance float64) ir.Row {
	value, _ := block.Value(reply)
	best := block.Objective.Eval(reply)
	return ir.AtMost(value, best+allowance*max(1, math.Abs(best))+unfairGain(block, reply))
}

// unfairGain is a generous estimate of what a reply gains by breaking its sides within
// their tolerance. No KKT point can match that, so the refinement would lose the decision.
func unfairGain(block *kkt.Block, reply []float64) float64 {
	const safety = 10
	overstep, slope := 0.0, 0.0
	for _, side := range block.Sides {
		broken, steepest := -side.Room.Eval(reply), 0.0
		if side.Slack == kkt.None {
			broken = math.Abs(broken)
		}
		own, _ := side.Room.Split(block.Owns)
		for _, t := range own.Linear {
			steepest = max(steepest, math.Abs(t.Coef))
		}
		if steepest > 0 && broken > ir.ZeroTol/1000*steepest {
			overstep += broken / steepest
		}
	}
	for _, partial := range block.Gradient {
		slope += math.Abs(partial.Eval(reply))
	}
	return safety * overstep * slope
}
