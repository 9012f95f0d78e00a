package projection_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/emit/emittest"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/runtime"
	"github.com/bilevelc/bilevelc/runtime/internal/crosscheck"
	"github.com/bilevelc/bilevelc/runtime/internal/modeltest"
)

func TestOutsideSolversSolveConvergedExports(t *testing.T) {
	for _, c := range []struct {
		solver, algorithm string
		classes           []string
	}{
		{"scip", "loop", []string{"bilinear", "mixed", "convex-integer", "convex-mixed"}},
		{"scip", "plain", []string{"bilinear", "mixed"}},
		{"highs", "loop", []string{"integer", "mixed", "followers"}},
	} {
		t.Run(c.solver+"/"+c.algorithm, func(t *testing.T) {
			solver := emittest.Start(t, c.solver)
			wanted := runtime.Reformulation{Name: "projection", Target: &solver.Target.Features, Settings: map[string]string{"algorithm": c.algorithm}}
			for _, class := range crosscheck.Classes() {
				for seed := uint64(0); seed < 12 && slices.Contains(c.classes, class.Name); seed++ {
					model, which := class.Generate(seed), fmt.Sprint(class.Name, " ", seed)
					if len(model.Followers[0].Objective.Expr.Calls) > 0 {
						continue // LP files hold no such terms
					}
					master, err := runtime.Reformulate(t.Context(), model, wanted)
					require.NoError(t, err, which)
					require.NotEqual(t, reformulations.Relaxation, master.Worth, which)
					result := solver.Solve(t, master, "lp")
					if optimum, feasible := crosscheck.Optimum(model); !feasible {
						assert.Equal(t, "infeasible", result.Status, which)
					} else if assert.Equal(t, "optimal", result.Status, which) {
						assert.InDelta(t, optimum, result.Objective, 1e-5*max(1, math.Abs(optimum)), which)
					}
				}
			}
		})
	}
}

func TestExportCuts(t *testing.T) {
	export := func(cuts string) (*reformulations.Master, error) {
		return runtime.Reformulate(t.Context(), modeltest.Compile(t, exampleA1), runtime.Reformulation{Name: "projection", Cuts: cuts, Target: &ir.Features{Integers: true}})
	}
	packages := func(master *reformulations.Master) (count int) {
		for _, row := range master.Problem.Rows {
			if row.Origin.Role == "optimality package" {
				assert.NotEmpty(t, row.Origin.Proof)
				count++
			}
		}
		return count
	}
	initial, err := export("initial")
	require.NoError(t, err)
	assert.Equal(t, reformulations.Relaxation, initial.Worth)
	assert.Zero(t, packages(initial))

	converged, err := export("converged")
	require.NoError(t, err)
	assert.Equal(t, reformulations.Converged, converged.Worth)
	assert.Equal(t, 3, packages(converged))

	_, err = export("all")
	assert.ErrorContains(t, err, "does not enumerate")
}

// Each whole reply z = x serves one decision only, and the dual package of y = 1 serves all.
func TestDualPackageEndsALongLoop(t *testing.T) {
	const text = `
		leader { var x integer >= 0, <= 40; minimize 2*z - x + y; }
		follower { var y binary; var z >= 0, <= 50; maximize z + y; z + y/2 <= x + 0.5; }`
	result, err := solve(t, text, map[string]string{"algorithm": "loop"})
	require.NoError(t, err)
	assert.Equal(t, runtime.Optimal, result.Status)
	assert.InDelta(t, 1, result.Objective, 1e-9)
	assert.Less(t, result.Stats.Iterations, 8)

	scip := emittest.Start(t, "scip")
	master, err := runtime.Reformulate(t.Context(), modeltest.Compile(t, text), runtime.Reformulation{Name: "projection", Target: &scip.Target.Features})
	require.NoError(t, err)
	assert.NotEmpty(t, master.Problem.Indicators)
	assert.InDelta(t, 1, scip.Solve(t, master, "lp").Objective, 1e-6)
}
