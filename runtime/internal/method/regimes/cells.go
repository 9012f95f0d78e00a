// Package regimes solves models whose followers fall into many small LPs, each of which sees few
// of the leader's variables. It lists the regimes of each: the bases that are optimal at some decision.
// The leader's loss is linear in each regime, and the followers need never be solved again.
package regimes

import (
	"container/heap"
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

const (
	// A dive gets the work of diveLength nodes at the top, so that starting from there costs it little.
	diveLength = max(20/work.Shrink, 1)
	// mostStored is the number of bounds that waiting cells may hold before dives go on to their end.
	mostStored = 20 << 20
	// A node is bounded again if its LP has cut off such a share of a direction.
	worthRepeating = 0.3
	// wanderings is the number of moves of the local search for each variable.
	wanderings = 10
)

// Cells returns the search that branches on the leader's variables, for a model that has few of them.
// Some optimum must lie within the bounds of the domain.
func Cells(domain []ir.Var) method.Method {
	return method.Method{Name: "cell search", Solve: func(ctx context.Context, run *method.Run) error {
		return unlessUnsuited(searchCells(ctx, run, domain))
	}}
}

func searchCells(ctx context.Context, run *method.Run, domain []ir.Var) error {
	p, err := newProblem(ctx, run, domain, nil)
	if err != nil {
		return err
	}
	if err := p.setBlocks(p.system.Blocks); err != nil {
		return err
	}
	if len(p.vars) == 0 || slices.ContainsFunc(p.vars, func(x ir.Var) bool { return math.IsInf(x.Upper-x.Lower, 1) }) {
		return errUnsuited
	}
	if err := p.enumerate(ctx); err != nil {
		return err
	}
	l, err := newLandscape(ctx, p)
	if err != nil {
		return err
	}
	top, divers := l.top(), make([]*diver, max(run.Threads, 1))
	for i := range divers {
		divers[i] = &diver{bounder: newBounder(l), top: top, floor: math.Inf(1)}
	}
	if err := divers[0].wander(ctx, top, wanderings*len(l.vars)/work.Shrink); err != nil {
		return err
	}
	return explore(ctx, run, divers)
}

// explore lets each diver take one of the waiting cells with the least bounds, until none is left.
func explore(ctx context.Context, run *method.Run, divers []*diver) error {
	top := divers[0].top
	waiting := &queue{{cell: slices.Clone(top.cell), cuts: top.cuts, guess: top.guess, bound: top.bound}}
	for {
		bound := math.Inf(1)
		if len(*waiting) > 0 {
			bound = (*waiting)[0].bound
		}
		for _, d := range divers {
			bound = min(bound, d.floor)
		}
		if run.RaiseBound(bound); len(*waiting) == 0 || ctx.Err() != nil || run.Done() {
			break
		}
		var taken []*node
		for len(taken) < len(divers) && len(*waiting) > 0 {
			taken = append(taken, heap.Pop(waiting).(*node))
		}
		effort := diveLength * (40*len(top.open) + 10*work.Microsecond)
		if len(*waiting)*(len(top.cell)+len(top.guess)+20) > mostStored {
			effort = work.Unlimited
		}
		if err := inParallel(len(taken), len(divers), func(i int) error { return divers[i].dive(ctx, taken[i], effort) }); err != nil {
			return err
		}
		for _, d := range divers[:len(taken)] {
			for _, n := range d.left {
				heap.Push(waiting, n)
			}
			run.Count(d.nodes, 0)
		}
	}
	if ctx.Err() == nil && !run.Done() {
		return errUnsuited // some cell is too thin to split
	}
	return ctx.Err()
}

// diver searches below a cell, depth first.
type diver struct {
	*bounder
	top *node
	// levels holds a node for each depth, for its memory.
	levels []*node
	// allowed is the work that is left to the dive, and left holds the cells that it had none for.
	allowed, nodes int
	left           []*node
	// floor is the least bound of the cells that have been closed.
	floor float64
}

func (d *diver) dive(ctx context.Context, start *node, effort int) error {
	d.allowed, d.nodes, d.left = effort, 0, d.left[:0]
	if d.closes(start.bound) {
		return nil
	}
	start.slope, start.constant, start.open = d.top.slope, d.top.constant, d.top.open
	return d.visit(ctx, d.below(start, 0), start, 0)
}

// below returns a copy of a node, for a part of it.
func (d *diver) below(parent *node, depth int) *node {
	if depth == len(d.levels) {
		d.levels = append(d.levels, &node{})
	}
	n := d.levels[depth]
	n.cell, n.slope, n.guess = append(n.cell[:0], parent.cell...), append(n.slope[:0], parent.slope...), append(n.guess[:0], parent.guess...)
	n.cuts, n.constant, n.bound = parent.cuts, parent.constant, parent.bound
	return n
}

// closes reports whether a bound leaves no room for a better point.
func (d *diver) closes(bound float64) bool {
	if !ir.WithinGap(d.run.Cutoff(), bound, d.run.Gap/2) {
		return false
	}
	d.floor = min(d.floor, bound)
	return true
}

func (d *diver) visit(ctx context.Context, n, parent *node, depth int) error {
	if depth > 0 && d.allowed <= 0 || ctx.Err() != nil {
		d.left = append(d.left, &node{cell: slices.Clone(n.cell), cuts: n.cuts, guess: slices.Clone(n.guess), bound: n.bound})
		return nil
	}
	d.nodes++
	isOpen, err := d.evaluate(n, parent.open)
	if d.allowed -= d.pay(ctx); err != nil || !isOpen {
		return err
	}
	side, within, beyond, ok := d.branching(n)
	if !ok {
		d.floor = min(d.floor, n.bound)
		return nil
	}
	if side/2 >= d.firstSkew && !slices.Contains(n.cuts, side/2) {
		n.cuts = append(slices.Clip(n.cuts), side/2)
	}
	halves := [2]border{{side: int32(side), most: within}, {side: int32(side ^ 1), most: -beyond}}
	if d.valueOf(side, n.guess) > within {
		halves[0], halves[1] = halves[1], halves[0]
	}
	for _, half := range halves {
		if child := d.below(n, depth+1); !d.closes(n.bound) && d.limit(child.cell, int(half.side), half.most) {
			if err := d.visit(ctx, child, n, depth+1); err != nil {
				return err
			}
		}
	}
	return nil
}

// evaluate bounds a node, tries the decision at which the bound is reached, and reports whether the node stays open.
func (d *diver) evaluate(n *node, open []int32) (isOpen bool, err error) {
	for lost := 1.0; lost > worthRepeating; open = n.open {
		if !d.tightenSkew(n, open) || !d.narrow(n, open) {
			return false, nil
		}
		bound := d.solve(n)
		if n.bound = max(n.bound, bound); d.closes(n.bound) {
			return false, nil
		}
		copy(n.guess, d.lp.point)
		cutoff := d.run.Cutoff()
		if math.IsInf(cutoff, 1) {
			break
		}
		var ok bool
		if ok, lost = d.shrink(n.cell, cutoff-bound); !ok {
			return false, nil
		}
	}
	if !ir.WithinGap(d.run.Cutoff(), d.lossAt(n, n.guess, nil), 0) {
		err = d.offer(d.reprice(d.top, n.guess))
	}
	return !d.closes(n.bound), err
}

// branching returns a side, and the values that it is to stay within and beyond.
func (d *diver) branching(n *node) (side int, within, beyond float64, ok bool) {
	for v, x := range d.vars {
		if value := n.guess[v]; x.Integer && math.Abs(value-math.Round(value)) > ir.ZeroTol {
			return 2 * v, math.Floor(value), math.Ceil(value), true
		}
	}
	if s, ok := d.choose(n.cell); ok {
		cut := s.most + d.hairs[s.side]
		return int(s.side), cut, cut, true
	}
	// What is left are options that tie for their follower, and of which the leader prefers now one and now another.
	if loss := d.lossAt(n, n.guess, nil); math.IsInf(loss, 1) || ir.WithinGap(loss, n.bound, d.run.Gap/4) {
		return 0, 0, 0, false
	}
	widest := ir.ZeroTol
	for v := range d.vars {
		if width := (n.cell[2*v] + n.cell[2*v+1]) / d.directions[v].size; width > widest {
			side, within, widest, ok = 2*v, (n.cell[2*v]-n.cell[2*v+1])/2, width, true
		}
	}
	return side, within, within, ok
}

// queue is a heap of cells, with the least bound first.
type queue []*node

func (q *queue) Len() int           { return len(*q) }
func (q *queue) Less(i, j int) bool { return (*q)[i].bound < (*q)[j].bound }
func (q *queue) Swap(i, j int)      { (*q)[i], (*q)[j] = (*q)[j], (*q)[i] }
func (q *queue) Push(n any)         { *q = append(*q, n.(*node)) }

func (q *queue) Pop() any {
	last := (*q)[len(*q)-1]
	*q = slices.Delete(*q, len(*q)-1, len(*q))
	return last
}
