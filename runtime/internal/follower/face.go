package follower

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/nonlinear/local"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
)

const (
	// tieTol is the relative difference of two polished replies' values that counts as a tie.
	tieTol = ir.ZeroTol
	// roundingTol is the relative error of a value that is exact but for rounding.
	roundingTol = 1e-14
	// minRadius and maxRadius bound the relative distance within which a curved reply counts as the only one.
	minRadius, maxRadius = 1e-5, 0.05
)

// face describes, without drift, one follower's best replies within a region.
type face struct {
	// region bounds the variables that rows needs fixed at the point.
	region []tree.Bound
	rows   []ir.Row
	// empty says that the region has no best reply.
	empty bool
}

// faceAt moves follower k's part of a point onto a best reply, unless it is one, and describes those around it.
func (r *refinement) faceAt(ctx context.Context, k int, point []float64, isBest bool) (face, error) {
	model := r.oracle.model
	follower := &model.Followers[k]
	own := mip.Restrict(model.Vars, follower, point)
	if len(curvedVars(own)) == 0 {
		return face{rows: append(slices.Clone(follower.Rows), r.valueRow(k, roundingTol))}, nil
	}
	var f face
	var integers []int
	reply := make([]float64, len(follower.Vars))
	for i, v := range follower.Vars {
		if reply[i] = point[v]; own.Vars[i].Integer {
			integers, f.region = append(integers, i), append(f.region, tree.Bound{Var: v, Lower: point[v], Upper: point[v]})
		}
	}
	if mip.Fix(own, integers, reply); !mip.IsDefined(own) {
		return face{region: f.region, empty: true}, nil
	}
	value, isConvex := r.valueRow(k, tieTol).Upper, hasFlatFaces(own)
	if !isBest {
		moved, err := r.nearestOptimum(ctx, own, reply, isConvex)
		if err != nil {
			return f, err
		}
		if f.empty = moved == nil || own.Objective.Expr.Eval(moved) > value; moved != nil {
			reply = moved
		}
	}
	if isConvex && !f.empty {
		flatten(ctx, own, reply)
	} else if !isConvex {
		for _, i := range curvedVars(own) {
			v, scale := follower.Vars[i], max(1, math.Abs(reply[i]))
			radius := max(2*distance(follower.Vars, point, reply), minRadius) * scale
			if radius > maxRadius*scale {
				return f, mip.ErrNumerical
			}
			f.region = append(f.region, tree.Bound{Var: v, Lower: reply[i] - radius, Upper: reply[i] + radius})
		}
	}
	for i, v := range follower.Vars {
		point[v] = reply[i]
	}
	own.Rows = append(own.Rows, ir.AtMost(own.Objective.Expr, own.Objective.Expr.Eval(reply)+roundingTol*max(1, math.Abs(value))))
	for _, row := range own.Rows {
		f.rows = append(f.rows, row.Substitute(func(i int) ir.Expr { return ir.Variable(follower.Vars[i]) }))
	}
	return f, nil
}

// distance is the largest relative difference between a reply and its variables' values at a point.
func distance(vars []int, point, reply []float64) (most float64) {
	for i, v := range vars {
		most = max(most, math.Abs(point[v]-reply[i])/max(1, math.Abs(reply[i])))
	}
	return most
}

// nearestOptimum returns an optimum of a convex problem or nil if it has none, and else the local optimum near a start.
func (r *refinement) nearestOptimum(ctx context.Context, own *ir.Problem, start []float64, isConvex bool) ([]float64, error) {
	if isConvex {
		result, err := r.oracle.engine.Solve(ctx, own, mip.Limits{Start: start})
		return result.Point, mip.Unfinished(ctx, result, err)
	}
	polished := local.Polish(ctx, own, start)
	if !polished.Stationary || slices.ContainsFunc(own.Rows, func(row ir.Row) bool { return row.Violation(polished.Point) > ir.LPTol }) {
		return nil, mip.Unfinished(ctx, mip.Result{Status: mip.Numerical}, nil)
	}
	return polished.Point, nil
}

