package external

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/emit/solution"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

const (
	// trustedSpread is the largest ratio of two coefficients in a row, or in the objective,
	// at which a proof of the executable counts. Beyond it, its tolerances are as large as the smaller term.
	trustedSpread = 1e6
	// claimTol is how far, relatively, the value of a repaired point may lie from the one claimed.
	claimTol = 1e-7
	// auditNodes is the length of our own searches, before and after the executable's.
	auditNodes = 200
	// smallestGap is the least gap that is passed on. Below it the executable closes the gap fully.
	smallestGap = 1e-5
)

func gapOf(limits mip.Limits) float64 {
	if limits.Gap < smallestGap {
		return 0
	}
	return limits.Gap
}

// claimedBound returns the bound of a claim, and whether the value of its repaired point bears the claim out.
// "Infeasible" and "unbounded" never stand: there is no point to check, and Cbc mixes up the two.
func claimedBound(claim claim, repaired float64, limits mip.Limits) (float64, bool) {
	if claim.Status == solution.Optimal {
		return repaired - gapOf(limits)*math.Abs(repaired), repaired <= claim.Objective+claimTol*max(1, math.Abs(claim.Objective))
	}
	return claim.bound, claim.reachedLimit && repaired >= claim.bound && !(limits.First && math.IsInf(repaired, 1))
}

// survives reports whether neither the known point nor one from a short search of our own lies below a bound.
func (s *Solver) survives(ctx context.Context, problem *ir.Problem, bound float64, known mip.Result, start []float64) (bool, error) {
	cutoff := loosened(bound)
	if known.Objective < cutoff || math.IsInf(bound, -1) || ctx.Err() != nil {
		return known.Objective >= cutoff, nil
	}
	audit, err := s.inside.Solve(ctx, problem, mip.Limits{Nodes: auditNodes, Cutoff: &cutoff, Start: start, First: true})
	return audit.Status != mip.Unbounded && (audit.Point == nil || audit.Objective >= cutoff), err
}

func isBadlyScaled(problem *ir.Problem) bool {
	spreads := func(row ir.Row) bool {
		least, most := num.Magnitudes(row.Expr)
		return max(most, 1) > trustedSpread*least
	}
	return spreads(ir.Row{Expr: problem.Objective.Expr}) || slices.ContainsFunc(problem.Rows, spreads) ||
		slices.ContainsFunc(problem.Indicators, func(i ir.Indicator) bool { return spreads(i.Row) })
}
