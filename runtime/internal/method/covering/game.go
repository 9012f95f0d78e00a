package covering

import (
	"cmp"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

// game is a min-max model in terms of levers: the leader's variables, each turned so that pulling it
// uses up the leader's means. The follower's variables are numbered from 0.
type game struct {
	run *method.Run
	// rest is the decision at which no lever is pulled, and paid the leader's own objective there.
	rest []float64
	paid float64
	// prices is what each lever adds to that objective.
	prices     []float64
	hasRewards bool
	budgets    []budget
	movable    set

	own  []int
	vars []ir.Var
	rows []row
	cost row
	// step is the distance between the values that decisions can have, or 0.
	step     float64
	isSpread bool
}

// budget is Σ costs·pulled ≤ left.
type budget struct {
	costs []float64
	left  float64
	// rising lists the levers by their costs.
	rising []int
}

// row is lower ≤ terms + the effects of the pulled levers ≤ upper.
type row struct {
	terms        []ir.Term
	effects      []effect
	lower, upper float64
}

// effect is shift + terms.
type effect struct {
	lever int
	shift float64
	terms []ir.Term
}

func (e *effect) at(reply []float64) float64 { return e.shift + dot(e.terms, reply) }

func dot(terms []ir.Term, values []float64) (sum float64) {
	for _, t := range terms {
		sum += t.Coef * values[t.Var]
	}
	return sum
}

func newGame(run *method.Run) *game {
	shape, _ := run.MinMax()
	model := run.Model
	levers := model.Leader.Vars
	g := &game{run: run, rest: restOf(model, shape.Own), own: shape.Follower.Vars, movable: newSet(len(levers)), step: shape.Step()}
	// place numbers the levers as −1, −2, …
	place := make([]int, len(model.Vars))
	for l, v := range levers {
		if place[v] = -1 - l; model.Vars[v].Lower < model.Vars[v].Upper {
			g.movable.add(l)
		}
	}
	for j, v := range g.own {
		place[v], g.vars = j, append(g.vars, model.Vars[v])
	}
	changes := func(e ir.Expr) []float64 {
		changes := make([]float64, len(levers))
		for _, t := range e.Linear {
			changes[-1-place[t.Var]] = t.Coef * (1 - 2*g.rest[t.Var])
		}
		return changes
	}
	g.paid, g.prices = shape.Own.Eval(g.rest), changes(shape.Own)
	g.hasRewards = slices.ContainsFunc(g.prices, func(price float64) bool { return price < 0 })
	for _, r := range model.Leader.Rows {
		for _, half := range [2]ir.Row{r, ir.AtMost(r.Expr.Scaled(-1), -r.Lower)} {
			if analysis.Range(half.Expr, model.Vars).Upper > half.Upper {
				b := budget{costs: changes(half.Expr), left: half.Upper - half.Expr.Eval(g.rest) + ir.FeasibilityTol}
				b.rising = slices.Collect(g.movable.all)
				sortBy(b.rising, b.costs)
				g.budgets = append(g.budgets, b)
			}
		}
	}
	for _, r := range shape.Follower.Rows {
		g.rows = append(g.rows, g.rowOf(r, place))
	}
	g.isSpread = num.IsSpread(shape.Follower.Objective.Expr)
	g.cost = g.rowOf(ir.Row{Expr: shape.Follower.Objective.Expr}, place)
	return g
}

// restOf puts each lever where it takes least of the leader's constraints or, failing that, of its objective.
func restOf(model *ir.Bilevel, own ir.Expr) []float64 {
	votes, rest := make([]float64, len(model.Vars)), make([]float64, len(model.Vars))
	for _, t := range own.Linear {
		votes[t.Var] = math.Copysign(0.5, t.Coef)
	}
	for _, r := range model.Leader.Rows {
		span, side := analysis.Range(r.Expr, model.Vars), 1.0
		if r.Upper-span.Lower > span.Upper-r.Lower {
			side = -1
		}
		for _, t := range r.Expr.Linear {
			votes[t.Var] += math.Copysign(1, side*t.Coef)
		}
	}
	for _, v := range model.Leader.Vars {
		if rest[v] = math.Ceil(model.Vars[v].Lower); votes[v] < 0 {
			rest[v] = math.Floor(model.Vars[v].Upper)
		}
	}
	return rest
}

func (g *game) rowOf(r ir.Row, place []int) row {
	var terms []ir.Term
	var effects []effect
	constant, known := r.Expr.Constant, map[int]int{}
	effectOf := func(x int) *effect {
		at, found := known[x]
		if !found {
			at, known[x], effects = len(effects), len(effects), append(effects, effect{lever: -1 - place[x]})
		}
		return &effects[at]
	}
	for _, t := range r.Expr.Linear {
		if j := place[t.Var]; j >= 0 {
			terms = append(terms, ir.Term{Var: j, Coef: t.Coef})
		} else {
			constant, effectOf(t.Var).shift = constant+t.Coef*g.rest[t.Var], t.Coef*(1-2*g.rest[t.Var])
		}
	}
	for _, q := range r.Expr.Quadratic {
		x, y := q.I, q.J
		if place[x] >= 0 {
			x, y = y, x
		}
		e := effectOf(x)
		terms, e.terms = append(terms, ir.Term{Var: place[y], Coef: q.Coef * g.rest[x]}), append(e.terms, ir.Term{Var: place[y], Coef: q.Coef * (1 - 2*g.rest[x])})
	}
	if len(r.Expr.Quadratic) > 0 {
		terms = ir.Linear(terms...).Linear
	}
	return row{terms: terms, effects: effects, lower: r.Lower - constant, upper: r.Upper - constant}
}

// decision returns the point of the model at which some levers are pulled.
func (g *game) decision(pulled set) []float64 {
	point := slices.Clone(g.rest)
	for l := range pulled.all {
		v := g.run.Model.Leader.Vars[l]
		point[v] = 1 - point[v]
	}
	return point
}

// replyAt returns the follower's part of a point.
func (g *game) replyAt(point []float64) []float64 {
	reply := make([]float64, len(g.own))
	for j, v := range g.own {
		reply[j] = point[v]
	}
	return reply
}

func (g *game) newSet() set { return newSet(len(g.prices)) }

// sortBy sorts levers by rising keys.
func sortBy(levers []int, keys []float64) {
	slices.SortStableFunc(levers, func(a, b int) int { return cmp.Compare(keys[a], keys[b]) })
}
