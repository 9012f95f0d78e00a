package nonlinear

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/nonlinear/local"
)

// call returns the linear form of a call without its coefficient.
func (l *lifter) call(c ir.Call, n needs) ir.Expr {
	c.Coef = 1
	args := make([]ir.Expr, len(c.Args))
	for k, arg := range c.Args {
		args[k] = l.expr(arg, l.argumentNeeds(c, k, n))
		args[k].Constant = withoutResidue(args[k].Constant, arg.Constant)
	}
	l.source = ir.Expr{Calls: []ir.Call{c}}
	if c.Span.Source != nil {
		defer func(outer ir.Span) { l.span = outer }(l.span)
		l.span = c.Span
	}
	switch c.Op {
	case ir.Mul:
		var total ir.Sum
		multiplied := l.single(args[0]).Times(l.single(args[1]))
		for _, q := range multiplied.Quadratic {
			total.Add(q.Coef, l.product(q.I, q.J, n.through(only(q.Coef))))
		}
		multiplied.Quadratic = nil
		return multiplied.Plus(total.Expr())
	case ir.Min, ir.Max:
		sign, t := 1.0, &maximum{}
		if c.Op == ir.Min {
			sign = -1
		}
		for _, arg := range args {
			t.columns = append(t.columns, l.columnOf(arg.Scaled(sign)))
		}
		slices.Sort(t.columns)
		t.columns = slices.Compact(t.columns)
		whole := !slices.ContainsFunc(t.columns, func(c int) bool { return !l.whole[c] })
		return l.use(l.add(t, whole), n.through(only(sign))).Scaled(sign)
	}
	if r := l.root.rangeOf(args[0]); l.indicator != nil && isRestricted(c) && r.Lower <= 0 {
		args[0] = l.guarded(args[0])
	}
	// Only a column for the whole argument can tell when rounding keeps it off the edge of the domain.
	if terms := args[0].Linear; isRestricted(c) && len(terms) > 1 && slices.ContainsFunc(terms, func(t ir.Term) bool { return t.Coef != math.Trunc(t.Coef) }) {
		args[0] = ir.Variable(l.columnOf(args[0]))
	}
	return l.curve(c.Op, c.Exponent, args[0], n)
}

func isRestricted(c ir.Call) bool { return local.NeedsPositive(c) || c.Op == ir.Pow && c.Exponent < 0 }

// argumentNeeds returns what a call's needs ask of its argument k.
func (l *lifter) argumentNeeds(c ir.Call, k int, n needs) needs {
	if c.Args[k].IsLinear() || c.Op == ir.Min || c.Op == ir.Max {
		return n
	}
	rangeOf := func(e ir.Expr) interval {
		for _, v := range e.Vars() {
			l.linear.Vars[v].Lower, l.linear.Vars[v].Upper = l.root.lower[v], l.root.upper[v]
		}
		return analysis.Range(e, l.linear.Vars)
	}
	if c.Op == ir.Mul {
		return n.through(rangeOf(c.Args[1-k]))
	}
	r := rangeOf(c.Args[0])
	if r.Lower < 0 && analysis.IsSumOfSquares(c.Args[0]) {
		r.Lower = 0
	}
	t := curve{op: c.Op, exponent: c.Exponent, scale: 1}
	n = n.through(t.slope(box{[]float64{r.Lower}, []float64{r.Upper}}, 0))
	if isRestricted(c) && r.Lower < 0 {
		n = n.or(needs{over: true, under: !t.needsPositive()})
	}
	return n
}

func (l *lifter) guarded(linear ir.Expr) ir.Expr {
	t := &guard{sum: sum{linear, linear.Vars()}, binary: l.indicator.Var, on: 1}
	if l.indicator.Negated {
		t.on = 0
	}
	l.guards++
	w := ir.Variable(l.add(t, false))
	l.linear.Indicators = append(l.linear.Indicators, ir.Indicator{Var: t.binary, Negated: l.indicator.Negated, Row: ir.Equal(linear.Minus(w), 0)})
	return w
}
