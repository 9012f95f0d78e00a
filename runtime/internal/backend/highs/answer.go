package highs

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/simplex"
)

// read returns the point and, for a MILP, the bound that a run has ended with.
func (j job) read(in *instance, status int32) mip.Result {
	var point []float64
	if n := len(j.problem.Vars); in.count("primal_solution_status") == solutionFeasible {
		point = make([]float64, n, n+1)
		in.getSolution(in.handle, point[:n+1], nil, nil, nil)
	}
	result := j.resultOf(point, math.Inf(-1))
	if hasIntegers(j.problem) && status != modelUnknown {
		var nodes int64
		in.int64Info(in.handle, "mip_node_count", &nodes)
		if result.Nodes = int(max(nodes, 0)); nodes > 0 || status == modelOptimal {
			result.Bound = in.number("mip_dual_bound", math.Inf(-1))
		} else {
			_, result.Bound = in.watch.best()
		}
	}
	return result
}

// resultOf rounds a point of the library's, which may be nil, and keeps it if it is feasible then.
func (j job) resultOf(point []float64, bound float64) mip.Result {
	for k, value := range point {
		v := j.problem.Vars[k]
		if point[k] = min(max(value, v.Lower), v.Upper); v.Integer {
			point[k] = math.Round(point[k]) + 0
		}
	}
	if point == nil || !j.isFeasible(point) {
		return mip.Result{Bound: bound}
	}
	return mip.Result{Point: point, Objective: j.objective.Eval(point), Bound: bound}
}

func (j job) isFeasible(point []float64) bool {
	for k, v := range j.problem.Vars {
		if x := point[k]; !(x >= v.Lower-ir.FeasibilityTol && x <= v.Upper+ir.FeasibilityTol) || v.Integer && x != math.Round(x) {
			return false
		}
	}
	return !slices.ContainsFunc(j.problem.Rows, func(row ir.Row) bool { return row.Violation(point) > ir.FeasibilityTol })
}

// solveLinear solves on the built-in simplex from a basis, or with the integer variables fixed as in a point.
// The library's values may use up its tolerance, and a follower's value that is too good would leave its leader no point.
func (j job) solveLinear(ctx context.Context, basis []mip.State, integers []float64) mip.Result {
	columns, rows := j.relaxation()
	for k, value := range integers {
		if j.problem.Vars[k].Integer {
			columns[k].Lower, columns[k].Upper = value, value
		}
	}
	lp := simplex.New(columns, rows)
	if basis != nil {
		lp.SetBasis(basis)
	}
	result := mip.Result{Status: lp.Solve(ctx, math.Inf(1), 0), Bound: math.Inf(-1)}
	if result.Status == mip.Optimal || result.Status == mip.Unbounded {
		result.Point = make([]float64, len(j.problem.Vars))
		for k := range result.Point {
			result.Point[k] = min(max(lp.Values()[k], columns[k].Lower), columns[k].Upper)
		}
		result.Objective = j.objective.Eval(result.Point)
	}
	return result
}

// judgeLP takes nothing from the library but the basis that it has ended with.
func (j job) judgeLP(ctx context.Context, in *instance) mip.Result {
	rows := len(j.problem.Rows)
	result := j.solveLinear(ctx, in.appendBasis(nil, len(j.problem.Vars)+1, rows, rows), nil)
	switch result.Status {
	case mip.Unbounded:
		return result
	case mip.Optimal:
		result.Bound = result.Objective
	case mip.Infeasible:
		result.Bound = math.Inf(1)
	}
	return j.applyCutoff(result)
}

// judgeOptimum checks the optimum of a MILP or a QP.
func (j job) judgeOptimum(ctx context.Context, in *instance, result mip.Result) mip.Result {
	switch {
	case result.Point == nil:
	case j.objective.IsLinear():
		switch polished := j.solveLinear(ctx, nil, result.Point); polished.Status {
		case mip.Optimal:
			result.Point, result.Objective = polished.Point, polished.Objective
		case mip.Stopped:
			return j.applyCutoff(result)
		default:
			result.Point = nil
		}
	case j.isStationary(in, result.Point):
		result.Bound = result.Objective
	}
	result.Status = mip.Numerical
	if result.Point != nil && ir.WithinGap(min(result.Objective, j.cutoff), result.Bound, max(j.limits.Gap, ir.DefaultGap/10)*(1+ir.DefaultGap)) {
		result.Status, result.Bound = mip.Optimal, min(result.Bound, result.Objective)
	}
	return j.applyCutoff(result)
}

func (j job) applyCutoff(result mip.Result) mip.Result {
	result.Bound = min(result.Bound, j.cutoff)
	if result.Point != nil && result.Objective >= j.cutoff {
		if result.Point, result.Objective = nil, 0; result.Status == mip.Optimal {
			result.Status = mip.Infeasible
		}
	}
	return result
}

// judgeWithoutPoint settles the claim that a MILP or a QP is infeasible or unbounded by a search for any point.
// The library's presolve does not always tell the two apart.
func (j job) judgeWithoutPoint(ctx context.Context, l *Library, claim mip.Status) mip.Result {
	if claim == mip.Infeasible && hasIntegers(j.problem) && (j.objective.IsConstant() || analysis.Range(j.objective, j.problem.Vars).Lower > math.Inf(-1)) {
		return mip.Result{Status: mip.Infeasible, Bound: j.cutoff}
	}
	result := mip.Result{Status: mip.Numerical, Bound: math.Inf(-1)}
	if j.objective.IsConstant() {
		return result
	}
	anyPoint := job{problem: j.problem, cutoff: math.Inf(1), limits: mip.Limits{Nodes: j.limits.Nodes}}
	switch found := anyPoint.solve(ctx, l, l.newWatch(0)); {
	case found.Status == mip.Infeasible:
		result.Status, result.Bound = mip.Infeasible, j.cutoff
	case found.Status == mip.Stopped:
		result.Status = mip.Stopped
	case found.Point != nil && j.objective.IsLinear():
		return j.judgeFeasible(ctx, found.Point, claim)
	}
	return result
}

// judgeFeasible decides by its relaxation whether a linear problem that has a point is unbounded.
func (j job) judgeFeasible(ctx context.Context, point []float64, claim mip.Status) mip.Result {
	switch status := j.solveLinear(ctx, nil, nil).Status; {
	case status == mip.Unbounded:
		return mip.Result{Status: status, Point: point, Objective: j.objective.Eval(point), Bound: math.Inf(-1)}
	case status == mip.Stopped:
		return mip.Result{Status: status, Bound: math.Inf(-1)}
	case status == mip.Optimal && claim == mip.Infeasible && j.objective.Eval(point) >= j.cutoff:
		return mip.Result{Status: mip.Infeasible, Bound: j.cutoff}
	}
	return mip.Result{Status: mip.Numerical, Bound: math.Inf(-1)}
}
