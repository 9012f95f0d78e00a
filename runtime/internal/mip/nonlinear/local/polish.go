// Package local finds local optima of nonlinear problems, to nearly full precision.
// It proves nothing: the tree takes its points as incumbents and as places for tangents.
package local

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

// MaxFree is the most free variables that Polish takes, as its matrices are dense.
const MaxFree = 1000

// Result is where a local search ended. The point may be infeasible.
type Result struct {
	Point []float64
	// Stationary says that the search converged.
	Stationary bool
	// Multipliers has an entry for each row, which is zero where the row does not bind.
	Multipliers []float64
	// Work estimates the operations of the search.
	Work float64
}

// Polish minimizes from a point over the continuous variables. It keeps the integer
// variables, each SOS1 set's largest member as the only one that may differ from
// zero, and the piece that the point takes of each abs, min and max.
func Polish(ctx context.Context, problem *ir.Problem, point []float64) Result {
	result := Result{Point: slices.Clone(point[:len(problem.Vars)]), Multipliers: make([]float64, len(problem.Rows))}
	free := freeVariables(problem, result.Point)
	if result.Work = math.Pow(float64(len(free)), 3); len(free) == 0 || len(free) > MaxFree {
		result.Stationary = len(free) == 0
		return result
	}
	start := make([]float64, len(free))
	for k, v := range free {
		start[k] = result.Point[v]
	}
	smooth, origins := restrict(problem, free, result.Point, start)
	s := newSQP(smooth, start)
	result.Stationary = s.run(ctx)
	for k, v := range free {
		result.Point[v] = s.x[k]
	}
	for k, i := range origins {
		result.Multipliers[i] = s.multipliers[k]
	}
	return result
}

// freeVariables returns the variables that may move, and puts the point within its bounds and sets.
func freeVariables(problem *ir.Problem, point []float64) []int {
	fixed := make([]bool, len(point))
	for j, v := range problem.Vars {
		if v.Integer {
			point[j] = math.Round(point[j])
		}
		point[j], fixed[j] = min(max(point[j], v.Lower), v.Upper), v.Integer || v.Lower == v.Upper
	}
	for _, set := range problem.SOS1 {
		kept := Largest(set, point)
		for _, v := range set.Vars {
			if v != kept {
				point[v], fixed[v] = 0, true
			}
		}
	}
	var free []int
	for j := range fixed {
		if !fixed[j] {
			free = append(free, j)
		}
	}
	return free
}

// Largest returns the first member of a set that is farthest from zero at a point.
func Largest(set ir.SOS1, point []float64) int {
	largest := -1
	for _, v := range set.Vars {
		if largest < 0 || math.Abs(point[v]) > math.Abs(point[largest]) {
			largest = v
		}
	}
	return largest
}

// IsOn reports whether an indicator's row must hold at a point.
func IsOn(indicator ir.Indicator, point []float64) bool {
	return point[indicator.Var] > 0.5 != indicator.Negated
}

// restrict returns the smooth problem over the free variables, and the problem's rows that its first rows came from.
func restrict(problem *ir.Problem, free []int, point, start []float64) (smooth *ir.Problem, origins []int) {
	smooth = &ir.Problem{Vars: make([]ir.Var, len(free))}
	images := make([]ir.Expr, len(point))
	for j, value := range point {
		images[j] = ir.Const(value)
	}
	for k, v := range free {
		smooth.Vars[k], images[v] = problem.Vars[v], ir.Variable(k)
	}
	var pieces []ir.Row
	convert := func(e ir.Expr) ir.Expr {
		if len(free) < len(point) {
			e = e.Substitute(func(v int) ir.Expr { return images[v] })
		}
		return smoothed(e, start, &pieces)
	}
	add := func(row ir.Row) bool {
		if row.Expr = convert(row.Expr); !row.Expr.IsConstant() {
			smooth.Rows = append(smooth.Rows, row)
		}
		return !row.Expr.IsConstant()
	}
	smooth.Objective.Expr = convert(problem.Objective.Expr).Scaled(problem.Objective.Sign())
	for i, row := range problem.Rows {
		if add(row) {
			origins = append(origins, i)
		}
	}
	for _, indicator := range problem.Indicators {
		if IsOn(indicator, point) {
			add(indicator.Row)
		}
	}
	smooth.Rows = append(smooth.Rows, slices.DeleteFunc(pieces, func(row ir.Row) bool { return row.Expr.IsConstant() })...)
	return smooth, origins
}
