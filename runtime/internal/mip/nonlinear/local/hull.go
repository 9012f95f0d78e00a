package local

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

const (
	// maxCorners ends a search whose face has too many dimensions.
	maxCorners = 1000
	// boxShare is the half-width of the box in which corners are sought, relative to the point's size.
	boxShare = 0.01
	// flatSlope is the gain towards a corner, relative to the terms of that slope, that is a rounding error.
	flatSlope = num.Noise
	// After maxStalls steps of the size of rounding errors, noisySlope counts as flat too.
	maxStalls, noisySlope = 5, 1e-6
	// hullFrom is the number of free variables from which this search is quicker than dense matrices.
	hullFrom = max(100/work.Shrink, 1)
)

// PolishFeasible is Polish from a point that meets the linear rows, without multipliers. Where those are all,
// it takes any size: an LP finds the corner towards which the objective falls most, and Newton's
// method the best blend of the corners so far. That is von Hohenbalken's simplicial decomposition (1977).
func PolishFeasible(ctx context.Context, problem *ir.Problem, point []float64, newLP mip.NewLP) Result {
	result := Result{Point: slices.Clone(point[:len(problem.Vars)])}
	free := freeVariables(problem, result.Point)
	if len(free) < hullFrom {
		// Rows that repeat each other, as those of a network do, can stall the dense search.
		if dense := Polish(ctx, problem, point); dense.Stationary || len(free) == 0 {
			return dense
		}
	}
	x := make([]float64, len(free))
	for k, v := range free {
		x[k] = result.Point[v]
	}
	smooth, _ := restrict(problem, free, result.Point, x)
	if slices.ContainsFunc(smooth.Rows, func(row ir.Row) bool { return !row.Expr.IsLinear() }) ||
		slices.ContainsFunc(smooth.Rows, func(row ir.Row) bool { return row.Violation(x) > ir.FeasibilityTol }) {
		return Polish(ctx, problem, point)
	}
	h := hull{Problem: smooth, lp: mip.Relaxation(newLP, smooth), corners: [][]float64{x}, weights: []float64{1}, point: x}
	defer h.lp.Close()
	result.Stationary = h.run(ctx)
	result.Work = float64(h.rounds)*math.Pow(float64(len(h.corners)), 3) + 10*float64(h.lp.Iterations()*mip.Size(smooth))
	for k, v := range free {
		result.Point[v] = h.point[k]
	}
	return result
}

// hull holds a point as a blend of feasible ones.
type hull struct {
	*ir.Problem
	lp      mip.LP
	corners [][]float64
	weights []float64
	point   []float64
	rounds  int
}

func (h *hull) run(ctx context.Context) (stationary bool) {
	curved := ir.Expr{Quadratic: h.Objective.Expr.Quadratic, Calls: h.Objective.Expr.Calls}.Vars()
	for stalls := 0; h.rounds < maxCorners; h.rounds++ {
		gradient := calculus{point: h.point, edge: rootEdge}.gradient(h.Objective.Expr)
		corner := h.steepestCorner(ctx, gradient, curved)
		if corner == nil {
			return false
		}
		gain, size := 0.0, 0.0
		for _, t := range gradient {
			change := t.Coef * (h.point[t.Var] - corner[t.Var])
			gain, size = gain+change, size+math.Abs(change)
		}
		if gain <= flatSlope*size {
			return true
		}
		before := h.point
		moved := h.blend(ctx, corner)
		isFar := func(j int) bool { return math.Abs(h.point[j]-before[j]) > noisyStep*(1+math.Abs(before[j])) }
		if stalls++; slices.ContainsFunc(curved, isFar) {
			stalls = 0
		}
		if !moved || stalls == maxStalls {
			return ctx.Err() == nil && gain <= noisySlope*size
		}
	}
	return false
}

// steepestCorner returns the optimum of the linearized objective near the point, or nil.
func (h *hull) steepestCorner(ctx context.Context, gradient []ir.Term, curved []int) []float64 {
	reach := boxShare * (1 + largest(h.point))
	for _, j := range curved {
		h.lp.SetBounds(j, max(h.Vars[j].Lower, h.point[j]-reach), min(h.Vars[j].Upper, h.point[j]+reach))
		h.lp.SetCost(j, 0)
	}
	for _, t := range gradient {
		if !isFinite(t.Coef) {
			return nil
		}
		h.lp.SetCost(t.Var, t.Coef)
	}
	if h.lp.Solve(ctx, math.Inf(1), 0) != mip.Optimal {
		return nil
	}
	corner := slices.Clone(h.lp.Values()[:len(h.point)])
	for j, v := range h.Vars {
		corner[j] = min(max(corner[j], v.Lower), v.Upper)
	}
	return corner
}

// blend takes in a corner, moves to the best blend and drops the corners that have no part in it.
// It reports whether the point has moved.
func (h *hull) blend(ctx context.Context, corner []float64) bool {
	h.corners, h.weights = append(h.corners, corner), append(h.weights, 0)
	// Measured from the point, the blend's errors shrink with the step.
	step := func(j int) ir.Expr {
		e := ir.Const(h.point[j])
		for k, corner := range h.corners {
			if corner[j] != h.point[j] {
				e.Linear = append(e.Linear, ir.Term{Var: k, Coef: corner[j] - h.point[j]})
			}
		}
		return e
	}
	blend, total := &ir.Problem{Objective: ir.Objective{Expr: h.Objective.Expr.Substitute(step)}}, ir.Expr{}
	for range h.corners {
		total.Linear = append(total.Linear, ir.Term{Var: blend.AddVar(ir.Var{Upper: 1}), Coef: 1})
	}
	blend.Rows = []ir.Row{ir.Equal(total, 1)}
	s := newSQP(blend, slices.Clone(h.weights))
	if s.run(ctx); ctx.Err() != nil || s.x[len(s.x)-1] <= 0 || blend.Rows[0].Violation(s.x) > ir.ZeroTol {
		return false
	}
	moved := make([]float64, len(h.point))
	for j, v := range h.Vars {
		moved[j] = min(max(step(j).Eval(s.x), v.Lower), v.Upper)
	}
	corners := h.corners
	h.point, h.corners, h.weights = moved, nil, nil
	for k, weight := range s.x {
		if weight > finalStep {
			h.corners, h.weights = append(h.corners, corners[k]), append(h.weights, weight)
		}
	}
	return true
}
