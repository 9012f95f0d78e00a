package dual

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations/dual"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/network"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

// maxPrices limits the prices that are tried for the budget.
const maxPrices = 20

// relaxation is a game in which the leader removes arcs of a network, with a price on its budget in place of that row.
// The follower then sends no more over an arc than its removal would cost (Royset and Wood 2007). All is in the model's numbering.
type relaxation struct {
	dual.Game
	// lp is at the last price, and exact at the last decision.
	lp, exact *network.LP
	columns   []mip.Column
	// nodes indexes the follower's rows that the network has.
	nodes  []int
	arcs   []removable
	levers []lever
	// left is the budget and paid the leader's own objective, if it removes nothing. unit divides all costs.
	left, paid, unit float64

	// The state at the last price.
	bound float64
	// spare is what each lever costs beyond the flow that it would take, for each of its arcs.
	spare []float64
}

// removable is an arc that a lever shuts in one direction or both. A unit of its flow is worth at most worth.
type removable struct {
	arc, lever  int
	forth, back bool
	worth       float64
}

type lever struct {
	arcs              int
	rest, cost, price float64
}

// newRelaxation returns nil for a game of another kind.
func newRelaxation(game dual.Game) *relaxation {
	model, costs := game.Model, game.Follower.Objective.Expr
	r := &relaxation{Game: game, columns: make([]mip.Column, len(model.Vars)), levers: make([]lever, len(model.Vars))}
	r.unit = analysis.Step(costs, slices.Repeat([]ir.Var{{Integer: true}}, len(model.Vars)))
	if !game.AlwaysFeasible || !costs.IsLinear() || r.unit == 0 {
		return nil
	}
	for _, v := range game.Follower.Vars {
		r.columns[v].Lower, r.columns[v].Upper = model.Vars[v].Lower, model.Vars[v].Upper
	}
	for _, t := range costs.Linear {
		r.columns[t.Var].Cost = t.Coef
	}
	follows, places := analysis.Owns(model, game.Follower), map[int]int{}
	var rows []mip.Row
	for i, row := range game.Follower.Rows {
		own, shift := row.Expr.Split(follows)
		if len(own.Linear) == 1 && shift.IsConstant() {
			r.restrict(own.Linear[0], row.Lower-shift.Constant, row.Upper-shift.Constant)
		} else if shift.IsConstant() {
			rows, r.nodes = append(rows, mip.LinearRow(row)), append(r.nodes, i)
		} else if len(own.Linear) != 1 || len(shift.Linear) != 1 || !r.addBlock(mip.LinearRow(row), own.Linear[0], shift.Linear[0], game.Limits[i], places) {
			return nil
		}
	}
	if r.lp, r.exact = network.New(r.columns, rows), network.New(r.columns, rows); r.lp == nil || len(r.arcs) == 0 || !r.findBudget() {
		return nil
	}
	return r
}

func (r *relaxation) restrict(t ir.Term, lower, upper float64) {
	c, a, b := &r.columns[t.Var], lower/t.Coef, upper/t.Coef
	c.Lower, c.Upper = max(c.Lower, min(a, b)), min(c.Upper, max(a, b))
}

// addBlock reports whether a row has one side, which leaves an arc no flow in one direction once its lever is pulled.
func (r *relaxation) addBlock(row mip.Row, arc, x ir.Term, limit float64, places map[int]int) bool {
	side, sign := row.Upper, 1.0
	if math.IsInf(side, 1) {
		side, sign = row.Lower, -1
	}
	rest := 0.0
	if sign*x.Coef < 0 {
		rest = 1
	}
	l := &r.levers[x.Var]
	if !math.IsInf(row.Upper-row.Lower, 1) || side != x.Coef*(1-rest) || math.IsInf(limit, 1) || l.arcs > 0 && l.rest != rest {
		return false
	}
	r.restrict(arc, row.Lower-x.Coef*rest, row.Upper-x.Coef*rest)
	at, isKnown := places[arc.Var]
	if !isKnown {
		at, places[arc.Var], r.arcs, l.arcs, l.rest = len(r.arcs), len(r.arcs), append(r.arcs, removable{arc: arc.Var, lever: x.Var}), l.arcs+1, rest
	}
	a := &r.arcs[at]
	a.forth, a.back, a.worth = a.forth || sign*arc.Coef > 0, a.back || sign*arc.Coef < 0, max(a.worth, limit*math.Abs(arc.Coef))
	return a.lever == x.Var && a.worth >= r.unit
}

