package nonlinear

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
)

// The optimum is 0 at the origin, and the LP's tolerance times the weight is far beyond the gap.
func TestHeavyConvexObjectiveIsProvedAtZero(t *testing.T) {
	shape := pow(x.Scaled(7).Plus(y.Scaled(5)).Plus(z.Scaled(2)), 2).Minus(x.Scaled(14)).Minus(y.Scaled(32)).Plus(z.Scaled(36))
	for _, weight := range []float64{1, 250, 1e4, 1e6} {
		problem := problemOf([]interval{span(0, 4), span(-1, 0), span(0, 2)}, shape.Scaled(weight))
		problem.Vars[0].Integer = true
		for _, start := range [][]float64{nil, {0, 0, 0}} {
			got, err := solve(t, problem, tree.Config{}, mip.Limits{Start: start})
			require.NoError(t, err)
			require.Equal(t, "optimal", got.Status.String(), weight)
			require.InDelta(t, 0, got.Objective, ir.DefaultGap, weight)
		}
	}
}

func TestLagrangianBoundsEveryGridPoint(t *testing.T) {
	finite := 0
	for seed := range *seeds {
		problem := recipe{integers: seed % 2, continuous: 2, rows: 2, products: 2, calls: 1, edges: true, equations: true}.problem(seed)
		known := bestOnGrid(problem, 0.25)
		if known == nil {
			continue
		}
		l := lift(problem, problem.Vars)
		bound := l.lagrangianBound(t.Context(), l.root, make([]float64, len(problem.Vars)))
		require.LessOrEqual(t, bound, problem.Objective.Expr.Eval(known)+ir.ZeroTol, describe(problem))
		if isFinite(bound) {
			finite++
		}
	}
	require.Positive(t, finite)
}
