package tree

import (
	"math"

	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// subproblem is a node as it waits in the queue and as its descendants remember it.
type subproblem struct {
	parent       *subproblem
	depth, order int
	bound        float64
	// bounds and rows are what the node adds to its parent.
	bounds []Bound
	rows   []*mip.Row
	// start is where the parent's LP ended. It is dropped once used.
	start    *warmStart
	cause    branchCause
	data     any
	failures int
	// bytes estimates the memory that the node keeps alive while it waits.
	bytes      int
	holdsKnown bool
}

// warmStart is an LP's rows beyond the problem's own, and its basis.
type warmStart struct {
	cuts  []*mip.Row
	basis []mip.State
}

// queue is a heap with the best bound on top.
type queue []*subproblem

func (q queue) Len() int      { return len(q) }
func (q queue) Swap(i, j int) { q[i], q[j] = q[j], q[i] }

func (q queue) Less(i, j int) bool {
	a, b := q[i], q[j]
	if a.bound != b.bound {
		return a.bound < b.bound
	}
	if a.isUnbounded() {
		return a.order < b.order // breadth first, so that every node has its turn
	}
	return a.order > b.order
}

func (q *queue) Push(item any) { *q = append(*q, item.(*subproblem)) }

func (q *queue) Pop() any {
	last := len(*q) - 1
	sub := (*q)[last]
	(*q)[last] = nil
	*q = (*q)[:last]
	return sub
}

// footprint estimates the memory of a node and of what it shares with its sibling: its parent's bounds and LP.
func (sub *subproblem) footprint() int {
	const nodeBytes, boundBytes, rowBytes, termBytes = 400, 32, 64, 16
	bytes := nodeBytes
	if sub.parent != nil {
		bytes += boundBytes * len(sub.parent.bounds)
	}
	if sub.start != nil {
		bytes += len(sub.start.basis)
		for _, cut := range sub.start.cuts {
			// A cut is mostly shared with other nodes.
			bytes += (rowBytes + termBytes*len(cut.Terms)) / 2
		}
	}
	return bytes
}

func (sub *subproblem) isUnbounded() bool { return math.IsInf(sub.bound, -1) }