// findBudget takes the first side of a leader's row that no removal relieves. The other rows are left to the master.
func (r *relaxation) findBudget() bool {
	rest := make([]float64, len(r.levers))
	for v, l := range r.levers {
		rest[v] = l.rest
	}
	r.paid = r.Own.Eval(rest)
	for _, t := range r.Own.Linear {
		if r.levers[t.Var].price = t.Coef * (1 - 2*rest[t.Var]); r.levers[t.Var].price < 0 {
			return false
		}
	}
	for _, row := range r.Model.Leader.Rows {
		for _, half := range [2]ir.Row{row, ir.AtMost(row.Expr.Scaled(-1), -row.Lower)} {
			if !math.IsInf(half.Upper, 1) && !slices.ContainsFunc(half.Expr.Linear, func(t ir.Term) bool { return t.Coef*(1-2*rest[t.Var]) < 0 }) {
				r.left = half.Upper - half.Expr.Eval(rest)
				for _, t := range half.Expr.Linear {
					r.levers[t.Var].cost = math.Abs(t.Coef)
				}
				return r.left >= 0
			}
		}
	}
	return true
}

// tangent is the bound at a price, and its slope there.
type tangent struct{ price, bound, slope float64 }

// solveAt finds the follower's flow at a price, and reports whether it has one.
func (r *relaxation) solveAt(ctx context.Context, price float64) (tangent, bool) {
	r.spare = r.spare[:0]
	for _, l := range r.levers {
		r.spare = append(r.spare, l.price+price*l.cost)
	}
	for _, a := range r.arcs {
		c := a.within(r.columns[a.arc], r.spare[a.lever]/a.worth)
		r.lp.SetBounds(a.arc, c.Lower, c.Upper)
	}
	if r.lp.Solve(ctx, math.Inf(1), 0) != mip.Optimal {
		return tangent{}, false
	}
	t := tangent{price, r.paid - r.lp.Objective() - price*r.left, -r.left}
	for _, a := range r.arcs {
		flow, reduced, c := r.lp.Values()[a.arc], r.lp.Reduced(a.arc), r.columns[a.arc]
		if reduced < 0 && flow < c.Upper || reduced > 0 && flow > c.Lower {
			t.slope += math.Abs(reduced) * r.levers[a.lever].cost / a.worth
		}
		r.spare[a.lever] -= a.worth * a.taken(flow)
	}
	// A lever with several arcs may take more than it costs.
	r.bound = t.bound
	for v, spare := range r.spare {
		r.bound, r.spare[v] = r.bound+min(spare, 0), max(spare, 0)/float64(max(r.levers[v].arcs, 1))
	}
	return t, true
}

// taken returns how much of a flow the arc's removal stops.
func (a removable) taken(flow float64) float64 {
	if flow > 0 && a.forth || flow < 0 && a.back {
		return math.Abs(flow)
	}
	return 0
}

// solve looks for the best price where two tangents meet, and reports whether it has a bound.
func (r *relaxation) solve(ctx context.Context) bool {
	highest := 0.0
	for _, a := range r.arcs {
		c, cost := r.columns[a.arc], r.levers[a.lever].cost
		if most := max(a.taken(c.Upper), a.taken(c.Lower)); cost > 0 {
			highest = max(highest, 2*a.worth*most/cost)
		}
	}
	low, ok := r.solveAt(ctx, 0)
	if !ok || low.slope <= 0 {
		return ok
	}
	// A flow stays feasible as the price rises, so each solve starts from the one below it.
	below := r.lp.Clone()
	high, ok := r.solveAt(ctx, highest)
	for round := 0; ok && round < maxPrices && high.slope < 0; round++ {
		price := (high.bound - low.bound + low.slope*low.price - high.slope*high.price) / (low.slope - high.slope)
		var next tangent
		r.lp = below.Clone()
		if next, ok = r.solveAt(ctx, max(price, 0)); ir.WithinGap(low.bound+low.slope*(price-low.price), next.bound, 1e-4) {
			break
		}
		if next.slope > 0 {
			low, below = next, r.lp
		} else {
			high = next
		}
	}
	return ok
}

