package nonlinear

import (
	"context"
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

// worthyGain is the share of a continuous range by which a bound must improve.
const worthyGain = 0.03

// Propagate carries bounds from the arguments to the terms, and back from the terms and the cutoff.
func (h *handler) Propagate(ctx context.Context, node *tree.Node) error {
	b, n := boxOf(node), len(h.original.Vars)
	restrict := func(column int, to interval) { h.restrict(node, column, to) }
	for k := 0; k < len(h.columns) && !node.Closed(); k++ {
		if image := h.columns[k].term.image(b); image.IsEmpty() {
			node.Prune()
		} else {
			restrict(n+k, image)
		}
	}
	if cutoff := node.Cutoff(); isFinite(cutoff) && !node.Closed() {
		h.limitObjective(node, cutoff)
	}
	for k := len(h.columns) - 1; k >= 0 && !node.Closed(); k-- {
		if t, ok := h.columns[k].term.(relaxed); ok {
			t.narrow(b, b.of(n+k), restrict)
		}
	}
	if node.Closed() {
		return nil
	}
	return h.enumerate(ctx, node, beforeLP)
}

// restrict tightens a column where that gains enough, and reports whether it did.
func (h *handler) restrict(node *tree.Node, column int, to interval) bool {
	now := boxOf(node).of(column)
	if !(to.Lower > now.Lower || to.Upper < now.Upper) || to.IsEmpty() {
		return false
	}
	if to = usable(to); h.whole[column] {
		to = roundedInward(to)
	}
	gain := worthyGain * (now.Upper - now.Lower)
	if !isFinite(gain) {
		gain = worthyGain * max(1, min(math.Abs(now.Lower), math.Abs(now.Upper)))
	}
	// Any gain counts that fixes a column or its sign.
	if to.Lower == to.Upper || !isFinite(gain) || h.whole[column] && column < len(h.original.Vars) {
		gain = 0
	} else {
		gain = max(gain, ir.LPTol)
	}
	rises := to.Lower > now.Lower+gain || to.Lower >= 0 && now.Lower < 0
	falls := to.Upper < now.Upper-gain || to.Upper <= 0 && now.Upper > 0
	if rises || falls {
		// The rounding errors of a large value must not pass for infeasibility.
		if to.Lower > now.Upper && to.Lower-now.Upper <= ir.ZeroTol*math.Abs(now.Upper) {
			to = only(now.Upper)
		} else if to.Upper < now.Lower && now.Lower-to.Upper <= ir.ZeroTol*math.Abs(now.Lower) {
			to = only(now.Lower)
		}
		node.Tighten(column, to.Lower, to.Upper)
	}
	return rises || falls
}

// limitObjective tightens the columns by the row objective ≤ cutoff.
func (h *handler) limitObjective(node *tree.Node, cutoff float64) {
	b, objective := boxOf(node), h.linear.Objective.Expr
	least := func(t ir.Term) float64 { return min(t.Coef*b.lower[t.Var], t.Coef*b.upper[t.Var]) }
	room, size, unbounded := cutoff-objective.Constant, math.Abs(cutoff)+math.Abs(objective.Constant), 0
	for _, t := range objective.Linear {
		if part := least(t); isFinite(part) {
			room, size = room-part, size+math.Abs(part)
		} else {
			unbounded++
		}
	}
	room += ir.ZeroTol * max(1, size)
	if unbounded == 0 && room < 0 {
		node.Prune()
	}
	for _, t := range objective.Linear {
		most := room
		if part := least(t); unbounded == 0 {
			most += part
		} else if unbounded > 1 || isFinite(part) {
			continue
		}
		h.restrict(node, t.Var, span(math.Inf(-1), most).Times(only(1/t.Coef)))
	}
}

// usable widens a derived range by its rounding errors, and drops an end that is too far out.
func usable(r interval) interval {
	outward := func(end float64) float64 {
		switch {
		case end > largestBound:
			return math.Inf(1)
		case end < -largestBound:
			return -largestBound
		case end == math.Trunc(end):
			return end
		}
		return end + 1e3*roundoff*math.Abs(end)
	}
	if r.Lower == r.Upper && math.Abs(r.Lower) <= largestBound {
		return r
	}
	return span(0-outward(-r.Lower), outward(r.Upper))
}

func roundedInward(r interval) interval {
	return span(num.Inward(r.Lower, r.Upper))
}
