package runtime

import (
	"context"
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/num/scaling"
)

// conflictNodes limits the search that confirms infeasibility without the followers' objectives.
const conflictNodes = 1000

// doubt returns why a run's bound cannot be believed, or nil: it may rest on solves
// in which a heavy term of an objective drowns the light ones.
func (s *solve) doubt(ctx context.Context, run *method.Run, state method.State, best *checkedPoint) *ir.Diagnostic {
	if doubt := run.Follower.Doubt(); doubt != nil {
		return doubt
	}
	for _, swamp := range run.Follower.Swamps() {
		if best != nil && swamp.IsReached(best.point) || state.Unbounded || math.IsInf(state.Bound, 1) && !s.constraintsConflict(ctx) {
			return swamp.Diagnostic()
		}
	}
	if best == nil || state.Unbounded {
		return nil
	}
	return scaling.LostLeaderCosts(s.normalized, s.normalized.Leader.Objective.Expr.Eval(best.point))
}

func (s *solve) constraintsConflict(ctx context.Context) bool {
	problem := reformulations.HighPoint(s.normalized)
	problem.Objective = ir.Objective{}
	result, err := s.engine.Solve(ctx, problem, mip.Limits{Nodes: conflictNodes})
	return err == nil && result.Status == mip.Infeasible
}
