package drive

import (
	"context"
	"errors"
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/check"
	"github.com/bilevelc/bilevelc/runtime/internal/check/exact"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
)

// The values of runtime.Status.
const (
	Optimal    = "optimal"
	Feasible   = "feasible"
	Infeasible = "infeasible"
	Unbounded  = "unbounded"
	Unknown    = "unknown"
)

// The values of runtime.Stop.
const (
	StopTimeLimit   = "time-limit"
	StopMemoryLimit = "memory-limit"
	StopInterrupt   = "interrupt"
	StopFirst       = "first"
	StopNumerical   = "numerical"
	StopNoProof     = "no-proof"
)

// The values of runtime.Proof.
const (
	ProofExact   = "exact"
	ProofFloat   = "float"
	ProofTrusted = "trusted"
)

// Answer is runtime.Result before its values have names.
type Answer struct {
	Status, Stopped string
	// Best is the checked point, or nil. Bound is in the model's own sense.
	Best               *check.Verdict
	Bound              float64
	Explanation        string
	Proof, ProofReason string
	Warnings           []string
	Method, Solver     string
	Stats              Stats
	History            []Progress
}

// Stats is runtime.Stats.
type Stats struct{ Nodes, Iterations, Cuts, FollowerSolves int }

func (s Stats) plus(other Stats) Stats {
	return Stats{s.Nodes + other.Nodes, s.Iterations + other.Iterations, s.Cuts + other.Cuts, s.FollowerSolves + other.FollowerSolves}
}

func (s *Stats) add(state method.State) {
	*s = s.plus(Stats{Nodes: state.Nodes, Iterations: state.Iterations, Cuts: state.Cuts})
}

// answer states what a search has shown. It is the only place that gives a status.
func (a *attempt) answer(found findings, best *checkedPoint) *Answer {
	answer := &Answer{Status: Unknown, Method: found.Method, Solver: a.engine.Name(), Warnings: a.engine.Warnings(), Stats: a.stats}
	if doubt := a.doubt(found, best); doubt != nil {
		found.Bound, found.Unbounded, answer.Explanation = math.Inf(-1), false, doubt.Message+"; "+doubt.Mend
	}
	factor := a.search.Factor
	answer.Bound = found.Bound / factor
	switch {
	case found.Unbounded:
		answer.Status, answer.Bound = Unbounded, math.Inf(-1)/factor
	case best != nil:
		answer.Status, answer.Best = Feasible, best.Verdict
		value := a.valueOf(best)
		if ir.WithinGap(value, found.Bound, a.options.Gap) {
			answer.Status = Optimal
		}
		if ir.WithinGap(value, found.Bound, 0) {
			answer.Bound = best.Objective
		}
	case math.IsInf(found.Bound, 1) && !found.Numerical:
		answer.Status = Infeasible
	case math.IsInf(found.Bound, 1):
		answer.Bound = -answer.Bound
	}
	if answer.Status == Infeasible || answer.Status == Unbounded || !math.IsInf(answer.Bound, 0) {
		answer.Proof, answer.ProofReason = a.grade(found, answer)
	}
	return answer
}

// grade says what an answer rests on: the weakest of the solver, the bound, the passes and the point.
func (a *attempt) grade(found findings, answer *Answer) (proof, reason string) {
	switch {
	case a.engine.IsTrusted():
		return ProofTrusted, "it rests on the word of " + a.engine.Name()
	case answer.Status == Unbounded:
		return ProofFloat, "the direction of descent was found in floating point"
	case found.Inexact != "":
		return ProofFloat, found.Inexact
	case !exact.HasShortData(a.written) || !exact.HasShortData(a.search.model):
		return ProofFloat, "some numbers of the model, or of its presolved form, have too many digits to be taken as exact"
	case answer.Best != nil && answer.Best.Doubt != "":
		return ProofFloat, answer.Best.Doubt
	}
	return ProofExact, exactReason
}

// valueOf returns a checked point's objective in the terms of the search.
func (a *attempt) valueOf(best *checkedPoint) float64 { return best.Objective * a.search.Factor }

// hasSameValue reports whether the check and the search agree on a point's objective.
func (a *attempt) hasSameValue(best *checkedPoint) bool {
	checked, searched := a.valueOf(best), a.search.model.Leader.Objective.Expr.Eval(best.source)
	if best.IsMoved {
		checked = min(checked, a.search.Factor*a.written.Leader.Objective.Expr.Eval(a.search.Back(best.source)))
	}
	return ir.WithinGap(max(checked, searched), min(checked, searched), max(a.options.Gap, ir.DefaultGap))
}

func stopReason(cause error, numerical, hasFirst bool) string {
	switch {
	case errors.Is(cause, context.DeadlineExceeded):
		return StopTimeLimit
	case errors.Is(cause, errMemoryLimit):
		return StopMemoryLimit
	case cause != nil:
		return StopInterrupt
	case numerical:
		return StopNumerical
	case hasFirst:
		return StopFirst
	}
	return StopNoProof
}
