package disjunctive

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// maxKept is how many of the latest bilevel-free sets and known points stay for reuse.
const maxKept = 1000 / work.Shrink

// observer is told of the region of a node, the point in hand, and the cut that removes
// it. The cut is nil where the node is pruned, and the point too if that is a sibling.
type observer func(region *ir.Problem, point []float64, cut *ir.Row)

// handler is lines 9 to 30 of Algorithm 1. All threads share it.
type handler struct {
	techniques
	run     *method.Run
	master  *ir.Problem
	observe observer

	sets   recent[disjunction]
	points recent[[]float64]
}

// recent keeps the latest items. It is safe for concurrent use.
type recent[T any] struct {
	mu    sync.Mutex
	items []T
}

func (r *recent[T]) add(items ...T) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.items = append(r.items[max(len(r.items)-maxKept, 0):], items...)
}

func (r *recent[T]) all() []T {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.items
}

// lineage is what a node hands down to its children.
type lineage struct {
	depth  int
	parent *lineage
	// cuts are the local cuts of the node and its ancestors.
	cuts []ir.Row
	// emptiedChild is the set that held all of one child.
	emptiedChild atomic.Pointer[disjunction]
}

// lineageOf returns a node's own lineage, and whether it had none so far.
func lineageOf(node *tree.Node) (own *lineage, isNew bool) {
	inherited, _ := node.Data().(*lineage)
	if inherited != nil && inherited.depth == node.Depth() {
		return inherited, false
	}
	own = &lineage{depth: node.Depth(), parent: inherited}
	if inherited != nil {
		own.cuts = slices.Clip(inherited.cuts)
	}
	node.SetData(own)
	return own, true
}

// regionOf returns Θ = Ωⱼ, the integer points of a node.
func (h *handler) regionOf(node *tree.Node) *ir.Problem {
	own, _ := lineageOf(node)
	region := &ir.Problem{Vars: slices.Clone(h.master.Vars), Rows: slices.Concat(h.master.Rows, own.cuts)}
	lower, upper := node.Bounds()
	for j := range region.Vars {
		region.Vars[j].Lower, region.Vars[j].Upper = lower[j], upper[j]
	}
	if h.cutoff {
		region.Rows = append(region.Rows, ir.AtMost(h.master.Objective.Expr, node.Cutoff()))
	}
	return region
}

// Propagate prunes a node that lies in the same bilevel-free set as its sibling did (Section 5.1).
func (h *handler) Propagate(ctx context.Context, node *tree.Node) error {
	own, isNew := lineageOf(node)
	if !isNew || !h.siblings || own.parent == nil || own.parent.emptiedChild.Load() == nil {
		return nil
	}
	region := h.regionOf(node)
	empty, err := h.newSeparation(region, *own.parent.emptiedChild.Load()).isEmpty(ctx)
	if empty {
		h.report(region, nil, nil)
		node.Prune()
	}
	return err
}

func (h *handler) Check(ctx context.Context, point []float64) (bool, error) {
	v, err := judge(ctx, h.run, point)
	return v.isFeasible(), err
}

func (h *handler) Enforce(ctx context.Context, node *tree.Node) (bool, error) {
	point := slices.Clone(node.Point()[:len(h.master.Vars)])
	d := h.recycled(point)
	if d == nil {
		v, err := judge(ctx, h.run, point)
		if err != nil || v.isFeasible() {
			return err == nil, err
		}
		if err := h.refine(ctx, node); err != nil || node.Closed() {
			return false, err
		}
		if d, err = h.freeSet(ctx, point, v); err != nil {
			return false, err
		}
	}
	region := h.regionOf(node)
	if d != nil {
		switch cut, outcome, err := h.newSeparation(region, d).separate(ctx, point); {
		case err != nil:
			return false, err
		case outcome == bilevelFree:
			h.report(region, point, nil)
			if own, _ := lineageOf(node); own.parent != nil {
				own.parent.emptiedChild.Store(&d)
			}
			node.Prune()
			return false, nil
		case outcome == separated:
			h.addCut(node, region, point, cut)
			return false, nil
		}
	}
	if cut, inside := localNoGood(region.Vars, point); !node.BranchOn(inside) {
		h.addCut(node, region, point, cut)
	}
	return false, nil
}

// recycled returns the latest disjunction that excludes a point, if there is one (Section 5.4).
func (h *handler) recycled(point []float64) disjunction {
	for _, d := range slices.Backward(h.sets.all()) {
		if !d.holds(point) {
			return d
		}
	}
	return nil
}

// refine settles the node's decision (Section 5.3), and closes the node if it has no other or is beaten.
func (h *handler) refine(ctx context.Context, node *tree.Node) error {
	if h.refinement {
		if _, err := h.run.Settle(ctx, node.Point()); err != nil {
			return err
		}
		if lower, upper := node.Bounds(); !slices.ContainsFunc(h.run.Linking, func(v int) bool { return lower[v] < upper[v] }) {
			node.Prune()
			return nil
		}
	}
	node.RaiseBound(node.Objective())
	return nil
}

// freeSet returns a disjunction that excludes a rejected point, or nil if the point is in the interior of no bilevel-free set.
func (h *handler) freeSet(ctx context.Context, point []float64, v verdict) (d disjunction, err error) {
	if v.reply == nil {
		return nil, nil
	}
	if h.knownPoints {
		h.points.add(v.reply)
	}
	level, reply := &h.run.Model.Followers[v.regretful], v.reply
	if d = newDisjunction(h.run.Model, level, reply); h.scoop || d.holds(point) {
		if reply, err = h.solveScoop(ctx, level, point, reply); err != nil {
			return nil, err
		}
		if d = newDisjunction(h.run.Model, level, reply); d.holds(point) {
			return nil, nil
		}
	}
	if h.recycling {
		h.sets.add(d)
	}
	return d, nil
}

func (h *handler) addCut(node *tree.Node, region *ir.Problem, point []float64, cut ir.Row) {
	h.report(region, point, &cut)
	if cut.Expr.IsConstant() {
		node.Prune() // the no-good cut of a node's only point
		return
	}
	own, _ := lineageOf(node)
	own.cuts = append(own.cuts, cut)
	node.AddRow(mip.LinearRow(cut), tree.Local)
}

func (h *handler) report(region *ir.Problem, point []float64, cut *ir.Row) {
	if h.observe != nil {
		h.observe(region, point, cut)
	}
}
