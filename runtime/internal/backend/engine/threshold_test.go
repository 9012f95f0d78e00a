package engine

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/conformance"
)

// lotSizing plans the production of five items that share a machine, with eleven rows a period.
func lotSizing(periods int, integer bool) *ir.Problem {
	const items, most = 5, 400
	random, problem := rand.New(rand.NewPCG(1, 1)), &ir.Problem{}
	var cost ir.Sum
	stocks := make([]ir.Expr, items)
	add := func(v ir.Var, price float64) ir.Expr {
		j := problem.AddVar(v)
		cost.AddTerm(j, price)
		return ir.Variable(j)
	}
	for range periods {
		var load ir.Expr
		for item := range stocks {
			made, kept := add(ir.Var{Upper: most}, 1+4*random.Float64()), add(ir.Var{Upper: most}, 1)
			runs := add(ir.Var{Upper: 1, Integer: integer}, 20+40*random.Float64())
			problem.Rows = append(problem.Rows,
				ir.Equal(stocks[item].Plus(made).Minus(kept), float64(20+random.IntN(40))), ir.AtMost(made.Minus(runs.Scaled(most)), 0))
			stocks[item], load = kept, load.Plus(made)
		}
		problem.Rows = append(problem.Rows, ir.AtMost(load, most))
	}
	problem.Objective.Expr = cost.Expr()
	return problem
}

// BenchmarkThreshold shows from how many rows HiGHS is faster than the tree, for an LP and for a MILP to a gap of 1%.
func BenchmarkThreshold(b *testing.B) {
	for kind, sizes := range [][]int{{10, 30, 100, 300, 1000}, {3, 10, 30, 100}} {
		for _, periods := range sizes {
			problem := lotSizing(periods, kind == 1)
			for _, name := range []string{"builtin", "highs"} {
				b.Run(fmt.Sprintf("%s/rows=%d/%s", []string{"LP", "MILP"}[kind], len(problem.Rows), name), func(b *testing.B) {
					e, err := New(name, nil)
					conformance.SkipAbsent(b, err)
					for b.Loop() {
						result, err := e.Solve(b.Context(), problem, mip.Limits{Gap: 0.01})
						require.NoError(b, err)
						require.Equal(b, mip.Optimal, result.Status)
					}
				})
			}
		}
	}
}

func TestAutoLeavesSmallAndBadlyScaledProblemsToTheTree(t *testing.T) {
	_, err := New("highs", nil)
	conformance.SkipAbsent(t, err)
	e, err := New("auto", nil)
	require.NoError(t, err)
	require.True(t, e.SolvesMasterInTree(lotSizing(10, true)))
	large := lotSizing(libraryFromRows/10, true)
	require.False(t, e.SolvesMasterInTree(large))
	require.Equal(t, "builtin", e.Name())
	_, err = e.Solve(t.Context(), large, mip.Limits{First: true})
	require.NoError(t, err)
	require.Equal(t, "highs", e.Name())
	large.Rows = append(large.Rows, ir.AtMost(ir.Variable(0).Minus(ir.Variable(2).Scaled(1e7)), 0))
	require.True(t, e.SolvesMasterInTree(large))
}
