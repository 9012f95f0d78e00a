package tree

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

// judge lets the handlers act on the node's point, and accepts it if none does.
func (w *worker) judge(ctx context.Context, separating bool) error {
	stuck := slices.Equal(w.point, w.lastPoint) && w.ray == nil
	w.lastPoint = append(w.lastPoint[:0], w.point...)
	if w.ray == nil {
		w.fixByReducedCost()
	}
	for _, separator := range w.separators {
		if separating && !stuck && !w.closed {
			if err := separator.Separate(ctx, &w.node); err != nil {
				return err
			}
		}
	}
	if w.closed || w.moved && !stuck {
		return nil
	}
	for _, handler := range w.handlers {
		changes := w.domain.changes
		accepted, err := handler.Enforce(ctx, &w.node)
		if err != nil || w.closed {
			return err
		}
		if accepted {
			continue
		}
		// A cut that the LP takes for satisfied would be found again for ever.
		progressed := w.moved && !stuck || w.domain.changes > changes && (w.moved || w.ray != nil)
		if !progressed && !w.interrupted(ctx) {
			w.branchOrAbandon()
		}
		return nil
	}
	switch {
	case w.interrupted(ctx):
	case w.clipped > roundoff && !w.survivesRounding(ir.FeasibilityTol):
		if w.renewed || slices.ContainsFunc(w.tree.integers, func(j int) bool { return w.domain.lower[j] < w.domain.upper[j] }) {
			w.branchOrAbandon()
		} else {
			// A fixed variable that is basic may be off its value. It never enters the basis of a new LP.
			w.renewLP()
			w.renewed = true
		}
	default:
		w.accept()
	}
	return nil
}

// branchOrAbandon deals with a point that can be neither accepted nor cut off.
func (w *worker) branchOrAbandon() {
	if w.raiseBound(w.leastWithinBounds()); !w.closed && !w.node.BranchOn(w.tree.integers) {
		w.node.Abandon()
	}
}

// leastWithinBounds bounds the objective by the node's bounds alone. Beside a large
// cost that can beat the LP, whose values may lie a little outside them.
func (w *worker) leastWithinBounds() float64 {
	least, size, terms := w.tree.constant, math.Abs(w.tree.constant), 1
	for j, column := range w.tree.columns {
		if column.Cost == 0 {
			continue
		}
		if term := min(column.Cost*w.domain.lower[j], column.Cost*w.domain.upper[j]); term != 0 {
			least, size, terms = least+term, size+math.Abs(term), terms+1
		}
	}
	return least - num.SumError(terms)*size
}

// accept closes the node with its point, which all handlers have accepted.
func (w *worker) accept() {
	w.search.improve(w.point)
	if w.closed = true; w.ray == nil && !ir.WithinGap(w.search.cutoff(), w.bound, 0) {
		w.search.locked(func() { w.search.discards(w.bound) })
	}
	if w.ray != nil {
		w.search.locked(func() { w.search.unbounded = true })
		w.search.stopped.Store(true)
	}
}

// propose offers the search a point that may break the problem's rows by at most tolerance.
func (w *worker) propose(ctx context.Context, point []float64, tolerance float64) (bool, error) {
	t := w.tree
	point = slices.Clone(point)
	for _, j := range t.integers {
		if math.Abs(point[j]-math.Round(point[j])) <= ir.IntegralityTol {
			point[j] = math.Round(point[j])
		}
	}
	if complete := t.config.Complete; complete != nil {
		point = complete(point)
	}
	if len(point) != len(t.columns) || t.objectiveAt(point) >= w.search.cutoff() || !t.satisfiesRows(point, tolerance) {
		return false, nil
	}
	for _, handler := range w.handlers {
		if ok, err := handler.Check(ctx, point); !ok || err != nil {
			return false, err
		}
	}
	return w.search.improve(point), nil
}
