package drive

import (
	"context"
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/runtime/internal/check/exact"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

const (
	// A proof in floating point is repeated in rationals if its nodes times the model's size are at most
	// smallProof, with confirmWork. Where it has failed or been refuted, there is rescueWork.
	smallProof              = 20_000 / work.Shrink / work.Shrink
	confirmWork, rescueWork = 25 * work.Millisecond, 3000 * work.Millisecond / work.Shrink / work.Shrink

	exactReason = "it rests on rational arithmetic and outward rounding, and on no tolerance"
	// corrected is the warning that a proof in floating point was wrong.
	corrected = "the search in floating point missed a better point, which rational arithmetic has found"
)

// confirm repeats a short proof in rational arithmetic, on the model as written. Under auto it also takes over where rounding errors have stopped the search.
func (s *solve) confirm(ctx context.Context, answer *Answer) *Answer {
	sign, budget := s.written.Leader.Objective.Sign(), int(confirmWork)
	isProved := answer.Status == Optimal || answer.Status == Infeasible
	switch {
	case s.options.First || answer.Proof == ProofExact && isProved:
		return answer
	case answer.Stopped == StopNumerical && s.options.Method == Auto && !s.hasRescued:
		budget, s.hasRescued = rescueWork, true
	case !isProved || (answer.Stats.Nodes+1)*mip.Size(reformulations.HighPoint(s.written)) > smallProof:
		return answer
	}
	cutoff := math.Inf(1)
	if answer.Best != nil {
		if cutoff = sign * answer.Best.Objective; isProved {
			cutoff = min(cutoff, sign*answer.Bound)
		}
		cutoff -= ir.ZeroTol * max(1, math.Abs(cutoff))
	}
	solution := exact.Solve(ctx, s.written, cutoff, budget)
	if solution.Point != nil && !solution.IsComplete && isProved {
		solution = exact.Solve(ctx, s.written, cutoff, max(budget, rescueWork))
	}
	confirmed := *answer
	if solution.Point != nil {
		best := s.check.Confirmed(s.checking, solution.Outcome)
		if isProved && (answer.Best == nil || !ir.WithinGap(cutoff, sign*best.Objective, ir.DefaultGap)) {
			confirmed.Warnings = append(confirmed.Warnings, corrected)
		}
		s.bound, s.checker.passed = -sign*math.Inf(1), best
		confirmed.Status, confirmed.Stopped, confirmed.Best, confirmed.Bound, confirmed.Proof, confirmed.ProofReason = Feasible, StopNumerical, best, s.bound, "", ""
		confirmed.History = s.history.withdrawn(&confirmed)
	}
	if best := confirmed.Best; best != nil && (best.Doubt != "" || lostToConstant(s.written, best) != nil) {
		return &confirmed
	}
	if !solution.IsComplete || confirmed.Proof == ProofTrusted && isProved {
		return &confirmed
	}
	if confirmed.Stopped != "" {
		if confirmed.Status, confirmed.Bound = Infeasible, sign*math.Inf(1); confirmed.Best != nil {
			confirmed.Status, confirmed.Bound = Optimal, confirmed.Best.Objective
		}
	}
	confirmed.Stopped, confirmed.Explanation, confirmed.Proof, confirmed.ProofReason = "", "", ProofExact, exactReason
	return &confirmed
}
