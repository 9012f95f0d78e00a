package packing_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/packing"
)

// randomProblem has signs of all kinds, and now and then a row that makes it no knapsack.
func randomProblem(rng *rand.Rand) *ir.Problem {
	problem := &ir.Problem{Vars: slices.Repeat([]ir.Var{{Upper: 1, Integer: true}}, 2+rng.IntN(7))}
	sum := func(unit float64) ir.Expr {
		var terms []ir.Term
		for v := range problem.Vars {
			terms = append(terms, ir.Term{Var: v, Coef: unit * float64(rng.IntN(60)-15)})
		}
		return ir.Linear(terms...)
	}
	problem.Objective = ir.Objective{Expr: sum(0.25).Plus(ir.Const(3)), Maximize: rng.IntN(2) == 0}
	side := float64(rng.IntN(200)) / 2
	rows := []ir.Row{ir.AtMost(sum(1), side), ir.AtLeast(sum(1), side), ir.AtMost(sum(1), side), ir.Equal(sum(1), side), ir.AtMost(sum(0.5), side)}
	problem.Rows = []ir.Row{rows[rng.IntN(len(rows))]}
	for range rng.IntN(3) {
		problem.Rows = append(problem.Rows, ir.Equal(ir.Variable(rng.IntN(2)).Scaled(float64(rng.IntN(3))), float64(rng.IntN(2))))
	}
	return problem
}

func holds(problem *ir.Problem, point []float64) bool {
	return !slices.ContainsFunc(problem.Rows, func(row ir.Row) bool { return row.Violation(point) > 0 })
}

func TestSolveAgreesWithEnumeration(t *testing.T) {
	rng, taken := rand.New(rand.NewPCG(1, 2)), 0
	for range 3000 {
		problem := randomProblem(rng)
		result, ok := packing.Solve(problem, mip.Limits{})
		if !ok {
			continue
		}
		taken++
		sign, best, point := problem.Objective.Sign(), math.Inf(1), make([]float64, len(problem.Vars))
		for choice := range 1 << len(point) {
			for v := range point {
				point[v] = float64(choice >> v & 1)
			}
			if holds(problem, point) {
				best = min(best, sign*problem.Objective.Expr.Eval(point))
			}
		}
		require.True(t, holds(problem, result.Point), "%+v", problem)
		require.Equal(t, best, sign*result.Objective, "%+v", problem)
	}
	assert.Greater(t, taken, 500)
}

func TestLeavesARowThatPropagationRoundsUp(t *testing.T) {
	a, b := ir.Variable(0), ir.Variable(1)
	_, ok := packing.Solve(&ir.Problem{
		Vars:      slices.Repeat([]ir.Var{{Upper: 1, Integer: true}}, 2),
		Rows:      []ir.Row{ir.AtMost(a.Plus(b), 1), ir.AtMost(a.Scaled(1e7), 1e7-1)},
		Objective: ir.Objective{Expr: a.Scaled(-5).Minus(b)},
	}, mip.Limits{})
	assert.False(t, ok)
}
