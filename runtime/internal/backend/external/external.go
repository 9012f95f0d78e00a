// Package external solves problems through a solver's executable and its solution file.
//
// It takes nothing on trust that tolerances could spoil. The continuous part of
// each point is solved again in this process, and the solver's proof counts only if
// that gives the value which the solver claimed, and a short search finds nothing
// better. Where the answer is in doubt, the solver within this process settles it.
// That solver also searches briefly beforehand, since a stop may get nothing out of the executable.
package external

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/emit"
	"github.com/bilevelc/bilevelc/emit/solution"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/reformulations/lower"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// scoutShare says that the search before the executable may take one such part of the time left.
const scoutShare = 4

// Inside is what a Solver needs of the solver within this process.
type Inside struct {
	// Relax proves the bounds for big-M rows.
	Relax func(vars []ir.Var, rows []ir.Row) lower.Relaxation
	// Solve repairs points, and settles the problems on which the executable's answer is in doubt.
	Solve func(ctx context.Context, problem *ir.Problem, limits mip.Limits) (mip.Result, error)
}

// Solver runs an executable. It is a mip.Solver.
type Solver struct {
	program program
	path    string
	target  emit.Target
	inside  Inside

	mu       sync.Mutex
	warnings []string
}

// New returns the solver "scip", "cbc" or "glpk", whose executable it looks for on the PATH,
// or "gurobi", "cplex" or "xpress", whose package it looks for in the user's Python.
func New(name string, inside Inside) (*Solver, error) {
	target, err := emit.LookupTarget(name)
	program, ok := programOf(name)
	if err != nil || !ok {
		return nil, ir.Errorf(ir.Span{}, "unknown solver %q", name)
	}
	path, err := program.find(name)
	if err != nil {
		return nil, err
	}
	return &Solver{program: program, path: path, target: target, inside: inside}, nil
}

// Name returns the --solver value.
func (s *Solver) Name() string { return s.target.Name }

// Warnings says, once for each way, how runs of the executable have failed.
func (s *Solver) Warnings() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.warnings)
}

func (s *Solver) warnOfDeath(exit error) {
	warning := fmt.Sprintf("the solver %s died (%v), so the built-in solver took over its problem", s.Name(), exit)
	s.mu.Lock()
	defer s.mu.Unlock()
	if !slices.Contains(s.warnings, warning) {
		s.warnings = append(s.warnings, warning)
	}
}

// Accepts includes what is lowered for the executable. Lowering may still fail for want of a bound.
func (s *Solver) Accepts() ir.Features {
	return ir.Features{Integers: true, SOS1: true, Indicators: true}
}

// Solve solves a problem. It does not pass on Limits.Cutoff or Limits.Start, but judges the answer by them.
func (s *Solver) Solve(ctx context.Context, problem *ir.Problem, limits mip.Limits) (mip.Result, error) {
	sign, minimized := problem.Objective.Sign(), *problem
	minimized.Objective = ir.Objective{Expr: problem.Objective.Expr.Scaled(sign), Span: problem.Objective.Span}
	if limits.Cutoff != nil {
		limits.Cutoff = new(sign * *limits.Cutoff)
	}
	result, err := s.minimize(ctx, &minimized, limits)
	result.Objective, result.Bound = sign*result.Objective, sign*result.Bound
	return result, err
}

