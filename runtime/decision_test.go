package runtime_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/runtime"
	"github.com/bilevelc/bilevelc/runtime/internal/modeltest"
)

func TestVerifyCompletesADecision(t *testing.T) {
	const market = `leader { var offer >= 0, <= 50; maximize dual(balance) * own; }
		follower { var own >= 0, <= 6; var rival >= 0, <= 4; var peak >= 0; minimize offer*own + 10*rival + 30*peak; balance: own + rival + peak == 10; }`
	for name, c := range map[string]struct {
		text     string
		decision map[string]float64
		worth    float64
	}{
		"an integer follower": {mooreBard, map[string]float64{"x": 6}, -16},
		"a tie, and a variable that is left to choose": {
			`leader { var x >= 0, <= 5; var total; minimize total; total == x - a; } follower { var a >= 0; var b >= 0; minimize a + b; a + b >= x; }`,
			map[string]float64{"x": 3}, 0,
		},
		// Any price from 20 to 30 clears this market.
		"the best of several prices": {market, map[string]float64{"offer": 20}, 180},
		"a Nash game": {
			`leader { var tax >= 0, <= 9; maximize tax*(a + b); }
			follower one { var a >= 0; maximize (12 - a - b - tax)*a; } follower two { var b >= 0; maximize (12 - a - b - tax)*b; }`,
			map[string]float64{"tax": 3}, 18,
		},
		"a model that no method takes": {
			`leader { var x >= 0, <= 1; minimize x - y; } follower { var y binary; maximize y; y <= 2*x; }`, map[string]float64{"x": 0.75}, -0.25,
		},
	} {
		verdict, err := runtime.Verify(t.Context(), modeltest.Compile(t, c.text), c.decision, runtime.Options{})
		require.NoError(t, err, name)
		assert.True(t, verdict.Feasible && verdict.Completed, name)
		assert.InDelta(t, c.worth, verdict.Objective, 1e-6, name)
	}
}

func TestVerifySaysWhyADecisionIsInfeasible(t *testing.T) {
	model := modeltest.Compile(t, `leader { var x >= 0, <= 9; minimize x; small: y <= 2; } follower { var y >= 0, <= 5; minimize y; y >= x; }`)
	verdict, err := runtime.Verify(t.Context(), model, map[string]float64{"x": 3}, runtime.Options{})
	require.NoError(t, err)
	require.Len(t, verdict.Violations, 1)
	assert.Equal(t, []any{false, "small", 3.0}, []any{verdict.Feasible, verdict.Violations[0].Name, verdict.Values["y"]})

	verdict, err = runtime.Verify(t.Context(), model, map[string]float64{"x": 6}, runtime.Options{})
	require.NoError(t, err)
	assert.Equal(t, []any{false, runtime.Infeasible, 0}, []any{verdict.Feasible, verdict.Followers[0].Status, len(verdict.Violations)})
	assert.Equal(t, map[string]float64{"x": 6}, verdict.Values)

	_, err = runtime.Verify(t.Context(), model, map[string]float64{"other": 6}, runtime.Options{})
	assert.ErrorContains(t, err, "no finite value for x")
	_, err = runtime.Solve(t.Context(), model, runtime.Options{Start: map[string]float64{"x": 6}})
	assert.ErrorContains(t, err, "the follower has no best reply to it")
}

func TestASolveStartsFromADecision(t *testing.T) {
	result, err := runtime.Solve(t.Context(), modeltest.Compile(t, mooreBard), runtime.Options{Start: map[string]float64{"x": 6}, First: true})
	require.NoError(t, err)
	assert.Equal(t, map[string]float64{"x": 6, "y": 1}, result.Values)
}

func TestTheFirstPointNeedsNoMaster(t *testing.T) {
	result, err := runtime.Solve(t.Context(), modeltest.Compile(t, `set T = 1..30;
		leader { var offer[T] >= 0, <= 50; maximize sum(dual(balance[t]) * own[t] for t in T); }
		follower { var own[T] >= 0, <= 6; var rival[T] >= 0; minimize sum(offer[t]*own[t] + 10*rival[t] for t in T);
		  balance[t in T]: own[t] + rival[t] == 10; ramp[t in 2..30]: -1 <= own[t] - own[t - 1] <= 1; }`), runtime.Options{First: true})
	require.NoError(t, err)
	assert.Equal(t, []any{1800.0, 0}, []any{result.Objective, result.Stats.Nodes})
}

// One search over all twelve games would take the product of their nodes.
func TestEveryMethodSolvesIndependentPartsApart(t *testing.T) {
	model := modeltest.Compile(t, `set K = 1..12;
		leader { var x[K] integer >= 0, <= 9; minimize sum(-x[k] - 10*y[k] for k in K); }
		follower { var y[K] integer >= 0, <= 9; minimize sum(y[k] for k in K); a[k in K]: -25*x[k] + 20*y[k] <= 30;
		  b[k in K]: x[k] + 2*y[k] <= 10; c[k in K]: 2*x[k] - y[k] <= 15; d[k in K]: 2*x[k] + 10*y[k] >= 15; }`)
	for _, method := range []string{"auto", "branch-and-cut", "high-point", "dantzig-wolfe", "projection", "disjunctive", "no-good"} {
		result, err := runtime.Solve(t.Context(), model, runtime.Options{Method: method, Threads: 1})
		require.NoError(t, err)
		assert.Equal(t, []any{runtime.Optimal, -22.0 * 12}, []any{result.Status, result.Objective}, method)
		assert.Less(t, result.Stats.Nodes, 12*100, method)
	}
}

func TestVerifyLetsNoToleranceOpenABigM(t *testing.T) {
	model := modeltest.Compile(t, `leader { var build binary; var active >= 0, <= 1; minimize 100*build + new + 1000*lost; active == build; }
		follower { var new >= 0, <= 90; var lost >= 0; minimize new + 1000*lost; new <= 1e6*active; new + lost == 0.5; }`)
	for produced, feasible := range map[float64]bool{0.5: false, 0: true} {
		point := map[string]float64{"build": 0, "active": 5e-7, "new": produced, "lost": 0.5 - produced}
		verdict, err := runtime.Verify(t.Context(), model, point, runtime.Options{})
		require.NoError(t, err)
		assert.Equal(t, feasible, verdict.Feasible, produced)
	}
}
