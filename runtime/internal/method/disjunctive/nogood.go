package disjunctive

import (
	"context"
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
)

// NoGood returns the paper's baseline B, which removes one bilevel-infeasible point with each cut.
func NoGood() method.Method {
	return method.Method{
		Name:   "no-good",
		InTree: true,
		Applies: func(ctx context.Context, run *method.Run) error {
			if err := applies(ctx, run); err != nil {
				return err
			}
			_, _, err := expandedHighPoint(ctx, run)
			return err
		},
		Solve: solveByNoGoods,
	}
}

// expandedHighPoint is boundedHighPoint with each variable written in binary (Section 4.2).
func expandedHighPoint(ctx context.Context, run *method.Run) (*ir.Problem, []reformulations.Expansion, error) {
	master, err := boundedHighPoint(ctx, run)
	if master == nil || err != nil {
		return nil, nil, err
	}
	expansions := make([]reformulations.Expansion, len(master.Vars))
	for j := range expansions {
		if expansions[j], err = reformulations.Expand(master, j); err != nil {
			return nil, nil, err
		}
	}
	return master, expansions, nil
}

func solveByNoGoods(ctx context.Context, run *method.Run) error {
	master, expansions, err := expandedHighPoint(ctx, run)
	if master == nil {
		return conclude(run, err)
	}
	return run.Search(ctx, master, tree.Config{
		Handlers: func() []tree.Handler { return []tree.Handler{baseline{run, expansions}} },
		Priority: func(v int) int {
			if v < len(expansions) {
				return 1 // the model's variables come before their bits, as in Section 6.1
			}
			return 0
		},
	})
}

type baseline struct {
	run        *method.Run
	expansions []reformulations.Expansion
}

func (b baseline) Check(ctx context.Context, point []float64) (bool, error) {
	v, err := judge(ctx, b.run, point)
	return v.isFeasible(), err
}

func (b baseline) Enforce(ctx context.Context, node *tree.Node) (bool, error) {
	accepted, err := b.Check(ctx, node.Point())
	if err == nil && !accepted {
		node.AddRow(mip.LinearRow(reformulations.NoGood(b.expansions, node.Point(), 0)), tree.Local)
	}
	return accepted, err
}

// verdict says how the followers reply to the decision in a point.
type verdict struct {
	// reply is the point with best replies, or nil if some follower has none.
	reply []float64
	// regretful is a follower that does better there, or −1.
	regretful int
}

func (v verdict) isFeasible() bool { return v.reply != nil && v.regretful < 0 }

// judge solves the followers at a point and offers their reply, as lines 9 to 12 do.
func judge(ctx context.Context, run *method.Run, point []float64) (verdict, error) {
	reply, err := run.Follower.Reply(ctx, point)
	if err != nil || reply.Status != mip.Optimal {
		return verdict{}, err
	}
	run.Offer(reply.Point)
	for k, follower := range run.Model.Followers {
		if best := follower.Objective.Expr.Eval(reply.Point); !(follower.Objective.Expr.Eval(point) <= best+tie(best)) {
			return verdict{reply.Point, k}, nil
		}
	}
	return verdict{reply.Point, -1}, nil
}

// tie is how far a follower's objective may exceed a value and count as equal. Whole values never do.
func tie(value float64) float64 { return min(ir.ZeroTol*max(1, math.Abs(value)), 0.25) }

// localNoGood returns the no-good cut of a point at a corner of a box, which needs no
// binary expansion there. For any other point it returns the variables inside their bounds.
func localNoGood(vars []ir.Var, point []float64) (cut ir.Row, inside []int) {
	var distance ir.Sum
	for j, v := range vars {
		switch {
		case v.Lower == v.Upper:
		case point[j] == v.Lower:
			distance.Add(1, ir.Variable(j).Minus(ir.Const(v.Lower)))
		case point[j] == v.Upper:
			distance.Add(1, ir.Const(v.Upper).Minus(ir.Variable(j)))
		default:
			inside = append(inside, j)
		}
	}
	return ir.AtLeast(distance.Expr(), 1), inside
}
