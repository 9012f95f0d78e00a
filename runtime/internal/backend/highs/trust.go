package highs

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

const (
	// leastTrusted lies well above the sizes that the library takes for zero: a cost
	// within its dual tolerance, and a coefficient up to small_matrix_value.
	leastTrusted = 100 * ir.LPTol
	// infiniteCost is the size from which the library takes a cost for a ban on its variable.
	infiniteCost = 1e20
)

// wouldBeMisread reports whether the library might solve another problem than this one.
// That rules out a MILP, whose bound and infeasibility cannot be checked.
func (j job) wouldBeMisread() bool {
	isTiny := func(t ir.Term) bool { return t.Coef != 0 && math.Abs(t.Coef) < leastTrusted }
	// overlooked is how far the tiny costs can move the objective.
	overlooked := 0.0
	for _, t := range j.objective.Linear {
		if math.Abs(t.Coef) >= infiniteCost {
			return true
		}
		if v := j.problem.Vars[t.Var]; isTiny(t) {
			overlooked += math.Abs(t.Coef) * (v.Upper - v.Lower)
		}
	}
	return overlooked > ir.DefaultGap/10 ||
		slices.ContainsFunc(j.problem.Rows, func(row ir.Row) bool { return slices.ContainsFunc(row.Expr.Linear, isTiny) })
}
