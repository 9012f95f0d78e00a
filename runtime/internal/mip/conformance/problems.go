package conformance

import (
	"context"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// SkipAbsent skips a test for want of a solver, but fails it in CI, where all are installed.
func SkipAbsent(t testing.TB, err error) {
	t.Helper()
	if err != nil && os.Getenv("CI") != "true" {
		t.Skip(err)
	}
	require.NoError(t, err)
}

// Solve is the method of mip.Solver.
type Solve func(context.Context, *ir.Problem, mip.Limits) (mip.Result, error)

// Problems runs the tests of whole solves, with count problems of each random family. A solver
// must refuse the groups that are named as refused, with a diagnostic, and pass all others.
func Problems(t *testing.T, solve Solve, count int, refused ...string) {
	groups := map[string]func(int) (*ir.Problem, mip.Result){
		"linear":           enumerated(Recipe{Continuous: 5, Rows: 4, Unbounded: true}),
		"integer":          enumerated(Recipe{Integers: 6, Rows: 4}),
		"mixed":            enumerated(Recipe{Integers: 3, Continuous: 3, Rows: 3, Unbounded: true}),
		"no rows":          enumerated(Recipe{Integers: 2, Continuous: 1, Unbounded: true}),
		"sos1":             enumerated(Recipe{Continuous: 6, Rows: 3, Sets: 2, Unbounded: true}),
		"indicators":       enumerated(Recipe{Integers: 3, Continuous: 2, Rows: 1, Indicators: 2}),
		"convex objective": nearestPoint,
	}
	for _, name := range refused {
		require.Contains(t, groups, name)
	}
	for name, draw := range groups {
		t.Run(name, func(t *testing.T) {
			if slices.Contains(refused, name) {
				problem, _ := draw(0)
				_, err := solve(t.Context(), problem, mip.Limits{})
				require.ErrorAs(t, err, new(*ir.Diagnostic))
				return
			}
			for seed := range count {
				problem, want := draw(seed)
				if seed%2 == 1 {
					problem.Objective = ir.Objective{Expr: problem.Objective.Expr.Scaled(-1), Maximize: true}
					want.Objective = -want.Objective
				}
				got, err := solve(t.Context(), problem, mip.Limits{})
				require.NoError(t, err, seed)
				RequireResult(t, problem, want, got, seed)
			}
		})
	}
	t.Run("cutoff", func(t *testing.T) { testCutoff(t, solve, count) })
	t.Run("interruption", func(t *testing.T) { testInterruption(t, solve) })
}

func enumerated(recipe Recipe) func(int) (*ir.Problem, mip.Result) {
	return func(seed int) (*ir.Problem, mip.Result) {
		problem := recipe.Problem(seed)
		return problem, Enumerate(problem)
	}
}

// nearestPoint minimizes (x − a)² + (x − y)² with x + y ≤ 0, for a > 0: the optimum is at x = −y = a/5.
func nearestPoint(seed int) (*ir.Problem, mip.Result) {
	a, x, y := float64(1+seed%7), ir.Variable(0), ir.Variable(1)
	first, second := x.Minus(ir.Const(a)), x.Minus(y)
	return &ir.Problem{
		Vars:      []ir.Var{{Name: "x", Lower: -10, Upper: 10}, {Name: "y", Lower: -10, Upper: 10}},
		Objective: ir.Objective{Expr: first.Times(first).Plus(second.Times(second))},
		Rows:      []ir.Row{ir.AtMost(x.Plus(y), 0)},
	}, mip.Result{Status: mip.Optimal, Objective: 0.8 * a * a}
}

func testCutoff(t *testing.T, solve Solve, count int) {
	for seed := range count {
		problem, want := enumerated(Recipe{Integers: 5, Continuous: seed % 2, Rows: 2})(seed)
		if want.Status != mip.Optimal {
			continue
		}
		got, err := solve(t.Context(), problem, mip.Limits{Cutoff: new(want.Objective + 0.5), Start: make([]float64, len(problem.Vars))})
		require.NoError(t, err, seed)
		RequireResult(t, problem, want, got, seed)

		got, err = solve(t.Context(), problem, mip.Limits{Cutoff: new(want.Objective - 0.5), Start: want.Point})
		require.NoError(t, err, seed)
		RequireResult(t, problem, mip.Result{Status: mip.Infeasible}, got, seed)
		require.LessOrEqual(t, got.Bound, want.Objective+tolerance, seed)
	}
}

// MarketSplit returns a problem whose search grows very fast with its rows:
// split 10·(rows−1) items evenly in each of several measures. This one has a perfect split.
func MarketSplit(rows int) *ir.Problem {
	random, problem := rand.New(rand.NewPCG(1, 3)), &ir.Problem{}
	items := 10 * (rows - 1)
	for range items {
		problem.AddVar(ir.Var{Upper: 1, Integer: true})
	}
	chosen := random.Perm(items)[:items/2]
	var objective ir.Sum
	for range rows {
		var sum ir.Sum
		target := 0.0
		for j := range items {
			size := float64(random.IntN(100))
			if sum.AddTerm(j, size); slices.Contains(chosen, j) {
				target += size
			}
		}
		for _, sign := range []float64{1, -1} {
			miss := problem.AddVar(ir.Var{Upper: inf})
			sum.AddTerm(miss, sign)
			objective.AddTerm(miss, 1)
		}
		problem.Rows = append(problem.Rows, ir.Equal(sum.Expr(), target))
	}
	problem.Objective.Expr = objective.Expr()
	return problem
}

func testInterruption(t *testing.T, solve Solve) {
	const after = 50 * time.Millisecond
	problem := MarketSplit(8)
	for _, withDeadline := range []bool{false, true} {
		limit := time.Hour
		if withDeadline {
			limit = after
		}
		ctx, cancel := context.WithTimeout(t.Context(), limit)
		if !withDeadline {
			time.AfterFunc(after, cancel)
		}
		got, err := solve(ctx, problem, mip.Limits{})
		cancel()
		require.NoError(t, err)
		require.Equal(t, "stopped", got.Status.String())
		require.LessOrEqual(t, got.Bound, tolerance)
		if got.Point != nil {
			require.LessOrEqual(t, Violation(problem, got.Point), tolerance)
		}
	}
}
