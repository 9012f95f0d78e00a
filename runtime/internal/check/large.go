package check

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/engine"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/num/scaling"
)

const (
	// largeValue is the size of a follower's objective from which a tolerance relative to it could hide a real gain.
	largeValue = 1e4
	// aroundNodes limits the search for such a gain.
	aroundNodes = 200
)

// betterDespiteSize returns a reply whose gain over a given one is real, though small beside
// the objective, or nil. The follower's own solve has found the other point, if any.
func betterDespiteSize(ctx context.Context, e *engine.Engine, problem *ir.Problem, own, other []float64) (_ []float64, err error) {
	if !problem.IsLinear() {
		other, err = searchAround(ctx, e, problem, own)
	}
	if other == nil || !isBetterElsewhere(problem.Objective.Expr, own, other) {
		return nil, err
	}
	return other, nil
}

// searchAround searches a little with a reply for the origin, so that the solver's
// tolerances apply to the gain and not to the whole objective.
func searchAround(ctx context.Context, e *engine.Engine, problem *ir.Problem, own []float64) ([]float64, error) {
	origin := scaling.Origin(own)
	centred := &ir.Problem{Vars: slices.Clone(problem.Vars), Objective: ir.Objective{Expr: problem.Objective.Expr.Substitute(origin.Uncentred)}}
	for v, value := range own {
		centred.Vars[v].Lower, centred.Vars[v].Upper = min(problem.Vars[v].Lower-value, 0), max(problem.Vars[v].Upper-value, 0)
	}
	for _, row := range problem.Rows {
		centred.Rows = append(centred.Rows, row.Substitute(origin.Uncentred))
	}
	zero := make([]float64, len(own))
	centred.Objective.Expr.Constant -= centred.Objective.Expr.Eval(zero)
	result, err := e.Solve(ctx, centred, mip.Limits{Start: zero, Nodes: aroundNodes, Gap: ir.DefaultGap})
	if err != nil || result.Point == nil {
		return nil, err
	}
	return origin.Add(result.Point[:len(own)]), nil
}

// isBetterElsewhere reports whether another reply lies too far from a given one to be the same, and gains
// more than rounding explains.
func isBetterElsewhere(objective ir.Expr, own, other []float64) bool {
	const apart, inexact = 10 * ir.FeasibilityTol, 1e-12
	// Where the two agree, the given values stay, so that their errors do not count as a gain.
	moved := slices.Clone(own)
	for i, value := range other {
		if math.Abs(value-own[i]) > apart+ir.FeasibilityTol*math.Abs(value) {
			moved[i] = value
		}
	}
	var change, size float64
	for _, term := range analysis.Summands(objective) {
		before := term.Eval(own)
		if size += math.Abs(before); len(term.Linear) > 0 && objective.IsLinear() {
			change += math.Abs(before - term.Eval(moved))
		}
	}
	gain := objective.Eval(own) - max(objective.Eval(moved), objective.Eval(other))
	return gain > apart+ir.RegretTol*change+inexact*size
}
