package drive

import (
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/num/scaling"
)

// conflictNodes limits the search that confirms infeasibility without the followers' objectives.
const conflictNodes = 1000

// doubt returns why a search's bound cannot be believed, or nil: it may rest on solves
// in which a heavy term of an objective drowns the light ones.
func (a *attempt) doubt(found findings, best *checkedPoint) *ir.Diagnostic {
	if found.Doubt != nil {
		return found.Doubt
	}
	model := a.search.model
	for _, swamp := range scaling.Swamps(model) {
		if best != nil && swamp.IsReached(best.source) || found.Unbounded || math.IsInf(found.Bound, 1) && !a.constraintsConflict() {
			return swamp.Diagnostic()
		}
	}
	if best == nil || found.Unbounded {
		return nil
	}
	return scaling.LostLeaderCosts(model, a.valueOf(best))
}

func (a *attempt) constraintsConflict() bool {
	problem := reformulations.HighPoint(a.search.model)
	problem.Objective = ir.Objective{}
	result, err := a.engine.Solve(a.checking, problem, mip.Limits{Nodes: conflictNodes})
	return err == nil && result.Status == mip.Infeasible
}
