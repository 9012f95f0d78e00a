package projection

import (
	"fmt"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// clearSlack is the relative distance from a side at which no solver takes a row for tight.
const clearSlack = 10 * ir.FeasibilityTol

// Package is the optimality package of one whole reply, its continuous part
// included: at every bilevel-feasible point some escape holds, or else the
// follower's Value can be at most Limit. It needs no multiplier, and no escape
// holds at the decision that the reply answered, so it has no boundary case.
type Package struct {
	// Follower is an index into the model's followers.
	Follower int
	// Escapes are the ways in which a decision may shut the reply out.
	Escapes []Escape
	// Limit is the follower's objective with the reply put in. It is linear in the integer variables.
	Limit ir.Expr
}

// Escape is the linear condition Terms ≥ Least on integer variables of the master.
type Escape struct {
	Terms []ir.Term
	Least float64
	// Whole says that the terms take whole values, so that where the escape does
	// not hold they are at most Least − 1. A single term is whole, with a coefficient of ±1.
	Whole bool
	Span  ir.Span
}

// Package returns the package of follower k's feasible reply at a point of the
// bilevel model. It does not change the master, and is safe for concurrent use.
func (m *Master) Package(k int, point []float64) Package {
	f := &m.followers[k]
	e := m.newEscapes(f, point)
	for _, row := range f.linked {
		e.fromRow(row)
	}
	limit := e.withReply(f.Objective.Expr, f.Objective.Span)
	return Package{Follower: k, Escapes: e.list, Limit: limit}
}

// escapes collects the escapes from a reply.
type escapes struct {
	master *Master
	f      *follower
	// point is the decision and the reply, with the values of the shares.
	point []float64
	list  []Escape
}

func (m *Master) newEscapes(f *follower, point []float64) *escapes {
	point = slices.Clone(point[:m.modelVars])
	for _, s := range m.shares {
		point = append(point, make([]float64, s.v-len(point))...)
		point = append(point, s.expr.Eval(point))
	}
	return &escapes{master: m, f: f, point: point}
}

// withReply puts the reply into an expression. The leader's integer variables that
// would stay nonlinear are pinned, and put in too.
func (e *escapes) withReply(expr ir.Expr, span ir.Span) ir.Expr {
	bent := ir.Expr{Calls: expr.Calls}
	_, products := ir.Expr{Quadratic: expr.Quadratic}.Split(e.f.owns)
	bent.Quadratic = products.Quadratic
	pinned := slices.DeleteFunc(bent.Vars(), func(v int) bool { return e.f.owns(v) || !e.master.Problem.Vars[v].Integer })
	e.pin(pinned, span)
	return expr.Substitute(fixing(func(v int) bool { return e.f.owns(v) || slices.Contains(pinned, v) }, e.point))
}

// pin adds the escapes that any of these variables moves: the no-good condition (3.6).
func (e *escapes) pin(vars []int, span ir.Span) {
	for _, v := range vars {
		for _, sign := range [...]float64{1, -1} {
			e.add(Escape{Terms: []ir.Term{{Var: v, Coef: sign}}, Least: sign*e.point[v] + 1, Whole: true, Span: span})
		}
	}
}

func (e *escapes) fromRow(row ir.Row) {
	lead := e.withReply(row.Expr, row.Origin.Span)
	if terms := (ir.Expr{Linear: lead.Linear}); len(terms.Linear) > 0 {
		// However little the reply uses of a row, a big-M may make much of it.
		tolerance := ir.LPTol
		if lead.Constant != 0 {
			tolerance *= min(1, math.Abs(lead.Constant))
		}
		e.fromSide(terms, row.Upper-lead.Constant, tolerance, row.Origin.Span)
		e.fromSide(terms.Scaled(-1), lead.Constant-row.Lower, tolerance, row.Origin.Span)
	}
}

// fromSide adds the escape that terms ≤ most is broken. Where the terms move in
// steps, that is a closed condition, and the test is exact on the boundary too.
func (e *escapes) fromSide(terms ir.Expr, most, tolerance float64, span ir.Span) {
	if analysis.Range(terms, e.master.Problem.Vars).Upper <= most {
		return
	}
	whole, step := e.master.inSteps(terms)
	escape := Escape{Terms: whole.Linear, Least: most, Whole: step > 0, Span: span}
	margin := clearSlack * max(1, math.Abs(most))
	if escape.Whole {
		escape.Least, margin = math.Floor((most+tolerance*min(1, step))/step+1e-13*math.Abs(most/step))+1, 0.5
	}
	if whole.Eval(e.point) > escape.Least-margin {
		e.pin(terms.Vars(), span)
	} else {
		e.add(escape)
	}
}

// add keeps an escape that can hold, and of those with the same terms the weakest.
func (e *escapes) add(escape Escape) {
	if e.master.rangeOf(escape).Upper < escape.Least {
		return
	}
	switch at := slices.IndexFunc(e.list, func(other Escape) bool { return slices.Equal(other.Terms, escape.Terms) }); {
	case at < 0:
		e.list = append(e.list, escape)
	case escape.Least < e.list[at].Least:
		e.list[at] = escape
	}
}

func (m *Master) rangeOf(escape Escape) analysis.Interval {
	return analysis.Range(ir.Expr{Linear: escape.Terms}, m.Problem.Vars)
}

// Add writes a package into the master, with binary variables and proved big-Ms.
func (m *Master) Add(p Package) error {
	name, f := m.nextPackage(), &m.followers[p.Follower]
	return m.limitValue(f, name, m.addEscapes(f, name, p.Escapes), p.Limit, p.Limit)
}

// addEscapes returns a new variable ψ that is 1 wherever no escape holds.
func (m *Master) addEscapes(f *follower, name string, list []Escape) (active int) {
	origin := ir.Origin{Span: f.Span, Role: roleTest}
	active = m.addBinary(name+"active", origin)
	var some ir.Sum
	some.AddTerm(active, 1)
	for i, escape := range list {
		least := m.rangeOf(escape).Lower
		above := ir.Expr{Linear: escape.Terms, Constant: -least}
		if escape.Whole && escape.Least == least+1 {
			some.Add(1, above)
			continue
		}
		proved := ir.Origin{Span: escape.Span, Role: roleTest, Proof: fmt.Sprintf("within their bounds, the leader's terms are at least %g", least)}
		taken := m.addBinary(fmt.Sprintf("%sescape%d", name, i+1), ir.Origin{Span: escape.Span, Role: roleTest})
		m.addRow(ir.AtLeast(above.Minus(ir.Variable(taken).Scaled(escape.Least-least)), 0), fmt.Sprintf("%sbroken%d", name, i+1), proved)
		some.AddTerm(taken, 1)
	}
	m.addRow(ir.AtLeast(some.Expr(), 1), name+"test", origin)
	return active
}

// limitValue adds value ≤ limit + M_π·(1 − ψ). Whatever the decision, limit must be
// able to reach the least value of floor.
func (m *Master) limitValue(f *follower, name string, active int, limit, floor ir.Expr) error {
	most, least := m.Problem.Vars[f.value].Upper, analysis.Range(floor, m.Problem.Vars).Lower
	bigM := max(most-least, 0)
	if math.IsInf(bigM, 1) || math.IsNaN(bigM) {
		return ir.Errorf(f.Objective.Span, "the objective of %s has no finite range within the bounds of its variables, so no big-M can be proved for it", f.Name).
			Mendf("tighten the bounds of its variables")
	}
	origin := ir.Origin{Span: f.Objective.Span, Role: rolePackage,
		Proof: fmt.Sprintf("within the bounds, the objective is at most %g, and with this reply at least %g", most, least)}
	m.addRow(ir.AtMost(ir.Variable(f.value).Minus(limit).Plus(ir.Variable(active).Scaled(bigM)), bigM), name+"value", origin)
	return nil
}
