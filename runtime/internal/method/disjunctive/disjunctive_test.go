package disjunctive

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/engine"
	"github.com/bilevelc/bilevelc/runtime/internal/follower"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/num/scaling"
	"github.com/bilevelc/bilevelc/runtime/internal/prove"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
)

func newRun(t *testing.T, text string, options method.Options) (context.Context, *method.Run) {
	t.Helper()
	model, err := compiler.Compile(t.Context(), "test.bl", []byte(text), compiler.Options{})
	require.NoError(t, err, text)
	model, _ = scaling.Model(model)
	e, err := engine.New("builtin", prove.Relax)
	require.NoError(t, err)
	ctx, run := method.NewRun(t.Context(), structure.Of(model), e, options)
	t.Cleanup(run.Close)
	return ctx, run
}

// randomModel returns a convex model whose leader tends to want what the follower does not.
func randomModel(random *rand.Rand) string {
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	linear := func(least int, names ...string) (sum string) {
		for _, name := range names {
			sum += fmt.Sprintf(" + %d*%s", least+random.IntN(6), name)
		}
		return sum
	}
	all := []string{"a", "b", "u", "v", "w"}
	return fmt.Sprintf(`
		leader {
		  var a integer >= 0, <= 3; var b integer >= -1, <= 2;
		  minimize %s %s;
		  %s <= 14;
		}
		follower {
		  var u integer >= 0, <= 3; var v %s; var w integer >= 0, <= 2;
		  minimize (%s)^2 %s %s;
		  %s >= 3;
		  %s %s <= 17.5;
		}`,
		linear(-5, all...), pick("", "", "+ (u - 2)^2 + (a - 1)^2", "+ abs(a - w)"), linear(-1, all...), pick("binary", "integer >= -1, <= 2"),
		linear(-2, "u", "v", "w"), linear(-2, "u", "v", "w"), pick("", "+ 2*(u - a)^2", "+ exp(0.7*w - 0.3*b)", "+ 3*abs(u - b)", "- 4*log(a + u - 1)"),
		linear(-1, all...), linear(-1, all...), pick("", "+ (u + a)^2/2", "+ exp(0.5*a + 0.4*v)", "- 3*sqrt(b + w)", "+ max(2*a, u^2)"))
}

func holdsAll(rows []ir.Row, point []float64) bool {
	return !slices.ContainsFunc(rows, func(row ir.Row) bool { return row.Violation(point) > ir.ZeroTol })
}

// bilevelFeasible lists by enumeration the bilevel-feasible points of a model with one follower.
func bilevelFeasible(model *ir.Bilevel) [][]float64 {
	points := [][]float64{nil}
	for _, v := range model.Vars {
		var longer [][]float64
		for _, point := range points {
			for value := v.Lower; value <= v.Upper; value++ {
				longer = append(longer, append(slices.Clone(point), value))
			}
		}
		points = longer
	}
	level, best := model.Followers[0], map[string]float64{}
	points = slices.DeleteFunc(points, func(point []float64) bool {
		value := level.Objective.Expr.Eval(point)
		return math.IsNaN(value) || math.IsInf(value, 0) || !holdsAll(level.Rows, point)
	})
	for _, point := range points {
		key, value := follower.Key(model.Leader.Vars, point), level.Objective.Expr.Eval(point)
		if least, seen := best[key]; !seen || value < least {
			best[key] = value
		}
	}
	return slices.DeleteFunc(points, func(point []float64) bool {
		return level.Objective.Expr.Eval(point) > best[follower.Key(model.Leader.Vars, point)]+ir.ZeroTol || !holdsAll(model.Leader.Rows, point)
	})
}

func requireOptimum(t *testing.T, run *method.Run, feasible [][]float64, text string) {
	t.Helper()
	want := math.Inf(1)
	for _, point := range feasible {
		want = min(want, run.Model.Leader.Objective.Expr.Eval(point))
	}
	require.True(t, run.Done(), text)
	require.Equal(t, want, run.State().Value, text)
}

