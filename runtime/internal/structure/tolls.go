package structure

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
	"github.com/bilevelc/bilevelc/runtime/internal/reduce"
)

// Tolls describes followers that send flows along cheapest paths, and a leader who earns the prices of some arcs.
// A choice of one among several products is such a flow. So is one of integers, since a network matrix is totally unimodular.
type Tolls struct {
	// A leader's variable v is Origin[v] + Sign[v]·toll, so that every toll starts at zero and makes arcs dearer.
	Origin, Sign []float64
	// IsWanted says that the leader's own costs or rows may favour a toll higher than any trip would pay.
	// Any other can be lowered to that at no loss.
	IsWanted []bool
	Networks []Network
}

// Network is a part of a follower that shares no variable with the rest.
type Network struct {
	Nodes int
	Arcs  []Arc
	Trips []Trip
	// Share is what the leader earns of each unit that the follower pays in tolls.
	Share float64
}

// Arc is a follower's variable, or the slack of a row if Var is −1.
type Arc struct {
	Var, Tail, Head int
	// Cost is the follower's and Loss the leader's, for one unit without tolls.
	Cost, Loss float64
	// Tolls holds the leader's variables whose tolls a unit pays, with positive factors.
	Tolls []ir.Term
}

// Trip is an amount to be sent. No bound of an arc can keep it from a path.
type Trip struct {
	From, To int
	Amount   float64
}

// FindTolls returns nil for a model of another shape.
func (p *Profile) FindTolls() *Tolls {
	model := p.Model
	if !p.AreIndependent() || !p.Class.quadratic || p.Class.Linear || len(p.OwnRows()) < len(model.Leader.Rows) ||
		slices.ContainsFunc(model.Leader.Rows, func(row ir.Row) bool { return !row.Expr.IsLinear() }) {
		return nil
	}
	f := &tollFinder{model: model, leads: analysis.Owns(model, &model.Leader), arcs: make([]Arc, len(model.Vars))}
	f.Origin, f.Sign = make([]float64, len(model.Vars)), make([]float64, len(model.Vars))
	if !f.readObjectives() {
		return nil
	}
	for k := range model.Followers {
		if !f.addFollower(&model.Followers[k]) {
			return nil
		}
	}
	f.findWanted()
	return &f.Tolls
}

func (f *tollFinder) findWanted() {
	f.IsWanted = make([]bool, len(f.Sign))
	for _, t := range f.model.Leader.Objective.Expr.Linear {
		f.IsWanted[t.Var] = t.Coef*f.Sign[t.Var] < 0
	}
	for _, row := range f.model.Leader.Rows {
		for _, t := range row.Expr.Linear {
			rate := t.Coef * f.Sign[t.Var]
			f.IsWanted[t.Var] = f.IsWanted[t.Var] || rate > 0 && !math.IsInf(row.Lower, -1) || rate < 0 && !math.IsInf(row.Upper, 1)
		}
	}
}

type tollFinder struct {
	Tolls
	model *ir.Bilevel
	leads func(v int) bool
	// arcs holds the costs of each follower's variable, and earned the leader's income from it.
	arcs   []Arc
	earned [][]ir.Term
}

// factors returns the leader's and the follower's variable of a product.
func (f *tollFinder) factors(q ir.Product) (x, y int, ok bool) {
	if f.leads(q.I) {
		return q.I, q.J, !f.leads(q.J)
	}
	return q.J, q.I, f.leads(q.J)
}

func (f *tollFinder) readObjectives() bool {
	for _, follower := range f.model.Followers {
		for _, t := range follower.Objective.Expr.Linear {
			f.arcs[t.Var].Cost += t.Coef
		}
		for _, q := range follower.Objective.Expr.Quadratic {
			x, y, ok := f.factors(q)
			if !ok || f.Sign[x]*q.Coef < 0 {
				return false
			}
			if f.Sign[x], f.Origin[x] = 1, f.model.Vars[x].Lower; q.Coef < 0 {
				f.Sign[x], f.Origin[x] = -1, f.model.Vars[x].Upper
			}
			if math.IsInf(f.Origin[x], 0) {
				return false
			}
			f.arcs[y].Cost, f.arcs[y].Tolls = f.arcs[y].Cost+q.Coef*f.Origin[x], append(f.arcs[y].Tolls, ir.Term{Var: x, Coef: math.Abs(q.Coef)})
		}
	}
	f.earned = make([][]ir.Term, len(f.arcs))
	for _, t := range f.model.Leader.Objective.Expr.Linear {
		f.arcs[t.Var].Loss = t.Coef
	}
	for _, q := range f.model.Leader.Objective.Expr.Quadratic {
		x, y, ok := f.factors(q)
		if !ok || f.Sign[x] == 0 {
			return false
		}
		f.arcs[y].Loss, f.earned[y] = f.arcs[y].Loss+q.Coef*f.Origin[x], append(f.earned[y], ir.Term{Var: x, Coef: -q.Coef * f.Sign[x]})
	}
	for _, v := range f.model.Leader.Vars {
		if f.Sign[v] == 0 {
			f.Sign[v] = 1
		}
	}
	return true
}

