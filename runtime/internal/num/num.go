// Package num holds the arithmetic that all solving code shares: rounding of bounds,
// and the sizes of coefficients.
package num

import (
	"math"
	"slices"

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

// Multiple returns the factor with e = factor·base, but for their constants, if both are polynomials and there is one.
func Multiple(e, base ir.Expr) (factor float64, ok bool) {
	switch {
	case e.IsConstant():
		return 0, true
	case len(e.Calls)+len(base.Calls) > 0 || len(e.Linear) != len(base.Linear) || len(e.Quadratic) != len(base.Quadratic):
		return 0, false
	case len(e.Linear) > 0:
		factor = e.Linear[0].Coef / base.Linear[0].Coef
	default:
		factor = e.Quadratic[0].Coef / base.Quadratic[0].Coef
	}
	return factor, slices.EqualFunc(e.Linear, base.Linear, func(a, b ir.Term) bool { return a.Var == b.Var && AreEqual(a.Coef, factor*b.Coef) }) &&
		slices.EqualFunc(e.Quadratic, base.Quadratic, func(a, b ir.Product) bool {
			return a.I == b.I && a.J == b.J && AreEqual(a.Coef, factor*b.Coef)
		})
}

// Ulps is the relative error of a number that has been read and then rounded once more.
const Ulps = 4e-16

// roundings is the relative error that a few operations leave in a number.
const roundings = 1e-14

// AreEqual reports whether two numbers are finite and differ by no more than rounding explains.
func AreEqual(a, b float64) bool {
	return math.Abs(a-b) <= roundings*min(math.Abs(a), math.Abs(b), math.MaxFloat64)
}

// Difference returns a − b, or the short decimal that differs from it only by the rounding errors
// of the two. Once large numbers have cancelled, those errors would pass for data.
func Difference(a, b float64) float64 {
	difference, noise := a-b, Ulps*max(math.Abs(a), math.Abs(b))
	if difference == math.Trunc(difference) || noise <= roundings*math.Abs(difference) {
		return difference
	}
	scale := math.Pow10(-int(math.Ceil(math.Log10(noise))) - 1)
	if short := math.Round(difference*scale) / scale; math.Abs(short-difference) <= noise {
		return short + 0
	}
	return difference
}

// Noise is the relative error that a short calculation leaves in a value.
const Noise = 1e-13

// SumError bounds the error of a sum of so many products, relative to the sum of their sizes: Higham,
// "Accuracy and stability of numerical algorithms" (2002), section 3.1. It includes the errors that the data carry.
func SumError(terms int) float64 { return float64(terms)*0x1p-52 + 4*Ulps }

// Reach is how far another solver's value may be off: the default integrality tolerance of Gurobi, CPLEX and GLPK.
const Reach = 1e-5
