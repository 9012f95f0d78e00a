package analysis

import (
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// Gradient returns the partial derivatives of e in the variables that satisfy in,
// or in all if in is nil. A variable that e does not use has no entry.
//
// It refuses, by name, an abs, min or max of those variables. A root has no
// derivative where its argument is zero: there the result is undefined.
func Gradient(e ir.Expr, vars []ir.Var, in func(v int) bool) (map[int]ir.Expr, error) {
	partials, kink := gradient(e, orAll(in))
	if kink != nil {
		return nil, ir.Errorf(kink.Span, "%s has no derivative at its kink", callExpr(*kink).Format(vars))
	}
	return partials, nil
}

func orAll(in func(v int) bool) func(v int) bool {
	if in == nil {
		return func(int) bool { return true }
	}
	return in
}

func callExpr(c ir.Call) ir.Expr { return ir.Expr{Calls: []ir.Call{c}} }

// gradient returns the partial derivatives, or else the call that has none.
func gradient(e ir.Expr, in func(v int) bool) (map[int]ir.Expr, *ir.Call) {
	if e.IsLinear() {
		partials := make(map[int]ir.Expr, len(e.Linear))
		for _, t := range e.Linear {
			if in(t.Var) {
				partials[t.Var] = ir.Const(t.Coef)
			}
		}
		return partials, nil
	}
	sums := map[int]*ir.Sum{}
	sumOf := func(v int) *ir.Sum {
		if sums[v] == nil {
			sums[v] = new(ir.Sum)
		}
		return sums[v]
	}
	for _, t := range e.Linear {
		if in(t.Var) {
			sumOf(t.Var).Add(1, ir.Const(t.Coef))
		}
	}
	for _, q := range e.Quadratic {
		if in(q.I) {
			sumOf(q.I).AddTerm(q.J, q.Coef)
		}
		if in(q.J) {
			sumOf(q.J).AddTerm(q.I, q.Coef)
		}
	}
	for _, c := range e.Calls {
		for k, arg := range c.Args {
			if !arg.Uses(in) {
				continue
			}
			outer, smooth := outerDerivative(c, k)
			if !smooth {
				return nil, &c
			}
			inner, kink := gradient(arg, in)
			if kink != nil {
				return nil, kink
			}
			for v, partial := range inner {
				sumOf(v).Add(c.Coef, chained(outer, partial, c.Span))
			}
		}
	}
	partials := make(map[int]ir.Expr, len(sums))
	for v, sum := range sums {
		partials[v] = sum.Expr()
	}
	return partials, nil
}

// chained returns outer·inner. It cancels t·tᵖ, so that the derivative of t·log t has no product of 0 and ∞.
func chained(outer, inner ir.Expr, span ir.Span) ir.Expr {
	if c, alone := soleCall(inner); alone && c.Op == ir.Pow {
		if ratio, ok := linearRatio(outer, c.Args[0]); ok {
			c.Coef, c.Exponent = ratio*c.Coef, c.Exponent+1
			return ir.Apply(c)
		}
	}
	return ir.Apply(ir.Call{Coef: 1, Op: ir.Mul, Args: []ir.Expr{outer, inner}, Span: span})
}

// outerDerivative returns the derivative of a call's function in its argument k.
func outerDerivative(c ir.Call, k int) (derivative ir.Expr, smooth bool) {
	switch c.Op {
	case ir.Mul:
		return c.Args[1-k], true
	case ir.Pow:
		c.Coef, c.Exponent = c.Exponent, c.Exponent-1
	case ir.Exp:
		c.Coef = 1
	case ir.Log:
		c.Coef, c.Op, c.Exponent = 1, ir.Pow, -1
	default:
		return ir.Expr{}, false
	}
	return ir.Apply(c), true
}
