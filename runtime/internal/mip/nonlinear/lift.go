package nonlinear

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/nonlinear/local"
)

// largestBound is the largest derived bound that is of use to an LP.
const largestBound = 1e10

// lifting is a problem with a column for each nonlinear term, which makes it linear but for
// the equations between the columns and their terms. It does not change once it is built.
type lifting struct {
	original, linear *ir.Problem
	// columns[k] is column len(original.Vars)+k.
	columns []column
	root    box
	whole   []bool
	// conditions are the nonlinear rows, indicated ones too.
	conditions []condition
	// branches says that some term needs spatial branching.
	branches bool
	// smooth says that some term has a continuous variable, so that points need polishing.
	smooth bool
	// step is the distance between the values that the objective can take, or 0.
	step float64
}

// condition is a nonlinear row, and the terms of its linear form.
type condition struct {
	row       ir.Row
	terms     []ir.Term
	indicator *ir.Indicator
}

func (c *condition) applies(point []float64) bool {
	return c.indicator == nil || local.IsOn(*c.indicator, point)
}

// lifter builds a lifting.
type lifter struct {
	*lifting
	products map[product]int
	curves   map[curve]int
	sums     map[uint64][]int
	// nonconvex counts the uses of terms that need branching, and guards the guarded arguments.
	nonconvex, guards int

	// What is being lifted.
	indicator *ir.Indicator
	source    ir.Expr
	span      ir.Span
}

// lift returns the lifting of a problem to minimize, whose variables are known to lie within vars.
func lift(problem *ir.Problem, vars []ir.Var) *lifting {
	l := &lifter{
		lifting:  &lifting{original: problem, linear: &ir.Problem{Name: problem.Name, SOS1: problem.SOS1, Vars: slices.Clone(problem.Vars)}},
		products: map[product]int{}, curves: map[curve]int{}, sums: map[uint64][]int{},
	}
	for _, v := range vars {
		l.root.lower, l.root.upper, l.whole = append(l.root.lower, v.Lower), append(l.root.upper, v.Upper), append(l.whole, v.Integer)
	}
	l.step, l.span = analysis.Step(problem.Objective.Expr, vars), problem.Objective.Span
	// The problem's own rows keep their places.
	l.linear.Rows = make([]ir.Row, len(problem.Rows))
	l.linear.Objective.Expr = l.expr(problem.Objective.Expr, needs{under: true})
	for i, row := range problem.Rows {
		row = l.row(row)
		l.linear.Rows[i] = row
	}
	for i, indicator := range problem.Indicators {
		l.indicator = &problem.Indicators[i]
		indicator.Row = l.row(indicator.Row)
		l.linear.Indicators = append(l.linear.Indicators, indicator)
	}
	l.finish()
	return l.lifting
}

func (l *lifter) row(row ir.Row) ir.Row {
	if row.Expr.IsLinear() {
		return row
	}
	l.span = row.Origin.Span
	linear := l.expr(row.Expr, needs{under: isFinite(row.Upper), over: isFinite(row.Lower)})
	l.conditions = append(l.conditions, condition{row, linear.Linear, l.indicator})
	return ir.Between(row.Lower, linear, row.Upper)
}

// finish gives the linear problem its bounds and the first estimates.
func (l *lifter) finish() {
	for k, c := range l.columns {
		w := len(l.original.Vars) + k
		t, isRelaxed := c.term.(relaxed)
		for _, s := range bothSides {
			if !isRelaxed || !c.needs.has(s) {
				continue
			}
			l.branches = l.branches || !t.isConvex(l.root, s)
			for _, estimate := range t.outline(l.root, s) {
				if row, ok := boundBy(w, s, estimate); ok {
					l.linear.Rows = append(l.linear.Rows, row)
				}
			}
		}
	}
	for j := range l.linear.Vars {
		l.linear.Vars[j].Lower, l.linear.Vars[j].Upper = l.root.lower[j], l.root.upper[j]
	}
}

// expr returns the linear form of an expression.
func (l *lifter) expr(e ir.Expr, n needs) ir.Expr {
	if e.IsLinear() {
		return e
	}
	l.smooth = l.smooth || ir.Expr{Quadratic: e.Quadratic, Calls: e.Calls}.Uses(func(v int) bool { return !l.whole[v] })
	var total ir.Sum
	rest := ir.Expr{Constant: e.Constant, Linear: slices.Clone(e.Linear)}
	for _, block := range analysis.Blocks(e, nil) {
		total.Add(1, l.block(block, rest.Linear, n))
	}
	total.Add(1, rest)
	return total.Expr()
}

// block lifts terms that share variables. It may take over coefficients of linear, and then zeroes them.
func (l *lifter) block(block ir.Expr, linear []ir.Term, n needs) ir.Expr {
	var total ir.Sum
	nonconvex, guards := l.nonconvex, l.guards
	if len(block.Calls) > 0 {
		linear = nil
	}
	l.quadratic(&total, block.Quadratic, linear, n)
	for _, c := range block.Calls {
		before := l.nonconvex
		part := l.call(c, n.through(only(c.Coef))).Scaled(c.Coef)
		if l.nonconvex > before && l.guards == guards {
			part = l.asWhole(part, ir.Expr{Calls: []ir.Call{c}}, n, before)
		}
		total.Add(1, part)
	}
	if l.nonconvex > nonconvex && l.guards == guards && len(block.Calls) > 0 && len(block.Calls)+len(block.Quadratic) > 1 {
		return l.asWhole(total.Expr(), block, n, nonconvex)
	}
	return total.Expr()
}

