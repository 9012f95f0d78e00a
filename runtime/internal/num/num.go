// Package num holds the arithmetic that all solving code shares: rounding of bounds,
// and the sizes of coefficients.
package num

import (
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

// Inward returns the whole numbers nearest to two bounds that lie between them, within the integrality tolerance.
func Inward(lower, upper float64) (float64, float64) {
	return math.Ceil(lower-ir.IntegralityTol) + 0, math.Floor(upper + ir.IntegralityTol)
}

// FloorOfSolved returns the largest whole number below an upper bound that a solver has computed, whose error is relative.
func FloorOfSolved(bound float64) float64 {
	return math.Floor(bound + ir.IntegralityTol*max(1, math.Abs(bound)))
}

// RoundUp rounds a bound outward to six digits, unless it differs from such a number
// only by rounding noise. That leaves room for the LP's tolerances, and reads well in a file.
func RoundUp(bound float64) float64 {
	const digits, noise = 6, 1e-6
	if math.IsInf(bound, 0) {
		return bound
	}
	scale := math.Pow(10, max(digits-1-math.Floor(math.Log10(max(math.Abs(bound), 0.1))), 0))
	return math.Ceil(bound*scale-noise)/scale + 0
}

// Magnitudes returns the smallest and the largest size of an expression's coefficients: +Inf and 0 if it has none.
func Magnitudes(e ir.Expr) (least, most float64) {
	least = math.Inf(1)
	include := func(coef float64) { least, most = min(least, math.Abs(coef)), max(most, math.Abs(coef)) }
	for _, t := range e.Linear {
		include(t.Coef)
	}
	for _, q := range e.Quadratic {
		include(q.Coef)
	}
	for _, c := range e.Calls {
		include(c.Coef)
	}
	return least, most
}

// IsSpread reports whether the tolerance on the variable of the largest coefficient
// outweighs a whole unit of that of the smallest.
func IsSpread(e ir.Expr) bool {
	least, most := Magnitudes(e)
	return most*ir.FeasibilityTol > least
}

// Size returns the sum of the magnitudes of an expression's linear and quadratic terms at a point.
func Size(e ir.Expr, point []float64) float64 {
	size := 0.0
	for _, t := range e.Linear {
		size += math.Abs(t.Coef * point[t.Var])
	}
	for _, q := range e.Quadratic {
		size += math.Abs(q.Coef * point[q.I] * point[q.J])
	}
	return size
}
