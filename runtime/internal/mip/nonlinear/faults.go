package nonlinear

import (
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
)

// precision is the error in a row, and the relative error in the objective, that counts as a fault.
type precision struct{ row, objective float64 }

var (
	coarse = precision{1e-4, 1e-4}
	fine   = precision{ir.ZeroTol, ir.LPTol}
)

const (
	// noticeable is a violation that the LP is sure to mend.
	noticeable = 30 * ir.LPTol
	// maxBoost is the largest factor that a cut is multiplied by to make it noticeable.
	maxBoost = 1e4
	// minSlope keeps a term in view where its effect on a row happens to vanish.
	minSlope = 1e-3
	// minorShare is the share of the worst fault below which a fault waits for a later round.
	minorShare = 1e-3
)

// fault is a column that differs from its term in a way that breaks a row or the objective.
type fault struct {
	column int
	side   side
	// harm estimates the effect on the rows and the objective.
	harm float64
}

type faults struct {
	// none says that the point is feasible, and has the objective that the LP gives it.
	none  bool
	list  []fault
	worst float64
	// weights are the rates at which the columns change the broken rows.
	weights []float64
}

// findFaults traces the rows that a point breaks back to the terms that cause it.
func (h *handler) findFaults(point []float64, p precision) {
	f, n := &h.faults, len(h.original.Vars)
	f.none, f.list, f.worst = true, f.list[:0], 0
	clear(f.weights)
	blame := func(terms []ir.Term, scale float64) {
		f.none = false
		for _, t := range terms {
			f.weights[t.Var] += math.Abs(t.Coef) / scale
		}
	}
	for i := range h.conditions {
		if c := &h.conditions[i]; c.violation(point) > p.row {
			blame(c.terms, 1)
		}
	}
	if objective := h.linear.Objective.Expr; h.understates(point, p) {
		blame(objective.Linear, max(1, math.Abs(objective.Eval(point))))
	}
	at := box{point, point}
	for w := len(point) - 1; w >= n && !f.none; w-- {
		if f.weights[w] == 0 {
			continue
		}
		c := h.column(w)
		if whole, ok := c.term.(*convexSum); ok && isFinite(whole.whole.Eval(point)) && h.rounds < maxRounds/10 {
			h.noteFault(w, whole.whole.Eval(point)-point[w])
			continue
		}
		if _, ok := c.term.(relaxed); ok {
			h.noteFault(w, c.term.value(point)-point[w])
		}
		for k, arg := range c.term.args() {
			if arg >= n {
				slope := c.term.slope(at, k)
				f.weights[arg] += f.weights[w] * min(max(-slope.Lower, slope.Upper, minSlope), 1/minSlope)
			}
		}
	}
}

// understates reports whether the columns of a point make its objective look better than it is.
func (l *lifting) understates(point []float64, p precision) bool {
	claimed, value := l.linear.Objective.Expr.Eval(point), l.original.Objective.Expr.Eval(point)
	return !isFinite(value) || value-claimed > p.objective*max(1, math.Abs(claimed))
}

// noteFault records that a term exceeds its column by so much, if that side is needed.
func (h *handler) noteFault(w int, excess float64) {
	f, c := &h.faults, h.column(w)
	for _, s := range bothSides {
		// Where a term is undefined, either side may lead away from the point.
		size := float64(s) * excess
		if !isFinite(excess) {
			size = 1
		}
		if harm := f.weights[w] * size; c.needs.has(s) && harm > ir.ZeroTol/10 {
			f.list, f.worst = append(f.list, fault{w, s, harm}), max(f.worst, harm)
		}
	}
}

// cutFaults adds the estimates that the node's point breaks, and reports whether there are any.
func (h *handler) cutFaults(node *tree.Node) (moved bool) {
	point, b := node.Point(), boxOf(node)
	for _, minor := range [...]bool{false, true} {
		for _, f := range h.faults.list {
			if f.harm < minorShare*h.faults.worst != minor {
				continue
			}
			if row, ok := h.cutAt(b, f.column, f.side, point, point[f.column]); ok && row.Violation(point)*maxBoost > noticeable {
				moved = h.addCut(node, row, f.column, f.side) || moved
			}
		}
		if moved {
			break
		}
	}
	return moved
}

// cutAt returns the estimate of a column's term at a point as a row.
func (h *handler) cutAt(b box, w int, s side, point []float64, own float64) (mip.Row, bool) {
	estimate, ok := h.column(w).term.(relaxed).estimate(b, s, point, own)
	if !ok {
		return mip.Row{}, false
	}
	row, ok := boundBy(w, s, estimate)
	return mip.LinearRow(row), ok
}

// addCut adds a cut on a column, scaled up if the LP would overlook it.
func (h *handler) addCut(node *tree.Node, row mip.Row, w int, s side) bool {
	point := node.Point()
	if violation := row.Violation(point); violation > 0 && violation < noticeable {
		size := math.Abs(row.Lower)
		for _, t := range row.Terms {
			size += math.Abs(t.Coef * point[t.Var])
		}
		if violation < 100*roundoff*size {
			return false
		}
		boost := min(noticeable/violation, maxBoost)
		for k := range row.Terms {
			row.Terms[k].Coef *= boost
		}
		row.Lower *= boost
	}
	return node.AddCut(row, h.scopeOf(node, w, s))
}

// scopeOf says where an estimate holds. That of a product, or of a curve on a fixed column, rests on the node's bounds.
func (h *handler) scopeOf(node *tree.Node, w int, s side) tree.Scope {
	t := h.column(w).term.(relaxed)
	holdsAtRoot := t.isConvex(h.root, s)
	switch t := t.(type) {
	case *product:
		holdsAtRoot = false
	case *curve:
		holdsAtRoot = holdsAtRoot && boxOf(node).width(t.x[0]) > 0
	}
	if node.Depth() == 0 || holdsAtRoot {
		return tree.Global
	}
	return tree.Local
}
