package conflict_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime"
	"github.com/bilevelc/bilevelc/runtime/internal/conflict"
	"github.com/bilevelc/bilevelc/runtime/internal/modeltest"
	"github.com/bilevelc/bilevelc/runtime/internal/num/scaling"
)

func TestExplanations(t *testing.T) {
	for name, c := range map[string]struct{ text, want string }{
		"conflict across levels": {
			`leader { var x >= 0, <= 9; minimize x; loose[i in 1..40]: x <= 20 + i; budget: x <= 2; }
			follower { var y >= 0; minimize y; spare: y <= 50; supply: y <= x; y >= 3; }`,
			"the constraints conflict: budget (line 1), supply (line 2) and `y >= 3` (line 2) cannot hold together, given the bounds of their variables"},
		"integrality": {
			`leader { var x integer >= 0, <= 9; minimize x; } follower { var y integer >= 0, <= 9; minimize y; odd: 2*x + 2*y == 7; }`,
			"the constraints conflict: odd (line 1) cannot hold, given the bounds and the integrality of its variables"},
		"unbounded follower": {
			`leader { var x >= 0, <= 1; minimize x + y; cap: y <= 5; } follower { var y; maximize y; y >= x; }`,
			"the follower is never bounded"},
		"one unbounded follower of two": {
			`leader { var x binary; minimize x; } follower calm { var w >= 0; minimize w; } follower greedy { var y integer; maximize y; y >= x; }`,
			"the objective of greedy can improve without end"},
		"one coupling row": {
			`leader { var x integer >= 0, <= 3; minimize x; easy: y <= 8; cap: y <= x; } follower { var y integer >= 0, <= 9; maximize y; y <= x + 1; }`,
			"the follower's best replies always break the coupling constraint cap (line 1)"},
		"two coupling rows": {
			`leader { var x binary; minimize x; low: y >= 1; easy: y <= 8; high: y <= 3; } follower { var y >= 0; maximize y; y <= 4*x; }`,
			"always break one of the coupling constraints low (line 1) and high (line 1)"},
		"price": {
			`leader { var x >= 0, <= 1; minimize x; cheap: dual(need) <= 1; } follower { var y; minimize 2*y; need: y >= x; }`,
			"always break the coupling constraint cheap (line 1)"},
		"no equilibrium": {
			`leader { var x >= 0, <= 1; minimize x; } follower one { var a; minimize (a - b - 1)^2; } follower two { var b; minimize (b - a - x)^2; }`,
			"the followers have no equilibrium"},
	} {
		t.Run(name, func(t *testing.T) {
			result, err := runtime.Solve(t.Context(), modeltest.Compile(t, c.text), runtime.Options{Threads: 1})
			require.NoError(t, err)
			require.Equal(t, runtime.Infeasible, result.Status)
			assert.Contains(t, result.Explanation, c.want)
		})
	}
}

func TestClaimsNoMoreThanIsProved(t *testing.T) {
	explain := func(ctx context.Context, text string) string {
		model := modeltest.Compile(t, text)
		normalized, _ := scaling.Model(model)
		e := modeltest.Engine(t)
		undecided := func(context.Context, *ir.Bilevel) conflict.Verdict { return conflict.Unknown }
		return conflict.Case{Model: model, Normalized: normalized, Engine: e, Decide: undecided}.Explain(ctx)
	}
	coupled := `leader { var x binary; minimize x; easy: y <= 8; cap: y <= x; } follower { var y >= 0; maximize y; y <= x + 1; }`
	assert.Contains(t, explain(t.Context(), coupled), "one of the coupling constraints easy (line 1) and cap (line 1)")
	assert.Empty(t, explain(t.Context(), `leader { var x binary; minimize x; cap: y <= 5; } follower { var y; maximize y; y >= x; }`))

	ended, cancel := context.WithCancel(t.Context())
	cancel()
	assert.Empty(t, explain(ended, coupled))
}
