package interdiction

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/crosscheck"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/method/knapsack"
	"github.com/bilevelc/bilevelc/runtime/internal/modeltest"
	"github.com/bilevelc/bilevelc/runtime/internal/num/scaling"
)

// start returns a run, and the factor by which it scales the leader's objective.
func start(t *testing.T, model *ir.Bilevel) (context.Context, *method.Run, float64) {
	t.Helper()
	normalized, factor := scaling.Model(model)
	ctx, run := modeltest.Run(t, normalized, method.Options{Gap: ir.DefaultGap, Threads: 1})
	return ctx, run, factor
}

// agrees reports whether a search took the model, and if so compares it with enumeration.
func agrees(t *testing.T, model *ir.Bilevel, name string) bool {
	t.Helper()
	ctx, run, factor := start(t, model)
	g, search := run.Game(), Hitting()
	switch {
	case g == nil:
		return false
	case run.Knapsack() != nil:
		search = knapsack.Search()
	case g.Monotone && g.ZeroSum:
		search = Cuts()
	default:
		if _, suits := newHitting(&game{g, run}); !suits {
			return false
		}
	}
	require.NoError(t, search.Solve(ctx, run), name)
	require.True(t, run.Done(), name)
	if want, feasible := crosscheck.Optimum(model); feasible {
		require.InDelta(t, want, run.Cutoff()/factor, 1e-5*max(1, math.Abs(want)), name)
	} else {
		require.Equal(t, math.Inf(1), run.Cutoff(), name)
	}
	return true
}

// writer writes random games over variables x0, x1, ... that block y0, y1, ...
type writer struct {
	*rand.Rand
	size int
}

func (w writer) sum(name string, least, most int) string {
	terms := make([]string, w.size)
	for i := range terms {
		terms[i] = fmt.Sprintf("(%d)*%s%d", least+w.IntN(most-least+1), name, i)
	}
	return "(" + strings.Join(terms, " + ") + ")"
}

// game writes a model around the follower's own statements. Some blocks are complemented.
func (w writer) game(objective, gain, statements string) string {
	var leader, follower, budget strings.Builder
	for i := range w.size {
		blocked := fmt.Sprintf("x%d", i)
		if w.IntN(4) == 0 {
			blocked = "(1 - " + blocked + ")"
		}
		fmt.Fprintf(&leader, "var x%d binary; ", i)
		fmt.Fprintf(&follower, "var y%d binary; y%d <= 1 - %s; ", i, i, blocked)
		fmt.Fprintf(&budget, "%d*%s + ", 1+w.IntN(4), blocked)
	}
	return fmt.Sprintf("leader { %s minimize %s; %s 0 <= %d; }\nfollower { %s maximize %s; %s }",
		&leader, objective, &budget, w.IntN(2*w.size), &follower, gain, statements)
}

var families = map[string]func(w writer) string{
	"knapsack": func(w writer) string {
		gain := w.sum("y", 1, 9)
		return w.game("3 + 0.25*"+gain, gain, w.sum("y", 0, 9)+" <= 12;")
	},
	"two knapsacks and a price on blocks": func(w writer) string {
		gain := w.sum("y", -1, 9) + " + 0.5*z"
		return w.game(gain+" + "+w.sum("x", -1, 3), gain, "var z >= 0, <= 3; z + "+w.sum("y", 0, 9)+" <= 12.5;"+w.sum("y", 0, 9)+" <= 12;")
	},
	// A node is saved if it is protected or all its neighbours are saved.
	"spreading": func(w writer) string {
		gain, rows := w.sum("y", 1, 2), "var p0 binary; var p1 binary; p0 + p1 <= 1;"
		for i := 1; i < w.size; i++ {
			j := w.IntN(i)
			rows += fmt.Sprintf("y%d <= y%d + p%d; y%d <= y%d;", i, j, i%2, j, i)
		}
		return w.game(gain, gain, rows)
	},
	"covering, nearly opposed": func(w writer) string {
		gain := w.sum("y", -9, -1)
		return w.game(gain+" + y0 - 2*y1", gain, w.sum("y", 1, 4)+" >= 5;")
	},
	"covering, unrelated": func(w writer) string {
		return w.game(w.sum("y", -9, 9), w.sum("y", -3, -1), w.sum("y", 1, 4)+" >= 5;")
	},
}

