package examples_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/emit/emittest"
	"github.com/bilevelc/bilevelc/lang"
	"github.com/bilevelc/bilevelc/runtime"
)

type example struct {
	optimum func() float64
	// methods are the exact ones that its text suggests.
	methods []string
}

var gallery = map[string]example{
	"knapsack-interdiction.bl":      {optimum: knapsackInterdiction},
	"shortest-path-interdiction.bl": {optimum: shortestPathInterdiction},
	"toll-pricing.bl":               {optimum: tollPricing},
	"battery-bidding.bl":            {optimum: batteryBidding},
	"market-bidding.bl":             {optimum: marketBidding},
	"tariff.bl":                     {optimum: tariff},
	"cournot.bl":                    {optimum: cournot},
	"depot-permits.bl":              {depotPermits, []string{"dantzig-wolfe"}},
	"volume-discounts.bl":           {volumeDiscounts, []string{"kkt", "high-point"}},
	"pipeline-pricing.bl":           {pipelinePricing, []string{"projection"}},
	"staffing.bl":                   {staffing, []string{"disjunctive", "no-good"}},
}

func load(t *testing.T, path string) *ir.Bilevel {
	model, err := compiler.Load(t.Context(), path, compiler.Options{Warn: func(d *ir.Diagnostic) { t.Error(d) }})
	require.NoError(t, err)
	return model
}

func TestOptima(t *testing.T) {
	for path, e := range gallery {
		want := e.optimum()
		for _, method := range append(e.methods, "auto") {
			t.Run(path+"/"+method, func(t *testing.T) {
				result, err := runtime.Solve(t.Context(), load(t, path), runtime.Options{Method: method, Solver: "builtin", Threads: 1})
				require.NoError(t, err)
				assert.Equal(t, runtime.Optimal, result.Status)
				assert.InEpsilon(t, want, result.Objective, 1e-5)
			})
		}
	}
}

func TestEachExampleIsListedAndFormatted(t *testing.T) {
	index, err := os.ReadFile("README.md")
	require.NoError(t, err)
	paths, err := filepath.Glob("*.bl")
	require.NoError(t, err)
	require.Len(t, paths, len(gallery))
	for _, path := range paths {
		require.Contains(t, gallery, path)
		assert.Contains(t, string(index), fmt.Sprintf("(%s) | %v |", path, gallery[path].optimum()))
		content, err := os.ReadFile(path)
		require.NoError(t, err)
		source := &ir.Source{Name: path, Text: lang.Decode(content)}
		formatted, err := lang.Format(t.Context(), source)
		require.NoError(t, err)
		assert.Equal(t, source.Text, formatted)
	}
}

func TestRevenueModelsExportAsMILPs(t *testing.T) {
	for _, target := range []string{"cbc", "scip"} {
		for _, path := range []string{"toll-pricing.bl", "market-bidding.bl"} {
			t.Run(target+"/"+path, func(t *testing.T) {
				solver := emittest.Start(t, target)
				master, err := runtime.Reformulate(t.Context(), load(t, path), runtime.Reformulation{Target: &solver.Target.Features})
				require.NoError(t, err)
				require.True(t, master.Problem.IsLinear())
				result := solver.Solve(t, master, "lp")
				require.Equal(t, "optimal", result.Status)
				assert.InEpsilon(t, gallery[path].optimum(), result.Objective, 1e-5)
			})
		}
	}
}