func (f *tollFinder) addFollower(follower *ir.Level) bool {
	position := func(v int) int { at, _ := slices.BinarySearch(follower.Vars, v); return at }
	groups := make([][]int, len(follower.Rows))
	for i, row := range follower.Rows {
		if !row.Expr.IsLinear() || row.Expr.IsConstant() || row.Expr.Uses(f.leads) {
			return false
		}
		for _, t := range row.Expr.Linear {
			groups[i] = append(groups[i], position(t.Var))
		}
	}
	labels, count := analysis.Components(len(follower.Vars), groups)
	vars, rows := make([][]int, count), make([][]ir.Row, count)
	for at, v := range follower.Vars {
		vars[labels[at]] = append(vars[labels[at]], v)
	}
	for i, row := range follower.Rows {
		rows[labels[groups[i][0]]] = append(rows[labels[groups[i][0]]], row)
	}
	for part := range count {
		if v := vars[part][0]; len(rows[part]) == 0 && !math.IsInf(f.model.Vars[v].Upper, 1) {
			rows[part] = []ir.Row{ir.AtMost(ir.Variable(v), f.model.Vars[v].Upper)}
		}
		if !f.addNetwork(vars[part], rows[part]) {
			return false
		}
	}
	return true
}

// addNetwork reads each row as a node's outflow less its inflow. One more node closes the arcs that only one row holds.
func (f *tollFinder) addNetwork(vars []int, rows []ir.Row) bool {
	scales, ok := reduce.NetworkScales(vars, rows)
	if !ok {
		return false
	}
	root := len(rows)
	n, supplies := Network{Nodes: root + 1, Arcs: make([]Arc, len(vars))}, make([]float64, root+1)
	for j, v := range vars {
		n.Arcs[j] = f.arcs[v]
		n.Arcs[j].Var, n.Arcs[j].Tail, n.Arcs[j].Head = v, root, root
	}
	for i, row := range rows {
		for _, t := range row.Expr.Linear {
			if j, _ := slices.BinarySearch(vars, t.Var); t.Coef*scales[i] > 0 {
				n.Arcs[j].Tail = i
			} else {
				n.Arcs[j].Head = i
			}
		}
		lower, upper := row.Lower/scales[i], row.Upper/scales[i]
		if scales[i] < 0 {
			lower, upper = upper, lower
		}
		switch span := analysis.Range(row.Expr.Scaled(1/scales[i]), f.model.Vars); {
		case lower == upper:
			supplies[i] = lower
		case lower <= min(span.Lower, 0) && !math.IsInf(upper, 1):
			supplies[i], n.Arcs = upper, append(n.Arcs, Arc{Var: -1, Tail: i, Head: root})
		case upper >= max(span.Upper, 0) && !math.IsInf(lower, -1):
			supplies[i], n.Arcs = lower, append(n.Arcs, Arc{Var: -1, Tail: root, Head: i})
		default:
			return false
		}
		supplies[root] = num.Difference(supplies[root], supplies[i])
	}
	if n.Trips, ok = tripsOf(supplies); !ok {
		return false
	}
	total, isWhole := 0.0, true
	for _, trip := range n.Trips {
		total, isWhole = total+trip.Amount, isWhole && trip.Amount == math.Round(trip.Amount)
	}
	for _, v := range vars {
		if y := f.model.Vars[v]; y.Lower != 0 || y.Upper < total || y.Integer && !isWhole {
			return false
		}
	}
	n.Share, ok = f.shareOf(vars)
	f.Networks = append(f.Networks, n)
	return ok
}

// tripsOf pairs supplies with demands, if there is only one of either.
func tripsOf(supplies []float64) (trips []Trip, ok bool) {
	var sources, sinks []int
	for i, supply := range supplies {
		if supply > 0 {
			sources = append(sources, i)
		} else if supply < 0 {
			sinks = append(sinks, i)
		}
	}
	if len(sources) > 1 && len(sinks) > 1 {
		return nil, false
	}
	for _, from := range sources {
		for _, to := range sinks {
			trips = append(trips, Trip{from, to, min(supplies[from], -supplies[to])})
		}
	}
	return trips, true
}

// shareOf returns the factor between what some variables pay and what the leader earns, if there is one.
func (f *tollFinder) shareOf(vars []int) (share float64, ok bool) {
	isKnown := false
	for _, v := range vars {
		paid, earned := ir.Linear(f.arcs[v].Tolls...), ir.Linear(f.earned[v]...)
		factor := 0.0
		if !earned.IsConstant() {
			if factor, ok = num.Multiple(earned, paid); !ok {
				return 0, false
			}
		} else if paid.IsConstant() {
			continue
		}
		if isKnown && !num.AreEqual(factor, share) || factor < 0 {
			return 0, false
		}
		share, isKnown = factor, true
	}
	return share, true
}

// HasJunctions reports whether some network is more than a choice among parallel arcs.
func (t *Tolls) HasJunctions() bool {
	return slices.ContainsFunc(t.Networks, func(n Network) bool { return n.Nodes > 2 })
}

// Capped returns the model's variables, with each toll limited to where a free arc beside each of its own is as cheap.
// It counts only networks whose arcs are all parallel.
func (t *Tolls) Capped(model *ir.Bilevel) []ir.Var {
	borne := map[int]float64{}
	for _, n := range t.Networks {
		cost := math.Inf(1)
		for _, arc := range n.Arcs {
			if arc.Tail != n.Arcs[0].Tail || arc.Head != n.Arcs[0].Head || arc.Tail == arc.Head {
				cost = math.Inf(1)
				break
			} else if len(arc.Tolls) == 0 {
				cost = min(cost, arc.Cost)
			}
		}
		for _, arc := range n.Arcs {
			for _, toll := range arc.Tolls {
				borne[toll.Var] = max(borne[toll.Var], (cost-arc.Cost)/toll.Coef)
			}
		}
	}
	vars := slices.Clone(model.Vars)
	for v, most := range borne {
		x := &vars[v]
		if x.Integer {
			most = math.Ceil(most)
		}
		if t.IsWanted[v] {
			continue
		} else if t.Sign[v] > 0 {
			x.Upper = min(x.Upper, t.Origin[v]+most)
		} else {
			x.Lower = max(x.Lower, t.Origin[v]-most)
		}
	}
	return vars
}
