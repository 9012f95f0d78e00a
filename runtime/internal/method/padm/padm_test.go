package padm_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime"
	"github.com/bilevelc/bilevelc/runtime/internal/crosscheck"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/method/padm"
	"github.com/bilevelc/bilevelc/runtime/internal/modeltest"
)

func solve(t *testing.T, model *ir.Bilevel) *runtime.Result {
	t.Helper()
	result, err := runtime.Solve(t.Context(), model, runtime.Options{Method: "padm", Solver: "builtin", Threads: 1})
	require.NoError(t, err)
	return result
}

func TestPointsAndBoundsEncloseTheOptimum(t *testing.T) {
	for _, class := range crosscheck.Classes() {
		if !slices.Contains([]string{"linear", "integer", "mixed", "interdiction", "knapsack", "followers"}, class.Name) {
			continue
		}
		t.Run(class.Name, func(t *testing.T) {
			var feasible, found, optimal float64
			for seed := range uint64(100) {
				model := class.Generate(seed)
				result := solve(t, model)
				optimum, ok := crosscheck.Optimum(model)
				if !ok {
					require.False(t, result.Verified, "seed %d", seed)
					continue
				}
				sign, slack := model.Leader.Objective.Sign(), 1e-5*max(1, math.Abs(optimum))
				require.LessOrEqual(t, sign*result.Bound, sign*optimum+slack, "seed %d", seed)
				if feasible++; result.Verified {
					found++
					require.GreaterOrEqual(t, sign*result.Objective, sign*optimum-slack, "seed %d", seed)
				}
				if math.Abs(result.Objective-optimum) <= slack {
					optimal++
				}
			}
			assert.GreaterOrEqual(t, found, 0.9*feasible)
			assert.GreaterOrEqual(t, optimal, 0.7*feasible)
		})
	}
}

// The high point is (2, 4) with −42, and the reply to it gives the optimum −22.
const mooreBard = `
leader { var x integer >= 0; minimize -x - 10*y; }
follower { var y integer >= 0; minimize y; -25*x + 20*y <= 30; x + 2*y <= 10; 2*x - y <= 15; 2*x + 10*y >= 15; }`

func TestOptimalOnlyWithABound(t *testing.T) {
	result := solve(t, modeltest.Compile(t, mooreBard))
	assert.Equal(t, runtime.Feasible, result.Status)
	assert.InDelta(t, -22, result.Objective, 1e-9)
	assert.InDelta(t, -42, result.Bound, 1e-9)

	friendly := modeltest.Compile(t, `leader { var x binary; maximize 2*y - x; } follower { var y binary; maximize y; y <= x; }`)
	assert.Equal(t, runtime.Optimal, solve(t, friendly).Status)
}

func TestDualPricesLeadAwayFromTheHighPoint(t *testing.T) {
	// The follower answers y = x. The high point has x = 0, and only the price of the row shows that x = 4 pays.
	result := solve(t, modeltest.Compile(t, `leader { var x >= 0, <= 4; minimize x - 2*y; } follower { var y <= 4; minimize y; y >= x; }`))
	assert.InDelta(t, -4, result.Objective, 1e-9)
}

func TestBriefOffersPointsAndPassesOverOtherModels(t *testing.T) {
	for text, want := range map[string]float64{
		mooreBard: -22,
		`leader { var x integer >= 0; minimize x + y; } follower { var y binary; minimize y; y >= 1 - x; }`: math.Inf(1),
	} {
		ctx, run := modeltest.Run(t, modeltest.Normalized(t, text), method.Options{Gap: ir.DefaultGap})
		if brief := padm.Brief(); brief.Check(ctx, run) == nil {
			require.NoError(t, brief.Solve(ctx, run))
		}
		assert.Equal(t, want, run.Cutoff())
	}
}