func TestFamiliesAgreeWithEnumeration(t *testing.T) {
	for name, family := range families {
		t.Run(name, func(t *testing.T) {
			w := writer{rand.New(rand.NewPCG(1, 2)), 5}
			for range 40 {
				text := family(w)
				require.True(t, agrees(t, modeltest.Compile(t, text), text), "not recognized: %s", text)
			}
		})
	}
}

func TestRandomInterdictionAgreesWithEnumeration(t *testing.T) {
	for _, class := range crosscheck.Classes() {
		if class.Name != "interdiction" {
			continue
		}
		taken := 0
		for seed := range uint64(400) {
			if agrees(t, class.Generate(seed), fmt.Sprint("seed ", seed)) {
				taken++
			}
		}
		assert.Greater(t, taken, 200)
	}
}

func TestKnapsackIsRecognizedInAnyWriting(t *testing.T) {
	const items = `param p[1..4] = [7, 5, 4, 3]; param w[1..4] = [4, 3, 3, 2]; param c[1..4] = [3, 2, 2, 1];`
	const follower = `follower { var y[1..4] binary; let gain = sum(p[i]*y[i] for i in 1..4);`
	const plain = `maximize gain; sum(w[i]*y[i] for i in 1..4) <= 7; block[i in 1..4]: y[i] <= 1 - x[i]; }`
	for _, c := range []struct {
		name, leader, follower string
		recognized             bool
	}{
		{"plain", `minimize gain; sum(c[i]*x[i] for i in 1..4) <= 3;`, plain, true},
		{"an exact number of blocks", `minimize gain; sum(x[i] for i in 1..4) == 3;`, plain, true},
		{"no budget", `minimize gain;`, plain, true},
		{
			"complemented, negated and scaled", `maximize 100 - gain/8; sum(0.1*c[i]*x[i] for i in 1..4) >= 0.5;`,
			`minimize -1e-6*gain; block[i in 1..4]: 1e6*x[i] >= 1e6*y[i]; -sum(w[i]*y[i]/3 for i in 1..4) >= -2.5; y[1] <= 1; }`, true,
		},
		{"an exact budget", `minimize gain; sum(c[i]*x[i] for i in 1..4) == 3;`, plain, false},
		{"a price on blocks", `minimize gain + x[1]; sum(c[i]*x[i] for i in 1..4) <= 3;`, plain, false},
		{"a friendly leader", `maximize gain; sum(c[i]*x[i] for i in 1..4) <= 3;`, plain, false},
		{"a coupling row", `minimize gain; sum(c[i]*x[i] for i in 1..4) + y[2] <= 3;`, plain, false},
		{"a least weight", `minimize gain; sum(c[i]*x[i] for i in 1..4) <= 3;`, strings.Replace(plain, "gain; ", "gain; 6 <= ", 1), false},
	} {
		model := modeltest.Compile(t, items+"leader { var x[1..4] binary; "+c.leader+"}"+follower+c.follower)
		_, run, _ := start(t, model)
		recognized := run.Knapsack() != nil
		assert.Equal(t, c.recognized, recognized, c.name)
		assert.True(t, agrees(t, model, c.name) || !recognized, c.name)
	}

	boundedByBlocks := strings.Replace(follower, "binary", "integer >= 0", 1)
	_, run, _ := start(t, modeltest.Compile(t, items+"leader { var x[1..4] binary; minimize gain; }"+boundedByBlocks+plain))
	recognized := run.Knapsack() != nil
	assert.True(t, recognized)
}
