package highs

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

// patience is how long a MILP or a QP may take to notice an interruption. Within a MILP's presolve or
// one of its LPs the library never asks, so a run that takes longer is left to end when it next does.
const patience = 300 * time.Millisecond

// Name returns "highs".
func (l *Library) Name() string { return "highs" }

// Accepts returns integers and convex quadratic objectives, which do not go together.
func (l *Library) Accepts() ir.Features { return ir.Features{Integers: true, ConvexObjective: true} }

// Takes reports whether a problem is an LP, a MILP or a convex QP.
func Takes(problem *ir.Problem) bool {
	objective := problem.Objective.Expr
	if len(problem.SOS1) > 0 || len(problem.Indicators) > 0 || len(objective.Calls) > 0 ||
		slices.ContainsFunc(problem.Rows, func(row ir.Row) bool { return !row.Expr.IsLinear() }) {
		return false
	}
	return objective.IsLinear() || !hasIntegers(problem) && analysis.Curvature(objective.Scaled(problem.Objective.Sign()), problem.Vars, nil).Convex
}

func hasIntegers(problem *ir.Problem) bool {
	return slices.ContainsFunc(problem.Vars, func(v ir.Var) bool { return v.Integer })
}

// Solve solves an LP, a MILP or a convex QP on one thread.
func (l *Library) Solve(ctx context.Context, problem *ir.Problem, limits mip.Limits) (mip.Result, error) {
	if !Takes(problem) {
		return mip.Result{}, ir.Errorf(problem.Objective.Span, "HiGHS takes only linear rows, and a quadratic objective only if it is convex and no variable is integer").
			Mendf("use --solver builtin")
	}
	sign := problem.Objective.Sign()
	j := job{problem: problem, objective: problem.Objective.Expr.Scaled(sign), limits: limits, cutoff: math.Inf(1)}
	if limits.Cutoff != nil {
		j.cutoff = sign * *limits.Cutoff
	}
	result := mip.Result{Bound: math.Inf(-1)}
	switch {
	case ctx.Err() != nil:
	case hasIntegers(problem) && j.wouldBeMisread():
		result.Status = mip.Numerical
	default:
		result = j.await(ctx, l)
	}
	result.Objective, result.Bound = sign*result.Objective, sign*result.Bound
	return result, nil
}

// job is a problem with its objective and cutoff as for a minimization.
type job struct {
	problem   *ir.Problem
	objective ir.Expr
	cutoff    float64
	limits    mip.Limits
}

func (j job) await(ctx context.Context, l *Library) mip.Result {
	w := l.newWatch(len(j.problem.Vars))
	if j.isLP() {
		return j.solve(ctx, l, w)
	}
	done := make(chan mip.Result, 1)
	j.problem, j.limits.Start = j.problem.Clone(), slices.Clone(j.limits.Start) // the run may outlast the call
	go func() { done <- j.solve(ctx, l, w) }()
	select {
	case result := <-done:
		return result
	case <-ctx.Done():
	}
	select {
	case result := <-done:
		return result
	case <-time.After(patience):
		return j.applyCutoff(j.resultOf(w.best()))
	}
}

func (j job) isLP() bool { return j.objective.IsLinear() && !hasIntegers(j.problem) }

func (j job) solve(ctx context.Context, l *Library, w *watch) mip.Result {
	in := j.pass(l, w)
	defer in.close()
	if deadline, ok := ctx.Deadline(); ok {
		in.set("time_limit", max(time.Until(deadline).Seconds(), 0))
	}
	status := in.optimize(ctx)
	if j.isLP() && slices.Contains([]int32{modelOptimal, modelInfeasible, modelUnbounded, modelUnboundedOrInfeasible}, status) {
		return j.judgeLP(ctx, in)
	}
	result := j.read(in, status)
	switch status {
	case modelOptimal:
		return j.judgeOptimum(ctx, in, result)
	case modelInfeasible, modelObjectiveBound:
		return j.judgeWithoutPoint(ctx, l, mip.Infeasible)
	case modelUnbounded, modelUnboundedOrInfeasible:
		return j.judgeWithoutPoint(ctx, l, mip.Unbounded)
	case modelTimeLimit, modelInterrupt, modelSolutionLimit:
		result.Status = mip.Stopped
	default:
		result.Status, result.Bound = mip.Numerical, math.Inf(-1)
	}
	return j.applyCutoff(result)
}

// relaxation returns the linear part of the problem. Its last column holds the
// objective's constant, by which the library's relative gap goes too.
func (j job) relaxation() (columns []mip.Column, rows []mip.Row) {
	for _, v := range j.problem.Vars {
		if v.Integer {
			v.Lower, v.Upper = num.Inward(v.Lower, v.Upper)
		}
		columns = append(columns, mip.Column{Lower: v.Lower, Upper: v.Upper})
	}
	for _, t := range j.objective.Linear {
		columns[t.Var].Cost = t.Coef
	}
	for _, row := range j.problem.Rows {
		rows = append(rows, mip.LinearRow(row))
	}
	return append(columns, mip.Column{Cost: j.objective.Constant, Lower: 1, Upper: 1}), rows
}

func (j job) pass(l *Library, w *watch) *instance {
	columns, rows := j.relaxation()
	in := l.newInstance(columns, rows, w)
	if j.isLP() {
		in.set("presolve", "off") // it cannot be interrupted, and the simplex method can at every pivot
	}
	if !j.objective.IsLinear() {
		in.passQuadratic(j.objective, len(columns), len(rows))
	}
	if hasIntegers(j.problem) {
		kinds := make([]int32, len(j.problem.Vars))
		for k, v := range j.problem.Vars {
			if v.Integer {
				kinds[k] = 1
			}
		}
		in.check(in.changeIntegrality(in.handle, 0, int32(len(kinds)-1), kinds))
		j.limitSearch(in)
	}
	return in
}

func (j job) limitSearch(in *instance) {
	in.set("mip_rel_gap", j.limits.Gap)
	in.set("mip_abs_gap", min(j.limits.Gap, ir.DefaultGap))
	in.set("mip_feasibility_tolerance", ir.FeasibilityTol/10)
	in.set("objective_bound", j.cutoff)
	// These heuristics solve MILPs of their own, for seconds on end and deaf to an interruption.
	for _, heuristic := range []string{"rins", "rens", "root_reduced_cost"} {
		in.trySet("mip_heuristic_run_"+heuristic, false)
	}
	if j.limits.Nodes > 0 {
		in.set("mip_max_nodes", min(j.limits.Nodes, math.MaxInt32))
	}
	if j.limits.First {
		in.set("mip_max_improving_sols", 1)
	}
	if start := j.limits.Start; len(start) == len(j.problem.Vars) && j.isFeasible(start) && j.objective.Eval(start) < j.cutoff {
		in.setSolution(in.handle, append(slices.Clip(start), 1), nil, nil, nil)
	}
}
