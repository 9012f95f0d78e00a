package routes

import (
	"math"

	"github.com/bilevelc/bilevelc/runtime/internal/structure"
)

// sameCost is the share of a network's largest cost within which two paths tie.
const sameCost = 1e-11

// length is a path's cost to the follower and, for ties, its loss to the leader.
type length struct{ cost, loss float64 }

func (l length) plus(other length) length { return length{l.cost + other.cost, l.loss + other.loss} }

var endless = length{cost: math.Inf(1)}

// graph finds cheapest paths in a network.
type graph struct {
	*structure.Network
	out, in [][]int32
	tie     length
	// effort counts the arcs that have been looked at.
	effort int
}

func newGraph(n *structure.Network) *graph {
	g := &graph{Network: n, out: make([][]int32, n.Nodes), in: make([][]int32, n.Nodes)}
	for a, arc := range n.Arcs {
		g.out[arc.Tail], g.in[arc.Head] = append(g.out[arc.Tail], int32(a)), append(g.in[arc.Head], int32(a))
		g.tie = length{max(g.tie.cost, sameCost*math.Abs(arc.Cost)), max(g.tie.loss, sameCost*math.Abs(arc.Loss))}
	}
	return g
}

// isShorter reports whether the follower prefers one length to another or, if it does not care, the leader.
func (g *graph) isShorter(one, other length) bool {
	return one.cost < other.cost-g.tie.cost || one.cost <= other.cost+g.tie.cost && one.loss < other.loss-g.tie.loss
}

// paths holds the cheapest paths between one node and all: their lengths, and the arc at their far end.
type paths struct {
	length []length
	arc    []int32
}

// pathsOf returns the cheapest paths from a node or, backward, to it, by the method of Bellman, Ford and Moore.
// Each arc has an extra cost, which may be infinite. It fails at a negative cycle. Node −1 stands for all.
func (g *graph) pathsOf(node int, backward bool, extra []float64) (*paths, bool) {
	p := &paths{length: make([]length, g.Nodes), arc: make([]int32, g.Nodes)}
	var waiting []int
	isWaiting, hops := make([]bool, g.Nodes), make([]int32, g.Nodes)
	for v := range g.Nodes {
		if p.length[v], p.arc[v] = endless, -1; v == node || node < 0 {
			p.length[v], waiting = length{}, append(waiting, v)
		}
	}
	next := g.out
	if backward {
		next = g.in
	}
	for ; len(waiting) > 0; waiting = waiting[1:] {
		v := waiting[0]
		isWaiting[v], g.effort = false, g.effort+len(next[v])
		for _, a := range next[v] {
			arc := &g.Arcs[a]
			far, reached := arc.Head+arc.Tail-v, p.length[v].plus(length{arc.Cost + extra[a], arc.Loss})
			if math.IsInf(reached.cost, 1) || !g.isShorter(reached, p.length[far]) {
				continue
			}
			if p.length[far], p.arc[far], hops[far] = reached, a, hops[v]+1; int(hops[far]) > g.Nodes {
				return nil, false
			}
			if !isWaiting[far] {
				isWaiting[far], waiting = true, append(waiting, far)
			}
		}
	}
	return p, true
}
