package nonlinear

import (
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

// product is x·y for two different columns. Its estimates are McCormick's, which are
// exact where a factor is at a bound: always for a binary, and for an integer after branching.
type product struct{ factors [2]int }

func (t *product) args() []int { return t.factors[:] }

func (t *product) value(point []float64) float64 { return point[t.factors[0]] * point[t.factors[1]] }

func (t *product) image(b box) interval { return b.of(t.factors[0]).Times(b.of(t.factors[1])) }

func (t *product) slope(b box, k int) interval { return b.of(t.factors[1-k]) }

func (t *product) isConvex(b box, _ side) bool {
	return b.width(t.factors[0]) == 0 || b.width(t.factors[1]) == 0
}

// corners returns the two corners of the box whose tangent planes bound a side.
func (t *product) corners(b box, s side) [2][2]float64 {
	x, y := b.of(t.factors[0]), b.of(t.factors[1])
	switch {
	case x.Lower == x.Upper:
		y = only(0)
	case y.Lower == y.Upper:
		x = only(0)
	case s == over:
		y.Lower, y.Upper = y.Upper, y.Lower
	}
	return [2][2]float64{{x.Lower, y.Lower}, {x.Upper, y.Upper}}
}

func (t *product) plane(corner [2]float64) ir.Expr {
	return line(-corner[0]*corner[1], ir.Term{Var: t.factors[0], Coef: corner[1]}, ir.Term{Var: t.factors[1], Coef: corner[0]})
}

func (t *product) estimate(b box, s side, point []float64, _ float64) (ir.Expr, bool) {
	var best [2]float64
	least := math.Inf(1)
	for _, corner := range t.corners(b, s) {
		if miss := math.Abs((point[t.factors[0]] - corner[0]) * (point[t.factors[1]] - corner[1])); miss < least {
			best, least = corner, miss
		}
	}
	return t.plane(best), isFinite(least)
}

func (t *product) outline(b box, s side) []ir.Expr {
	corners := t.corners(b, s)
	return []ir.Expr{t.plane(corners[0]), t.plane(corners[1])}
}

func (t *product) narrow(b box, own interval, restrict func(int, interval)) {
	for k, factor := range t.factors {
		// Dividing by a tiny factor would blow up the rounding errors in the product's bounds.
		other := b.of(t.factors[1-k])
		switch excludesZero := own.Lower > ir.FeasibilityTol || own.Upper < -ir.FeasibilityTol; {
		case other.Lower > ir.FeasibilityTol, other.Upper < -ir.FeasibilityTol, excludesZero && other.Lower < other.Upper:
			restrict(factor, own.Times(other.Apply(ir.Pow, -1)))
		}
	}
}
