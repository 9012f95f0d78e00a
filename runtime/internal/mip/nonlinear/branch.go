package nonlinear

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
)

const (
	// minWidth is the relative width below which a range is not split.
	minWidth = 1e-9
	// A split lies at the point, drawn towards the middle by middlePull and never nearer to an end than endShare.
	middlePull, endShare = 0.25, 0.15
	// An infinite range is split at distances that grow by growth, up to farthest.
	growth, farthest = 30, 1e7
	// integerBonus favours integer variables, as branching on them ends and makes products exact.
	integerBonus = 4
	// minHarm is the least fault that branching is spent on.
	minHarm = 2 * ir.ZeroTol
)

// branch splits the range of the column that is most to blame for the faults that cuts
// cannot mend, and reports whether there is one. Faults below a share of the worst are passed over.
func (h *handler) branch(node *tree.Node, share float64) bool {
	b, point, scores := boxOf(node), node.Point(), h.faults.weights
	clear(scores)
	best, kink := -1, fault{column: -1}
	for _, f := range h.faults.list {
		t := h.column(f.column).term.(relaxed)
		if f.harm < max(minHarm, share*h.faults.worst) || t.isConvex(b, f.side) && isFinite(t.value(point)) {
			continue
		}
		if _, ok := t.(*maximum); ok {
			if f.harm > kink.harm && point[f.column]-t.value(point) > noticeable {
				kink = f
			}
			continue
		}
		total := 0.0
		for _, arg := range t.args() {
			total += h.promise(b, arg)
		}
		for _, arg := range t.args() {
			if promise := h.promise(b, arg); promise > 0 {
				if scores[arg] += f.harm * promise / total; best < 0 || scores[arg] > scores[best] {
					best = arg
				}
			}
		}
	}
	switch {
	case kink.column >= 0 && (best < 0 || kink.harm >= scores[best]):
		h.branchOnLargest(node, kink.column)
	case best >= 0:
		h.split(node, best)
	}
	return node.Closed()
}

// promise rates a column for branching by how much of its first range is left. It is zero if it cannot be split.
func (h *handler) promise(b box, column int) float64 {
	x, width := b.of(column), b.width(column)
	switch nearest := math.Abs(b.clamp(column, 0)); {
	case !isFinite(width) && nearest >= farthest, width <= minWidth*max(1e-3, nearest):
		return 0
	case !isFinite(width):
		return 1
	case h.whole[column] && column < len(h.original.Vars):
		return integerBonus
	}
	first := h.root.width(column)
	if !isFinite(first) {
		first = max(width, -x.Lower, x.Upper, 1)
	}
	return width / first
}

// split branches on a column near its value.
func (h *handler) split(node *tree.Node, column int) {
	b, value := boxOf(node), node.Point()[column]
	at := h.splitPoint(b, column, value)
	below, above := at, at
	if h.whole[column] {
		below = min(math.Floor(at), b.upper[column]-1)
		above = below + 1
	}
	children := []tree.Child{
		{Bounds: []tree.Bound{{Var: column, Lower: math.Inf(-1), Upper: below}}},
		{Bounds: []tree.Bound{{Var: column, Lower: above, Upper: math.Inf(1)}}},
	}
	if value > below {
		slices.Reverse(children)
	}
	node.Branch(children...)
}

func (h *handler) splitPoint(b box, column int, value float64) float64 {
	for _, c := range h.columns {
		if t, ok := c.term.(*curve); ok && t.x[0] == column && t.straddles(b) && c.needsBranching(b) {
			return t.outer(0)
		}
	}
	x, width := b.of(column), b.width(column)
	switch {
	case isFinite(width):
		at := value + middlePull*(x.Lower+width/2-value)
		return min(max(at, x.Lower+endShare*width), x.Upper-endShare*width)
	case x.Lower < 0 && x.Upper > 0:
		return 0
	case isFinite(x.Lower):
		return min(max(2*value, growth*x.Lower, growth), farthest)
	}
	return max(min(2*value, growth*x.Upper, -growth), -farthest)
}

// branchOnIntegersOf branches on a variable of a term that has only bounded integers. Near a
// pole that ends, where splitting the term's argument would not.
func (h *handler) branchOnIntegersOf(node *tree.Node, w int) bool {
	b, variables := boxOf(node), h.column(w).source.Vars()
	return !slices.ContainsFunc(variables, func(v int) bool { return !h.whole[v] || !isFinite(b.width(v)) }) && node.BranchOn(variables)
}

// branchOnLargest makes a child for each argument of a maximum, in which it is the largest.
func (h *handler) branchOnLargest(node *tree.Node, w int) {
	var children []tree.Child
	for _, arg := range h.column(w).term.args() {
		equal := mip.Row{Terms: []ir.Term{{Var: arg, Coef: 1}, {Var: w, Coef: -1}}}
		children = append(children, tree.Child{Rows: []mip.Row{equal}})
	}
	node.Branch(children...)
}

// giveUp abandons a node, and records the refusal if a missing bound is the cause.
func (h *handler) giveUp(node *tree.Node) {
	for _, f := range h.faults.list {
		if refusal := h.refuse(boxOf(node), f.column); refusal != nil {
			h.refusal.CompareAndSwap(nil, refusal)
		}
	}
	h.givenUp, h.leastGivenUp = h.givenUp+1, min(h.leastGivenUp, node.Objective())
	node.Abandon()
}

// refuse names a variable without a bound in a term that needs branching, or returns nil.
func (h *handler) refuse(b box, w int) *ir.Diagnostic {
	c := h.column(w)
	variables := c.source.Vars()
	at := slices.IndexFunc(variables, func(v int) bool { return !isFinite(b.width(v)) })
	if at < 0 || !c.needsBranching(b) {
		return nil
	}
	x, span := h.original.Vars[variables[at]], c.span
	if span.Source == nil {
		span = x.Origin.Span
	}
	return ir.Errorf(span, "the term %s is not convex, and no bound on %s can be proved", c.source.Format(h.original.Vars), x.Name).
		Mendf("give %s a lower and an upper bound, or add constraints that imply them", x.Name)
}
