package tolls_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/emit/emittest"
	"github.com/bilevelc/bilevelc/runtime"
	"github.com/bilevelc/bilevelc/runtime/internal/modeltest"
)

// randomModel has a toll-free ring, and tolled and free chords.
func randomModel(seed uint64) string {
	r := rand.New(rand.NewPCG(seed, 3))
	pick := func(options ...string) string { return options[r.IntN(len(options))] }
	const nodes = 5
	var arcs, costs, tolled []string
	for i := 1; i <= nodes; i++ {
		for j := 1; j <= nodes; j++ {
			isRing := j == i%nodes+1
			if arc := fmt.Sprintf("(%d, %d)", i, j); isRing || i != j && r.IntN(2) == 0 || i == 1 && j == 3 {
				if arcs, costs = append(arcs, arc), append(costs, fmt.Sprint(float64(r.IntN(12))/2)); !isRing && (r.IntN(4) > 0 || i == 1) {
					tolled = append(tolled, arc)
				}
			}
		}
	}
	return fmt.Sprintf(`set Arcs = {%s}; set Tolled = {%s}; param cost[Arcs] = [%s];
		leader {
			var toll[Tolled] %s;
			maximize 3 + sum(k * trip[k].paid for k in 1..2) %s;
			%s
		}
		follower trip[k in 1..2] {
			var use[Arcs] >= 0;
			let paid = sum((toll[i, j] %s) * use[i, j] for (i, j) in Tolled);
			minimize paid + sum(cost[i, j] * use[i, j] for (i, j) in Arcs);
			route[v in 1..5]: sum(use[v, j] for (v, j) in Arcs) - sum(use[i, v] for (i, v) in Arcs)
				== if v == k then 3 else if v == 5 then -2 else if v == %s then -1 else 0;
		}`, strings.Join(arcs, ", "), strings.Join(tolled, ", "), strings.Join(costs, ", "),
		pick(">= 0", ">= 0, <= 4", "integer >= 0, <= 9", ">= 0.5, <= 30"),
		pick("", "- 0.3 * toll[1, 3]", "- sum(trip[1].use[i, j] for (i, j) in Arcs)"),
		pick("", "", "sum(toll[i, j] for (i, j) in Tolled) <= 7;", "6 <= sum(toll[i, j] for (i, j) in Tolled) <= 40;"),
		pick("", "+ 1"), pick("3", "4"))
}

func TestHiGHSFindsTheOptimumOfTheOptimalityConditions(t *testing.T) {
	solver, solved := emittest.Start(t, "highs"), 0
	const seeds = 40
	for seed := range uint64(seeds) {
		model := modeltest.Compile(t, randomModel(seed))
		master, err := runtime.Reformulate(t.Context(), model, runtime.Reformulation{Name: "tolls", Target: &solver.Target.Features})
		if err != nil {
			require.ErrorAs(t, err, new(*ir.Diagnostic), seed)
			continue
		}
		want, err := runtime.Solve(t.Context(), model, runtime.Options{Method: "kkt", Threads: 1})
		require.NoError(t, err, seed)
		got := solver.Solve(t, master, "lp")
		require.Equal(t, string(want.Status), got.Status, seed)
		if solved++; want.Status != runtime.Optimal {
			continue
		}
		require.InDelta(t, want.Objective, got.Objective, 1e-5*max(1, math.Abs(want.Objective)), seed)
		values := map[string]float64{}
		for v, x := range model.Vars {
			values[x.Name] = got.Point[v]
		}
		verdict, err := runtime.Verify(t.Context(), model, values, runtime.Options{})
		require.NoError(t, err)
		require.True(t, verdict.Feasible, seed)
		require.InDelta(t, got.Objective, verdict.Objective, 1e-4, seed)

		_, err = runtime.SolveMaster(t.Context(), model, master, runtime.Options{}, runtime.Callbacks{})
		require.ErrorContains(t, err, "only some")
	}
	require.Greater(t, solved, seeds/2)
}