// asWhole gives a linear form a column with tangents of its own, if the expression is convex on
// the side that matters. Its parts then no longer count as nonconvex.
func (l *lifter) asWhole(linear, whole ir.Expr, n needs, nonconvex int) ir.Expr {
	vars := l.linear.Vars[:len(l.original.Vars)]
	variables := whole.Vars()
	for _, v := range variables {
		vars[v].Lower, vars[v].Upper = l.root.lower[v], l.root.upper[v]
	}
	t := &convexSum{sum: sum{linear, linear.Vars()}, whole: withFactoredNorms(whole), variables: variables, side: under}
	if n.over {
		t.side = over
	}
	if shape := analysis.Curvature(whole, vars, nil); n.under == n.over || n.under && !shape.Convex || n.over && !shape.Concave {
		return linear
	}
	l.nonconvex = nonconvex
	w := l.add(t, false)
	l.linear.Rows = append(l.linear.Rows, ir.Equal(linear.Minus(ir.Variable(w)), 0))
	return l.use(w, n)
}

// single returns a linear form as one with a single column.
func (l *lifter) single(linear ir.Expr) ir.Expr {
	if len(linear.Linear) == 1 {
		return linear
	}
	if len(linear.Linear) == 0 {
		return ir.Variable(l.columnOf(linear))
	}
	return line(linear.Constant, ir.Term{Var: l.columnOf(ir.Expr{Linear: linear.Linear}), Coef: 1})
}

// columnOf returns a column that equals a linear form.
func (l *lifter) columnOf(linear ir.Expr) int {
	if len(linear.Linear) == 1 && linear.Linear[0].Coef == 1 && linear.Constant == 0 {
		return linear.Linear[0].Var
	}
	hash, whole := math.Float64bits(linear.Constant), linear.Constant == math.Trunc(linear.Constant)
	for _, t := range linear.Linear {
		hash = (hash*31+uint64(t.Var))*31 + math.Float64bits(t.Coef)
		whole = whole && l.whole[t.Var] && t.Coef == math.Trunc(t.Coef)
	}
	for _, w := range l.sums[hash] {
		if known := l.column(w).term.(*sum).linear; known.Constant == linear.Constant && slices.Equal(known.Linear, linear.Linear) {
			return w
		}
	}
	w := l.add(&sum{linear, linear.Vars()}, whole)
	l.sums[hash] = append(l.sums[hash], w)
	l.linear.Rows = append(l.linear.Rows, ir.Equal(linear.Minus(ir.Variable(w)), 0))
	return w
}

func (l *lifter) curve(op ir.Op, exponent float64, arg ir.Expr, n needs) ir.Expr {
	arg = l.single(arg)
	x := arg.Linear[0].Var
	t := curve{op: op, exponent: exponent, x: [1]int{x}, scale: arg.Linear[0].Coef, offset: arg.Constant, whole: l.whole[x]}
	if secant := t.secant(0, 1); l.isBinary(x) && isFinite(secant.Constant+t.at(1)) {
		return secant
	}
	w, known := l.curves[t]
	if !known {
		t.narrow(l.root, span(math.Inf(-1), math.Inf(1)), l.restrict)
		w = l.add(&t, t.whole && t.isSquare() && t.scale == 1 && t.offset == 0)
		l.curves[t] = w
	}
	return l.use(w, n)
}

func (l *lifter) isBinary(column int) bool {
	return l.whole[column] && l.root.lower[column] >= 0 && l.root.upper[column] <= 1
}

// restrict keeps a column within a function's domain.
func (l *lifter) restrict(column int, to interval) {
	if l.whole[column] {
		to = roundedInward(to)
	}
	if to = span(max(to.Lower, l.root.lower[column]), min(to.Upper, l.root.upper[column])); !to.IsEmpty() {
		l.root.lower[column], l.root.upper[column] = to.Lower, to.Upper
	}
}

func (l *lifter) product(x, y int, n needs) ir.Expr {
	if x == y {
		return l.curve(ir.Pow, 2, ir.Variable(x), n)
	}
	t := product{[2]int{min(x, y), max(x, y)}}
	w, known := l.products[t]
	if !known {
		w = l.add(&t, l.whole[x] && l.whole[y])
		l.products[t] = w
	}
	return l.use(w, n)
}

func (l *lifter) add(t term, whole bool) int {
	r := t.image(l.root)
	if r.IsEmpty() {
		r = only(0) // the root's propagation finds the term undefined
	}
	r = usable(r)
	l.root.lower, l.root.upper, l.whole = append(l.root.lower, r.Lower), append(l.root.upper, r.Upper), append(l.whole, whole)
	l.columns = append(l.columns, column{term: t, source: l.source, span: l.span})
	return l.linear.AddVar(ir.Var{})
}

// use records what a use of a column needs of it.
func (l *lifter) use(w int, n needs) ir.Expr {
	c := l.column(w)
	c.needs = c.needs.or(n)
	for _, s := range bothSides {
		if n.has(s) && !c.term.(relaxed).isConvex(l.root, s) {
			l.nonconvex++
		}
	}
	return ir.Variable(w)
}

func (l *lifting) column(w int) *column { return &l.columns[w-len(l.original.Vars)] }

// complete returns a point of the problem with each column at the value of its term.
func (l *lifting) complete(point []float64) []float64 {
	n := len(l.original.Vars)
	completed := make([]float64, n+len(l.columns))
	copy(completed, point[:n])
	for k, c := range l.columns {
		completed[n+k] = c.term.value(completed)
	}
	return completed
}
