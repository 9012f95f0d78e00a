package lower

import (
	"cmp"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
)

// linearizer writes each product that has a binary or bounded integer factor as a linear expression.
type linearizer struct {
	*lowering
	expansions map[int]*reformulations.Expansion
	products   map[[2]int]ir.Expr
	ranges     map[int]member
}

func (l *lowering) lowerProducts() error {
	z := linearizer{l, map[int]*reformulations.Expansion{}, map[[2]int]ir.Expr{}, map[int]member{}}
	var refusal error
	l.rewriteRows(func(row ir.Row, indicated bool) (ir.Expr, bool) {
		if _, refused := l.refusedInRow(row, indicated); !refused {
			return ir.Expr{}, false
		}
		row.Expr = z.linearize(row.Expr, row.Origin.Span)
		if term, refused := l.refusedInRow(row, indicated); refused && refusal == nil {
			refusal = l.refuseProduct(term, cmp.Or(row.Name, "a row"), row.Origin.Span)
		}
		return row.Expr, true
	})
	objective := &l.problem.Objective
	if _, refused := l.refusedInObjective(); refused {
		objective.Expr = z.linearize(objective.Expr, objective.Span)
	}
	if term, refused := l.refusedInObjective(); refused && refusal == nil && !l.takesAnyObjective() {
		refusal = l.refuseProduct(term, "the objective", objective.Span)
	}
	if refusal == nil && !l.Target.Calls {
		l.freeIndicatedProducts()
	}
	return refusal
}

// refusedInRow returns a product that the target cannot hold in a row.
func (l *lowering) refusedInRow(row ir.Row, indicated bool) (term ir.Expr, refused bool) {
	// The LP bounds only linear expressions, so a big-M row gets no products.
	needsBigM := indicated && !l.Target.Indicators
	switch {
	case len(row.Expr.Quadratic) == 0, l.Target.Quadratics && !needsBigM:
		return term, false
	case l.Target.ConvexQuadratics && !needsBigM:
		return analysis.NonconvexRowTerm(row, l.problem.Vars, nil)
	}
	return ir.Expr{Quadratic: row.Expr.Quadratic[:1]}, true
}

func (l *lowering) refusedInObjective() (term ir.Expr, refused bool) {
	p := l.problem
	continuous := func() bool { return len(p.SOS1) == 0 && !slices.ContainsFunc(p.Vars, isInteger) }
	switch {
	case len(p.Objective.Expr.Quadratic) == 0, l.Target.Quadratics:
		return term, false
	case l.Target.ConvexQuadratics, l.Target.ConvexObjective && continuous():
		return analysis.NonconvexTerm(p.Objective.Sign(), p.Objective.Expr, p.Vars, nil)
	}
	return ir.Expr{Quadratic: p.Objective.Expr.Quadratic[:1]}, true
}

func (l *lowering) takesAnyObjective() bool {
	rows := *l.problem
	rows.Objective = ir.Objective{}
	return l.Target.NonconvexObjective && rows.IsLinear()
}

func (l *lowering) refuseProduct(term ir.Expr, place string, span ir.Span) error {
	takes := "no quadratic terms"
	if l.Target.NonconvexObjective {
		takes = "nonconvex terms only in an objective over linear rows"
	} else if l.Target.ConvexQuadratics {
		takes = "only convex quadratic terms"
	} else if l.Target.ConvexObjective {
		takes = "quadratic terms only in a convex objective without integer variables"
	}
	return ir.Errorf(span, "the target cannot hold the term %s in %s: it takes %s, and no factor is a bounded integer",
		term.Format(l.problem.Vars), place, takes).Mendf("choose the target scip or gurobi")
}

// freeIndicatedProducts leaves only linear rows under indicators, as files need.
// A side e ≤ 0 becomes e ≤ s with the indicator on s ≤ 0, which keeps a convex row convex.
func (l *lowering) freeIndicatedProducts() {
	var linear []ir.Indicator
	for i, indicator := range l.problem.Indicators {
		row := indicator.Row
		if row.Expr.IsLinear() {
			linear = append(linear, indicator)
			continue
		}
		for _, s := range sidesOf(row) {
			name := nameOf(row.Name, "indicator", i) + s.suffix
			excess := ir.Variable(l.problem.AddVar(ir.Var{Name: "excess_" + name, Upper: math.Inf(1), Origin: ir.Origin{Span: row.Origin.Span, Role: "slack"}}))
			l.addRow(ir.AtMost(s.excess.Minus(excess), 0), name, row.Origin)
			indicator.Row = ir.AtMost(excess, 0).Named("holds_"+name, row.Origin)
			linear = append(linear, indicator)
		}
	}
	l.problem.Indicators = linear
}

