package routes

import (
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// clearly is the difference between two shares of a route from which a cut takes the longer form.
const clearly = 1e-3

// separate tells of the rows that a point of the master breaks by more than a tolerance, and returns its work.
// Where it tells of none and the point is whole, each trip takes a cheapest route and pays its tolls.
func (m *master) separate(point []float64, tolerance float64, add func(mip.Row)) (effort int) {
	for k, t := range m.trips {
		r, cost, spent := t.cheapest(point)
		if effort += spent; point[m.value[k]] > cost+tolerance {
			add(valueRow(&t.routes[r], m.value[k]))
		}
	}
	var terms []ir.Term
	try := func(upper float64) {
		if row := (mip.Row{Terms: terms, Lower: math.Inf(-1), Upper: upper}); row.Violation(point) > tolerance {
			row.Terms = ir.Linear(terms...).Linear
			add(row)
		}
	}
	for toll, payments := range m.payments {
		effort += len(payments) * (30 + 4*len(payments))
		for _, p := range payments {
			var upper float64
			terms, upper = m.unpaidRow(terms[:0], toll, p, point)
			try(upper)
			if point[p.paid] <= tolerance {
				continue
			}
			terms = append(terms[:0], ir.Term{Var: p.paid, Coef: 1}, ir.Term{Var: toll, Coef: -1})
			try(0)
			terms = append(append(terms[:0], ir.Term{Var: p.paid, Coef: 1}, ir.Term{Var: p.on, Coef: -p.most}), p.less...)
			try(0)
			effort += len(p.less)
			terms, upper = m.paidRow(terms[:0], toll, p, point)
			try(upper)
		}
	}
	return effort
}

// unpaidRow bounds the toll less a payment. That exceeds a level only if the trip does not pay, and neither does any
// other whose most is below the level. Summed over all levels this is a mixing inequality (Günlük and Pochet, 2001),
// and McCormick's where no other trip takes part.
func (m *master) unpaidRow(terms []ir.Term, toll int, p payment, point []float64) ([]ir.Term, float64) {
	highest, level, on := m.milp.Vars[toll].Upper, 0.0, p.on
	terms = append(terms, ir.Term{Var: toll, Coef: 1}, ir.Term{Var: p.paid, Coef: -1})
	for _, other := range m.payments[toll] {
		if point[other.on] > point[on]+clearly && other.most < highest {
			terms, level, on = append(terms, ir.Term{Var: on, Coef: other.most - level}), other.most, other.on
		}
	}
	return append(terms, ir.Term{Var: on, Coef: highest - level}), highest
}

// paidRow bounds a payment likewise. It exceeds a level only if the trip pays, and no other does whose most is below the level.
func (m *master) paidRow(terms []ir.Term, toll int, p payment, point []float64) ([]ir.Term, float64) {
	terms = append(terms, ir.Term{Var: p.paid, Coef: 1})
	// Above level, the payment goes on only while constant + sign·on is 1.
	level, upper, constant, sign, on := 0.0, 0.0, 0.0, 1.0, p.on
	reach := func(next float64) {
		terms, upper, level = append(terms, ir.Term{Var: on, Coef: -sign * (next - level)}), upper+constant*(next-level), next
	}
	for _, other := range m.payments[toll] {
		if other.most < p.most && 1-point[other.on] < constant+sign*point[on]-clearly {
			reach(other.most)
			constant, sign, on = 1, -1, other.on
		}
	}
	reach(p.most)
	return terms, upper
}
