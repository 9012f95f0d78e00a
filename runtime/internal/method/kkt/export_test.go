package kkt_test

import (
	"errors"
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
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/modeltest"
)

var milp = &ir.Features{Integers: true}

func export(t testing.TB, model *ir.Bilevel, wanted runtime.Reformulation) *reformulations.Master {
	t.Helper()
	master, err := runtime.Reformulate(t.Context(), model, wanted)
	require.NoError(t, err)
	return master
}

func solveProblem(t testing.TB, problem *ir.Problem) mip.Result {
	t.Helper()
	e := modeltest.Engine(t)
	result, err := e.Solve(t.Context(), problem, mip.Limits{Gap: ir.DefaultGap})
	require.NoError(t, err)
	return result
}

// forModels calls test with so many generated models of a class, and their optima by enumeration.
func forModels(t *testing.T, class string, count int, test func(t *testing.T, model *ir.Bilevel, want float64, feasible bool)) {
	classes := crosscheck.Classes()
	at := slices.IndexFunc(classes, func(c crosscheck.Class) bool { return c.Name == class })
	for seed := range uint64(count * *effort) {
		model := classes[at].Generate(seed)
		want, feasible := crosscheck.Optimum(model)
		t.Run(fmt.Sprint(class, seed), func(t *testing.T) { test(t, model, want, feasible) })
	}
}

// A bound that is not valid would show as a worse optimum of the big-M form.
func TestProvedBoundsKeepTheOptimum(t *testing.T) {
	for _, class := range []string{"linear", "tolls", "prices"} {
		forModels(t, class, 100, func(t *testing.T, model *ir.Bilevel, want float64, feasible bool) {
			master, err := runtime.Reformulate(t.Context(), model, runtime.Reformulation{Name: "kkt", Target: &ir.Features{Integers: true, Quadratics: true}})
			if _, refused := errors.AsType[*ir.Diagnostic](err); refused && class == "prices" {
				return // a price without a bound
			}
			require.NoError(t, err)
			require.Equal(t, reformulations.Exact, master.Worth)
			require.Empty(t, master.Problem.SOS1)
			result := solveProblem(t, master.Problem)
			if require.Equal(t, feasible, result.Status == mip.Optimal, result.Status); feasible {
				require.InDelta(t, want, result.Objective, 1e-5*max(1, math.Abs(want)))
			}
		})
	}
}

func TestSCIPSolvesExports(t *testing.T) {
	scip := emittest.Start(t, "scip")
	for _, c := range []struct {
		class, name, cuts string
		worth             reformulations.Worth
	}{
		{"linear", "kkt", "", reformulations.Exact},
		{"linear", "strong-duality", "", reformulations.Exact},
		{"tolls", "kkt", "", reformulations.Exact},
		{"prices", "kkt", "", reformulations.Exact},
		{"convex", "kkt", "", reformulations.Exact},
		{"nonconvex", "kkt", "converged", reformulations.Converged},
		{"nonconvex", "kkt", "all", reformulations.Exact},
	} {
		forModels(t, c.class, 10, func(t *testing.T, model *ir.Bilevel, want float64, feasible bool) {
			master := export(t, model, runtime.Reformulation{Name: c.name, Cuts: c.cuts, Target: &scip.Target.Features})
			// A generated follower may happen to be convex, and then needs no cuts.
			assert.Contains(t, []reformulations.Worth{c.worth, reformulations.Exact}, master.Worth)
			result := scip.Solve(t, master, "lp")
			if require.Equal(t, feasible, result.Status == "optimal", result.Status); feasible {
				require.InDelta(t, want, result.Objective, 1e-4*max(1, math.Abs(want)))
			}
		})
	}
}

// The last master of the loop has lost the optimum to a no-good cut, and the first has a false one.
func TestExportsOfExample15(t *testing.T) {
	for _, name := range []string{"kkt", "high-point"} {
		for cuts, want := range map[string]struct {
			worth reformulations.Worth
			value float64
		}{"initial": {reformulations.Relaxation, 0}, "converged": {reformulations.Converged, 1}, "all": {reformulations.Exact, 1}} {
			master := export(t, modeltest.Compile(t, example15), runtime.Reformulation{Name: name, Cuts: cuts})
			assert.Equal(t, want.worth, master.Worth, "%s, %s", name, cuts)
			assert.InDelta(t, want.value, solveProblem(t, master.Problem).Objective, 1e-5, "%s, %s", name, cuts)
		}
	}
}

func TestNonlinearRowsAreExactOnlyWithSlatersCondition(t *testing.T) {
	const text = `leader { var x >= %d, <= 8; minimize x - 4*y; } follower { var y >= -5, <= 5; var z >= -5, <= 5; maximize y + z; y^2 + z^2 <= x; }`
	regular := export(t, modeltest.Compile(t, fmt.Sprintf(text, 1)), runtime.Reformulation{Name: "kkt", Cuts: "initial"})
	assert.Equal(t, reformulations.Exact, regular.Worth)
	assert.InDelta(t, -2, solveProblem(t, regular.Problem).Objective, 1e-4)
	assert.Equal(t, reformulations.Relaxation, export(t, modeltest.Compile(t, fmt.Sprintf(text, 0)), runtime.Reformulation{Name: "kkt", Cuts: "initial"}).Worth)
}

func TestMarketsAndTollsAreMILPs(t *testing.T) {
	glpk := emittest.Start(t, "glpk")
	for name, text := range map[string]string{
		"price bids":      market{buses: 4, hours: 2, bids: true, ramps: true}.text(),
		"quantity offers": market{buses: 4, hours: 2, ramps: true}.text(),
		"tolls":           tolls(3, 3),
	} {
		t.Run(name, func(t *testing.T) {
			model := modeltest.Compile(t, text)
			master := export(t, model, runtime.Reformulation{Name: "kkt", Target: milp})
			require.True(t, master.Problem.IsLinear())
			assert.Equal(t, reformulations.Exact, master.Worth)
			outside := glpk.Solve(t, master, "lp")
			require.Equal(t, "optimal", outside.Status)
			require.Positive(t, outside.Objective)
			requireOptimum(t, outside.Objective, solve(t, model, "kkt", nil))
		})
	}
}