func (s *Solver) minimize(ctx context.Context, problem *ir.Problem, limits mip.Limits) (mip.Result, error) {
	began := time.Now()
	known, failure := s.scout(ctx, problem, limits)
	master, err := s.lower(ctx, problem)
	if ctx.Err() != nil {
		return withinCutoff(known, limits), nil
	}
	if err = cmp.Or(err, failure); err != nil {
		return known, err
	}
	if known.Point != nil && limits.Found != nil && !limits.First {
		limits.Found(known.Point)
	}
	claim, err := s.run(ctx, master, limits, began)
	if err != nil {
		return known, err
	}
	repaired, err := s.repair(ctx, problem, master.Problem, claim.Point)
	if err != nil {
		return known, err
	}
	known.Nodes = claim.nodes
	known = merged(known, repaired)

	bound, believed := claimedBound(claim, repaired.Objective, limits)
	if believed = believed && !isBadlyScaled(master.Problem); believed {
		if believed, err = s.survives(ctx, problem, bound, known, limits.Start); err != nil {
			return known, err
		}
	}
	switch {
	case believed && claim.Status == solution.Optimal:
		known.Status = mip.Optimal
	case ctx.Err() != nil, believed && (limits.Nodes > 0 || limits.First):
	default:
		// The answer is in doubt, or the executable has used up its share of the time.
		if known.Point != nil {
			limits.Start = known.Point
		}
		last, err := s.inside.Solve(ctx, problem, limits)
		if err != nil || last.Status != mip.Stopped {
			return last, err
		}
		known = merged(known, last)
	}
	if believed && known.Objective >= loosened(bound) {
		known.Bound = min(max(known.Bound, bound), known.Objective)
	}
	return withinCutoff(known, limits), nil
}

// nothingKnown is the result without a point or a bound.
func nothingKnown() mip.Result {
	return mip.Result{Status: mip.Stopped, Objective: math.Inf(1), Bound: math.Inf(-1)}
}

// scout searches briefly within this process, so that any stop finds a point and a bound at hand.
func (s *Solver) scout(ctx context.Context, problem *ir.Problem, limits mip.Limits) (mip.Result, error) {
	if deadline, ok := ctx.Deadline(); ok {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, time.Until(deadline)/scoutShare)
		defer cancel()
	}
	limits.Nodes, limits.Threads, limits.Found = min(cmp.Or(limits.Nodes, auditNodes), auditNodes), 1, nil
	result, err := s.inside.Solve(ctx, problem, limits)
	if err != nil || result.Status == mip.Unbounded {
		return nothingKnown(), err
	}
	return merged(nothingKnown(), result), nil
}

// lower rewrites a problem for the executable. It leaves no nonlinear term if it can, since the repair
// of a point is then a search of its own. Only the solvers of quadratic programs get one with such terms.
func (s *Solver) lower(ctx context.Context, problem *ir.Problem) (*reformulations.Master, error) {
	takes := ir.Features{Integers: true, SOS1: s.target.Features.SOS1, Indicators: s.target.Features.Indicators}
	given := &reformulations.Master{Problem: problem}
	master, err := lower.Master(ctx, given, lower.Options{Target: takes, Relax: s.inside.Relax})
	if err != nil && s.program.takesQuadratics {
		master, err = lower.Master(ctx, given, lower.Options{Target: s.target.Features, Relax: s.inside.Relax})
	}
	if refusal, ok := errors.AsType[*ir.Diagnostic](err); ok {
		refusal.Message = "--solver " + s.Name() + " cannot solve this master problem: " + refusal.Message
		return nil, refusal.Mendf("use --solver builtin or highs, which need no big-M and take nonlinear terms")
	}
	return master, err
}

// merged returns a result with the better point and the better bound of itself and another.
func merged(result, other mip.Result) mip.Result {
	if other.Point != nil && other.Objective <= result.Objective {
		result.Point, result.Objective = other.Point, other.Objective
	}
	result.Bound = min(max(result.Bound, other.Bound), result.Objective)
	return result
}

// withinCutoff drops a point that is no better than the cutoff.
func withinCutoff(result mip.Result, limits mip.Limits) mip.Result {
	if limits.Cutoff == nil || result.Objective < *limits.Cutoff {
		return result
	}
	if result.Status == mip.Optimal {
		result.Status = mip.Infeasible
	}
	result.Point, result.Objective, result.Bound = nil, math.Inf(1), min(result.Bound, *limits.Cutoff)
	return result
}
