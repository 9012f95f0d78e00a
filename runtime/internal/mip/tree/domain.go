package tree

import (
	"context"
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

// maxSweeps limits the turns that rows and handlers take at tightening one node.
const maxSweeps = 4

// domain is the bounds of the node in hand.
type domain struct {
	lower, upper []float64
	// lpLower and lpUpper are what the LP has been told. They differ at most for the untold variables.
	lpLower, lpUpper []float64
	untold           []int32
	isUntold         []bool
	// nextLower and nextUpper collect the bounds of a node from its ancestors.
	nextLower, nextUpper []float64
	// changes counts all tightenings, and propagated those that the handlers have seen.
	changes, propagated int
}

func newDomain(t *Tree) domain {
	n := len(t.columns)
	d := domain{isUntold: make([]bool, n)}
	block := make([]float64, 6*n)
	for k, part := range []*[]float64{&d.lower, &d.upper, &d.lpLower, &d.lpUpper, &d.nextLower, &d.nextUpper} {
		*part = block[k*n : (k+1)*n : (k+1)*n]
	}
	for j, column := range t.columns {
		d.lower[j], d.upper[j], d.lpLower[j], d.lpUpper[j] = column.Lower, column.Upper, column.Lower, column.Upper
	}
	return d
}

// setBounds moves a variable's bounds either way. With notify, the rows that may now tighten others are queued.
func (w *worker) setBounds(v int, lower, upper float64, notify bool) {
	d := &w.domain
	w.activities.follow(v, d.lower[v], d.upper[v], lower, upper, notify)
	d.lower[v], d.upper[v] = lower, upper
	if !d.isUntold[v] {
		d.isUntold[v], d.untold = true, append(d.untold, int32(v))
	}
}

// loadDomain sets the bounds to those of a node.
func (w *worker) loadDomain(sub *subproblem) {
	d := &w.domain
	if sub.parent == nil || sub.parent != w.sub {
		w.activities.clearPending()
		w.loadBoundsOf(sub.parent)
	}
	for _, b := range sub.bounds {
		w.setBounds(b.Var, max(d.lower[b.Var], b.Lower), min(d.upper[b.Var], b.Upper), true)
	}
	d.changes++
	if sub.parent == nil {
		w.activities.queueAll()
	}
}

func (w *worker) loadBoundsOf(sub *subproblem) {
	d := &w.domain
	lower, upper := d.nextLower, d.nextUpper
	for j, column := range w.tree.columns {
		lower[j], upper[j] = column.Lower, column.Upper
	}
	for ; sub != nil; sub = sub.parent {
		for _, b := range sub.bounds {
			if b.Lower > lower[b.Var] {
				lower[b.Var] = b.Lower
			}
			if b.Upper < upper[b.Var] {
				upper[b.Var] = b.Upper
			}
		}
	}
	for j := range lower {
		if lower[j] != d.lower[j] || upper[j] != d.upper[j] {
			w.setBounds(j, lower[j], upper[j], false)
		}
	}
}

func (w *worker) flushBounds() {
	d := &w.domain
	for _, j := range d.untold {
		if lower, upper := d.lower[j], d.upper[j]; lower != d.lpLower[j] || upper != d.lpUpper[j] {
			w.lp.SetBounds(int(j), lower, upper)
			d.lpLower[j], d.lpUpper[j] = lower, upper
		}
		d.isUntold[j] = false
	}
	d.untold = d.untold[:0]
}

func (w *worker) tighten(v int, lower, upper float64) {
	d := &w.domain
	lower, upper = w.tree.roundInward(v, lower, upper)
	if w.closed || !(lower > d.lower[v] || upper < d.upper[v]) {
		return
	}
	if !(lower > d.lower[v]) {
		lower = d.lower[v]
	}
	if !(upper < d.upper[v]) {
		upper = d.upper[v]
	}
	if lower > upper+ir.FeasibilityTol {
		w.prune("crossed bounds")
		return
	}
	if lower > upper {
		lower = min(lower, d.upper[v])
		upper = lower
		if d.lower[v] == d.upper[v] {
			return
		}
	}
	bound := Bound{v, lower, upper}
	w.debugTightening(bound)
	w.setBounds(v, lower, upper, true)
	d.changes++
	w.sub.bounds = append(w.sub.bounds, bound)
	w.moved = w.moved || w.point[v] < lower-ir.ZeroTol || w.point[v] > upper+ir.ZeroTol
}

// propagate tightens the node's bounds by its rows and its handlers, in turn.
func (w *worker) propagate(ctx context.Context) error {
	d := &w.domain
	for sweep := 0; sweep < maxSweeps && d.propagated != d.changes && !w.closed; sweep++ {
		w.propagateRows()
		d.propagated = d.changes
		for _, propagator := range w.propagators {
			if w.closed {
				break
			}
			if err := propagator.Propagate(ctx, &w.node); err != nil {
				return err
			}
		}
	}
	return nil
}

// fixByReducedCost bounds the integer variables that cannot move far without passing the cutoff.
func (w *worker) fixByReducedCost() {
	room := w.search.threshold() - w.objective
	if math.IsInf(room, 1) || w.rates == nil {
		return
	}
	room = max(room, 0) + ir.FeasibilityTol
	d, reduced := &w.domain, w.rates
	for _, j := range w.tree.integers {
		switch cost := reduced[j]; {
		case math.Abs(cost)*(d.upper[j]-d.lower[j]) <= room || math.Abs(cost) <= ir.FeasibilityTol:
		case cost > 0 && w.point[j] == d.lower[j]:
			w.tighten(j, math.Inf(-1), d.lower[j]+room/cost)
		case cost < 0 && w.point[j] == d.upper[j]:
			w.tighten(j, d.upper[j]+room/cost, math.Inf(1))
		}
	}
}