// curvedVars returns the continuous variables in which a problem is not piecewise linear.
func curvedVars(problem *ir.Problem) []int {
	continuous := func(v int) bool { return !problem.Vars[v].Integer }
	var curved []int
	collect := func(e ir.Expr) {
		for _, block := range analysis.Blocks(e, continuous) {
			if block.Calls = slices.DeleteFunc(block.Calls, isPiecewiseLinear); analysis.Curvature(block, problem.Vars, continuous) != (analysis.Shape{Convex: true, Concave: true}) {
				curved = append(curved, block.Vars()...)
			}
		}
	}
	collect(problem.Objective.Expr)
	for _, row := range problem.Rows {
		collect(row.Expr)
	}
	slices.Sort(curved)
	return slices.DeleteFunc(slices.Compact(curved), func(v int) bool { return !continuous(v) })
}

func isPiecewiseLinear(c ir.Call) bool {
	return (c.Op == ir.Abs || c.Op == ir.Min || c.Op == ir.Max) && !slices.ContainsFunc(c.Args, func(arg ir.Expr) bool {
		return len(arg.Quadratic) > 0 || slices.ContainsFunc(arg.Calls, func(inner ir.Call) bool { return !isPiecewiseLinear(inner) })
	})
}

// hasFlatFaces reports whether a problem is convex term by term, with linear arguments in its curved calls.
func hasFlatFaces(problem *ir.Problem) bool {
	fits := func(row ir.Row) bool {
		parts := []ir.Expr{{Quadratic: row.Expr.Quadratic}}
		for _, c := range row.Expr.Calls {
			if !isPiecewiseLinear(c) && (len(c.Args) > 1 || c.Op == ir.Abs || !c.Args[0].IsLinear()) {
				return false
			}
			parts = append(parts, ir.Expr{Calls: []ir.Call{c}})
		}
		return !slices.ContainsFunc(parts, func(part ir.Expr) bool {
			_, found := analysis.NonconvexRowTerm(ir.Between(row.Lower, part, row.Upper), problem.Vars, nil)
			return found
		})
	}
	return fits(ir.AtMost(problem.Objective.Expr, 0)) && !slices.ContainsFunc(problem.Rows, func(row ir.Row) bool { return !fits(row) })
}

// flatten rewrites a problem with flat faces so that it keeps just its optima once its objective is limited.
// The Lagrangian is constant on them, so no curved term of the objective or of a row with a multiplier
// bends there: the gradient of a quadratic form is constant, and so is the argument of a curved call.
func flatten(ctx context.Context, problem *ir.Problem, optimum []float64) {
	var constant []ir.Expr
	straighten := func(e ir.Expr) ir.Expr {
		curved := ir.Expr{Quadratic: e.Quadratic}
		gradient, _ := analysis.Gradient(curved, problem.Vars, nil) // a quadratic has no kink
		for _, v := range curved.Vars() {
			constant = append(constant, gradient[v])
		}
		straight := ir.Expr{Constant: e.Constant, Linear: e.Linear}
		for _, c := range e.Calls {
			if isPiecewiseLinear(c) {
				straight.Calls = append(straight.Calls, c)
			} else {
				curved.Calls, constant = append(curved.Calls, c), append(constant, c.Args[0])
			}
		}
		straight.Constant += curved.Eval(optimum)
		return straight
	}
	if slices.ContainsFunc(problem.Rows, func(row ir.Row) bool { return !row.Expr.IsLinear() }) {
		for i, multiplier := range local.Polish(ctx, problem, optimum).Multipliers {
			row := &problem.Rows[i]
			value := row.Expr.Eval(optimum)
			if math.Abs(multiplier) > ir.ZeroTol && min(row.Upper-value, value-row.Lower) <= ir.FeasibilityTol {
				*row = ir.Between(min(row.Lower, value), straighten(row.Expr), max(row.Upper, value))
			}
		}
	}
	problem.Objective.Expr = straighten(problem.Objective.Expr)
	for _, e := range constant {
		largest := 0.0
		for _, t := range e.Linear {
			largest = max(largest, math.Abs(t.Coef))
		}
		e = e.Scaled(1 / largest)
		problem.Rows = append(problem.Rows, ir.Equal(e, e.Eval(optimum)))
	}
}
