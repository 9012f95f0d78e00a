package engine

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations/kkt"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// trialNodes is what spatial branching, and then the search over KKT points, may take before the other has its turn.
const trialNodes = 1000 / work.Shrink

func isContinuousQP(problem *ir.Problem) bool {
	objective := problem.Objective.Expr
	return len(objective.Quadratic) > 0 && len(objective.Calls)+len(problem.SOS1)+len(problem.Indicators) == 0 &&
		!slices.ContainsFunc(problem.Vars, func(v ir.Var) bool { return v.Integer }) &&
		!slices.ContainsFunc(problem.Rows, func(row ir.Row) bool { return !row.Expr.IsLinear() })
}

// solveQuadratic solves a continuous quadratic program. Spatial branching is mostly faster than a search
// over the KKT points, but it has to cover all optima, of which there may be a continuum.
func (e *Engine) solveQuadratic(ctx context.Context, problem *ir.Problem, limits mip.Limits) (mip.Result, error) {
	trial := limits
	if limits.Nodes == 0 && !limits.First {
		trial.Nodes = trialNodes
	}
	result, err := e.Search(ctx, problem, tree.Config{}, trial)
	if err == nil && result.Status == mip.Stopped && trial.Nodes != limits.Nodes && ctx.Err() == nil {
		if result, err = e.retryOverKKTPoints(ctx, problem, trial, result); err != nil || result.Status != mip.Stopped {
			return result, err
		}
		first := result
		if first.Point != nil {
			limits.Start = first.Point
		}
		result, err = e.Search(ctx, problem, tree.Config{}, limits)
		if result.Nodes += first.Nodes; result.Status == mip.Stopped && problem.Objective.Sign()*(first.Bound-result.Bound) > 0 {
			result.Bound = first.Bound
		}
	}
	if err == nil && result.Status == mip.Numerical {
		return e.retryOverKKTPoints(ctx, problem, limits, result)
	}
	return result, err
}

// overKKTPoints returns a continuous quadratic program as a linear one with SOS1 sets, whose first variables
// are its own, or nil if it lacks bounds. An optimum is a KKT point, and at those the objective is linear.
func overKKTPoints(problem *ir.Problem) *ir.Problem {
	vars, _ := analysis.Propagate(problem.Vars, problem.Rows)
	if slices.ContainsFunc(vars, func(v ir.Var) bool { return math.IsInf(v.Upper-v.Lower, 1) }) {
		return nil
	}
	sign := problem.Objective.Sign()
	level := ir.Level{Objective: ir.Objective{Expr: problem.Objective.Expr.Scaled(sign)}, Rows: problem.Rows}
	for j := range vars {
		level.Vars = append(level.Vars, j)
	}
	system, err := kkt.Build(&ir.Bilevel{Vars: problem.Vars, Followers: []ir.Level{level}}, kkt.Complementarity)
	if err != nil {
		return nil
	}
	var objective ir.Sum
	objective.Add(1, ir.Const(problem.Objective.Expr.Constant))
	origin := make([]float64, len(system.Problem.Vars))
	for _, block := range system.Blocks {
		value, linear := block.Value(origin)
		if !linear {
			return nil
		}
		objective.Add(sign, value.Minus(ir.Const(block.Objective.Constant)))
	}
	system.Problem.Objective = ir.Objective{Expr: objective.Expr(), Maximize: problem.Objective.Maximize}
	return system.Problem
}

// retryOverKKTPoints returns the result of a search that failed, unless the one over the KKT points ends with a proof.
func (e *Engine) retryOverKKTPoints(ctx context.Context, problem *ir.Problem, limits mip.Limits, failed mip.Result) (mip.Result, error) {
	linear := overKKTPoints(problem)
	if linear == nil {
		return failed, nil
	}
	limits.Start = nil
	result, err := e.Search(ctx, linear, tree.Config{}, limits)
	result.Nodes += failed.Nodes
	if failed.Nodes = result.Nodes; err != nil || result.Status != mip.Optimal && result.Status != mip.Infeasible {
		return failed, err
	}
	if sign := problem.Objective.Sign(); failed.Point != nil && (result.Point == nil || !ir.WithinGap(sign*result.Bound, sign*failed.Objective, ir.DefaultGap)) {
		return failed, nil // its point refutes that proof
	}
	if result.Point != nil {
		result.Point = result.Point[:len(problem.Vars)]
		result.Objective = problem.Objective.Expr.Eval(result.Point)
	}
	return result, nil
}
