// Package scaling rewrites a model so that the methods see one sense and one scale,
// whatever the modeler chose. Variables and rows keep their places.
package scaling

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

// Coefficients stay as written unless all are below smallest or all are above
// largest, so that an exported model shows the modeler's own numbers.
const smallest, largest = 0.5, 1000

// lightestCost is the least that a coefficient of a follower's objective is scaled up to.
const lightestCost = 1.0 / 128

// maxWholeCoef is the largest coefficient that a row of fractions is scaled up to, and
// the smallest that a row over integers is scaled down to.
const maxWholeCoef = 1e7

// Model returns a model with the same bilevel-feasible points in which
//   - every level minimizes, and a follower's objective has only terms with its own variables;
//   - no follower mentions a fixed leader variable, or has a huge bound that it cannot come near;
//   - a row or follower objective over integers has coprime whole coefficients where it
//     can, and then whole sides; the rows of a continuous follower are exempt;
//   - every other row and objective has coefficients around 1, but that large ones over
//     integers stay large.
//
// The leader's new objective is its old one times the returned factor.
func Model(model *ir.Bilevel) (*ir.Bilevel, float64) {
	normalized, factor, _ := WithPrices(model)
	return normalized, factor
}

// WithPrices is Model, and also returns for each follower and row the factor that turns
// the row's shadow price in the normalized model into that in the given one.
func WithPrices(model *ir.Bilevel) (*ir.Bilevel, float64, [][]float64) {
	m := *model
	m.Vars = slices.Clone(model.Vars)
	for j, v := range m.Vars {
		if v.Integer {
			m.Vars[j].Lower, m.Vars[j].Upper = num.Inward(v.Lower, v.Upper)
		}
	}
	factor := m.Leader.Objective.Sign() * max(1, balance(m.Leader.Objective.Expr))
	m.Leader.Objective = ir.Objective{Expr: m.Leader.Objective.Expr.Scaled(factor), Span: m.Leader.Objective.Span}
	m.Leader.Rows = slices.Clone(m.Leader.Rows)
	for i, row := range m.Leader.Rows {
		m.Leader.Rows[i], _ = scaleRow(row, m.Vars, true)
	}
	m.Followers, m.Prices = slices.Clone(m.Followers), slices.Clone(m.Prices)
	leads := analysis.Owns(model, &model.Leader)
	priceScales := make([][]float64, len(m.Followers))
	for k := range m.Followers {
		priceScales[k] = normalizeFollower(&m, &m.Followers[k], leads)
	}
	pullInBounds(&m)
	for i, p := range m.Prices {
		m.Prices[i].Scale *= priceScales[p.Follower][p.Row]
	}
	return &m, factor, priceScales
}

func normalizeFollower(model *ir.Bilevel, follower *ir.Level, leads func(int) bool) (priceScales []float64) {
	isFixed := func(v int) bool { return model.Vars[v].Lower == model.Vars[v].Upper && leads(v) }
	unfixed := func(v int) ir.Expr {
		if isFixed(v) {
			return ir.Const(model.Vars[v].Lower)
		}
		return ir.Variable(v)
	}
	objective := follower.Objective.Expr
	if objective.Uses(isFixed) {
		objective = objective.Substitute(unfixed)
	}
	objective, _ = objective.Split(analysis.Owns(model, follower))
	objective, factor := scaleObjective(objective, model.Vars)
	factor *= follower.Objective.Sign()
	follower.Objective = ir.Objective{Expr: objective.Scaled(follower.Objective.Sign()), Span: follower.Objective.Span}

	hasIntegers := slices.ContainsFunc(follower.Vars, func(v int) bool { return model.Vars[v].Integer })
	follower.Rows = slices.Clone(follower.Rows)
	priceScales = make([]float64, len(follower.Rows))
	for i, row := range follower.Rows {
		if row.Expr.Uses(isFixed) {
			row = row.Substitute(unfixed)
		}
		follower.Rows[i], priceScales[i] = scaleRow(row, model.Vars, hasIntegers)
		priceScales[i] /= factor
	}
	return priceScales
}

func scaleRow(row ir.Row, vars []ir.Var, mayRound bool) (ir.Row, float64) {
	row = ir.Between(row.Lower, row.Expr, row.Upper).Named(row.Name, row.Origin)
	if mayRound {
		if whole, factor, ok := wholeMultiple(row.Expr, vars); ok {
			row.Expr, row.Lower, row.Upper = whole, 0-roundDown(-row.Lower, factor), roundDown(row.Upper, factor)
			return row, factor
		}
	}
	if factor := balanceOver(row.Expr, vars); factor != 1 {
		return row.Scaled(factor), factor
	}
	return row, 1
}

// roundDown returns the largest whole number that meets a side times a factor, but for rounding errors.
func roundDown(side, factor float64) float64 {
	if math.IsInf(side, 0) {
		return side
	}
	// Dividing a row by 1e9 must not forgive it ten whole units.
	tolerance := min(ir.LPTol, ir.FeasibilityTol*factor)
	side *= factor
	return math.Floor(side + min(tolerance+1e-13*math.Abs(side), 0.25))
}

func scaleObjective(e ir.Expr, vars []ir.Var) (ir.Expr, float64) {
	if whole, factor, ok := wholeMultiple(e, vars); ok {
		return whole, factor
	}
	factor := balanceOver(e, vars)
	// A tiny cost that only breaks ties still decides the reply, so it must stand clear of the tolerances.
	if least := lightest(e); least*factor < lightestCost {
		factor = math.Ldexp(1, min(math.Ilogb(lightestCost)-math.Ilogb(least), 500))
	}
	return e.Scaled(factor), factor
}

// wholeMultiple returns the multiple of an expression without a constant that has coprime whole coefficients.
func wholeMultiple(e ir.Expr, vars []ir.Var) (whole ir.Expr, factor float64, ok bool) {
	step := analysis.Step(e, vars)
	if _, most := num.Magnitudes(e); step == 0 || step < 1 && most > maxWholeCoef*step {
		return e, 1, false
	}
	if step == 1 {
		return e, 1, true
	}
	whole = e.Scaled(1 / step)
	for k := range whole.Linear {
		whole.Linear[k].Coef = math.Round(whole.Linear[k].Coef)
	}
	for k := range whole.Quadratic {
		whole.Quadratic[k].Coef = math.Round(whole.Quadratic[k].Coef)
	}
	return whole, 1 / step, true
}

// balanceOver is balance, but keeps the large coefficients of an expression over integers.
// There a difference in the eighth digit decides between replies, and is no rounding error.
func balanceOver(e ir.Expr, vars []ir.Var) float64 {
	factor := balance(e)
	if factor >= 1 || !e.IsLinear() || e.Uses(func(v int) bool { return !vars[v].Integer }) {
		return factor
	}
	_, most := num.Magnitudes(e)
	return max(factor, min(1, math.Ldexp(1, math.Ilogb(maxWholeCoef/most))))
}

// balance returns the power of two that brings an expression's coefficients to around 1.
func balance(e ir.Expr) float64 {
	least, most := num.Magnitudes(e)
	switch {
	case most == 0:
		return 1
	case most < smallest:
		return math.Ldexp(1, min(-math.Ilogb(most), 500))
	case least > largest:
		return math.Ldexp(1, -math.Ilogb(least))
	}
	return 1
}
