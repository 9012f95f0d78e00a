package local

import (
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

// Tangent returns the linear function that touches e at a point, and false if it is
// not finite there. At a kink it follows one of the pieces that meet.
func Tangent(e ir.Expr, point []float64) (ir.Expr, bool) {
	tangent := ir.Expr{Constant: e.Eval(point), Linear: calculus{point: point}.gradient(e)}
	for _, t := range tangent.Linear {
		tangent.Constant -= t.Coef * point[t.Var]
	}
	return tangent, isFinite(tangent.Constant)
}

func isFinite(value float64) bool { return math.Abs(value) <= math.MaxFloat64 }

// calculus differentiates expressions at a point.
type calculus struct {
	point []float64
	// edge, if positive, is where the slope of a root is taken when its argument is zero.
	edge float64
}

func (c calculus) gradient(e ir.Expr) []ir.Term {
	if e.IsLinear() {
		return e.Linear
	}
	var sum ir.Sum
	c.addGradient(&sum, 1, e)
	return sum.Expr().Linear
}

func (c calculus) addGradient(sum *ir.Sum, weight float64, e ir.Expr) {
	sum.Add(weight, ir.Expr{Linear: e.Linear})
	for _, q := range e.Quadratic {
		sum.AddTerm(q.I, weight*q.Coef*c.point[q.J])
		sum.AddTerm(q.J, weight*q.Coef*c.point[q.I])
	}
	for _, call := range e.Calls {
		switch w := weight * call.Coef; call.Op {
		case ir.Mul:
			c.addGradient(sum, w*call.Args[1].Eval(c.point), call.Args[0])
			c.addGradient(sum, w*call.Args[0].Eval(c.point), call.Args[1])
		case ir.Min, ir.Max:
			c.addGradient(sum, w, call.Args[chosenArg(call, c.point)])
		default:
			slope, _ := c.outer(call)
			c.addGradient(sum, w*slope, call.Args[0])
		}
	}
}

// addHessian adds the second derivatives of an expression without kinks.
func (c calculus) addHessian(h matrix, weight float64, e ir.Expr) {
	for _, q := range e.Quadratic {
		h[q.I][q.J] += weight * q.Coef
		h[q.J][q.I] += weight * q.Coef
	}
	for _, call := range e.Calls {
		w, first := weight*call.Coef, c.gradient(call.Args[0])
		if call.Op == ir.Mul {
			second := c.gradient(call.Args[1])
			h.addOuter(w, first, second)
			h.addOuter(w, second, first)
			c.addHessian(h, w*call.Args[1].Eval(c.point), call.Args[0])
			c.addHessian(h, w*call.Args[0].Eval(c.point), call.Args[1])
			continue
		}
		slope, bend := c.outer(call)
		h.addOuter(w*bend, first, first)
		c.addHessian(h, w*slope, call.Args[0])
	}
}

// outer returns the first two derivatives of a call's function of one argument.
func (c calculus) outer(call ir.Call) (slope, bend float64) {
	t, p := call.Args[0].Eval(c.point), call.Exponent
	switch {
	case call.Op == ir.Exp:
		return math.Exp(t), math.Exp(t)
	case call.Op == ir.Log:
		return 1 / t, -1 / (t * t)
	case call.Op == ir.Abs:
		return math.Copysign(1, t), 0
	case p > 0 && p < 2 && t < c.edge:
		return p * math.Pow(c.edge, p-1), 0
	}
	return p * math.Pow(t, p-1), p * (p - 1) * math.Pow(t, p-2)
}

// chosenArg returns the argument that gives a min or a max its value.
func chosenArg(call ir.Call, point []float64) int {
	chosen, best := 0, call.Args[0].Eval(point)
	for k, arg := range call.Args {
		if value := arg.Eval(point); call.Op == ir.Min && value < best || call.Op == ir.Max && value > best {
			chosen, best = k, value
		}
	}
	return chosen
}

// smoothed returns e with each abs, min and max replaced by the piece that holds at a
// point. It appends the rows within which those pieces hold and e is defined.
func smoothed(e ir.Expr, point []float64, rows *[]ir.Row) ir.Expr {
	if len(e.Calls) == 0 {
		return e
	}
	var sum ir.Sum
	sum.Add(1, ir.Expr{Constant: e.Constant, Linear: e.Linear, Quadratic: e.Quadratic})
	for _, call := range e.Calls {
		args := make([]ir.Expr, len(call.Args))
		for k, arg := range call.Args {
			args[k] = smoothed(arg, point, rows)
		}
		switch call.Args = args; call.Op {
		case ir.Abs:
			size := args[0].Scaled(math.Copysign(1, args[0].Eval(point)))
			*rows = append(*rows, ir.AtLeast(size, 0))
			sum.Add(call.Coef, size)
		case ir.Min, ir.Max:
			chosen := args[chosenArg(call, point)]
			for _, other := range args {
				if call.Op == ir.Max {
					*rows = append(*rows, ir.AtLeast(chosen.Minus(other), 0))
				} else {
					*rows = append(*rows, ir.AtMost(chosen.Minus(other), 0))
				}
			}
			sum.Add(call.Coef, chosen)
		default:
			if NeedsPositive(call) {
				*rows = append(*rows, ir.AtLeast(args[0], 0))
			}
			sum.Add(1, ir.Expr{Calls: []ir.Call{call}})
		}
	}
	return sum.Expr()
}

// NeedsPositive reports whether a call is undefined for a negative argument.
func NeedsPositive(call ir.Call) bool {
	return call.Op == ir.Log || call.Op == ir.Pow && call.Exponent != math.Trunc(call.Exponent)
}
