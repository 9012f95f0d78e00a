package kkt

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/reformulations/kkt"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
	"github.com/bilevelc/bilevelc/runtime/internal/prove"
)

const (
	// faceNodes limits the search on one face, and maxSteps the faces of one walk.
	faceNodes, maxSteps = 50, 20
	// longestPause is the most nodes between two walks.
	longestPause = 500
	// penaltyFactor is the cost of breaking a coupling constraint, over the largest cost of the leader.
	penaltyFactor = 100
)

// heuristic finds points of an exact master. The followers' reply to a node's decision
// says which sides are active. With that choice made, the master is a face on which every
// point is bilevel feasible, and the leader moves to the best one. There it lets go of the
// sides whose multipliers are zero, or takes up those that have become active, and moves on.
type heuristic struct {
	run    *method.Run
	system *kkt.System
	smooth kkt.Smoothed

	// busy is held by the one thread that walks; the others go on with their nodes.
	busy        sync.Mutex
	face        *ir.Problem
	linear      *tree.Tree
	wait, pause int
	// reached is the last point of a walk that met all constraints, or nil.
	reached []float64
}

func newHeuristic(run *method.Run, system *kkt.System) *heuristic {
	return &heuristic{run: run, system: system}
}

// startEarly gives the high-point bound and a point before a master that takes long is
// solved. It walks once from the decision nearest to zero.
func startEarly(ctx context.Context, run *method.Run, system *kkt.System) {
	if highPoint := reformulations.HighPoint(run.Model); highPoint.Objective.Expr.IsLinear() {
		prover := prove.New(run.Engine.NewLP, highPoint.Vars, highPoint.Rows, nil)
		run.RaiseBound(prover.Min(ctx, highPoint.Objective.Expr))
		prover.Close()
	}
	if run.Joint == nil {
		return
	}
	start := make([]float64, len(run.Model.Vars))
	for v, x := range run.Model.Vars {
		start[v] = min(max(0, x.Lower), x.Upper)
	}
	h := newHeuristic(run, system)
	defer h.close()
	_ = h.walk(ctx, start) // a failure costs a point, and the search notices the context's end
}

func (h *heuristic) close() {
	if h.linear != nil {
		h.linear.Close()
	}
}

func (*heuristic) Check(context.Context, []float64) (bool, error)    { return true, nil }
func (*heuristic) Enforce(context.Context, *tree.Node) (bool, error) { return true, nil }

// Separate walks from some of the nodes: often while that pays, and ever more rarely when not.
func (h *heuristic) Separate(ctx context.Context, node *tree.Node) error {
	if node.Round() > 0 || h.run.Joint == nil || !h.busy.TryLock() {
		return nil
	}
	defer h.busy.Unlock()
	if h.wait--; h.wait > 0 || h.isComplementary(node.Point()) {
		return nil
	}
	before := h.run.Cutoff()
	err := h.walk(ctx, node.Point())
	if h.pause = min(h.pause*3/2+4, longestPause); h.run.Cutoff() < before {
		h.pause /= 4
	}
	h.wait = h.pause
	if err != nil && ctx.Err() == nil {
		// A subproblem that fails costs a point, and no more.
		h.wait = longestPause
	}
	return ctx.Err()
}

func (h *heuristic) isComplementary(point []float64) bool {
	return !slices.ContainsFunc(h.system.Problem.SOS1, func(set ir.SOS1) bool { return min(point[set.Vars[0]], point[set.Vars[1]]) > ir.ZeroTol })
}

func (h *heuristic) walk(ctx context.Context, start []float64) error {
	if h.face == nil {
		h.face, h.smooth = elastic(h.system.Problem, h.run.Model), kkt.Smooth(h.run.Model)
	}
	decision := slices.Clone(start[:len(h.run.Model.Vars)])
	for _, v := range h.run.Linking {
		if h.run.Model.Vars[v].Integer {
			decision[v] = math.Round(decision[v])
		}
	}
	reply, err := h.run.Follower.Reply(ctx, decision)
	if err != nil || reply.Status != mip.Optimal {
		return err
	}
	if len(h.run.Model.Prices) == 0 {
		h.run.Offer(reply.Point)
	}
	return h.walkFrom(ctx, h.smooth.Extend(reply.Point))
}

// walkFrom goes from face to face, given a point at which the followers are optimal.
func (h *heuristic) walkFrom(ctx context.Context, point []float64) error {
	value := math.Inf(1)
	for step, idle := 0, 0; step < maxSteps && idle < 2; step++ {
		result, err := h.solveFace(ctx, func(side kkt.Side) bool {
			if step%2 == 0 {
				return side.Room.Eval(point) <= ir.FeasibilityTol
			}
			return point[side.Multiplier] > ir.ZeroTol
		})
		if err != nil || result.Point == nil {
			return err
		}
		if idle++; !ir.WithinGap(value, result.Objective, ir.DefaultGap) {
			value, idle = result.Objective, 0
			if h.run.Offer(result.Point) { // which turns down a point that breaks a coupling constraint
				h.reached = result.Point
			}
		}
		point = result.Point
	}
	return nil
}

// elastic returns the master without SOS1 sets, and with a penalty in place of the coupling
// constraints. A walk can then start from a reply that breaks them, and mend that on its way.
func elastic(master *ir.Problem, model *ir.Bilevel) *ir.Problem {
	face, leads, largest := master.Clone(), analysis.Owns(model, &model.Leader), 1.0
	face.SOS1 = nil
	for _, t := range face.Objective.Expr.Linear {
		largest = max(largest, math.Abs(t.Coef))
	}
	follows := func(v int) bool {
		return !leads(v) || slices.ContainsFunc(model.Prices, func(p ir.Price) bool { return p.Var == v })
	}
	var penalty ir.Sum
	for i, row := range model.Leader.Rows {
		if !row.Expr.Uses(follows) {
			continue
		}
		for _, sign := range []float64{1, -1} {
			excess := face.AddVar(ir.Var{Upper: math.Inf(1)})
			face.Rows[i].Expr = face.Rows[i].Expr.Plus(ir.Variable(excess).Scaled(sign))
			penalty.AddTerm(excess, penaltyFactor*largest)
		}
	}
	face.Objective.Expr = face.Objective.Expr.Plus(penalty.Expr())
	return face
}

// solveFace solves the master with the slack of each active side at zero, and the multiplier of each other.
func (h *heuristic) solveFace(ctx context.Context, isActive func(kkt.Side) bool) (mip.Result, error) {
	vars := h.face.Vars
	copy(vars, h.system.Problem.Vars)
	for _, block := range h.system.Blocks {
		for _, side := range block.Sides {
			if side.Slack == kkt.None {
				continue
			}
			zero := side.Multiplier
			if vars[zero].Lower > 0 || vars[side.Slack].Lower <= 0 && isActive(side) {
				zero = side.Slack
			}
			vars[zero].Lower, vars[zero].Upper = 0, 0
		}
	}
	limits := mip.Limits{Gap: h.run.Gap / 2, Nodes: faceNodes}
	if !h.face.IsLinear() {
		return h.run.Engine.Solve(ctx, h.face, limits)
	}
	if h.linear == nil {
		var err error
		if h.linear, err = h.run.Engine.NewTree(h.face, tree.Config{}); err != nil {
			return mip.Result{}, err
		}
	}
	for v, x := range vars {
		h.linear.SetBounds(v, x.Lower, x.Upper)
	}
	return h.linear.Solve(ctx, limits)
}
