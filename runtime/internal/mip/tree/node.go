package tree

import (
	"context"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// Node is a handler's view of the node in hand. It holds during the handler's
// call only, and the slices that it returns must not be changed.
type Node struct{ w *worker }

// Bound restricts a variable to an interval.
type Bound struct {
	Var          int
	Lower, Upper float64
}

// Child is one side of a branching: what it adds to the node.
type Child struct {
	Bounds []Bound
	Rows   []mip.Row
}

// Point returns the optimum of the node's LP or, if that is unbounded, a feasible point of it.
func (n *Node) Point() []float64 { return n.w.point }

// Ray returns a direction in which the node's LP is unbounded, or nil.
func (n *Node) Ray() []float64 { return n.w.ray }

// Objective returns the bound that the node's LP proves.
func (n *Node) Objective() float64 { return n.w.objective }

// Bounds returns the bounds of all variables at the node.
func (n *Node) Bounds() (lower, upper []float64) { return n.w.domain.lower, n.w.domain.upper }

// IsInteger reports whether a variable is integer.
func (n *Node) IsInteger(v int) bool { return n.w.tree.integer[v] }

// Depth is 0 at the root, to which a search may return once, with more cuts.
func (n *Node) Depth() int { return n.w.sub.depth }

// Round counts the points that the handlers have already seen at this node.
func (n *Node) Round() int { return n.w.round }

// Cutoff returns the value that the objective of a better point cannot exceed.
func (n *Node) Cutoff() float64 { return n.w.search.threshold() }

// LP returns the solved LP, to read its basis and tableau.
func (n *Node) LP() mip.LP { return n.w.lp }

// RowCount returns the number of the LP's rows: the problem's own, then cuts.
func (n *Node) RowCount() int { return len(n.w.tree.rows) + len(n.w.cuts.active) }

// Row returns a row of the LP.
func (n *Node) Row(i int) *mip.Row {
	if own := len(n.w.tree.rows); i >= own {
		return n.w.cuts.active[i-own]
	}
	return &n.w.tree.rows[i]
}

// Data returns what SetData stored at this node or its nearest ancestor.
func (n *Node) Data() any { return n.w.sub.data }

// SetData stores a value for the node and the children that it gets from now on.
func (n *Node) SetData(data any) { n.w.sub.data = data }

// Tighten restricts a variable at the node and below. Crossed bounds prune the node.
func (n *Node) Tighten(v int, lower, upper float64) { n.w.tighten(v, lower, upper) }

// AddCut adds a row that the tree may forget once it is slack, and reports whether
// it cuts off the node's point or ray. The tree keeps the row's terms.
func (n *Node) AddCut(row mip.Row, scope Scope) bool { return n.w.addRow(&row, scope, false) }

// AddRow is AddCut for a row that every later LP point in its scope must satisfy.
func (n *Node) AddRow(row mip.Row, scope Scope) bool { return n.w.addRow(&row, scope, true) }

// RaiseBound declares that no feasible point of the node has a lower objective.
func (n *Node) RaiseBound(bound float64) { n.w.raiseBound(bound) }

// Prune declares that the node holds no feasible point better than the cutoff.
func (n *Node) Prune() { n.w.prune("a handler's pruning") }

// Closed reports whether the node has been pruned, branched on or abandoned.
func (n *Node) Closed() bool { return n.w.closed }

// Abandon gives up a node that cannot be decided. Its bound stays in the result,
// so the search ends without a proof unless a point as good turns up.
func (n *Node) Abandon() {
	s := n.w.search
	if !n.w.neighbourhoods.isInside {
		s.locked(func() { s.abandoned = min(s.abandoned, n.w.bound) })
	}
	n.w.closed = true
}

// Propose offers a point, which need not lie in the node. It becomes the incumbent
// if it is better, satisfies the problem and passes every handler's Check.
func (n *Node) Propose(ctx context.Context, point []float64) (bool, error) {
	return n.w.propose(ctx, point, ir.FeasibilityTol)
}

// Branch replaces the node by children that together hold all its feasible
// points. A dive goes on with the first.
func (n *Node) Branch(children ...Child) {
	w := n.w
	if w.closed {
		return
	}
	w.lastStart = w.snapshot()
	if w.sub == w.search.root && len(w.tree.integers) > 0 && w.ray == nil {
		w.search.rootStart = w.lastStart
	}
	for _, child := range children {
		sub := &subproblem{
			parent: w.sub, depth: w.sub.depth + 1, bound: w.bound, start: w.lastStart, data: w.sub.data,
			bounds: slices.Clone(child.Bounds), holdsKnown: w.keepsKnown(child),
		}
		for _, row := range child.Rows {
			sub.rows = append(sub.rows, &row)
		}
		w.children = append(w.children, sub)
	}
	w.debugRemoval("a branching", !slices.ContainsFunc(w.children, func(sub *subproblem) bool { return sub.holdsKnown }))
	w.closed = true
}
