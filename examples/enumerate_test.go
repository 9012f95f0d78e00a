package examples_test

import (
	"iter"
	"math"
)

// This file finds the optimum of each example by brute force, from its story and
// its numbers. It shares nothing with the compiler or the solver.

// vectors yields every vector of a length with whole entries from low to high.
func vectors(length int, low, high float64) iter.Seq[[]float64] {
	return func(yield func([]float64) bool) {
		v := make([]float64, length)
		var fill func(i int) bool
		fill = func(i int) bool {
			if i == length {
				return yield(v)
			}
			for v[i] = low; v[i] <= high; v[i]++ {
				if !fill(i + 1) {
					return false
				}
			}
			return true
		}
		fill(0)
	}
}

func dot(a []float64, b ...float64) (sum float64) {
	for i := range a {
		sum += a[i] * b[i]
	}
	return sum
}

// reply is told a follower's options, and keeps the cheapest. In a tie it keeps the one that the leader gains most from.
type reply struct{ cost, gain float64 }

func newReply() *reply { return &reply{math.Inf(1), math.Inf(-1)} }

func (r *reply) consider(cost, gain float64) {
	if cost < r.cost || cost == r.cost && gain > r.gain {
		r.cost, r.gain = cost, gain
	}
}

// bestGain returns the most that the leader can gain, where play tells a reply the options that a decision leaves.
func bestGain(decisions iter.Seq[[]float64], play func(x []float64, r *reply)) float64 {
	best := math.Inf(-1)
	for x := range decisions {
		r := newReply()
		play(x, r)
		best = max(best, r.gain)
	}
	return best
}

func knapsackInterdiction() float64 {
	return -bestGain(vectors(5, 0, 1), func(remove []float64, r *reply) {
		for pack := range vectors(5, 0, 1) {
			if dot(remove, 3, 2, 4, 1, 2) <= 4 && dot(pack, remove...) == 0 && dot(pack, 4, 3, 5, 2, 3) <= 9 {
				r.consider(-dot(pack, 12, 7, 9, 4, 6), -dot(pack, 12, 7, 9, 4, 6))
			}
		}
	})
}

// road has a cost, and an extra cost that the leader gains or imposes.
type road struct {
	from, to    string
	cost, extra float64
}

// routes visits every route through roads that form no cycle.
func routes(roads []road, from, to string, cost, extra float64, visit func(cost, extra float64)) {
	if from == to {
		visit(cost+extra, extra)
	}
	for _, r := range roads {
		if r.from == from {
			routes(roads, r.to, to, cost+r.cost, extra+r.extra, visit)
		}
	}
}

func shortestPathInterdiction() float64 {
	return bestGain(vectors(12, 0, 1), func(check []float64, r *reply) {
		if dot(check, check...) > 3 {
			return
		}
		roads := []road{
			{"coast", "marsh", 20, 25}, {"coast", "ridge", 35, 15}, {"coast", "ferry", 30, 40}, {"marsh", "ridge", 10, 20},
			{"marsh", "bridge", 30, 30}, {"ferry", "bridge", 15, 10}, {"ferry", "pass", 40, 10}, {"ridge", "pass", 25, 35},
			{"ridge", "bridge", 20, 15}, {"bridge", "pass", 10, 20}, {"bridge", "city", 35, 30}, {"pass", "city", 20, 25},
		}
		for i := range roads {
			roads[i].extra *= check[i]
		}
		routes(roads, "coast", "city", 0, 0, func(time, _ float64) { r.consider(time, time) })
	})
}

// The best tolls make some drivers indifferent. With two tolls and whole costs, that is at halves.
func tollPricing() (best float64) {
	for halves := range vectors(2, 0, 20) {
		roads := []road{
			{"harbor", "mill", 2, 0}, {"harbor", "ford", 9, 0}, {"harbor", "summit", 17, 0}, {"mill", "ford", 2, halves[0] / 2},
			{"mill", "quarry", 6, 0}, {"quarry", "ford", 3, 0}, {"quarry", "summit", 8, 0}, {"ford", "summit", 3, halves[1] / 2},
		}
		revenue := 0.0
		for _, trip := range []road{{"harbor", "summit", 30, 0}, {"mill", "ford", 20, 0}, {"quarry", "summit", 50, 0}} {
			r := newReply()
			routes(roads, trip.from, trip.to, 0, 0, r.consider)
			revenue += trip.cost * r.gain
		}
		best = max(best, revenue)
	}
	return best
}

