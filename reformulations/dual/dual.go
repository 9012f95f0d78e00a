// Package dual builds the single-level form of a min-max model with a linear follower. The follower's
// least cost is the greatest value of its dual, and the leader wants that large too, so one problem
// chooses both the decision and the multipliers (Wood, "Deterministic network interdiction", 1993).
package dual

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// Game is a model in which a decision x is worth Own(x) less the least objective of Follower. The follower
// is linear at each decision, and the leader's variables in its rows are binary.
type Game struct {
	Model    *ir.Bilevel
	Own      ir.Expr
	Follower *ir.Level
	// Limits has, for each row of the follower, a size that some optimal multipliers keep to all at once, or +Inf.
	Limits []float64
	Proof  string
	// AlwaysFeasible says that the follower has a reply to every decision, so that the master needs none of its rows.
	AlwaysFeasible bool
}

type builder struct {
	Game
	*ir.Problem
	follows   func(v int) bool
	objective ir.Sum
	// reduced is each variable's reduced cost. It may be as low as −below, and as high as above.
	reduced, below, above []ir.Sum
}

// Build returns the master. Its optimal decisions are the model's, but its values of the follower's variables are no reply.
func Build(g Game) *ir.Problem {
	n := len(g.Model.Vars)
	b := &builder{
		Game: g, Problem: &ir.Problem{Name: g.Model.Name, Vars: slices.Clone(g.Model.Vars), Rows: slices.Clone(g.Model.Leader.Rows)},
		follows: analysis.Owns(g.Model, g.Follower), reduced: make([]ir.Sum, n), below: make([]ir.Sum, n), above: make([]ir.Sum, n),
	}
	b.objective.Add(1, g.Own)
	costs := g.Follower.Objective.Expr
	for _, t := range costs.Linear {
		b.reduced[t.Var].Add(t.Coef, ir.Const(1))
	}
	for _, q := range costs.Quadratic {
		x, y := b.factors(q)
		b.reduced[y].AddTerm(x, q.Coef)
	}
	for i, row := range g.Follower.Rows {
		name := cmp.Or(row.Name, fmt.Sprintf("%s_%d", g.Follower.Name, i+1))
		b.priceRow(row, name, g.Limits[i])
		if !g.AlwaysFeasible {
			b.keepRow(row, name)
		}
	}
	for _, y := range g.Follower.Vars {
		b.addDualRow(y)
	}
	b.Objective = ir.Objective{Expr: b.objective.Expr(), Span: g.Model.Leader.Objective.Span}
	return b.Problem
}

// factors returns the leader's factor of a product first.
func (b *builder) factors(q ir.Product) (x, y int) {
	if b.follows(q.I) {
		return q.J, q.I
	}
	return q.I, q.J
}

// byLever splits the terms of an expression that hold a reply into its plain ones and those that each decision multiplies.
func (b *builder) byLever(e ir.Expr) (plain []ir.Term, levers []int, terms map[int][]ir.Term) {
	own, _ := ir.Expr{Linear: e.Linear}.Split(b.follows)
	terms = map[int][]ir.Term{}
	for _, q := range e.Quadratic {
		x, y := b.factors(q)
		if terms[x] == nil {
			levers = append(levers, x)
		}
		terms[x] = append(terms[x], ir.Term{Var: y, Coef: q.Coef})
	}
	return own.Linear, levers, terms
}

// priceRow gives a row its multipliers: one for an equation, and else one for each side.
func (b *builder) priceRow(row ir.Row, name string, limit float64) {
	origin := ir.Origin{Span: row.Origin.Span, Role: "multiplier"}
	if !math.IsInf(limit, 1) && row.Expr.Uses(func(v int) bool { return !b.follows(v) }) {
		origin.Proof = b.Proof
	} else {
		limit = math.Inf(1)
	}
	if row.Lower == row.Upper {
		b.priceSide(row.Expr.Minus(ir.Const(row.Upper)), ir.Var{Name: "dual_" + name, Lower: -limit, Upper: limit, Origin: origin})
		return
	}
	if !math.IsInf(row.Upper, 1) {
		b.priceSide(row.Expr.Minus(ir.Const(row.Upper)), ir.Var{Name: "dual_upper_" + name, Upper: limit, Origin: origin})
	}
	if !math.IsInf(row.Lower, -1) {
		b.priceSide(ir.Const(row.Lower).Minus(row.Expr), ir.Var{Name: "dual_lower_" + name, Upper: limit, Origin: origin})
	}
}

// priceSide adds multiplier·excess to the follower's Lagrangian.
func (b *builder) priceSide(excess ir.Expr, multiplier ir.Var) {
	plain, levers, terms := b.byLever(excess)
	_, shift := excess.Split(b.follows)
	if len(levers) == 0 && b.priceBlock(plain, shift, multiplier) {
		return
	}
	m, products := b.AddVar(multiplier), map[int]int{}
	times := func(x int) int {
		if _, isKnown := products[x]; !isKnown {
			products[x] = b.addProduct(x, ir.Variable(m), b.Vars[x].Name+"*"+multiplier.Name, multiplier.Origin)
		}
		return products[x]
	}
	for _, t := range plain {
		b.reduced[t.Var].AddTerm(m, t.Coef)
	}
	for _, x := range levers {
		for _, t := range terms[x] {
			b.reduced[t.Var].AddTerm(times(x), t.Coef)
		}
	}
	b.objective.AddTerm(m, -shift.Constant)
	for _, t := range shift.Linear {
		b.objective.AddTerm(times(t.Var), -t.Coef)
	}
}

