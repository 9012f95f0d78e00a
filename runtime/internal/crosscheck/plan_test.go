package crosscheck_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime"
	"github.com/bilevelc/bilevelc/runtime/internal/crosscheck"
)

func searchesOf(t *testing.T, model *ir.Bilevel) (searches []string) {
	t.Helper()
	description, err := runtime.Describe(t.Context(), model)
	require.NoError(t, err)
	for _, step := range description.Plan {
		searches = append(searches, step.Search)
	}
	return searches
}

func TestHarmlessRewritesKeepThePlan(t *testing.T) {
	for _, class := range crosscheck.Classes() {
		t.Run(class.Name, func(t *testing.T) {
			t.Parallel()
			for seed := *first; seed < *first+uint64(*models/16); seed++ {
				model := class.Generate(seed)
				if math.IsInf(enumerate(model), 0) {
					continue // presolve stops where it finds a conflict
				}
				plan := searchesOf(t, model)
				for _, rewrite := range crosscheck.Rewrites() {
					// Presolve leaves a row with a price as it is, slack and all.
					if rewrite.KeepsPlan && (!rewrite.ChangesPrices && rewrite.Name != "slack-variables" || len(model.Prices) == 0) {
						assert.ElementsMatch(t, plan, searchesOf(t, rewrite.Apply(model, seed)), "seed %d after %s", seed, rewrite.Name)
					}
				}
			}
		})
	}
}
