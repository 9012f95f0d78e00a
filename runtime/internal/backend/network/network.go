// Package network solves problems whose matrix is that of a flow network, far quicker than a general LP does.
package network

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// LP solves a linear one by the primal network simplex method on strongly
// feasible trees (Cunningham 1976). After a change of costs it goes on from its last tree.
type LP struct {
	// arcs has one for each column, one for each row's activity, and an artificial one for each row.
	arcs    []flowArc
	columns int
	// nodes has one for each row, and last the ground, which is the root of the tree.
	nodes []flowNode
	// scales turns the flow on the arc of a row into its activity.
	scales, values []float64
	objective      float64
	hasTree        bool
	next           int
	stack          []int32
	// incident lists each node's arcs, and suspects those that a small change of the tree may have made worth entering.
	incident [][]int32
	suspects []int32
}

type flowArc struct {
	tail, head               int32
	cost, flow, lower, upper float64
}

type flowNode struct {
	potential float64
	// arc leads to the parent. The children form a list.
	arc, parent, depth, child, before, after int32
}

const none = -1

// New returns nil for another matrix.
func New(columns []mip.Column, rows []mip.Row) *LP {
	sums := make([][]ir.Term, len(rows))
	for i, row := range rows {
		sums[i] = row.Terms
	}
	arcs, isNetwork := Edges(sums, len(columns))
	if !isNetwork {
		return nil
	}
	root := int32(len(rows))
	nodeOf := func(row int) int32 {
		if row == Ground {
			return root
		}
		return int32(row)
	}
	n := &LP{columns: len(columns), nodes: make([]flowNode, root+1), values: make([]float64, len(columns)+len(rows))}
	for j, c := range columns {
		n.arcs = append(n.arcs, flowArc{tail: nodeOf(arcs[j].Tail), head: nodeOf(arcs[j].Head), cost: c.Cost, lower: c.Lower, upper: c.Upper})
	}
	for i, row := range rows {
		scale := 1.0
		if len(row.Terms) > 0 {
			if scale = row.Terms[0].Coef; arcs[row.Terms[0].Var].Head == i {
				scale = -scale
			}
		}
		n.arcs, n.scales = append(n.arcs, flowArc{tail: root, head: int32(i)}), append(n.scales, scale)
		n.SetBounds(len(columns)+i, row.Lower, row.Upper)
	}
	n.incident = make([][]int32, len(n.nodes))
	for j, a := range n.arcs {
		n.incident[a.tail], n.incident[a.head] = append(n.incident[a.tail], int32(j)), append(n.incident[a.head], int32(j))
	}
	n.arcs = append(n.arcs, make([]flowArc, len(rows))...)
	return n
}

// Clone returns a copy that goes on from the same tree.
func (n *LP) Clone() *LP {
	other := *n
	other.arcs, other.nodes, other.values, other.stack, other.suspects = slices.Clone(n.arcs), slices.Clone(n.nodes), slices.Clone(n.values), nil, nil
	return &other
}

// SetBounds changes the bounds of a column or, after those, the sides of a row.
func (n *LP) SetBounds(j int, lower, upper float64) {
	if j >= n.columns {
		scale := n.scales[j-n.columns]
		if lower, upper = lower/scale, upper/scale; scale < 0 {
			lower, upper = upper, lower
		}
	}
	a := &n.arcs[j]
	a.lower, a.upper, n.hasTree = lower, upper, n.hasTree && lower <= a.flow && a.flow <= upper
}

// SetCost changes the cost of a column.
func (n *LP) SetCost(j int, cost float64) { n.arcs[j].cost = cost }

// Objective is the optimal value.
func (n *LP) Objective() float64 { return n.objective }

// Values holds the columns and then the activities of the rows.
func (n *LP) Values() []float64 { return n.values }

// Close does nothing.
func (n *LP) Close() {}