// priceBlock takes a side whose lever shuts all its variables. The follower may then as well use them at the highest
// price (Cormican, Morton and Wood 1998), which needs no product.
func (b *builder) priceBlock(terms []ir.Term, shift ir.Expr, multiplier ir.Var) bool {
	if len(shift.Linear) != 1 || multiplier.Lower != 0 || math.IsInf(multiplier.Upper, 1) || len(terms) > 1 && analysis.Range(ir.Expr{Linear: terms}, b.Vars).Lower < 0 {
		return false
	}
	lever := shift.Linear[0]
	shut, room := ir.Variable(lever.Var), -shift.Constant
	if lever.Coef < 0 {
		shut, room = ir.Const(1).Minus(shut), room-lever.Coef
	}
	isOneWay := func(t ir.Term) bool { return min(t.Coef*b.Vars[t.Var].Lower, t.Coef*b.Vars[t.Var].Upper) >= 0 }
	if room != math.Abs(lever.Coef) || len(terms) > 1 && slices.ContainsFunc(terms, func(t ir.Term) bool { return !isOneWay(t) }) {
		return false
	}
	m := b.AddVar(multiplier)
	b.objective.AddTerm(m, room)
	for _, t := range terms {
		if b.reduced[t.Var].AddTerm(m, t.Coef); t.Coef > 0 {
			b.below[t.Var].Add(t.Coef*multiplier.Upper, shut)
		} else {
			b.above[t.Var].Add(-t.Coef*multiplier.Upper, shut)
		}
	}
	return true
}

// addProduct returns a variable that equals a binary one times a sum: by the rows of McCormick where
// the sum has bounds, and else by indicators.
func (b *builder) addProduct(x int, sum ir.Expr, name string, origin ir.Origin) int {
	span := analysis.Range(sum, b.Vars)
	origin.Role = "product"
	w := b.AddVar(ir.Var{Name: name, Lower: min(span.Lower, 0), Upper: max(span.Upper, 0), Origin: origin})
	on, off, product := ir.Variable(x), ir.Const(1).Minus(ir.Variable(x)), ir.Variable(w)
	rest := sum.Minus(product)
	if math.IsInf(span.Upper-span.Lower, 1) {
		b.Indicators = append(b.Indicators,
			ir.Indicator{Var: x, Negated: true, Row: ir.Equal(product, 0).Named("off_"+name, origin)},
			ir.Indicator{Var: x, Row: ir.Equal(rest, 0).Named("on_"+name, origin)})
		return w
	}
	for k, row := range []ir.Row{
		ir.AtMost(product.Minus(on.Scaled(span.Upper)), 0), ir.AtLeast(product.Minus(on.Scaled(span.Lower)), 0),
		ir.AtMost(rest.Minus(off.Scaled(span.Upper)), 0), ir.AtLeast(rest.Minus(off.Scaled(span.Lower)), 0),
	} {
		if k != 1 || span.Lower != 0 {
			b.Rows = append(b.Rows, row.Named(fmt.Sprintf("product%d_%s", k+1, name), origin))
		}
	}
	return w
}

// keepRow adds a row of the follower, since a decision without a reply is not feasible.
func (b *builder) keepRow(row ir.Row, name string) {
	_, levers, terms := b.byLever(row.Expr)
	row.Expr.Quadratic = nil
	for _, x := range levers {
		row.Expr = row.Expr.Plus(ir.Variable(b.addProduct(x, ir.Linear(terms[x]...), b.Vars[x].Name+"*"+name, ir.Origin{Span: row.Origin.Span})))
	}
	b.Rows = append(b.Rows, row)
}

// addDualRow prices a variable's bounds, and asks that the follower gain nothing by moving it. A bound of 0 needs no multiplier.
func (b *builder) addDualRow(y int) {
	v := b.Model.Vars[y]
	for _, side := range []struct {
		name        string
		sign, bound float64
	}{{"dual_upper_", 1, v.Upper}, {"dual_lower_", -1, v.Lower}} {
		if side.bound != 0 && !math.IsInf(side.bound, 0) {
			m := b.AddVar(ir.Var{Name: side.name + v.Name, Upper: math.Inf(1), Origin: ir.Origin{Span: v.Origin.Span, Role: "multiplier"}})
			b.reduced[y].AddTerm(m, side.sign)
			b.objective.AddTerm(m, side.sign*side.bound)
		}
	}
	reduced, below, above := b.reduced[y].Expr(), b.below[y].Expr(), b.above[y].Expr()
	origin := ir.Origin{Span: v.Origin.Span, Role: "dual feasibility"}
	if !below.IsConstant() || !above.IsConstant() {
		origin.Proof = b.Proof
	} else if v.Upper != 0 && v.Lower != 0 {
		b.Rows = append(b.Rows, ir.Equal(reduced, 0).Named("price_"+v.Name, origin))
		return
	}
	if v.Upper != 0 {
		b.Rows = append(b.Rows, ir.AtLeast(reduced.Plus(below), 0).Named("raise_"+v.Name, origin))
	}
	if v.Lower != 0 {
		b.Rows = append(b.Rows, ir.AtMost(reduced.Minus(above), 0).Named("lower_"+v.Name, origin))
	}
}
