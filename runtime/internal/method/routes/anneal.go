package routes

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
)

const (
	// A move that loses heat times an average trip's worth is taken with the chance 1/e, at the start of a cycle.
	heat = 0.02
	// cycleLength is the number of moves for each trip in which the heat falls to nothing.
	cycleLength = 30
	// stubbornness is the mean penalty, for its weight, with which a trip holds on to its route during a move.
	stubbornness = 3
)

// annealer is a local search over the routes. A move puts one trip on another route, and lets the others give way.
type annealer struct {
	*pricer
	random *rand.Rand
	// routes, at and value are the replies, the tolls and the loss where it stands.
	routes []int
	at     []float64
	value  float64
	moves  int
}

func newAnnealer(p *problem) *annealer {
	return &annealer{pricer: newPricer(p), random: rand.New(rand.NewPCG(1, 2)), value: math.Inf(1)}
}

// try looks for tolls at which trips take about these routes, and stands there if it loses less than allowed.
// The trip that leads, if any, keeps its route.
func (a *annealer) try(ctx context.Context, wanted []int, leads int, allowed float64) {
	hold := 1 + stubbornness*a.random.ExpFloat64()
	if !a.price(ctx, wanted, func(k int) float64 {
		if k == leads {
			return a.firm
		}
		return hold * a.trips[k].weight
	}) {
		return
	}
	if loss := a.descend(ctx); loss < a.value+allowed {
		a.routes, a.at, a.value = append(a.routes[:0], a.chosen...), append(a.at[:0], a.tolls...), loss
	}
}

// begin stands near the routes that could earn most.
func (a *annealer) begin(ctx context.Context) {
	wanted := make([]int, len(a.trips))
	for k, t := range a.trips {
		wanted[k] = t.likeliest()
	}
	a.try(ctx, wanted, -1, 0)
}

// likeliest returns the route with the most hope.
func (t *trip) likeliest() (best int) {
	for i := range t.routes {
		if t.hope(i) > t.hope(best) {
			best = i
		}
	}
	return best
}

// hope returns the most that the leader can gain from a route.
func (t *trip) hope(i int) float64 { return t.weight*t.routes[i].dearest - t.routes[i].loss }

// anneal makes some moves.
func (a *annealer) anneal(ctx context.Context, moves int) {
	for ; moves > 0 && a.routes != nil && ctx.Err() == nil; moves-- {
		cycle := cycleLength * len(a.trips)
		a.moves++
		if k, r := a.draw(); r != a.routes[k] {
			wanted := slices.Clone(a.routes)
			wanted[k] = r
			a.try(ctx, wanted, k, heat*math.Abs(a.value)/float64(len(a.trips))*(1-float64(a.moves%cycle)/float64(cycle))*a.random.ExpFloat64())
		}
	}
}

// draw returns a trip and the most promising of a few of its routes: one that could earn much, and is not far from the cheapest.
func (a *annealer) draw() (k, best int) {
	const fewest = 8
	k = a.random.IntN(len(a.trips))
	t, most, share := a.trips[k], math.Inf(-1), a.random.Float64()
	for range 1 + a.random.IntN(fewest+len(t.routes)/4) {
		i := a.random.IntN(len(t.routes))
		if score := t.hope(i) - share*t.weight*(t.routes[i].cost+t.routes[i].paid(a.at)); score > most && i != a.routes[k] {
			best, most = i, score
		}
	}
	return k, best
}
