// Package congestion designs a network whose users reach an equilibrium. It branches on the leader's variables, and bounds
// a node by the flows that the leader would choose itself on all arcs that may still open (LeBlanc 1975).
package congestion

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
)

// detour is the penalty on a shut arc, as a multiple of the dearest arc in the open network.
const detour = 1000

// noBound is a value below all that a model can have.
const noBound = -math.MaxFloat32

// Search returns the search, for a model of that shape.
func Search(shape *structure.Congestion) method.Method {
	return method.Method{Name: "design search", InTree: true, Solve: func(ctx context.Context, run *method.Run) error {
		// The LP's objective must bound that of the model. The handler raises it from there.
		master := &ir.Problem{Vars: slices.Clone(run.Model.Vars), Rows: run.Model.Leader.Rows, Objective: ir.Objective{Expr: ir.Const(noBound)}}
		for _, v := range run.Model.Followers[0].Vars {
			master.Vars[v] = ir.Var{}
		}
		counted := 0
		report := func(bound float64, nodes, _ int) {
			if bound > noBound {
				run.RaiseBound(bound)
			}
			run.Count(nodes-counted, 0)
			counted = nodes
		}
		config := tree.Config{Handlers: func() []tree.Handler { return []tree.Handler{newHandler(run, shape)} }, Cutoff: run.Cutoff, Progress: report}
		result, err := run.Engine.Search(ctx, master, config, mip.Limits{Gap: run.Gap / 2, Threads: run.Threads})
		if err == nil {
			report(result.Bound, result.Nodes, 0)
		}
		return mip.Unfinished(ctx, result, err)
	}}
}

type handler struct {
	run   *method.Run
	shape *structure.Congestion
	// users finds the follower's flows, and planner the leader's.
	users, planner *flows
	penalty        float64
	// box holds the model's variables, with the leader's bounds at the node in hand.
	box []ir.Var
}

func newHandler(run *method.Run, shape *structure.Congestion) *handler {
	h := &handler{run: run, shape: shape, box: slices.Clone(run.Model.Vars)}
	h.users = newFlows(run.Model, shape, shape.Cost, func(l structure.Load) ir.Expr { return l.Cost })
	if shape.IsWorthConvex {
		h.planner = newFlows(run.Model, shape, shape.Worth, func(l structure.Load) ir.Expr { return l.Worth })
	}
	return h
}

// shutArcs returns the arcs that a gate holds at a bound at all decisions of the box.
func (h *handler) shutArcs() (shut []ir.Term) {
	follows := analysis.Owns(h.run.Model, &h.run.Model.Followers[0])
	for _, gate := range h.shape.Gates {
		span, sign := analysis.Range(gate.Expr, h.box), 1.0
		if span.Upper <= gate.Lower {
			sign = -1
		} else if span.Lower < gate.Upper {
			continue
		}
		for _, t := range gate.Expr.Linear {
			if follows(t.Var) {
				shut = append(shut, ir.Term{Var: t.Var, Coef: math.Copysign(1, sign*t.Coef)})
			}
		}
	}
	return shut
}

// solve is flows.solve with the penalty, which it first has to find.
func (h *handler) solve(ctx context.Context, f *flows, shut []ir.Term) []float64 {
	if h.penalty == 0 && len(shut) > 0 {
		if open := f.solve(ctx, nil, 0); open != nil {
			h.penalty = detour * f.dearest(open)
		}
	}
	return f.solve(ctx, shut, h.penalty)
}

// leastWorth returns a bound on what the flows cost the leader without some arcs. A penalty that is paid only weakens it.
func (h *handler) leastWorth(ctx context.Context, shut []ir.Term) float64 {
	if h.planner == nil {
		return math.Inf(-1)
	}
	point := h.solve(ctx, h.planner, shut)
	if point == nil {
		return math.Inf(-1)
	}
	worth := h.run.Model.Leader.Objective.Expr.Eval(point) - h.shape.Own.Eval(point)
	return worth - ir.LPTol*math.Abs(worth)
}

// bounded is what a node has inherited: the bound on the flows' worth with so many arcs shut.
type bounded struct {
	shut  int
	worth float64
}

// Propagate does all the work of a node, whose LP knows only the leader's own problem.
func (h *handler) Propagate(ctx context.Context, node *tree.Node) error {
	lower, upper := node.Bounds()
	for _, v := range h.run.Model.Leader.Vars {
		h.box[v].Lower, h.box[v].Upper = lower[v], upper[v]
	}
	shut := h.shutArcs()
	if !slices.ContainsFunc(h.run.Model.Leader.Vars, func(v int) bool { return lower[v] < upper[v] }) {
		err := h.settle(ctx, lower, shut)
		if err == nil {
			node.Prune()
		}
		return err
	}
	known, isKnown := node.Data().(bounded)
	if !isKnown || len(shut) > known.shut {
		known = bounded{len(shut), h.leastWorth(ctx, shut)}
		node.SetData(known)
	}
	node.RaiseBound(known.worth + analysis.Range(h.shape.Own, h.box).Lower)
	return nil
}

// settle offers a decision with its equilibrium. If that breaks a row, the follower's general solver takes over.
func (h *handler) settle(ctx context.Context, decision []float64, shut []ir.Term) error {
	if slices.ContainsFunc(h.run.Model.Leader.Rows, func(row ir.Row) bool { return row.Violation(decision) > ir.FeasibilityTol }) {
		return nil
	}
	if point := h.solve(ctx, h.users, shut); point != nil {
		for _, v := range h.run.Model.Leader.Vars {
			point[v] = decision[v]
		}
		if h.run.Offer(point) {
			return nil
		}
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	_, err := h.run.Settle(ctx, slices.Clone(decision))
	return err
}

// Check accepts no point: those of the run come from the leaves.
func (*handler) Check(context.Context, []float64) (bool, error) { return false, nil }

// Separate branches on the first variable that is free, and dives where it shuts less.
func (h *handler) Separate(_ context.Context, node *tree.Node) error {
	lower, upper := node.Bounds()
	leader := h.run.Model.Leader.Vars
	at := slices.IndexFunc(leader, func(v int) bool { return lower[v] < upper[v] })
	if at < 0 {
		return nil
	}
	v := leader[at]
	var counts [2]int
	children := make([]tree.Child, 2)
	for value := range children {
		h.box[v].Lower, h.box[v].Upper = float64(value), float64(value)
		counts[value], children[value].Bounds = len(h.shutArcs()), []tree.Bound{{Var: v, Lower: float64(value), Upper: float64(value)}}
	}
	if counts[1] < counts[0] {
		slices.Reverse(children)
	}
	node.Branch(children...)
	return nil
}

// Enforce is reached only if the tree has fixed the last variables after the LP.
func (h *handler) Enforce(ctx context.Context, node *tree.Node) (bool, error) {
	err := h.Propagate(ctx, node)
	if err == nil && !node.Closed() {
		err = h.Separate(ctx, node)
	}
	return false, err
}
