package routes

import (
	"cmp"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

// master is the MILP over the routes, less the rows that its handler adds. Its first variables are the tolls.
type master struct {
	*problem
	milp *ir.Problem
	// value holds the variable of each trip's cost. Those of its routes follow it.
	value []int
	// payments holds those of each toll, by rising most.
	payments [][]payment
}

// payment stands for the product of a toll and the binary variable on, which says that a trip pays factor times it.
type payment struct {
	on, paid int
	// most is the highest toll at which the trip does.
	most float64
	// less holds the routes that bear less than that, and by how much.
	less []ir.Term
}

func newMaster(p *problem) *master {
	m := &master{problem: p, milp: p.own.Clone(), payments: make([][]payment, len(p.own.Vars))}
	var objective ir.Sum
	objective.Add(1, m.milp.Objective.Expr)
	for _, t := range p.trips {
		m.addTrip(t, &objective)
	}
	for _, payments := range m.payments {
		slices.SortStableFunc(payments, func(a, b payment) int { return cmp.Compare(a.most, b.most) })
	}
	m.milp.Objective.Expr = objective.Expr()
	return m
}

func (m *master) addTrip(t *trip, objective *ir.Sum) {
	q := m.milp
	value := q.AddVar(ir.Var{Lower: t.routes[0].cost, Upper: t.dearestCost()})
	m.value = append(m.value, value)
	// The routes that use a toll with one factor share a payment.
	var kinds []use
	var one, cost, dearest ir.Sum
	// takers holds the routes of each kind, with the most that they bear.
	takers, most := map[use][]ir.Term{}, map[use]float64{}
	for _, r := range t.routes {
		taken := q.AddVar(ir.Var{Upper: 1, Integer: true})
		objective.AddTerm(taken, r.loss)
		one.AddTerm(taken, 1)
		cost.AddTerm(taken, r.cost-t.routes[0].cost)
		dearest.AddTerm(taken, r.cost+r.dearest-t.routes[0].cost)
		for _, u := range r.uses {
			kind := use{toll: u.toll, factor: u.factor}
			if takers[kind] == nil {
				kinds = append(kinds, kind)
			}
			borne := min(u.most/u.factor, q.Vars[u.toll].Upper)
			takers[kind], most[kind] = append(takers[kind], ir.Term{Var: taken, Coef: borne}), max(most[kind], borne)
		}
	}
	for _, kind := range kinds {
		p := payment{on: takers[kind][0].Var, paid: q.AddVar(ir.Var{Upper: most[kind]}), most: most[kind]}
		for i, taker := range takers[kind] {
			if takers[kind][i].Coef = 1; p.most-taker.Coef > clearly*p.most {
				p.less = append(p.less, ir.Term{Var: taker.Var, Coef: p.most - taker.Coef})
			}
		}
		if len(takers[kind]) > 1 {
			p.on = q.AddVar(ir.Var{Upper: 1, Integer: true})
			q.Rows = append(q.Rows, ir.Equal(ir.Linear(append(takers[kind], ir.Term{Var: p.on, Coef: -1})...), 0))
		}
		q.Rows = append(q.Rows, ir.AtMost(ir.Linear(ir.Term{Var: p.paid, Coef: 1}, ir.Term{Var: p.on, Coef: -p.most}), 0))
		m.payments[kind.toll] = append(m.payments[kind.toll], p)
		objective.AddTerm(p.paid, -t.weight*kind.factor)
		cost.AddTerm(p.paid, kind.factor)
	}
	cost.AddTerm(value, -1)
	dearest.AddTerm(value, -1)
	q.Rows = append(q.Rows, ir.Equal(one.Expr(), 1), ir.Equal(cost.Expr(), -t.routes[0].cost), ir.AtLeast(dearest.Expr(), -t.routes[0].cost))
}

// dearestCost returns the most that a unit may cost the follower.
func (t *trip) dearestCost() float64 {
	if t.open != nil {
		return t.dearFrom(t.From).length[t.To].cost
	}
	most := math.Inf(-1)
	for _, r := range t.routes {
		most = max(most, r.cost+r.dearest)
	}
	return most
}

// taken returns the route of each trip that a point has most of.
func (m *master) taken(point []float64) []int {
	routes := make([]int, len(m.trips))
	for k, t := range m.trips {
		shares := point[m.value[k]+1:][:len(t.routes)]
		routes[k] = slices.Index(shares, slices.Max(shares))
	}
	return routes
}

// priorities ranks the choice to pay a toll above that of one route.
func (m *master) priorities() func(v int) int {
	ranks := make([]int, len(m.milp.Vars))
	for toll, payments := range m.payments {
		for _, p := range payments {
			ranks[toll], ranks[p.on] = 1, 1
		}
	}
	return func(v int) int { return ranks[v] }
}
