package drive

import (
	"cmp"
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/num/scaling"
)

// conflictNodes limits the search that confirms infeasibility without the followers' objectives.
const conflictNodes = 1000

// doubt returns why a search's bound cannot be believed, or nil. Beside a heavy term of an objective the light ones may
// drown, and the search then takes too many points for feasible. That does no harm if its best one is so in exact arithmetic.
func (a *attempt) doubt(found findings, best *checkedPoint) *ir.Diagnostic {
	model := a.search.model
	var doubt *ir.Diagnostic
	if best != nil && !found.Unbounded {
		if doubt = lostToConstant(a.written.Leader.Objective, best.Objective); best.Doubt == "" {
			return doubt
		}
		doubt = cmp.Or(doubt, scaling.LostLeaderCosts(model, a.valueOf(best)))
	}
	for _, swamp := range scaling.Swamps(model) {
		if best != nil && swamp.IsReached(best.source) || found.Unbounded || math.IsInf(found.Bound, 1) && !a.constraintsConflict() {
			doubt = cmp.Or(doubt, swamp.Diagnostic())
		}
	}
	return cmp.Or(doubt, found.Doubt, asRefusal(scaling.NeedPrecision(model)))
}

func (a *attempt) constraintsConflict() bool {
	problem := reformulations.HighPoint(a.search.model)
	problem.Objective = ir.Objective{}
	result, err := a.engine.Solve(a.checking, problem, mip.Limits{Nodes: conflictNodes})
	return err == nil && result.Status == mip.Infeasible
}

// lostToConstant returns a diagnostic if a value of an objective is what is left of a constant so large that
// its last digits, which count for that value, were lost when the model was read.
func lostToConstant(objective ir.Objective, value float64) *ir.Diagnostic {
	constant := math.Abs(objective.Expr.Constant)
	lost := math.Nextafter(constant, math.Inf(1)) - constant
	// A constant whose last six binary places are unused has lost nothing.
	const spare = 64
	if spare*lost < 1 && math.Mod(constant, spare*lost) == 0 || lost <= 10*ir.DefaultGap*max(1, math.Abs(value)) {
		return nil
	}
	return ir.Errorf(objective.Span, "the leader's objective is a difference of numbers near %.0e, so its value may be off by %.0e", constant, 2*lost).
		Mendf("measure the variables with large costs from their usual values")
}
