package runtime_test

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime"
	"github.com/bilevelc/bilevelc/runtime/internal/modeltest"
)

// marketSplit gives the leader the problem of Cornuéjols and Dawande, in which points
// are easy to find and a search over n binaries takes about 2ⁿ nodes.
func marketSplit(t *testing.T, n int, followerKind string) *ir.Bilevel {
	r := rand.New(rand.NewPCG(1, 2))
	var rows strings.Builder
	for i := range 6 {
		for j := range n {
			fmt.Fprintf(&rows, "%d*x[%d] + ", r.IntN(100), j)
		}
		fmt.Fprintf(&rows, "under[%d] - over[%d] == %d;\n", i, i, 25*n)
	}
	return modeltest.Compile(t, fmt.Sprintf(`set N = 0..%d; set M = 0..5;
		leader { var x[N] binary; var under[M] integer >= 0, <= 5000; var over[M] integer >= 0, <= 5000;
		  minimize y + sum(under[i] + over[i] for i in M); %s }
		follower { var y %s >= 0, <= 3; maximize y; y <= 1 + x[0]; }`, n-1, &rows, followerKind))
}

func TestEveryMethodStopsWithACheckedPointAndABound(t *testing.T) {
	for _, method := range runtime.Methods() {
		if method.Name == "padm" {
			continue // it ends by itself
		}
		t.Run(method.Name, func(t *testing.T) {
			kind := "integer"
			if method.Name == "kkt" {
				kind = ""
			}
			ctx, interrupt := context.WithCancel(t.Context())
			defer interrupt()
			result, err := runtime.Solve(ctx, marketSplit(t, 50, kind), runtime.Options{Method: method.Name, Solver: "builtin", Progress: func(now runtime.Progress) {
				if !math.IsInf(now.Objective, 0) {
					interrupt()
				}
			}})
			require.NoError(t, err)
			assert.Equal(t, []any{runtime.Feasible, runtime.StopInterrupt, true, false}, []any{result.Status, result.Stopped, result.Verified, result.Answered()})
			assert.Less(t, result.Bound, result.Objective)
		})
	}
}

func TestLimitsNameThemselves(t *testing.T) {
	model := marketSplit(t, 50, "integer")
	for want, options := range map[runtime.Stop]runtime.Options{
		runtime.StopTimeLimit:   {TimeLimit: 50 * time.Millisecond},
		runtime.StopMemoryLimit: {MemoryLimit: 1},
		runtime.StopFirst:       {First: true},
	} {
		result, err := runtime.Solve(t.Context(), model, options)
		require.NoError(t, err)
		assert.Equal(t, want, result.Stopped)
		assert.Equal(t, options.First, result.Answered())
	}
}

func TestALongSolvePassesOnPointsToResumeFrom(t *testing.T) {
	model := marketSplit(t, 50, "integer")
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	var saved *runtime.Result
	_, err := runtime.Solve(ctx, model, runtime.Options{Threads: 1, Improved: func(result *runtime.Result) { saved = result; interrupt() }})
	require.NoError(t, err)
	require.True(t, saved.Verified)

	resumed, err := runtime.Solve(t.Context(), model, runtime.Options{Start: saved.Values, First: true})
	require.NoError(t, err)
	assert.Equal(t, saved.Objective, resumed.Objective)

	saved.Values["y"] = 0
	_, err = runtime.Solve(t.Context(), model, runtime.Options{Start: saved.Values})
	assert.ErrorContains(t, err, "not hold a best reply")
}

func TestConcurrentSolvesAgreeAndLeaveNoGoroutine(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	small, larger := modeltest.Compile(t, mooreBard), marketSplit(t, 9, "integer")
	alone, err := runtime.Solve(t.Context(), larger, runtime.Options{Threads: 1})
	require.NoError(t, err)
	var solves sync.WaitGroup
	for _, method := range runtime.Methods() {
		if slices.Contains([]string{"kkt", "padm"}, method.Name) {
			continue
		}
		for model, want := range map[*ir.Bilevel]float64{small: -22, larger: alone.Objective} {
			solves.Go(func() {
				result, err := runtime.Solve(t.Context(), model, runtime.Options{Method: method.Name, Threads: 3})
				if assert.NoError(t, err) {
					assert.Equal(t, []any{runtime.Optimal, want}, []any{result.Status, result.Objective}, method.Name)
				}
			})
		}
	}
	solves.Wait()
}

func TestOneThreadRepeats(t *testing.T) {
	model := marketSplit(t, 14, "integer")
	first, err := runtime.Solve(t.Context(), model, runtime.Options{Threads: 1})
	require.NoError(t, err)
	second, err := runtime.Solve(t.Context(), model, runtime.Options{Threads: 1})
	require.NoError(t, err)
	assert.Equal(t, []any{first.Values, first.Stats}, []any{second.Values, second.Stats})
}

