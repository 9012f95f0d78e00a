package runtime_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/runtime"
	"github.com/bilevelc/bilevelc/runtime/internal/crosscheck"
	"github.com/bilevelc/bilevelc/runtime/internal/modeltest"
)

func initialMaster(t *testing.T, model *ir.Bilevel, name string) *reformulations.Master {
	master, err := runtime.Reformulate(t.Context(), model, runtime.Reformulation{Name: name, Cuts: "initial"})
	require.NoError(t, err)
	return master
}

// A row or a cut of the caller must act as the same constraint of the leader does under enumeration.
func TestSolveMasterAgreesWithEnumeration(t *testing.T) {
	proved, runs := 0, 0
	for _, class := range crosscheck.Classes() {
		for seed := range uint64(masterSeeds) {
			model := class.Generate(seed)
			plain, err := runtime.Solve(t.Context(), model, runtime.Options{Threads: 1})
			if err != nil || plain.Status != runtime.Optimal {
				continue
			}
			v := model.Leader.Vars[0]
			if seed%2 == 1 {
				v = model.Followers[0].Vars[0]
			}
			row := ir.AtMost(ir.Variable(v), math.Ceil(plain.Values[model.Vars[v].Name])-1)
			narrowed := *model
			narrowed.Leader.Rows = append(slices.Clone(model.Leader.Rows), row)
			want, err := runtime.Solve(t.Context(), &narrowed, runtime.Options{Threads: 1})
			if err != nil || !want.Answered() {
				continue
			}
			if optimum, feasible := crosscheck.Optimum(model); feasible {
				plain.Objective = optimum
			}
			for _, name := range []string{"auto", "high-point"} {
				for _, how := range []string{"plain", "row", "cut"} {
					which, wanted, callbacks := fmt.Sprint(class.Name, " ", seed, " ", name, " ", how), want, runtime.Callbacks{}
					master, err := runtime.Reformulate(t.Context(), model, runtime.Reformulation{Name: name, Cuts: "initial"})
					if err != nil {
						continue
					}
					switch how {
					case "plain":
						wanted = plain
					case "row":
						master.Problem.Rows = append(master.Problem.Rows, row)
					case "cut":
						callbacks.Cuts = func(point []float64) []ir.Row { return []ir.Row{row}[:min(int(math.Ceil(row.Violation(point))), 1)] }
					}
					// A loop over continuous decisions need not end.
					ctx, stop := context.WithCancel(t.Context())
					rounds := 0
					callbacks.Bound = func(float64) {
						if rounds++; rounds > 25 {
							stop()
						}
					}
					got, err := runtime.SolveMaster(ctx, model, master, runtime.Options{Threads: 1}, callbacks)
					stop()
					if runs++; err != nil {
						require.ErrorContains(t, err, "no cut removes", which)
					} else if got.Answered() && assert.Equal(t, wanted.Status, got.Status, which) {
						proved++
						assert.Equal(t, runtime.ProofTrusted, got.Proof)
						assert.False(t, math.Abs(got.Objective-wanted.Objective) > 2e-3*max(1, math.Abs(wanted.Objective)), "%s: %g, not %g", which, got.Objective, wanted.Objective)
					}
				}
			}
		}
	}
	t.Logf("%d of %d runs proved", proved, runs)
	require.Greater(t, proved, runs*2/3)
}

const masterSeeds = 10

const mooreAndBard = `
	leader { var x integer >= 0; minimize -x - 10*y; }
	follower { var y integer >= 0; minimize y; -25*x + 20*y <= 30; x + 2*y <= 10; 2*x - y <= 15; 2*x + 10*y >= 15; }`

func TestSolveMasterTellsItsPointsAndBounds(t *testing.T) {
	model := modeltest.Compile(t, mooreAndBard)
	master := initialMaster(t, model, "high-point")
	var values, bounds []float64
	result, err := runtime.SolveMaster(t.Context(), model, master, runtime.Options{Threads: 1}, runtime.Callbacks{
		Point: func(_ []float64, objective float64, _ bool) { values = append(values, objective) },
		Bound: func(bound float64) { bounds = append(bounds, bound) },
	})
	require.NoError(t, err)
	assert.Equal(t, []any{runtime.Optimal, -22.0, true}, []any{result.Status, result.Objective, result.Verified})
	assert.Equal(t, -42.0, values[0], "the high point")
	assert.True(t, slices.IsSorted(bounds))
	assert.InDelta(t, -22, bounds[len(bounds)-1], 1e-6)
	assert.Len(t, master.Problem.Rows, 4, "the caller's master is unchanged")
}

func TestSolveMasterGuardsItsAnswer(t *testing.T) {
	model := modeltest.Compile(t, mooreAndBard)
	for wanted, spoil := range map[string]func(*reformulations.Master){
		"unknown variable": func(m *reformulations.Master) { m.Problem.Rows = append(m.Problem.Rows, ir.AtMost(ir.Variable(-1), 0)) },
		"not the leader's": func(m *reformulations.Master) { m.Problem.Objective.Expr = ir.Variable(0) },
		"must begin with":  func(m *reformulations.Master) { m.Problem.Vars = m.Problem.Vars[1:] },
		"not proved":       func(m *reformulations.Master) { m.Worth = reformulations.Unproved },
	} {
		master := initialMaster(t, model, "high-point")
		spoil(master)
		_, err := runtime.SolveMaster(t.Context(), model, master, runtime.Options{}, runtime.Callbacks{})
		require.ErrorAs(t, err, new(*ir.Diagnostic), wanted)
		require.ErrorContains(t, err, wanted)
	}

	// Without the follower's rows the master has points that the model lacks, and none may be reported.
	master := initialMaster(t, model, "high-point")
	master.Problem.Rows = []ir.Row{ir.Equal(ir.Variable(0), 9), ir.Equal(ir.Variable(1), 9)}
	result, err := runtime.SolveMaster(t.Context(), model, master, runtime.Options{}, runtime.Callbacks{})
	require.NoError(t, err)
	assert.False(t, result.Verified)
}