// By bidding the clearing price, the plant can sell any amount at the cost of the
// dearest rival that the rest of the south's demand calls on, or just fails to.
// All amounts are multiples of 5 MW, and so are the best sales.
func marketBidding() (best float64) {
	price := func(north, south float64) float64 {
		// The north exports up to 40 MW, from 60 MW of wind and then 60 MW of coal.
		switch {
		case south < min(60-north, 40):
			return 5
		case south < 40:
			return 30
		case south < 40+40:
			return 55
		}
		return 110
	}
	north, south := []float64{30, 50, 60}, []float64{45, 95, 115}
	for steps := range vectors(3, 0, 10) {
		revenue := 0.0
		for t, step := range steps {
			revenue += 5 * step * price(north[t], south[t]-5*step)
		}
		if dot(steps, 5, 5, 5) <= 90 && 5*steps[0] <= south[0] {
			best = max(best, revenue)
		}
	}
	return best
}

func tariff() float64 {
	const generator = 3 // after the three shifts
	energy, wholesale := []float64{5, 3, 2}, []float64{11, 9, 4}
	bother := [3][4]float64{{0, 5, 20}, {0, 3, 18}, {2, 0, 6}}
	return bestGain(vectors(3, 5, 20), func(price []float64, r *reply) {
		for shifts := range vectors(3, 0, generator) {
			load, cost := make([]float64, 4), 0.0
			for job, shift := range shifts {
				load[int(shift)] += energy[job]
				cost += bother[job][int(shift)]
			}
			if dot(price, 1, 1, 1) <= 39 && max(load[0], load[1], load[2]) <= 7 {
				r.consider(cost+dot(price, load...)+16*load[generator], dot(price, load...)-dot(wholesale, load...))
			}
		}
	})
}

// Each of three like firms answers with a quarter of the margin that the leader leaves.
func cournot() (best float64) {
	for own := range vectors(1, 0, 32) {
		each := (32 - own[0]) / 4
		best = max(best, (32-own[0]-3*each)*own[0])
	}
	return best
}

func depotPermits() float64 {
	return -bestGain(vectors(5, 0, 1), func(permit []float64, r *reply) {
		for open := range vectors(5, 0, 1) {
			covered := min(open[0]+open[1], open[0]+open[3]+open[4], open[1]+open[2]+open[4], open[2]+open[3]+open[4]) > 0
			if covered && dot(open, permit...) == dot(open, open...) {
				r.consider(dot(open, 4, 6, 3, 7, 5), dot(permit, 3, 1, 4, 2, 3)-dot(open, 9, 4, 8, 2, 5))
			}
		}
	})
}

// A strictly concave cost is least at a vertex, and the vertices here are whole.
func volumeDiscounts() float64 {
	return -bestGain(vectors(3, 0, 6), func(quota []float64, r *reply) {
		for y := range vectors(3, 0, 6) {
			if y[0] <= quota[0] && y[1] <= quota[1] && y[2] <= quota[2] && dot(y, 1, 1, 1) == 8 {
				r.consider(dot(y, 20-0.5*y[0], 22-y[1], 25-1.5*y[2]), -dot(y, y...)-3*(18-dot(quota, 1, 1, 1)))
			}
		}
	})
}

// The best price is its limit or makes the plant indifferent: 18/4 or 18/2, so halves suffice.
func pipelinePricing() float64 {
	return bestGain(vectors(2, 0, 24), func(x []float64, r *reply) {
		price, pipes := x[0]/2, x[1]
		for y := range vectors(2, 0, 10) {
			if gas, trucks := y[0], y[1]; pipes <= 4 && trucks <= 3 && gas+4*trucks >= 10 && gas <= 3*pipes {
				r.consider(price*gas+18*trucks, (price-1)*gas-5*pipes)
			}
		}
	})
}

func staffing() float64 {
	return -bestGain(vectors(2, 0, 10), func(x []float64, r *reply) {
		posts, space := x[0], x[1]
		for y := range vectors(2, 0, 8) {
			if sales, support := y[0], y[1]; space <= 8 && sales+support <= posts && sales*sales+2*support <= 5*space {
				r.consider(dot(y, sales-14, support-9), -3*(sales-3)*(sales-3)-3*(support-4)*(support-4)-posts-space)
			}
		}
	})
}

// With whole data and no losses, some best schedule is whole. Where the load ends at a plant's
// capacity, the battery gets the better of the two prices.
func batteryBidding() (best float64) {
	for sales := range vectors(6, -4, 4) {
		level, profit := 0.0, 0.0
		for t, demand := range []float64{3, 5, 12, 9, 18, 16} {
			load, price := demand-sales[t], 80.0
			for _, plant := range [][2]float64{{15, 45}, {11, 20}, {6, 5}} {
				if load < plant[0] || load == plant[0] && sales[t] < 0 {
					price = plant[1]
				}
			}
			if level, profit = level-sales[t], profit+price*sales[t]; level < 0 || level > 6 || load < 0 {
				profit = math.Inf(-1)
			}
		}
		best = max(best, profit)
	}
	return best
}
