package network

import (
	"cmp"
	"slices"
)

// Reduced returns a column's reduced cost after Solve.
func (n *LP) Reduced(j int) float64 {
	a := &n.arcs[j]
	return a.cost + n.nodes[a.tail].potential - n.nodes[a.head].potential
}

// Scale returns the factor by which a row differs from the net flow out of its node.
func (n *LP) Scale(row int) float64 { return n.scales[row] }

// Groups joins the rows that flow can pass between, both ways and at no cost, in amounts above a least one. The arcs between
// two groups add up. Room gives what a column can take on in either direction, and the rows' own arcs have the room that the
// last solve left. The result has a label for each row, and last one for the ground.
func (n *LP) Groups(room func(column int) (forth, back float64), least float64) []int {
	type link struct{ from, to int }
	type amount struct {
		link
		room float64
	}
	var amounts []amount
	groups := make([]int, len(n.nodes))
	for i := range groups {
		groups[i] = i
	}
	for j := range n.values {
		a := &n.arcs[j]
		forth, back := a.room(1), a.room(-1)
		if j < n.columns {
			forth, back = room(j)
		}
		if tail, head := int(a.tail), int(a.head); a.cost == 0 && tail != head {
			amounts = append(amounts, amount{link{tail, head}, forth}, amount{link{head, tail}, back})
		}
	}
	for count := len(groups); ; {
		slices.SortFunc(amounts, func(a, b amount) int { return cmp.Or(a.from-b.from, a.to-b.to) })
		next := make([][]int, count)
		for k, total := 0, 0.0; k < len(amounts); k++ {
			if total += amounts[k].room; k+1 == len(amounts) || amounts[k+1].link != amounts[k].link {
				if total > least {
					next[amounts[k].from] = append(next[amounts[k].from], amounts[k].to)
				}
				total = 0
			}
		}
		labels, fewer := components(next)
		if fewer == count {
			return groups
		}
		for i := range groups {
			groups[i] = labels[groups[i]]
		}
		for k := range amounts {
			amounts[k].link = link{labels[amounts[k].from], labels[amounts[k].to]}
		}
		count, amounts = fewer, slices.DeleteFunc(amounts, func(a amount) bool { return a.from == a.to })
	}
}

// components labels the strongly connected components of a graph (Tarjan 1972).
func components(next [][]int) (labels []int, count int) {
	labels = slices.Repeat([]int{none}, len(next))
	low, stack := make([]int, len(next)), []int{}
	var visit func(i int)
	visit = func(i int) {
		stack = append(stack, i)
		height := len(stack)
		low[i] = height
		for _, k := range next[i] {
			if low[k] == 0 {
				visit(k)
			}
			if labels[k] == none {
				low[i] = min(low[i], low[k])
			}
		}
		if low[i] == height {
			for _, k := range stack[height-1:] {
				labels[k] = count
			}
			stack, count = stack[:height-1], count+1
		}
	}
	for i := range next {
		if low[i] == 0 {
			visit(i)
		}
	}
	return labels, count
}