// linearize keeps the products that have no bounded integer factor.
func (z linearizer) linearize(e ir.Expr, span ir.Span) ir.Expr {
	var sum ir.Sum
	sum.Add(1, ir.Expr{Constant: e.Constant, Linear: e.Linear, Calls: e.Calls})
	for _, q := range e.Quadratic {
		factor, other := z.fewerBits(q.I, q.J)
		if factor == nil {
			sum.AddProduct(q.I, q.J, q.Coef)
			continue
		}
		sum.AddTerm(other, q.Coef*factor.Offset)
		for k, bit := range factor.Bits {
			sum.Add(math.Ldexp(q.Coef, k), z.product(bit, other, span))
		}
	}
	return sum.Expr()
}

// fewerBits returns the binary expansion of the factor with the smaller range, if either has one, and the other factor.
func (z linearizer) fewerBits(i, j int) (*reformulations.Expansion, int) {
	width := func(v int) float64 {
		if x := z.problem.Vars[v]; x.Lower == x.Upper {
			return 0
		} else if !x.Integer {
			return math.Inf(1)
		}
		return z.rangeOf(v).up.value + z.rangeOf(v).down.value
	}
	if width(j) < width(i) {
		i, j = j, i
	}
	if _, known := z.expansions[i]; !known && !math.IsInf(width(i), 1) {
		z.expansions[i] = z.expand(i)
	}
	return z.expansions[i], j
}

func (z linearizer) expand(v int) *reformulations.Expansion {
	x := &z.problem.Vars[v]
	if x.Lower == x.Upper {
		return &reformulations.Expansion{Var: v, Offset: x.Lower}
	}
	x.Lower, x.Upper = max(x.Lower, 0-z.rangeOf(v).down.value), min(x.Upper, z.rangeOf(v).up.value)
	expansion, err := reformulations.Expand(z.problem, v)
	if err != nil {
		// The range is too wide, so the product stays and is refused by name.
		return nil
	}
	return &expansion
}

func (z linearizer) rangeOf(v int) member {
	m, known := z.ranges[v]
	if !known {
		m = member{v, z.prover.max(ir.Variable(v)), z.prover.max(ir.Variable(v).Scaled(-1))}
		if z.problem.Vars[v].Integer {
			m.up.value, m.down.value = math.Floor(m.up.value+ir.IntegralityTol), math.Floor(m.down.value+ir.IntegralityTol)
		}
		z.ranges[v] = m
	}
	return m
}

// product returns a variable w that equals bit·x.
func (z linearizer) product(bit, v int, span ir.Span) ir.Expr {
	if bit == v {
		return ir.Variable(bit)
	}
	key := [2]int{min(bit, v), max(bit, v)}
	if w, known := z.products[key]; known {
		return w
	}
	name, m := z.problem.Vars[bit].Name+"_times_"+z.problem.Vars[v].Name, z.rangeOf(v)
	origin := ir.Origin{Span: span, Role: "product"}
	w := ir.Variable(z.problem.AddVar(ir.Var{Name: name, Lower: min(0, 0-m.down.value), Upper: max(0, m.up.value), Origin: origin}))
	z.products[key] = w
	x, on := ir.Variable(v), ir.Variable(bit)
	if z.Target.Indicators && (!m.up.exists() || !m.down.exists()) {
		z.problem.Indicators = append(z.problem.Indicators,
			ir.Indicator{Var: bit, Row: ir.Equal(w.Minus(x), 0).Named(name+"_on", origin)},
			ir.Indicator{Var: bit, Negated: true, Row: ir.Equal(w, 0).Named(name+"_off", origin)})
		return w
	}
	// McCormick's rows, from each bound ±x ≤ M: ±w ≤ M·bit and ±(x − w) ≤ M·(1 − bit).
	for _, s := range []struct {
		sign   float64
		most   bound
		suffix string
	}{{1, m.up, "_up"}, {-1, m.down, "_lo"}} {
		most := z.require(s.most, need{name, span, x.Scaled(s.sign)})
		if !most.exists() {
			continue
		}
		origin.Proof = most.asBigM()
		if most.value != 0 {
			z.addRow(ir.AtMost(w.Scaled(s.sign).Minus(on.Scaled(most.value)), 0), name+"_off"+s.suffix, origin)
		}
		z.addRow(ir.AtMost(x.Minus(w).Scaled(s.sign).Plus(on.Scaled(most.value)), most.value), name+"_on"+s.suffix, origin)
	}
	return w
}
