package nonlinear

import (
	"math"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// curve is a power, exp, log or abs of scale·x + offset. Its estimates are tangents
// on the side where it is convex, and the secant on the other.
type curve struct {
	op            ir.Op
	exponent      float64
	x             [1]int
	scale, offset float64
	// whole says that x takes only whole values.
	whole bool
}

func (t *curve) args() []int { return t.x[:] }

func (t *curve) value(point []float64) float64 { return t.at(point[t.x[0]]) }

// inner returns the function's argument, which is exactly zero at the curve's origin.
func (t *curve) inner(x float64) float64 {
	if u := t.scale*x + t.offset; math.Abs(u) > roundoff*math.Abs(t.offset) {
		return u
	}
	return 0
}

func (t *curve) outer(u float64) float64 { return (u - t.offset) / t.scale }

func (t *curve) innerRange(b box) interval {
	p, q := t.inner(b.lower[t.x[0]]), t.inner(b.upper[t.x[0]])
	return span(min(p, q), max(p, q))
}

func (t *curve) isSquare() bool { return t.op == ir.Pow && t.exponent == 2 }

func (t *curve) isOdd() bool { return t.op == ir.Pow && math.Abs(math.Mod(t.exponent, 2)) == 1 }

func (t *curve) needsPositive() bool {
	return t.op == ir.Log || t.op == ir.Pow && t.exponent != math.Trunc(t.exponent)
}

func (t *curve) at(x float64) float64 {
	switch u := t.inner(x); {
	case t.isSquare():
		return u * u
	case t.op == ir.Pow:
		return math.Pow(u, t.exponent)
	case t.op == ir.Exp:
		return math.Exp(u)
	case t.op == ir.Log:
		return math.Log(u)
	default:
		return math.Abs(u)
	}
}

func (t *curve) image(b box) interval {
	u := t.innerRange(b)
	if t.isSquare() {
		u = u.Apply(ir.Abs, 0)
		return u.Times(u)
	}
	return u.Apply(t.op, t.exponent)
}

func (t *curve) slope(b box, _ int) interval {
	u := t.innerRange(b)
	if t.needsPositive() {
		u = span(max(u.Lower, 0), max(u.Upper, math.SmallestNonzeroFloat64))
	}
	switch t.op {
	case ir.Pow:
		u = u.Apply(ir.Pow, t.exponent-1).Times(only(t.exponent))
	case ir.Exp:
		u = u.Apply(ir.Exp, 0)
	case ir.Log:
		u = u.Apply(ir.Pow, -1)
	default:
		u = span(math.Copysign(1, u.Lower), math.Copysign(1, u.Upper))
	}
	return u.Times(only(t.scale))
}

// straddles reports whether a kink, a pole or a change of curvature lies inside a box.
func (t *curve) straddles(b box) bool {
	u := t.innerRange(b)
	return u.Lower < 0 && u.Upper > 0 && (t.op == ir.Abs || t.isOdd() || t.op == ir.Pow && t.exponent < 0 && !t.needsPositive())
}

func (t *curve) shape(b box) analysis.Shape {
	switch {
	case b.width(t.x[0]) == 0:
		return analysis.Shape{Convex: true, Concave: true}
	case t.op == ir.Abs:
		return analysis.Shape{Convex: true, Concave: !t.straddles(b)}
	case t.straddles(b):
		return analysis.Shape{}
	case t.op == ir.Log, t.op == ir.Pow && t.exponent > 0 && t.exponent < 1, t.isOdd() && t.innerRange(b).Lower < 0:
		return analysis.Shape{Concave: true}
	}
	return analysis.Shape{Convex: true}
}

func (t *curve) isConvex(b box, s side) bool {
	shape := t.shape(b)
	return s == under && shape.Convex || s == over && shape.Concave
}

func (t *curve) estimate(b box, s side, point []float64, own float64) (ir.Expr, bool) {
	x := b.of(t.x[0])
	if x.Lower == x.Upper || !t.isConvex(b, s) {
		estimate := t.secant(x.Lower, x.Upper)
		return estimate, t.isConvex(b, -s) && isFinite(estimate.Constant+x.Upper-x.Lower)
	}
	// The mildest tangent that cuts the point off is the kindest to the LP.
	var estimate ir.Expr
	for _, steepest := range [...]float64{1e4, 1e6, maxSlope / 10} {
		var eased bool
		estimate, eased = t.support(b, point[t.x[0]], steepest)
		if !eased || float64(s)*(estimate.Eval(point)-own) > 0.1*max(math.Abs(own), ir.FeasibilityTol) {
			break
		}
	}
	return estimate, isFinite(estimate.Constant)
}

func (t *curve) secant(left, right float64) ir.Expr {
	slope := 0.0
	if left < right {
		slope = (t.at(right) - t.at(left)) / (right - left)
	}
	if math.Abs(right) < math.Abs(left) {
		return t.through(right, slope) // the smaller end leaves less rounding in the constant
	}
	return t.through(left, slope)
}

func (t *curve) through(x, slope float64) ir.Expr {
	return line(t.at(x)-slope*x, ir.Term{Var: t.x[0], Coef: slope})
}

// support returns the tangent at x, or else says that it was eased to the nearest that is not too steep.
// Between whole values it is their secant, which is tighter.
func (t *curve) support(b box, x, steepest float64) (estimate ir.Expr, eased bool) {
	// At a kink or a pole, the side that the box lies on decides.
	sign := math.Copysign(1, t.inner(x))
	if u := t.innerRange(b); u.Upper <= 0 {
		sign = -1
	} else if u.Lower >= 0 || t.needsPositive() {
		sign = 1
	}
	if x = b.clamp(t.x[0], x); !(math.Abs(t.derivative(x, sign)) <= steepest) {
		size := math.Pow(steepest/math.Abs(t.exponent), 1/(t.exponent-1))
		switch t.op {
		case ir.Exp:
			size, sign = math.Log(steepest), 1
		case ir.Log:
			size = 1 / steepest
		}
		x, eased = b.clamp(t.x[0], t.outer(sign*size)), true
	}
	if left := min(math.Floor(x), b.upper[t.x[0]]-1); t.whole && t.op != ir.Abs && left >= b.lower[t.x[0]] && math.Abs(left) < 1e6 {
		if estimate = t.secant(left, left+1); isFinite(estimate.Constant) {
			return estimate, eased
		}
	}
	return t.through(x, t.scale*t.derivative(x, sign)), eased
}

// derivative is that of the function in its argument, which has the given sign.
func (t *curve) derivative(x, sign float64) float64 {
	switch u := t.inner(x); {
	case t.isSquare():
		return 2 * u
	case t.op == ir.Pow:
		return t.exponent * math.Pow(u, t.exponent-1)
	case t.op == ir.Exp:
		return math.Exp(u)
	case t.op == ir.Log && u <= 0:
		return math.Inf(1)
	case t.op == ir.Log:
		return 1 / u
	}
	return sign
}

func (t *curve) outline(b box, s side) []ir.Expr {
	x := b.of(t.x[0])
	if x.Lower == x.Upper || !t.isConvex(b, s) {
		if secant, ok := t.estimate(b, s, nil, 0); ok {
			return []ir.Expr{secant}
		}
		return nil
	}
	const reach, steepest = 10, 1e3
	centre := b.clamp(t.x[0], t.outer(0))
	left, right := max(x.Lower, centre-reach/math.Abs(t.scale)), min(x.Upper, centre+reach/math.Abs(t.scale))
	places := []float64{left, right, (left + right) / 2}
	if t.op == ir.Abs {
		places = places[:2]
	}
	estimates := make([]ir.Expr, len(places))
	for k, place := range places {
		estimates[k], _ = t.support(b, place, steepest)
	}
	return estimates
}

func (t *curve) narrow(b box, own interval, restrict func(int, interval)) {
	u := t.preimage(own, t.innerRange(b))
	if u.IsEmpty() {
		return // the bounds of the curve's own column tell whether that is more than rounding
	}
	p, q := t.outer(u.Lower), t.outer(u.Upper)
	x := span(min(p, q), max(p, q))
	if t.whole && !t.isSquare() {
		// A pole at the end of a whole range is no part of it.
		if end := b.lower[t.x[0]]; t.inner(end) == 0 && !isFinite(t.at(end)) {
			x.Lower = max(x.Lower, end+1)
		}
		if end := b.upper[t.x[0]]; t.inner(end) == 0 && !isFinite(t.at(end)) {
			x.Upper = min(x.Upper, end-1)
		}
	}
	restrict(t.x[0], x)
}

// preimage returns a range for the argument, known to lie within u, from that of the function.
func (t *curve) preimage(own, u interval) interval {
	switch {
	case t.op == ir.Log:
		return own.Apply(ir.Exp, 0)
	case t.op == ir.Exp:
		return span(own.Lower-ir.ZeroTol, own.Upper+ir.ZeroTol).Apply(ir.Log, 0)
	case t.isOdd() && t.exponent > 0:
		root := func(w float64) float64 { return math.Copysign(math.Pow(math.Abs(w), 1/t.exponent), w) }
		return span(root(own.Lower), root(own.Upper))
	}
	size := own.Apply(ir.Abs, 0)
	if t.op == ir.Pow {
		size = size.Apply(ir.Pow, 1/t.exponent)
	}
	reach := size.Lower * (1 - ir.FeasibilityTol)
	switch {
	case t.needsPositive(), u.Lower >= 0, u.Lower > -reach, t.isOdd() && own.Lower > 0:
		return size
	case u.Upper <= 0, u.Upper < reach, t.isOdd() && own.Upper < 0:
		return size.Times(only(-1))
	}
	return span(-size.Upper, size.Upper)
}
