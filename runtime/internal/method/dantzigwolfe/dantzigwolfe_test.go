package dantzigwolfe_test

import (
	"cmp"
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

func reformulate(t *testing.T, model *ir.Bilevel, name, cuts string) *reformulations.Master {
	t.Helper()
	master, err := runtime.Reformulate(t.Context(), model, runtime.Reformulation{Name: name, Cuts: cuts})
	require.NoError(t, err)
	return master
}

func solveMaster(t *testing.T, problem *ir.Problem) mip.Result {
	t.Helper()
	builtin := modeltest.Engine(t)
	result, err := builtin.Solve(t.Context(), problem, mip.Limits{})
	require.NoError(t, err)
	return result
}

// known is a random model with its optimum by enumeration.
type known struct {
	name     string
	model    *ir.Bilevel
	optimum  float64
	feasible bool
}

func randomModels(seeds uint64) (models []known) {
	for _, class := range crosscheck.Classes() {
		if slices.Contains([]string{"integer", "mixed", "interdiction", "knapsack", "followers"}, class.Name) {
			for seed := range seeds {
				k := known{name: fmt.Sprint(class.Name, " ", seed), model: class.Generate(seed)}
				k.optimum, k.feasible = crosscheck.Optimum(k.model)
				models = append(models, k)
			}
		}
	}
	return models
}

func (k known) check(t *testing.T, status string, objective float64) {
	t.Helper()
	if !k.feasible {
		assert.Contains(t, status, "infeasible", k.name)
	} else if assert.Equal(t, "optimal", status, k.name) {
		assert.InDelta(t, k.optimum, objective, 1e-5*max(1, math.Abs(k.optimum)), k.name)
	}
}

func TestSolveAgreesWithEnumeration(t *testing.T) {
	for name, seeds := range map[string]uint64{"builtin": 100, "cbc": 6} {
		t.Run(name, func(t *testing.T) {
			if name != "builtin" {
				emittest.Start(t, name) // skips if the executable is absent
			}
			for _, k := range randomModels(seeds) {
				result, err := runtime.Solve(t.Context(), k.model, runtime.Options{Method: "dantzig-wolfe", Solver: name, Threads: 1})
				require.NoError(t, err, k.name)
				k.check(t, string(result.Status), result.Objective)
			}
		})
	}
}

func TestExportsAgreeWithEnumeration(t *testing.T) {
	for _, k := range randomModels(40) {
		for _, name := range []string{"dantzig-wolfe", "dantzig-wolfe-bilinear"} {
			for _, cuts := range []string{"converged", "all"} {
				master := reformulate(t, k.model, name, cuts)
				assert.NotEqual(t, reformulations.Relaxation, master.Worth, k.name)
				result := solveMaster(t, master.Problem)
				k.check(t, result.Status.String(), result.Objective)
			}
		}
	}
}

func TestEveryOptimumOfTheFullExportIsBilevelFeasible(t *testing.T) {
	for _, k := range randomModels(20) {
		if result := solveMaster(t, reformulate(t, k.model, "dantzig-wolfe", "all").Problem); k.feasible {
			values := map[string]float64{}
			for v, x := range k.model.Vars {
				values[x.Name] = result.Point[v]
			}
			verdict, err := runtime.Verify(t.Context(), k.model, values, runtime.Options{})
			require.NoError(t, err)
			assert.True(t, verdict.Feasible, k.name)
		}
	}
}

func TestOtherSolversSolveTheConvergedExport(t *testing.T) {
	for _, target := range []string{"highs", "cbc", "glpk"} {
		t.Run(target, func(t *testing.T) {
			outside := emittest.Start(t, target)
			for _, k := range randomModels(6) {
				result := outside.Solve(t, reformulate(t, k.model, "dantzig-wolfe", "converged"), "lp")
				k.check(t, result.Status, result.Objective)
			}
		})
	}
}

const mooreBard = `
leader { var x integer >= 0; minimize -x - 10*y; }
follower { var y integer >= 0; minimize y; -25*x + 20*y <= 30; x + 2*y <= 10; 2*x - y <= 15; 2*x + 10*y >= 15; }`

func TestInitialExportIsTheHighPointBound(t *testing.T) {
	master := reformulate(t, modeltest.Compile(t, mooreBard), "dantzig-wolfe", "initial")
	assert.Equal(t, reformulations.Relaxation, master.Worth)
	assert.InDelta(t, -42, solveMaster(t, master.Problem).Objective, 1e-6)
}

func TestUnboundedLeader(t *testing.T) {
	model := modeltest.Compile(t, `leader { var x binary; var free >= 0; maximize free + y; } follower { var y binary; minimize y; y >= x; }`)
	result, err := runtime.Solve(t.Context(), model, runtime.Options{Method: "dantzig-wolfe"})
	require.NoError(t, err)
	assert.Equal(t, runtime.Unbounded, result.Status)
}

func TestRefusals(t *testing.T) {
	const wide = `leader { var x[1..15] binary; minimize y; } follower { var y integer >= 0; maximize y; y <= sum(x[i] for i in 1..15); }`
	for want, c := range map[string]struct {
		text   string
		wanted runtime.Reformulation
	}{
		"toll is continuous":          {text: `leader { var toll >= 0, <= 1; minimize y; } follower { var y binary; minimize y; y >= toll; }`},
		"size has no finite bounds":   {text: `leader { var size integer >= 0; minimize y; } follower { var y binary; minimize y; y >= 1 - size; }`},
		"output has no finite bounds": {text: `leader { var x binary; minimize x; } follower { var output integer; minimize output; output >= x; }`},
		"limit of 16384":              {wide, runtime.Reformulation{Cuts: "all"}},
		"quadratic rows":              {mooreBard, runtime.Reformulation{Name: "dantzig-wolfe-bilinear", Target: &ir.Features{Integers: true}}},
	} {
		c.wanted.Name = cmp.Or(c.wanted.Name, "dantzig-wolfe")
		_, err := runtime.Reformulate(t.Context(), modeltest.Compile(t, c.text), c.wanted)
		var refusal *ir.Diagnostic
		require.ErrorAs(t, err, &refusal, want)
		assert.Contains(t, refusal.Message, want)
	}
}
