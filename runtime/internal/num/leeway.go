package num

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

// gainSweeps is how often the gains are passed along the rows, forward and backward in turn.
const gainSweeps = 4

// Leeways returns how far a point may break each of some rows. That is the feasibility tolerance,
// divided by the factor by which other rows magnify the error: with y ≤ 1e6·on, the row
// on = built must hold within 1e-12, or a plant that is not built would produce.
func Leeways(vars []ir.Var, rows []ir.Row) []float64 {
	// gains holds, for each variable, how far a change of one unit can move another.
	gains, largest := slices.Repeat([]float64{1}, len(vars)), 1.0
	rowGain := func(terms []ir.Term) (gain float64) {
		for _, t := range terms {
			if gains[t.Var] > gain*math.Abs(t.Coef) {
				gain = gains[t.Var] / math.Abs(t.Coef)
			}
		}
		return gain
	}
	var mixed []int
	for i, row := range rows {
		if !slices.ContainsFunc(row.Expr.Linear, func(t ir.Term) bool { return !vars[t.Var].Integer }) {
			continue
		}
		gain := rowGain(row.Expr.Linear)
		for _, t := range row.Expr.Linear {
			if !vars[t.Var].Integer {
				largest = max(largest, gain*math.Abs(t.Coef))
			}
		}
		mixed = append(mixed, i)
	}
	leeways := slices.Repeat([]float64{ir.FeasibilityTol}, len(rows))
	if largest*ir.LPTol <= ir.FeasibilityTol {
		return leeways // an LP's own tolerance will do
	}
	for range gainSweeps {
		for _, i := range mixed {
			gain := rowGain(rows[i].Expr.Linear)
			for _, t := range rows[i].Expr.Linear {
				// Around a cycle of rows, gains would grow without end.
				if own := min(gain*math.Abs(t.Coef), largest); own > gains[t.Var] && !vars[t.Var].Integer {
					gains[t.Var] = own
				}
			}
		}
		slices.Reverse(mixed)
	}
	for _, i := range mixed {
		if rows[i].Expr.IsLinear() {
			gain := 1.0
			for _, t := range rows[i].Expr.Linear {
				gain = max(gain, gains[t.Var]/max(math.Abs(t.Coef), 1))
			}
			leeways[i] /= gain
		}
	}
	return leeways
}

// Excess returns how far a point breaks lower ≤ terms ≤ upper beyond a leeway and the rounding errors
// of the data, and those two together. A side that is no whole number may come from numbers that have cancelled.
func Excess(terms []ir.Term, lower, upper, leeway float64, point []float64) (excess, allowed float64) {
	activity, size := Activity(terms, point)
	if allowed = leeway + roundings*size; lower != math.Trunc(lower) || upper != math.Trunc(upper) {
		allowed = max(allowed, ir.LPTol)
	}
	return max(lower-activity, activity-upper) - allowed, allowed
}

// Activity returns the value of some terms at a point, and the sum of their sizes. The value is as if worked out in twice
// the precision: Ogita, Rump and Oishi, "Accurate sum and dot product" (2005).
func Activity(terms []ir.Term, point []float64) (value, size float64) {
	lost := 0.0
	for _, t := range terms {
		product := float64(t.Coef * point[t.Var])
		sum := value + product
		part := sum - value
		lost += math.FMA(t.Coef, point[t.Var], -product) + (value - (sum - part)) + (product - part)
		value, size = sum, size+math.Abs(product)
	}
	return value + lost, size
}

// Breaks reports whether a point lies outside a row by more than its leeway and rounding explain.
func Breaks(row ir.Row, leeway float64, point []float64) bool {
	violation := row.Violation(point)
	if violation <= leeway {
		return false
	}
	if leeway < ir.FeasibilityTol/2 && violation <= ir.FeasibilityTol {
		excess, _ := Excess(row.Expr.Linear, row.Lower, row.Upper, leeway, point)
		return excess > 0
	}
	return !(violation <= ir.FeasibilityTol+Noise*Size(row.Expr, point))
}
