package tree_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/conformance"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/simplex"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
)

var inf = math.Inf(1)

var recipes = map[string]conformance.Recipe{
	"linear":               {Continuous: 5, Rows: 4, Unbounded: true},
	"integer":              {Integers: 7, Rows: 4},
	"mixed":                {Integers: 4, Continuous: 3, Rows: 5},
	"mixed unbounded":      {Integers: 4, Continuous: 3, Rows: 3, Unbounded: true},
	"sets":                 {Integers: 2, Continuous: 5, Rows: 3, Sets: 3},
	"sets unbounded":       {Continuous: 7, Rows: 3, Sets: 3, Unbounded: true},
	"indicators":           {Integers: 4, Continuous: 3, Rows: 2, Indicators: 4},
	"indicators unbounded": {Integers: 4, Continuous: 3, Rows: 1, Indicators: 4, Sets: 1, Unbounded: true},
}

func newTree(t testing.TB, problem *ir.Problem, config tree.Config) *tree.Tree {
	t.Helper()
	search, err := tree.New(problem, simplex.New, config)
	require.NoError(t, err)
	t.Cleanup(search.Close)
	return search
}

func solve(t testing.TB, problem *ir.Problem, config tree.Config, limits mip.Limits) mip.Result {
	t.Helper()
	result, err := newTree(t, problem, config).Solve(t.Context(), limits)
	require.NoError(t, err)
	return result
}

func TestAgreesWithEnumeration(t *testing.T) {
	for name, recipe := range recipes {
		t.Run(name, func(t *testing.T) {
			for seed := range 120 {
				problem := recipe.Problem(seed)
				want := conformance.Enumerate(problem)
				for _, prepare := range []func(*tree.Tree){
					func(*tree.Tree) {}, (*tree.Tree).CutAtOnce, func(search *tree.Tree) { search.LimitOpenBytes(-1) },
				} {
					search := newTree(t, problem, tree.Config{KnownOptimum: want.Point})
					prepare(search)
					got, err := search.Solve(t.Context(), mip.Limits{})
					require.NoError(t, err, seed)
					conformance.RequireResult(t, problem, want, got, seed)
				}
			}
		})
	}
}

func TestSolvesAgainWithOtherBoundsAndSides(t *testing.T) {
	for name, recipe := range recipes {
		t.Run(name, func(t *testing.T) {
			for seed := range 40 {
				original, random := recipe.Problem(seed), rand.New(rand.NewPCG(uint64(seed), 0))
				search := newTree(t, original, tree.Config{})
				for range 8 {
					problem := vary(original, search, random)
					if seed%2 == 1 {
						search.CutAtOnce()
					}
					got, err := search.Solve(t.Context(), mip.Limits{})
					require.NoError(t, err, seed)
					conformance.RequireResult(t, problem, conformance.Enumerate(problem), got, seed)
				}
			}
		})
	}
}

// vary moves the sides of a problem and fixes some of its variables, in a copy and in its tree.
func vary(original *ir.Problem, search *tree.Tree, random *rand.Rand) *ir.Problem {
	problem := original.Clone()
	for i := range problem.Rows {
		row, shift := &problem.Rows[i], float64(random.IntN(5)-2)
		row.Lower, row.Upper = row.Lower+shift, row.Upper+shift
		search.SetSides(i, row.Lower, row.Upper)
	}
	for j := range problem.Vars {
		v := &problem.Vars[j]
		if random.IntN(4) == 0 {
			v.Lower = float64(random.IntN(2))
			v.Upper = v.Lower
		}
		search.SetBounds(j, v.Lower, v.Upper)
	}
	return problem
}

func TestExactSolveTellsLargeValuesApart(t *testing.T) {
	a, b, c := ir.Variable(0), ir.Variable(1), ir.Variable(2)
	problem := &ir.Problem{
		Vars:      []ir.Var{{Upper: 5, Integer: true}, {Upper: 3, Integer: true}, {Upper: 3, Integer: true}},
		Objective: ir.Objective{Expr: a.Scaled(-1e9).Minus(b).Minus(c)},
		Rows:      []ir.Row{ir.AtMost(b.Scaled(2).Plus(c.Scaled(2)), 5)},
	}
	result := solve(t, problem, tree.Config{}, mip.Limits{Start: []float64{5, 1, 0}})
	require.Equal(t, -5e9-2, result.Objective)
	require.Equal(t, -5e9-2, result.Bound)
}

// A row that leaves next to no room lets a fixed integer lie off its value, within the LP's tolerance.
func TestNearlyTightRowWithLargeCoefficients(t *testing.T) {
	recipe := conformance.Recipe{Integers: 3, Continuous: 3, Rows: 4}
	for seed := range 200 {
		problem := recipe.Problem(seed)
		first := conformance.Enumerate(problem)
		if first.Status != mip.Optimal {
			continue
		}
		problem.Rows = append(problem.Rows, ir.AtMost(problem.Objective.Expr, first.Objective+1e-8))
		for i, row := range problem.Rows {
			problem.Rows[i] = row.Scaled(math.Pow(10, float64((seed+i)%4)))
		}
		problem.Objective.Expr = recipe.Problem(seed + 1).Objective.Expr.Scaled(100)
		got := solve(t, problem, tree.Config{}, mip.Limits{})
		require.Equal(t, "optimal", got.Status.String(), seed)
		require.LessOrEqual(t, got.Bound, problem.Objective.Expr.Eval(first.Point)+1e-3, seed)
	}
}

// slowLP never ends within a limit on its pivots, and fails the test if it is given none.
type slowLP struct {
	mip.LP
	t *testing.T
}

func (lp slowLP) Solve(_ context.Context, _ float64, iterations int) mip.Status {
	require.Positive(lp.t, iterations, "the search waits for the LP")
	return mip.Stopped
}

func TestFirstPointDoesNotWaitForASlowLP(t *testing.T) {
	const n = 6
	assignment := &ir.Problem{Vars: slices.Repeat([]ir.Var{{Upper: 1, Integer: true}}, n*n)}
	for i := range n {
		var row, column ir.Sum
		for j := range n {
			row.AddTerm(i*n+j, 1)
			column.AddTerm(j*n+i, 1)
		}
		assignment.Rows = append(assignment.Rows, ir.Equal(row.Expr(), 1), ir.Equal(column.Expr(), 1))
	}
	search, err := tree.New(assignment, func(columns []mip.Column, rows []mip.Row) mip.LP { return slowLP{simplex.New(columns, rows), t} }, tree.Config{})
	require.NoError(t, err)
	result, err := search.Solve(t.Context(), mip.Limits{First: true})
	require.NoError(t, err)
	require.NotNil(t, result.Point)
	for _, row := range assignment.Rows {
		require.Zero(t, row.Violation(result.Point))
	}
}