func TestAMalformedModelIsRefused(t *testing.T) {
	for name, spoil := range map[string]func(*ir.Bilevel){
		"no follower":      func(m *ir.Bilevel) { m.Followers = nil },
		"unknown variable": func(m *ir.Bilevel) { m.Leader.Objective.Expr = ir.Variable(7) },
		"shared variable":  func(m *ir.Bilevel) { m.Leader.Vars = []int{0, 1} },
		"unknown price":    func(m *ir.Bilevel) { m.Prices = []ir.Price{{Row: 9, Scale: 1}} },
		"unknown in a let": func(m *ir.Bilevel) { m.Lets = []ir.Let{{Expr: ir.Variable(7)}} },
		"no number":        func(m *ir.Bilevel) { m.Followers[0].Rows[0].Upper = math.NaN() },
	} {
		model := modeltest.Compile(t, mooreBard)
		spoil(model)
		_, err := runtime.Solve(t.Context(), model, runtime.Options{})
		assert.ErrorAs(t, err, new(*ir.Diagnostic), name)
	}
}

func TestARefusalNamesItsMethod(t *testing.T) {
	model := modeltest.Compile(t, `leader { var x >= 0, <= 1; minimize x - y; } follower { var y binary; maximize y; y <= 2*x; }`)
	_, err := runtime.Solve(t.Context(), model, runtime.Options{Method: "dantzig-wolfe"})
	assert.ErrorContains(t, err, "error: the leader variable x is continuous and stands in a constraint of follower, but dantzig-wolfe needs")
	_, err = runtime.Solve(t.Context(), model, runtime.Options{})
	assert.ErrorContains(t, err, "error: no method takes this model: the leader variable x is continuous")
}

func TestARefusalBlamesTheIntegerFollower(t *testing.T) {
	_, err := runtime.Solve(t.Context(), modeltest.Compile(t, `leader { var u >= 0, <= 1; var x >= 0, <= 1; minimize u + x - y - z; }
		follower smooth { var z; maximize z; z <= u; }
		follower lumpy { var y binary; maximize y; y <= 2*x; }`), runtime.Options{})
	assert.ErrorContains(t, err, "x is continuous and stands in a constraint of lumpy")
}

// Only an LP bounds x, and a stop that comes first must not make that a refusal.
func TestAStopIsNoRefusal(t *testing.T) {
	model := modeltest.Compile(t, `leader { var x integer; var z; minimize x + y; -3 <= x + z <= 3; -3 <= x - z <= 3; }
		follower { var y >= -1, <= 1; maximize y^2 + x*y; }`)
	stopped, stop := context.WithCancel(t.Context())
	stop()
	for _, method := range []string{"kkt", "high-point"} {
		result, err := runtime.Solve(stopped, model, runtime.Options{Method: method})
		require.NoError(t, err)
		assert.Equal(t, runtime.StopInterrupt, result.Stopped)
		result, err = runtime.Solve(t.Context(), model, runtime.Options{Method: method})
		require.NoError(t, err)
		assert.InDelta(t, -4, result.Objective, 1e-9)
	}
}

// The golden file is a stored result of format 1, which every release must read.
func TestAStoredResultOpensWhole(t *testing.T) {
	stored, err := os.ReadFile("testdata/result-format-1.json")
	require.NoError(t, err)
	var result runtime.Result
	require.NoError(t, json.Unmarshal(stored, &result))
	assert.Equal(t, []any{runtime.Feasible, runtime.StopTimeLimit, -22.0, 2.0}, []any{result.Status, result.Stopped, result.Objective, result.Values["y"]})
	again, err := json.Marshal(result)
	require.NoError(t, err)
	assert.JSONEq(t, string(stored), string(again))
}

func TestAutoGoesOnAfterNumericalTrouble(t *testing.T) {
	result, err := runtime.Solve(t.Context(), modeltest.Compile(t, `leader { maximize b; }
		follower { var a >= 0; var b >= 0; var shed >= 0, <= 100;
		  minimize 20*a + 20.001*b + 1e5*shed; a + b + shed == 1000; a + b <= 900; }`), runtime.Options{Solver: "builtin"})
	require.NoError(t, err)
	assert.Equal(t, runtime.Optimal, result.Status)
	assert.InDelta(t, 0, result.Objective, 1e-6)
}

func TestAValueThatAConstantHasSwallowedIsNotCalledOptimal(t *testing.T) {
	result, err := runtime.Solve(t.Context(), modeltest.Compile(t, `leader { var late integer >= 1000000, <= 1000003; minimize 1e11*(late - 1000000) + y + 7; }
		follower { var y binary; maximize y; y <= late - 1000000; }`), runtime.Options{})
	require.NoError(t, err)
	assert.Equal(t, runtime.Feasible, result.Status)
	assert.Contains(t, result.Explanation, "a difference of numbers near 1e+17")
}

func TestASlowNonconvexReplyDoesNotHoldUpTheProof(t *testing.T) {
	result, err := runtime.Solve(t.Context(), modeltest.Compile(t, `leader { var x integer >= -1, <= 0; var w >= 0, <= 4;
		  maximize 6*x - 7*a - 9*b + 9*c - 7*w - 4; 6*x + 3*a - 5*c - 6*w == -10; }
		follower { var a >= 0, <= 2; var b >= 0, <= 2; var c >= -3, <= -1;
		  maximize 9*a - 5*b - c - 8*x*a - 81*a^2 - 132*a*b - 150*a*c - 41.5*b^2 - 165*b*c - 56*c^2;
		  6*x - 3.5*a - 8*b + 2*c == -13.5; }`), runtime.Options{Solver: "builtin", TimeLimit: time.Minute})
	require.NoError(t, err)
	assert.Equal(t, runtime.Optimal, result.Status)
	assert.InDelta(t, -50.5897957, result.Objective, 1e-4)
}
