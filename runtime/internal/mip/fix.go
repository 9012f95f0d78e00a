package mip

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

// Restrict returns a level's problem in its own variables, with all others fixed as in
// point. Its variable k is level.Vars[k].
func Restrict(vars []ir.Var, level *ir.Level, point []float64) *ir.Problem {
	replace := func(v int) ir.Expr {
		if k, own := slices.BinarySearch(level.Vars, v); own {
			return ir.Variable(k)
		}
		return ir.Const(point[v])
	}
	problem := &ir.Problem{Name: level.Name, Objective: level.Objective}
	problem.Objective.Expr = level.Objective.Expr.Substitute(replace)
	for _, v := range level.Vars {
		problem.Vars = append(problem.Vars, vars[v])
	}
	for _, row := range level.Rows {
		problem.Rows = append(problem.Rows, row.Substitute(replace))
	}
	return problem
}

// IsDefined reports whether the fixed values of a problem lie in the domains of its
// functions. If not, it has no point.
func IsDefined(problem *ir.Problem) bool {
	return problem.Objective.Expr.IsFinite() && !slices.ContainsFunc(problem.Rows, func(row ir.Row) bool {
		return !row.Expr.IsFinite() || !(row.Lower < math.Inf(1) && row.Upper > math.Inf(-1))
	})
}

// Fixing returns the substitution of a point's values for some variables, listed in rising order.
func Fixing(vars []int, point []float64) func(v int) ir.Expr {
	return func(v int) ir.Expr {
		if _, fixed := slices.BinarySearch(vars, v); fixed {
			return ir.Const(point[v])
		}
		return ir.Variable(v)
	}
}

// Fix fixes some variables of a problem, listed in rising order, as in a point.
func Fix(problem *ir.Problem, vars []int, point []float64) {
	for _, v := range vars {
		problem.Vars[v].Lower, problem.Vars[v].Upper = point[v], point[v]
	}
	replace := Fixing(vars, point)
	problem.Objective.Expr = problem.Objective.Expr.Substitute(replace)
	for i, row := range problem.Rows {
		problem.Rows[i] = row.Substitute(replace)
		problem.Rows[i].Lower -= cancellationError(row.Lower, problem.Rows[i].Lower)
		problem.Rows[i].Upper += cancellationError(row.Upper, problem.Rows[i].Upper)
	}
}

// Remainder returns the rows and the objective of a problem with some variables at their values in a point,
// and the places of the others. It leaves out rows of fixed variables alone, and all SOS1 sets.
func Remainder(whole *ir.Problem, isFixed []bool, point []float64) (part *ir.Problem, place []int) {
	part, place = &ir.Problem{}, make([]int, len(whole.Vars))
	for v, x := range whole.Vars {
		if !isFixed[v] {
			place[v] = part.AddVar(x)
		}
	}
	replace := func(v int) ir.Expr {
		if isFixed[v] {
			return ir.Const(point[v])
		}
		return ir.Variable(place[v])
	}
	for _, row := range whole.Rows {
		if row.Expr.Uses(func(v int) bool { return !isFixed[v] }) {
			part.Rows = append(part.Rows, row.Substitute(replace))
		}
	}
	part.Objective.Expr = whole.Objective.Expr.Substitute(replace)
	return part, place
}

// cancellationError bounds the rounding error in a small side that is left of a big-M
// one. A solver scales the rest of the row up, and would take that error for real.
func cancellationError(before, after float64) float64 {
	const cancelled = 1000
	if math.Abs(before) <= cancelled*math.Abs(after) || after == math.Trunc(after) {
		return 0
	}
	return num.Ulps * math.Abs(before)
}

// Size counts a problem's variables, rows and terms, for estimates of work.
func Size(problem *ir.Problem) int {
	terms := func(e ir.Expr) int { return len(e.Linear) + 2*len(e.Quadratic) + 10*len(e.Calls) }
	size := len(problem.Vars) + terms(problem.Objective.Expr)
	for _, row := range problem.Rows {
		size += 1 + terms(row.Expr)
	}
	return size
}
