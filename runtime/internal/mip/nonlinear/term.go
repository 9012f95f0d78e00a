package nonlinear

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

type interval = analysis.Interval

// side is one half of the equation between a column and its term.
type side float64

const (
	// under keeps the column from falling below its term, by estimates from below.
	under side = 1
	over  side = -1
)

var bothSides = [...]side{under, over}

// needs says which sides a problem would break if nothing enforced them.
type needs struct{ under, over bool }

func (n needs) has(s side) bool { return s == under && n.under || s == over && n.over }

func (n needs) or(m needs) needs { return needs{n.under || m.under, n.over || m.over} }

// through returns the needs of an argument in which the slope lies in a range.
func (n needs) through(slope interval) needs {
	rises, falls := slope.Upper > 0, slope.Lower < 0
	return needs{n.under && rises || n.over && falls, n.over && rises || n.under && falls}
}

// box holds bounds on all columns.
type box struct{ lower, upper []float64 }

func (b box) of(column int) interval { return span(b.lower[column], b.upper[column]) }

func (b box) clamp(column int, value float64) float64 {
	return min(max(value, b.lower[column]), b.upper[column])
}

func (b box) width(column int) float64 { return b.upper[column] - b.lower[column] }

func (b box) rangeOf(e ir.Expr) interval {
	total := only(e.Constant)
	for _, t := range e.Linear {
		x := b.of(t.Var)
		if t.Coef < 0 {
			x.Lower, x.Upper = x.Upper, x.Lower
		}
		total.Lower += t.Coef * x.Lower
		total.Upper += t.Coef * x.Upper
	}
	return total
}

func span(lower, upper float64) interval { return interval{Lower: lower, Upper: upper} }

func only(value float64) interval { return span(value, value) }

func isFinite(value float64) bool { return math.Abs(value) <= math.MaxFloat64 }

// term defines an auxiliary column as a function of earlier columns.
type term interface {
	args() []int
	value(point []float64) float64
	// image holds the term's values over a box, and slope its derivative in argument k.
	image(b box) interval
	slope(b box, k int) interval
}

// relaxed is a term that no row of the LP defines.
type relaxed interface {
	term
	// isConvex reports whether estimates alone enforce a side within a box.
	isConvex(b box, s side) bool
	// estimate returns a linear function that bounds the term within a box, and is close
	// to it at a point, where the term's own column has the given value.
	estimate(b box, s side, point []float64, own float64) (ir.Expr, bool)
	// outline returns the estimates that the first LP starts with.
	outline(b box, s side) []ir.Expr
	// narrow reports the bounds on the arguments that follow from those of the term.
	narrow(b box, own interval, restrict func(column int, to interval))
}

// column is an auxiliary column.
type column struct {
	term  term
	needs needs
	// source is the modeler's term that the column serves, for messages.
	source ir.Expr
	span   ir.Span
}

// sum is a linear function, which a row of the LP ties to its column.
type sum struct {
	linear  ir.Expr
	columns []int
}

func (t *sum) args() []int                   { return t.columns }
func (t *sum) value(point []float64) float64 { return t.image(box{point, point}).Lower }
func (t *sum) slope(_ box, k int) interval   { return only(t.linear.Linear[k].Coef) }

// image is exactly zero where fixed terms cancel, as that may be a pole or the edge of a domain.
func (t *sum) image(b box) interval {
	r := b.rangeOf(t.linear)
	if r.Lower != r.Upper || math.Abs(r.Lower) > ir.FeasibilityTol {
		return r
	}
	size := math.Abs(t.linear.Constant)
	for _, term := range t.linear.Linear {
		size += math.Abs(term.Coef * b.lower[term.Var])
	}
	if math.Abs(r.Lower) <= roundoff*size {
		return only(0)
	}
	return r
}

// guard is an argument within an indicator's row. It is 1 while the indicator is
// off, so that a function's domain restricts nothing then.
type guard struct {
	sum
	binary int
	on     float64
}

func (t *guard) value(point []float64) float64 {
	if math.Round(point[t.binary]) != t.on {
		return 1
	}
	return t.sum.value(point)
}

func (t *guard) image(b box) interval {
	r := t.sum.image(b)
	switch {
	case b.width(t.binary) > 0:
		return span(min(r.Lower, 1), max(r.Upper, 1))
	case b.lower[t.binary] != t.on:
		return only(1)
	}
	return r
}

// line returns constant + Σ terms, for terms in rising order.
func line(constant float64, terms ...ir.Term) ir.Expr {
	return ir.Expr{Constant: constant, Linear: slices.DeleteFunc(terms, func(t ir.Term) bool { return t.Coef == 0 })}
}

const (
	// maxSlope and maxConstant keep the numbers of a cut within what an LP can resolve.
	maxSlope, maxConstant = 1e9, 1e15
	// roundoff is the relative error of a short calculation.
	roundoff = 1e-15
)

// boundBy returns the row that keeps a column on one side of an estimate, or false if its numbers are too large.
func boundBy(column int, s side, estimate ir.Expr) (ir.Row, bool) {
	terms := make([]ir.Term, 0, len(estimate.Linear)+1)
	for _, t := range estimate.Linear {
		if !(math.Abs(t.Coef) <= maxSlope) {
			return ir.Row{}, false
		}
		terms = append(terms, ir.Term{Var: t.Var, Coef: -float64(s) * t.Coef})
	}
	size := math.Abs(estimate.Constant)
	left := ir.Expr{Linear: append(terms, ir.Term{Var: column, Coef: float64(s)})}
	return ir.AtLeast(left, float64(s)*estimate.Constant-roundoff*size), size <= maxConstant
}
