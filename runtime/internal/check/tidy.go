package check

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

const (
	// A value is tidied to at most tidyPlaces decimals, if that moves it by no more than the LP's tolerance.
	tidyPlaces = 3
	// tidyRounds limits how often the values of a row that has suffered are put back.
	tidyRounds = 3
)

// Tidy returns a point with short decimals in place of the values that miss them only by a solver's
// errors, such as 0 for −1.4e-11. It breaks no row more than the point does, and moves the leader's objective
// by at most a relative gap. It returns nil if there is nothing to change.
func (w *Written) Tidy(point []float64, gap float64) []float64 {
	tidy, scale := slices.Clone(point), math.Pow10(tidyPlaces)
	for j, value := range point {
		short, v := math.Round(value*scale)/scale+0, w.model.Vars[j]
		if math.Abs(short-value) <= ir.LPTol && v.Lower <= short && short <= v.Upper {
			tidy[j] = short
		}
	}
	rows, objective := reformulations.HighPoint(w.model).Rows, w.model.Leader.Objective.Expr
	for round := 0; round < tidyRounds && !slices.Equal(tidy, point); round++ {
		suffered := false
		for _, row := range rows {
			if violation := row.Violation(tidy); violation > 0 && !(violation <= row.Violation(point)+num.Ulps*num.Size(row.Expr, tidy)) {
				for _, v := range row.Expr.Vars() {
					tidy[v], suffered = point[v], true
				}
			}
		}
		if !suffered {
			if before := objective.Eval(point); ir.WithinGap(before, before-math.Abs(objective.Eval(tidy)-before), gap) {
				return tidy
			}
			break
		}
	}
	return nil
}
