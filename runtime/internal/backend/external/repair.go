package external

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// repairTime is how long the LP of the last point may take after the context has ended.
const repairTime = 150 * time.Millisecond

// repair keeps the discrete choices of a point of the lowered problem and solves for the rest, which gives the
// variables all their digits and closes each big-M row exactly. The result has no point if that is infeasible.
func (s *Solver) repair(ctx context.Context, problem, lowered *ir.Problem, point []float64) (mip.Result, error) {
	repaired := nothingKnown()
	if point == nil {
		return repaired, nil
	}
	fixed, ok := withChoicesOf(lowered, point)
	if !ok {
		return repaired, nil
	}
	grace, cancel := mip.WithGrace(ctx, repairTime)
	defer cancel()
	result, err := s.inside.Solve(grace, fixed, mip.Limits{})
	if err == nil && result.Status == mip.Optimal {
		repaired.Point = result.Point[:len(problem.Vars)]
		repaired.Objective = problem.Objective.Expr.Eval(repaired.Point)
	}
	return repaired, err
}

// withChoicesOf returns the LP that is left once the integers have the values of a point, and
// only the largest member of each set may be nonzero. It reports whether the bounds allow that.
func withChoicesOf(problem *ir.Problem, point []float64) (*ir.Problem, bool) {
	fixed, allowed := problem.Clone(), true
	fixed.SOS1, fixed.Indicators = nil, nil
	fix := func(j int, value float64) {
		v := fixed.Vars[j]
		allowed = allowed && v.Lower-ir.IntegralityTol <= value && value <= v.Upper+ir.IntegralityTol
		fixed.Vars[j] = ir.Var{Name: v.Name, Lower: value, Upper: value}
	}
	for j, v := range problem.Vars {
		if v.Integer {
			fix(j, math.Round(point[j]))
		}
	}
	for _, set := range problem.SOS1 {
		bySize := slices.SortedStableFunc(slices.Values(set.Vars), func(i, j int) int { return cmp.Compare(math.Abs(point[j]), math.Abs(point[i])) })
		for _, j := range bySize[min(1, len(bySize)):] {
			fix(j, 0)
		}
	}
	for _, indicator := range problem.Indicators {
		if (math.Round(point[indicator.Var]) == 0) == indicator.Negated {
			fixed.Rows = append(fixed.Rows, indicator.Row)
		}
	}
	return fixed, allowed
}