// contracted returns a game that no decision does better in, and in which those within a gap of the bound do the same.
// A cut costs the leader, beyond the bound, a unit for all the room that the flow leaves across it. So rows with more room
// than the gap between them have one multiplier, and the arcs among them drop out. It reports whether most are left.
func (r *relaxation) contracted(gap float64) (game dual.Game, isLarge bool) {
	rooms := make([][2]float64, len(r.columns))
	for j, c := range r.columns {
		rooms[j] = [2]float64{c.Upper - r.lp.Values()[j], r.lp.Values()[j] - c.Lower}
	}
	for _, a := range r.arcs {
		flow := r.lp.Values()[a.arc]
		most := r.spare[a.lever]/a.worth + a.taken(flow)
		if a.forth {
			rooms[a.arc][0] = min(rooms[a.arc][0], most-flow)
		}
		if a.back {
			rooms[a.arc][1] = min(rooms[a.arc][1], most+flow)
		}
	}
	groups := r.lp.Groups(func(j int) (forth, back float64) { return rooms[j][0], rooms[j][1] }, gap/r.unit)
	sums, sides := make([]ir.Sum, len(groups)), make([]analysis.Interval, len(groups))
	for i, index := range r.nodes {
		row, scale := r.Follower.Rows[index], r.lp.Scale(i)
		a, b := (row.Lower-row.Expr.Constant)/scale, (row.Upper-row.Expr.Constant)/scale
		for _, t := range row.Expr.Linear {
			sums[groups[i]].AddTerm(t.Var, t.Coef/scale)
		}
		sides[groups[i]] = sides[groups[i]].Plus(analysis.Interval{Lower: min(a, b), Upper: max(a, b)})
	}
	follower, stays := &ir.Level{Name: r.Follower.Name, Objective: r.Follower.Objective}, make([]bool, len(r.columns))
	game = r.Game
	game.Follower, game.Limits = follower, nil
	for group := range sums {
		if sum := sums[group].Expr(); group != groups[len(r.nodes)] && !sum.IsConstant() {
			follower.Rows, game.Limits = append(follower.Rows, ir.Between(sides[group].Lower, sum, sides[group].Upper)), append(game.Limits, math.Inf(1))
			for _, t := range sum.Linear {
				stays[t.Var] = true
			}
		}
	}
	for _, v := range r.Follower.Vars {
		if stays[v] = stays[v] || r.columns[v].Cost != 0; stays[v] {
			follower.Vars = append(follower.Vars, v)
		}
	}
	for i, row := range r.Follower.Rows {
		if _, isNode := slices.BinarySearch(r.nodes, i); !isNode && row.Expr.Uses(func(v int) bool { return stays[v] }) {
			follower.Rows, game.Limits = append(follower.Rows, row), append(game.Limits, r.Limits[i])
		}
	}
	return game, 2*len(follower.Vars) > len(r.Follower.Vars)
}

// reply returns a decision with a best reply, or nil.
func (r *relaxation) reply(ctx context.Context, point []float64) []float64 {
	for _, a := range r.arcs {
		c := r.columns[a.arc]
		if point[a.lever] != r.levers[a.lever].rest {
			c = a.within(c, 0)
		}
		r.exact.SetBounds(a.arc, c.Lower, c.Upper)
	}
	if num.IsSpread(r.Follower.Objective.Expr) || r.exact.Solve(ctx, math.Inf(1), 0) != mip.Optimal {
		return nil
	}
	point = slices.Clone(point)
	for _, v := range r.Follower.Vars {
		point[v] = r.exact.Values()[v]
	}
	return point
}

// within limits the flow that the arc's removal would stop.
func (a removable) within(c mip.Column, most float64) mip.Column {
	if a.forth {
		c.Upper = min(c.Upper, most)
	}
	if a.back {
		c.Lower = max(c.Lower, -most)
	}
	return c
}
