package network

import (
	"context"
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

const (
	// A sweep over all arcs is followed by innerSweeps over those that have moved.
	maxSweeps, innerSweeps = 2000, 12
	// balanceTol is the cost of a cycle, relative to that of its arcs, that counts as none.
	balanceTol = 1e-10
	// trustedShare is how far a load may move, relatively, before its derivatives are worked out again.
	trustedShare = 0.05
)

// Loads are sums of columns, each with a convex cost of its own.
type Loads struct {
	// Of has, for each column, the loads that it adds to.
	Of    [][]ir.Term
	Count int
	// Derivatives returns the first two of a load's cost.
	Derivatives func(load int, value float64) (slope, curvature float64)
}

// load is a load's value, with its derivatives at a value near that.
type load struct{ value, at, slope, curvature, rate float64 }

type balancer struct {
	*LP
	Loads
	loads []load
	// touched lists the loads that the cycle in hand moves, at their rates.
	touched []int
	effort  int
}

// Balance minimizes the costs of the columns and of the loads, from the flow in hand. It sends flow around each cycle of
// the tree that gains, by a Newton step (Zangwill's convex simplex method, 1967). Objective leaves the loads out.
func (n *LP) Balance(ctx context.Context, loads Loads) mip.Status {
	if !n.hasTree && !n.plant() {
		return mip.Infeasible
	}
	b := &balancer{LP: n, Loads: loads, loads: make([]load, loads.Count)}
	n.label(int32(len(n.scales)))
	var moved []int32
	for sweep := 0; sweep < maxSweeps && ctx.Err() == nil; sweep++ {
		if !b.measure() {
			n.hasTree = false
			return mip.Numerical
		}
		moved = moved[:0]
		for j := range int32(len(n.values)) {
			if b.improve(j) {
				moved = append(moved, j)
			}
		}
		if len(moved) == 0 {
			return n.conclude()
		}
		for range innerSweeps {
			for _, j := range moved {
				b.improve(j)
			}
		}
		work.Spend(ctx, b.effort)
		b.effort = 0
	}
	return mip.Stopped
}

// measure works out the loads and their derivatives afresh, and reports whether all are finite.
func (b *balancer) measure() bool {
	clear(b.loads)
	for j, terms := range b.Of {
		for _, t := range terms {
			b.loads[t.Var].value += t.Coef * b.arcs[j].flow
		}
	}
	for k := range b.loads {
		b.differentiate(k)
	}
	largest, total := ir.ZeroTol, 0.0
	for j, terms := range b.Of {
		cost := b.arcs[j].cost
		for _, t := range terms {
			cost += t.Coef * (b.loads[t.Var].slope + 0*b.loads[t.Var].curvature)
		}
		largest, total = max(largest, math.Abs(cost)), total+math.Abs(b.arcs[j].flow)
	}
	b.penalize(largest)
	b.effort += 20 * len(b.arcs)
	return largest+total < math.Inf(1)
}

func (b *balancer) differentiate(k int) {
	l := &b.loads[k]
	l.at, b.effort = l.value, b.effort+300
	l.slope, l.curvature = b.Derivatives(k, l.value)
}

// cycle visits the arcs of the cycle that an arc closes, each with its direction.
func (b *balancer) cycle(j int32, visit func(arc int32, direction float64)) {
	visit(j, 1)
	for from, to := b.arcs[j].tail, b.arcs[j].head; from != to; b.effort += 15 {
		if b.nodes[from].depth >= b.nodes[to].depth {
			_, up := b.upward(from)
			visit(b.nodes[from].arc, -up)
			from = b.nodes[from].parent
		} else {
			_, up := b.upward(to)
			visit(b.nodes[to].arc, up)
			to = b.nodes[to].parent
		}
	}
}

// improve sends flow around an arc's cycle, and reports whether that gains.
func (b *balancer) improve(j int32) bool {
	a := &b.arcs[j]
	if a.lower == a.upper || b.nodes[a.tail].arc == j || b.nodes[a.head].arc == j {
		return false
	}
	// The plain costs, which may hold penalties, are added up apart, so that two of those cancel.
	var plain, plainSize, slope, size, curvature float64
	b.touched = b.touched[:0]
	b.cycle(j, func(arc int32, direction float64) {
		if plain, plainSize = plain+direction*b.arcs[arc].cost, plainSize+math.Abs(b.arcs[arc].cost); int(arc) >= b.columns {
			return
		}
		for _, t := range b.Of[arc] {
			l := &b.loads[t.Var]
			if l.rate == 0 {
				b.touched = append(b.touched, t.Var)
			}
			marginal := t.Coef * (l.slope + l.curvature*(l.value-l.at))
			l.rate, slope, size = l.rate+direction*t.Coef, slope+direction*marginal, size+math.Abs(marginal)
		}
	})
	slope += plain
	direction, amount := -math.Copysign(1, slope), 0.0
	gains := math.Abs(slope) > balanceTol*size+num.Noise*plainSize && a.room(direction) > 0
	if gains {
		for _, k := range b.touched {
			curvature += b.loads[k].curvature * b.loads[k].rate * b.loads[k].rate
		}
		if amount = b.pivot(j, direction, math.Abs(slope)/curvature, &b.effort); math.IsInf(amount, 1) {
			amount = b.pivot(j, direction, 1+math.Abs(a.flow), &b.effort) // the cost may bend further on
		}
	}
	for _, k := range b.touched {
		l := &b.loads[k]
		if l.value, l.rate = l.value+direction*amount*l.rate, 0; math.Abs(l.value-l.at) > trustedShare*math.Abs(l.at) {
			b.differentiate(k)
		}
	}
	return gains
}
