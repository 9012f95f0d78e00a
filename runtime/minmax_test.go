package runtime_test

import (
	"flag"
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/modeltest"
)

var minMaxSeeds = flag.Uint64("minmax", 15, "the number of min-max models of each kind")

func TestMinMaxModelsAndTheirDualsMatchEnumeration(t *testing.T) {
	for k, kind := range modeltest.MinMaxKinds() {
		t.Run(kind, func(t *testing.T) {
			for seed := range *minMaxSeeds {
				text := modeltest.MinMax(kind, seed)
				model := modeltest.Compile(t, text)
				optimum := modeltest.Enumerate(t.Context(), t, model)
				result, err := runtime.Solve(t.Context(), model, runtime.Options{Solver: "builtin", Threads: 1 + int(seed%2)})
				require.NoError(t, err, text)
				if math.IsInf(optimum, 1) {
					require.Equal(t, runtime.Infeasible, result.Status, "seed %d\n%s", seed, text)
					continue
				}
				require.Equal(t, runtime.Optimal, result.Status, "seed %d\n%s", seed, text)
				require.InDelta(t, optimum, result.Objective, 1e-6*max(1, math.Abs(optimum)), "seed %d\n%s", seed, text)
				master, err := runtime.Reformulate(t.Context(), model, runtime.Reformulation{Name: "dual", Target: &ir.Features{Integers: true}})
				if k >= 2 || err != nil {
					require.True(t, err == nil || kind != "route", "a network's multipliers have limits: %v", err)
					continue
				}
				solved, err := modeltest.Engine(t).Solve(t.Context(), master.Problem, mip.Limits{})
				require.NoError(t, err)
				require.InDelta(t, optimum, solved.Objective, 1e-6*max(1, math.Abs(optimum)), "seed %d\n%s", seed, text)
			}
		})
	}
}
