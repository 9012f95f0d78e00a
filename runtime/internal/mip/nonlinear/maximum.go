package nonlinear

import (
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

// maximum is the largest of some columns. A min is minus the maximum of the negated arguments.
type maximum struct{ columns []int }

func (t *maximum) args() []int { return t.columns }

func (t *maximum) value(point []float64) float64 { return point[t.largest(point)] }

func (t *maximum) largest(values []float64) int {
	largest := t.columns[0]
	for _, c := range t.columns {
		if values[c] > values[largest] || math.IsNaN(values[c]) {
			largest = c
		}
	}
	return largest
}

func (t *maximum) image(b box) interval { return span(t.value(b.lower), t.value(b.upper)) }

func (t *maximum) slope(box, int) interval { return span(0, 1) }

func (t *maximum) isConvex(_ box, s side) bool { return s == under }

func (t *maximum) estimate(b box, s side, point []float64, _ float64) (ir.Expr, bool) {
	if s == under {
		return ir.Variable(t.largest(point)), true
	}
	// No argument passes the largest lower bound by more than its secant does.
	floor := t.value(b.lower)
	var total ir.Sum
	total.Add(floor, ir.Const(1))
	for _, c := range t.columns {
		if x := b.of(c); x.Lower == floor {
			total.Add(1, line(-floor, ir.Term{Var: c, Coef: 1}))
		} else if x.Upper > floor {
			if !isFinite(b.width(c)) {
				return ir.Expr{}, false
			}
			total.Add((x.Upper-floor)/b.width(c), line(-x.Lower, ir.Term{Var: c, Coef: 1}))
		}
	}
	estimate := total.Expr()
	return estimate, isFinite(floor)
}

func (t *maximum) outline(b box, s side) []ir.Expr {
	var estimates []ir.Expr
	if s == under {
		for _, c := range t.columns {
			estimates = append(estimates, ir.Variable(c))
		}
	} else if estimate, ok := t.estimate(b, s, nil, 0); ok {
		estimates = append(estimates, estimate)
	}
	return estimates
}

func (t *maximum) narrow(_ box, own interval, restrict func(int, interval)) {
	for _, c := range t.columns {
		restrict(c, span(math.Inf(-1), own.Upper))
	}
}