func TestCutsRemoveTheirPointAndNoFeasibleOne(t *testing.T) {
	var mu sync.Mutex
	var cuts, prunings, siblings int
	for seed := range uint64(150) {
		random := rand.New(rand.NewPCG(seed, 7))
		text, settings := randomModel(random), map[string]string{}
		for _, setting := range Method().Settings {
			settings[setting.Name] = setting.Values[random.IntN(2)]
		}
		ctx, run := newRun(t, text, method.Options{Threads: 1 + int(seed%2), Settings: settings})
		require.NoError(t, applies(ctx, run), text)
		feasible := bilevelFeasible(run.Model)
		require.NoError(t, solve(ctx, run, func(region *ir.Problem, point []float64, cut *ir.Row) {
			mu.Lock()
			defer mu.Unlock()
			switch {
			case cut != nil:
				cuts++
				assert.Greater(t, cut.Violation(point), ir.FeasibilityTol, text)
			case point != nil:
				prunings++
			default:
				siblings++
			}
			for _, z := range feasible {
				if holds(region, z) && (cut == nil || cut.Violation(z) > 0) {
					t.Errorf("%v is lost to %v with %v in %s", z, cut, settings, text)
				}
			}
		}), text)
		requireOptimum(t, run, feasible, text)
	}
	t.Logf("%d cuts, %d prunings and %d pruned siblings", cuts, prunings, siblings)
	assert.Greater(t, cuts, 300)
	assert.Positive(t, min(prunings, siblings))
}

func TestNoGoodAgreesWithEnumeration(t *testing.T) {
	for seed := range uint64(60) {
		text := randomModel(rand.New(rand.NewPCG(seed, 8)))
		ctx, run := newRun(t, text, method.Options{})
		require.NoError(t, NoGood().Solve(ctx, run), text)
		requireOptimum(t, run, bilevelFeasible(run.Model), text)
	}
}

// Read literally, the scoop problem wants slack in the bounds too, which no binary reply has.
func TestABinaryFollowerGetsABilevelFreeSet(t *testing.T) {
	ctx, run := newRun(t, `leader { var x binary; maximize x + u + v; } follower { var u binary; var v binary; minimize (u + 2*v)^2; x + u + v >= 1; }`,
		method.Options{})
	master, err := boundedHighPoint(ctx, run)
	require.NoError(t, err)
	h, point := &handler{run: run, master: master, techniques: techniques{scoop: true}}, []float64{1, 1, 1}
	d, err := h.freeSet(ctx, point, verdict{reply: []float64{1, 0, 0}})
	require.NoError(t, err)
	require.Len(t, d, 2)
	assert.False(t, d.holds(point))
}

func TestCurvedRowsBoundFreeVariables(t *testing.T) {
	ctx, run := newRun(t, `leader { var x integer; minimize 3*y - 2*x; } follower { var y integer; maximize y; x^2 + y^2 <= 25; }`, method.Options{})
	require.NoError(t, applies(ctx, run))
	require.NoError(t, Method().Solve(ctx, run))
	assert.Equal(t, -10.0, run.State().Value)
}

func TestRefusalsNameTheFault(t *testing.T) {
	for follower, want := range map[string]string{
		"var y >= 0, <= 3; minimize y^2;":                           "y is continuous",
		"var y integer >= 0, <= 3; minimize x*y;":                   "the objective of follower is not shown to be convex, because of its term in x*y",
		"var y integer >= 0, <= 3; minimize y; far: exp(y) >= x;":   "the constraint far is not shown to be convex, because of its term in exp(y)",
		"var y integer >= 0; minimize (y - x)^2; y >= x;":           "y has no finite bounds",
		"var y integer >= 0, <= 3; maximize y^2 - 3*y; y <= x + 1;": "its term in y^2",
	} {
		for _, m := range []method.Method{Method(), NoGood()} {
			var refusal *ir.Diagnostic
			require.ErrorAs(t, m.Applies(newRun(t, "leader { var x integer >= 0, <= 3; minimize x - y; } follower {"+follower+"}", method.Options{})), &refusal, follower)
			assert.Contains(t, refusal.Message, want)
		}
	}
}