// plant makes the tree of the artificial arcs, and reports whether the bounds can hold.
func (n *LP) plant() bool {
	root, surplus := int32(len(n.scales)), make([]float64, len(n.nodes))
	for j := range n.values {
		a := &n.arcs[j]
		if a.lower > a.upper+ir.LPTol {
			return false
		}
		a.flow = min(max(0, a.lower), a.upper)
		surplus[a.tail] -= a.flow
		surplus[a.head] += a.flow
	}
	n.nodes[root] = flowNode{arc: none, parent: none, child: none}
	for i := range root {
		arc := int32(len(n.values)) + i
		if n.arcs[arc] = (flowArc{tail: i, head: root, flow: math.Abs(surplus[i]), upper: math.Inf(1)}); surplus[i] < 0 {
			n.arcs[arc].tail, n.arcs[arc].head = root, i
		}
		n.nodes[i].child = none
		n.attach(i, root, arc)
	}
	n.hasTree = true
	return true
}

func (n *LP) attach(i, parent, arc int32) {
	node, first := &n.nodes[i], n.nodes[parent].child
	if node.parent, node.arc, node.before, node.after, n.nodes[parent].child = parent, arc, none, first, i; first != none {
		n.nodes[first].before = i
	}
}

func (n *LP) detach(i int32) {
	node := &n.nodes[i]
	if node.before == none {
		n.nodes[node.parent].child = node.after
	} else {
		n.nodes[node.before].after = node.after
	}
	if node.after != none {
		n.nodes[node.after].before = node.before
	}
}

// label works out the depths and potentials of a subtree, and returns its size. It leaves its nodes on the stack.
func (n *LP) label(top int32) (size int) {
	for n.stack = append(n.stack[:0], top); size < len(n.stack); size++ {
		i := n.stack[size]
		node := &n.nodes[i]
		if node.parent != none {
			a, parent := &n.arcs[node.arc], &n.nodes[node.parent]
			if node.depth, node.potential = parent.depth+1, parent.potential+a.cost; a.tail == i {
				node.potential = parent.potential - a.cost
			}
		}
		for child := node.child; child != none; child = n.nodes[child].after {
			n.stack = append(n.stack, child)
		}
	}
	return size
}

// Solve takes no cutoff and no limit. It may call an infeasible LP unbounded.
func (n *LP) Solve(ctx context.Context, _ float64, _ int) mip.Status {
	if !n.hasTree && !n.plant() {
		return mip.Infeasible
	}
	largest := ir.ZeroTol
	for _, a := range n.arcs[:n.columns] {
		largest = max(largest, math.Abs(a.cost))
	}
	penalty := n.penalize(largest)
	effort := 10*len(n.arcs) + 10*n.label(int32(len(n.scales)))
	defer func() { work.Spend(ctx, effort) }()
	for pivots := 0; ; pivots++ {
		entering, direction := n.choose(num.Noise*penalty, &effort)
		switch {
		case entering == none:
			return n.conclude()
		case pivots > 100*len(n.arcs) || pivots%1024 == 0 && ctx.Err() != nil:
			n.hasTree = false // new bounds may have left it open to cycling
			return mip.Stopped
		case math.IsInf(n.pivot(entering, direction, math.Inf(1), &effort), 1):
			return mip.Unbounded
		}
	}
}

// penalize makes an artificial arc dearer than any path whose arcs cost at most so much, and returns its cost.
func (n *LP) penalize(largest float64) float64 {
	artificial, penalty := n.arcs[len(n.values):], float64(len(n.nodes))*largest
	for i := range artificial {
		artificial[i].cost = penalty
	}
	return penalty
}

