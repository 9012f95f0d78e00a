package nonlinear

import (
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// withFactoredNorms returns e with each sum of squares under a root written as products, for Eval and
// local.Tangent only. Multiplied out, it cancels near its zero, and a tangent there can be far too steep.
func withFactoredNorms(e ir.Expr) ir.Expr {
	e.Calls = slices.Clone(e.Calls)
	for i := range e.Calls {
		c := &e.Calls[i]
		c.Args = slices.Clone(c.Args)
		for k, arg := range c.Args {
			if c.Op == ir.Pow && c.Exponent < 1 && len(arg.Quadratic) > 0 && analysis.IsSumOfSquares(arg) {
				c.Args[k] = factored(arg)
			} else {
				c.Args[k] = withFactoredNorms(arg)
			}
		}
	}
	return e
}

// factored returns a quadratic that is nowhere negative as Σ weight·base·base + constant.
func factored(e ir.Expr) ir.Expr {
	const one = -1 // stands for the constant 1, which makes e a form
	form := append(slices.Clone(e.Quadratic), ir.Product{I: one, J: one, Coef: e.Constant})
	for _, t := range e.Linear {
		form = append(form, ir.Product{I: one, J: t.Var, Coef: t.Coef})
	}
	squares, rest := eliminate(form, 1, func(v int) bool { return v != one })
	var total ir.Expr
	for _, q := range rest {
		if q.J != one || q.Coef < 0 {
			return e
		}
		total.Constant = q.Coef
	}
	for _, sq := range squares {
		if first := sq.base.Linear[0]; first.Var == one {
			sq.base = ir.Expr{Constant: first.Coef, Linear: sq.base.Linear[1:]}
		}
		total.Calls = append(total.Calls, ir.Call{Coef: sq.weight, Op: ir.Mul, Args: []ir.Expr{sq.base, sq.base}})
	}
	return total
}
