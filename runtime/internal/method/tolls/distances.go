package tolls

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/runtime/internal/structure"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// distances finds the lengths of cheapest paths under one set of costs, none of them negative.
type distances struct {
	arcs  []structure.Arc
	costs []float64
	// touching lists the arcs at each node, and known holds the lengths from a node or, under its complement, to it.
	touching [][]int
	known    map[int][]float64
}

func newDistances(n *structure.Network, cost func(structure.Arc) float64) *distances {
	d := &distances{arcs: n.Arcs, touching: make([][]int, n.Nodes), known: map[int][]float64{}}
	for a, arc := range n.Arcs {
		d.costs = append(d.costs, cost(arc))
		d.touching[arc.Tail], d.touching[arc.Head] = append(d.touching[arc.Tail], a), append(d.touching[arc.Head], a)
	}
	return d
}

func (d *distances) from(ctx context.Context, node int) []float64 { return d.lengths(ctx, node, false) }
func (d *distances) to(ctx context.Context, node int) []float64   { return d.lengths(ctx, node, true) }

// lengths is the method of Bellman, Ford and Moore.
func (d *distances) lengths(ctx context.Context, node int, backward bool) []float64 {
	key := node
	if backward {
		key = ^node
	}
	if d.known[key] != nil {
		return d.known[key]
	}
	length, isWaiting, looked := slices.Repeat([]float64{math.Inf(1)}, len(d.touching)), make([]bool, len(d.touching)), len(d.touching)
	length[node] = 0
	for waiting := []int{node}; len(waiting) > 0; waiting = waiting[1:] {
		v := waiting[0]
		isWaiting[v], looked = false, looked+len(d.touching[v])
		for _, a := range d.touching[v] {
			near, far := d.arcs[a].Tail, d.arcs[a].Head
			if backward {
				near, far = far, near
			}
			if near == v && length[v]+d.costs[a] < length[far] {
				if length[far] = length[v] + d.costs[a]; !isWaiting[far] {
					isWaiting[far], waiting = true, append(waiting, far)
				}
			}
		}
	}
	work.Spend(ctx, 10*looked)
	d.known[key] = length
	return length
}