// choose returns the arc that gains most among the suspects, or else within the next block that has one.
func (n *LP) choose(tolerance float64, effort *int) (entering int32, direction float64) {
	block, best := 8+int(math.Sqrt(float64(len(n.values)))/2), tolerance
	entering = none
	gains := func(j int32) bool {
		a := &n.arcs[j]
		reduced, sign := a.cost+n.nodes[a.tail].potential-n.nodes[a.head].potential, 1.0
		if reduced > tolerance && a.flow > a.lower {
			sign = -1
		} else if reduced >= -tolerance || a.flow >= a.upper {
			return false
		}
		if -sign*reduced > best {
			entering, direction, best = j, sign, -sign*reduced
		}
		return true
	}
	if len(n.stack) <= block {
		for _, i := range n.stack {
			n.suspects = append(n.suspects, n.incident[i]...)
		}
	}
	*effort += 4 * len(n.suspects)
	n.stack, n.suspects = n.stack[:0], slices.DeleteFunc(n.suspects, func(j int32) bool { return !gains(j) })
	n.suspects = n.suspects[:min(len(n.suspects), block)]
	for left := len(n.values); left > 0 && entering == none; {
		end := min(n.next+block, len(n.values))
		for j := n.next; j < end; j++ {
			gains(int32(j))
		}
		left, n.next, *effort = left-(end-n.next), end%len(n.values), *effort+3*block
	}
	return entering, direction
}

// room returns how far an arc's flow can move in a direction.
func (a *flowArc) room(direction float64) float64 {
	if direction > 0 {
		return a.upper - a.flow
	}
	return a.flow - a.lower
}

func (a *flowArc) push(direction, amount float64) {
	switch {
	case amount < a.room(direction):
		a.flow += direction * amount
	case direction > 0:
		a.flow = a.upper
	default:
		a.flow = a.lower
	}
}

// upward returns a node's arc, and the direction on it that leads to the parent.
func (n *LP) upward(i int32) (*flowArc, float64) {
	a := &n.arcs[n.nodes[i].arc]
	if a.tail == i {
		return a, 1
	}
	return a, -1
}

// pivot sends flow around the cycle of an arc, up to a limit, and returns how much. It sends nothing if that is infinite.
func (n *LP) pivot(entering int32, direction, limit float64, effort *int) float64 {
	from, to := n.arcs[entering].tail, n.arcs[entering].head
	if direction < 0 {
		from, to = to, from
	}
	join := from
	for other := to; join != other; *effort += 20 {
		if n.nodes[join].depth < n.nodes[other].depth {
			join, other = other, join
		}
		join = n.nodes[join].parent
	}
	// The arc that leaves is the last to block, from the join on.
	amount, leaving, inner, outer := min(limit, n.arcs[entering].room(direction)), int32(none), from, to
	for i := from; i != join; i = n.nodes[i].parent {
		if a, up := n.upward(i); a.room(-up) < amount {
			amount, leaving = a.room(-up), i
		}
	}
	for i := to; i != join; i = n.nodes[i].parent {
		if a, up := n.upward(i); a.room(up) <= amount {
			amount, leaving, inner, outer = a.room(up), i, to, from
		}
	}
	if math.IsInf(amount, 1) {
		return amount
	}
	n.arcs[entering].push(direction, amount)
	for i := from; i != join && amount > 0; i = n.nodes[i].parent {
		a, up := n.upward(i)
		a.push(-up, amount)
	}
	for i := to; i != join && amount > 0; i = n.nodes[i].parent {
		a, up := n.upward(i)
		a.push(up, amount)
	}
	if leaving == none {
		return amount
	}
	for i, parent, arc := inner, outer, entering; parent != leaving; {
		above, itsArc := n.nodes[i].parent, n.nodes[i].arc
		n.detach(i)
		n.attach(i, parent, arc)
		i, parent, arc = above, i, itsArc
	}
	*effort += 10 * n.label(inner)
	return amount
}

func (n *LP) conclude() mip.Status {
	for _, a := range n.arcs[len(n.values):] {
		if a.flow > ir.ZeroTol {
			return mip.Infeasible
		}
	}
	n.objective = 0
	for j := range n.values {
		a := &n.arcs[j]
		if n.values[j], n.objective = a.flow, n.objective+a.cost*a.flow; j >= n.columns {
			n.values[j] *= n.scales[j-n.columns]
		}
	}
	return mip.Optimal
}
