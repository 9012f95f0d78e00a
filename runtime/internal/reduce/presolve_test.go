package reduce_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/crosscheck"
	"github.com/bilevelc/bilevelc/runtime/internal/modeltest"
	"github.com/bilevelc/bilevelc/runtime/internal/reduce"
)

// brief writes a model's levels on one line.
func brief(model *ir.Bilevel) string {
	var levels []string
	for _, level := range append([]ir.Level{model.Leader}, model.Followers...) {
		var words []string
		for _, v := range level.Vars {
			x := model.Vars[v]
			words = append(words, fmt.Sprintf("%s %g..%g%s", x.Name, x.Lower, x.Upper, map[bool]string{true: " whole"}[x.Integer]))
		}
		words = append(words, "min "+level.Objective.Expr.Format(model.Vars))
		for _, row := range level.Rows {
			words = append(words, row.Format(model.Vars))
		}
		levels = append(levels, strings.Join(words, "; "))
	}
	return strings.Join(levels, " | ")
}

func TestPresolveBringsSpellingsToOneForm(t *testing.T) {
	const plain = "x 0..1 whole; min x + 3*y + 2*z | y 0..1 whole; z 0..1 whole; min -3*y - 2*z; x + y <= 1; y + z <= 1"
	const follower = "follower { var y binary; var z binary; maximize 3*y + 2*z; y <= 1 - x; y + z <= 1; }"
	const leader = "leader { var x binary; minimize x + 3*y + 2*z; }"
	for name, text := range map[string]string{
		"as it is":              leader + follower,
		"an objective variable": "leader { var x binary; var total; minimize total; total == x + 3*y + 2*z; }" + follower,
		"an epigraph":           "leader { var x binary; var total >= 0; minimize total; total >= x + 3*y + 2*z; }" + follower,
		"a whole epigraph":      "leader { var x binary; var total integer; minimize total; total >= x + 3*y + 2*z; }" + follower,
		"the follower's value": `leader { var x binary; minimize x + gain; }
			follower { var y binary; var z binary; var gain integer >= 0; maximize gain; gain == 3*y + 2*z; y <= 1 - x; y + z <= 1; }`,
		"a copy":              "leader { var x binary; var on >= 0, <= 1; minimize x + 3*y + 2*z; on == x; }" + strings.Replace(follower, "- x", "- on", 1),
		"a fixed variable":    leader + strings.Replace(follower, "y + z <= 1;", "var idle >= 0, <= 0; y + z + idle <= 1;", 1),
		"a slack":             leader + strings.Replace(follower, "y + z <= 1;", "var slack >= 0; y + z + slack == 1;", 1),
		"repeated rows":       strings.Replace(leader, "}", "y + z <= 1; }", 1) + strings.Replace(follower, "}", "3*y + 3*z <= 5; y - z <= 7; }", 1),
		"a row in two halves": "leader { var x binary; var total; minimize total; total <= x + 3*y + 2*z; total >= x + 3*y + 2*z; }" + follower,
		"blocks in the objectives": `leader { var x binary; minimize x + 3*(1 - x)*y + 2*z; }
			follower { var y binary; var z binary; maximize 3*(1 - x)*y + 2*z; y + z <= 1; }`,
		"implied bounds": leader + strings.ReplaceAll(follower, "binary", "integer >= 0"),
		"a big-M":        leader + strings.Replace(follower, "y <= 1 - x", "y <= 1e6*(1 - x)", 1),
	} {
		model, _ := reduce.Presolve(t.Context())(modeltest.Normalized(t, text))
		assert.Equal(t, plain, strings.NewReplacer("-y - z >= -1", "y + z <= 1", "y + z <= 1; x + y <= 1", "x + y <= 1; y + z <= 1").Replace(brief(model)), name)
	}
}

func TestAProductWithABinaryVariableBecomesABlock(t *testing.T) {
	model, undo := reduce.Presolve(t.Context())(modeltest.Normalized(t, `leader { var x binary; minimize x + y + z; }
		follower { var y >= 0, <= 5; var z >= 0, <= 4; maximize 2*y + z; x*y <= 0; y + z <= 6; }`))
	assert.Equal(t, "x 0..1 whole; min x + y + z | y 0..5; z 0..4; min -2*y - z; y + z <= 6; 5*x + y <= 5", brief(model))
	assert.Equal(t, []float64{1, 0, 4}, undo.Back(undo.Forth([]float64{1, 0, 4})))
}

func TestPresolveLeavesWhatWouldChangeTheGame(t *testing.T) {
	for name, text := range map[string]string{
		"a coupling row on one variable": "leader { var x >= 0, <= 9; minimize x; y <= 3; } follower { var y >= 0, <= 9; var z >= 0; maximize y + z; y + z <= x; y - z <= 5; }",
		"a repeated row with a price": `leader { var x >= 1, <= 9; minimize dual(a); }
			follower { var y >= 0; var z >= 0; maximize 2*y + z; a: y + z <= x; 2*y + 2*z <= 2*x; }`,
		"a decision that the reply defines": "leader { var x; minimize x; x == y + z; } follower { var y >= 0; var z >= 0; maximize y + 2*z; y + z <= 9 - x; y - z >= 1; }",
		"a penalty":                         "leader { var x >= 0, <= 3; minimize x + b; } follower { var b >= 0, <= 2; var lost >= 0, <= 9; minimize b + 1e9*lost; b + lost >= 3 + x; }",
	} {
		_, undo := reduce.Presolve(t.Context())(modeltest.Normalized(t, text))
		assert.False(t, undo.Presolved, name)
	}
}

func TestTheWayBackKeepsTheEnumeratedOptimum(t *testing.T) {
	presolved := 0
	for _, class := range crosscheck.Classes() {
		if !slices.Contains([]string{"integer", "interdiction", "big-m", "nonlinear-integer"}, class.Name) {
			continue
		}
		for seed := range uint64(150) {
			model := class.Generate(seed)
			reduced, undo := reduce.Chain(reduce.Scale, reduce.Presolve(t.Context()))(model)
			want, feasible := crosscheck.Optimum(model)
			got, stillFeasible := crosscheck.Optimum(reduced)
			require.Equal(t, feasible, stillFeasible, "%s %d", class.Name, seed)
			if feasible && undo.Presolved {
				presolved++
				require.InDelta(t, want, got/undo.Factor, 1e-6*max(1, math.Abs(want)), "%s %d", class.Name, seed)
			}
		}
	}
	assert.Greater(t, presolved, 100)
}
