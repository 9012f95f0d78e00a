package nonlinear

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/nonlinear/local"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
)

// In floating point, 0.3 − 0.1·3 is not zero. The enumeration counts in whole tenths.
func TestRoundingDoesNotMoveTheEdgeOfADomain(t *testing.T) {
	functions := []struct {
		term func(ir.Expr) ir.Expr
		at   func(float64) float64
	}{
		{func(e ir.Expr) ir.Expr { return pow(e, 0.5) }, math.Sqrt},
		{func(e ir.Expr) ir.Expr { return call(ir.Log, e) }, math.Log},
		{func(e ir.Expr) ir.Expr { return pow(e, -1) }, func(u float64) float64 { return 1 / u }},
		{func(e ir.Expr) ir.Expr { return pow(pow(e, 2), 0.5) }, math.Abs},
		{func(e ir.Expr) ir.Expr { return pow(pow(e, 2), 0.5).Scaled(-1) }, func(u float64) float64 { return -math.Abs(u) }},
	}
	for seed := range 5 * *seeds {
		g, f := generator{Rand: rand.New(rand.NewPCG(uint64(seed), 9))}, functions[seed%len(functions)]
		a, b, c, cost := g.between(1, 9), g.between(-9, 9), g.between(-9, 9)*g.between(0, 2), g.between(-9, 9)/100
		want := inf
		for i := 0.0; i <= 5; i++ {
			for j := 0.0; j <= 5; j++ {
				if value := f.at((a*i+b*j+c)/10) + cost*j; isFinite(value) {
					want = min(want, value)
				}
			}
		}
		problem := problemOf([]interval{span(0, 5), span(0, 5)}, f.term(shifted(x.Scaled(a/10).Plus(y.Scaled(b/10)), c/10)).Plus(y.Scaled(cost)))
		problem.Vars[0].Integer, problem.Vars[1].Integer = true, true
		for _, config := range []tree.Config{{}, {Handlers: func() []tree.Handler { return nil }}} {
			got, err := solve(t, problem, config, mip.Limits{})
			require.NoError(t, err, describe(problem))
			if want == inf {
				assert.Equal(t, "infeasible", got.Status.String(), describe(problem))
			} else if assert.Equal(t, "optimal", got.Status.String(), describe(problem)) {
				assert.InDelta(t, want, got.Objective, ir.DefaultGap, describe(problem))
			}
		}
	}
}

func TestFixingAVariableKeepsTheEdgeOfADomain(t *testing.T) {
	root := pow(shifted(y.Minus(x.Scaled(0.1)), 0.3), 0.5)
	fixed := root.Substitute(func(v int) ir.Expr { return []ir.Expr{ir.Const(3), y}[v] })
	assert.Zero(t, fixed.Eval([]float64{0, 0}))
}

func TestTangentNearTheKinkOfANormIsNoSteeperThanIt(t *testing.T) {
	const a, b = 600.1, 650.3
	norm := withFactoredNorms(pow(pow(shifted(x, -a), 2).Plus(pow(shifted(y, -b), 2)), 0.5))
	for distance := 1e-9; distance < 1; distance *= 3 {
		tangent, ok := local.Tangent(norm, []float64{a + 0.6*distance, b + 0.8*distance})
		require.True(t, ok, distance)
		assert.InDelta(t, 1, math.Hypot(tangent.Linear[0].Coef, tangent.Linear[1].Coef), 1e-12, distance)
	}
}

func TestAnOptimumDoesNotUseTheToleranceOfItsRows(t *testing.T) {
	wide := span(-1e5, 1e5)
	for _, row := range []ir.Row{ir.AtMost(y, 0.01), ir.AtMost(y.Plus(x), 0.01)} {
		problem := problemOf([]interval{span(0, 2), wide}, x.Minus(y.Scaled(50)).Minus(pow(y, 2).Scaled(1e4)), ir.AtLeast(y, 0), row)
		got, err := solve(t, problem, tree.Config{}, mip.Limits{})
		require.NoError(t, err)
		assert.InDelta(t, -1.5, got.Objective, 1e-12)
	}
}
