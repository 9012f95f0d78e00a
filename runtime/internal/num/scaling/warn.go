package scaling

import (
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

// maxSpread is the ratio of coefficients from which the tolerance on the variable of
// the largest outweighs a whole unit of that of the smallest.
const maxSpread = 1 / ir.FeasibilityTol

// BadlyScaled returns a warning for each row and objective whose coefficients lie so
// far apart that no scaling of the whole brings them all near 1.
func BadlyScaled(model *ir.Bilevel) ir.Diagnostics {
	var warnings ir.Diagnostics
	test := func(e ir.Expr, span ir.Span, place string) {
		if least, most := num.Magnitudes(e); most > maxSpread*least {
			warning := ir.Errorf(span, "%s is badly scaled: its coefficients range from %g to %g", place, least, most).
				Mendf("choose units that bring them closer together, or a smaller big-M")
			warning.Warning = true
			warnings = append(warnings, warning)
		}
	}
	for _, level := range append([]ir.Level{model.Leader}, model.Followers...) {
		test(level.Objective.Expr, level.Objective.Span, "the objective of "+level.Name)
		for _, row := range level.Rows {
			place := "the constraint " + row.Name
			if row.Name == "" {
				place = "a constraint of " + level.Name
			}
			test(row.Expr, row.Origin.Span, place)
		}
	}
	return warnings
}

// precisionSpread is the ratio from which a double cannot hold the sum of two numbers.
const precisionSpread = 1e16

// NeedPrecision refuses a follower whose objective and one of whose rows together span more
// digits than a double has. Reduced costs multiply the two ratios, so its best reply could be missed.
// It also refuses costs that not even the answer check could tell apart.
func NeedPrecision(model *ir.Bilevel) error {
	for _, swamp := range Swamps(model) {
		if swamp.InRow && swamp.always {
			return swamp.Diagnostic()
		}
	}
	spread := func(e ir.Expr) float64 { least, most := num.Magnitudes(e); return most / least }
	for _, follower := range model.Followers {
		ofObjective := spread(follower.Objective.Expr)
		for _, row := range follower.Rows {
			if ofRow := spread(row.Expr); ofObjective > maxSpread && ofObjective*ofRow > precisionSpread {
				return ir.Errorf(row.Origin.Span, "the coefficients of this constraint lie a factor of %.0e apart, and those of the objective of %s a factor of %.0e: "+
					"together that is beyond the precision in which its best reply can be proved", ofRow, follower.Name, ofObjective).
					Mendf("choose units that bring them closer together, or a smaller big-M")
			}
		}
	}
	return nil
}
