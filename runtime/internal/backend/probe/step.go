package probe

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// Step returns the distance between the optimal values that a linear problem has for different values of its integers, or 0.
// If its rows hold the continuous variables only as differences, with whole data, these are whole at an optimum.
func Step(problem *ir.Problem) float64 {
	isWhole := func(value float64) bool { return value == math.Trunc(value) }
	vars := slices.Clone(problem.Vars)
	for j, x := range vars {
		if vars[j].Integer = true; !isWhole(x.Lower) || !isWhole(x.Upper) {
			return 0
		}
	}
	for _, row := range problem.Rows {
		continuous, others := row.Expr.Split(func(v int) bool { return !problem.Vars[v].Integer })
		terms := continuous.Linear
		if !row.Expr.IsLinear() || len(terms) > 2 || len(terms) == 2 && terms[0].Coef != -terms[1].Coef {
			return 0
		}
		if len(terms) == 0 {
			continue
		}
		breaks := func(value float64) bool { return !math.IsInf(value, 0) && math.Mod(value, terms[0].Coef) != 0 }
		if breaks(row.Lower) || breaks(row.Upper) || breaks(others.Constant) || slices.ContainsFunc(others.Linear, func(t ir.Term) bool { return breaks(t.Coef) }) {
			return 0
		}
	}
	if !problem.Objective.Expr.IsLinear() {
		return 0
	}
	return analysis.Step(problem.Objective.Expr, vars)
}

// Shrink returns a linear problem with the variables that Shut finds fixed and taken out of the rows, and without the rows that then always hold.
func Shrink(problem *ir.Problem) *ir.Problem {
	vars := Shut(problem.Vars, problem.Rows)
	if !problem.IsLinear() || slices.EqualFunc(vars, problem.Vars, func(a, b ir.Var) bool { return a.Lower == b.Lower && a.Upper == b.Upper }) {
		return problem
	}
	shrunk := *problem
	shrunk.Vars, shrunk.Rows = vars, nil
	for _, row := range problem.Rows {
		_, row.Expr = row.Expr.Split(func(v int) bool { return vars[v].Lower == 0 && vars[v].Upper == 0 })
		if span := analysis.Range(row.Expr, vars); span.Lower < row.Lower || span.Upper > row.Upper {
			shrunk.Rows = append(shrunk.Rows, row)
		}
	}
	return &shrunk
}
