package regimes

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/check"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/method/kkt"
	"github.com/bilevelc/bilevelc/runtime/internal/modeltest"
)

var models = flag.Int("models", 60, "the number of seeded models of each kind")

// writer draws the text of a model. Its numbers are few, so that there are many ties.
type writer struct {
	*rand.Rand
	strings.Builder
}

func (w *writer) between(least, most int) int    { return least + w.IntN(most-least+1) }
func (w *writer) say(format string, args ...any) { fmt.Fprintf(&w.Builder, format+"\n", args...) }

func sum(n int, term func(i int) string) string {
	terms := make([]string, n)
	for i := range terms {
		terms[i] = term(i + 1)
	}
	return strings.Join(terms, " + ")
}

// leader writes one with n variables x, of which some may be integer or share a row.
func (w *writer) leader(n int, objective string) {
	w.say("leader {\n var x[1..%d] %s >= %d, <= %d;\n maximize %s;", n, []string{"", "", "integer"}[w.IntN(3)], w.between(0, 1), w.between(4, 9), objective)
	if w.IntN(2) == 0 {
		w.say(" %s %s %d;", sum(n, func(i int) string { return fmt.Sprintf("%d*x[%d]", w.between(1, 2), i) }), []string{"<=", "<=", "=="}[w.IntN(3)], w.between(2*n, 5*n))
	}
	w.say("}")
}

// buyers pay the leader's prices, within random rows.
func buyers(w *writer) {
	n, size := w.between(1, 3), w.between(2, 4)
	var income, followers []string
	for k := range w.between(1, 5) {
		prices := make([]string, size+1)
		for j := range prices {
			prices[j] = fmt.Sprintf("(%d*x[%d] + %d*x[%d])", min(w.IntN(4), 1), w.between(1, n), w.IntN(9)/7*w.between(-1, 2), w.between(1, n))
		}
		weight := w.between(1, 3)
		income = append(income, sum(size, func(j int) string { return fmt.Sprintf("(%d*%s - %d)*y%d[%d]", weight, prices[j], w.IntN(4), k, j) }))
		text := fmt.Sprintf("follower f%d {\n var y%d[1..%d] >= 0, <= %d;\n minimize %s;\n", k, k, size, w.between(1, 3),
			sum(size, func(j int) string { return fmt.Sprintf("(%s - %d)*y%d[%d]", prices[j], w.IntN(8), k, j) }))
		for i := range w.between(1, 2) {
			relation := []string{"<=", "==", ">="}[w.IntN(3)*(1-i)]
			text += fmt.Sprintf(" %s %s %d;\n", sum(size, func(j int) string { return fmt.Sprintf("%d*y%d[%d]", 1+w.IntN(5)/4, k, j) }), relation, w.between(1, 2)+2*i)
		}
		followers = append(followers, text+"}")
	}
	w.leader(n, strings.Join(income, " + "))
	w.say("%s", strings.Join(followers, "\n"))
}

// markets clear with the capacities that the leader builds, and pay it their prices.
func markets(w *writer) {
	n, scenarios := w.between(1, 3), w.between(1, 4)
	running := []int{0, w.IntN(4), w.IntN(4), w.IntN(4)}
	w.leader(n, sum(scenarios, func(s int) string {
		return sum(n, func(i int) string { return fmt.Sprintf("(dual(balance%d) - %d)*own%d[%d]", s, running[i], s, i) })
	})+" + "+sum(n, func(i int) string { return fmt.Sprintf("-%d*x[%d]", w.IntN(5), i) }))
	for s := 1; s <= scenarios; s++ {
		w.say("follower m%d {\n var own%d[1..%d] >= 0;\n var rival%[2]d[1..3] >= 0, <= %[4]d;\n var shed%[2]d >= 0;", s, s, n, w.between(1, 4))
		w.say(" minimize 12*shed%d + %s + %s;", s, sum(n, func(i int) string { return fmt.Sprintf("%d*own%d[%d]", running[i], s, i) }),
			sum(3, func(g int) string { return fmt.Sprintf("%d*rival%d[%d]", w.between(1, 9), s, g) }))
		for i := 1; i <= n; i++ {
			w.say(" own%d[%d] <= %g*x[%[2]d];", s, i, []float64{1, 1, 0.5, 0.3}[w.IntN(4)])
		}
		w.say(" balance%d: sum(own%[1]d[i] for i in 1..%d) + sum(rival%[1]d[g] for g in 1..3) + shed%[1]d == %[3]d;\n}", s, n, w.between(3, 15))
	}
}

// compare tests a search against the method kkt on seeded models, and returns how many it has proved.
func compare(t *testing.T, search method.Method, draw func(*writer)) (proved int) {
	t.Helper()
	for seed := range *models {
		w := &writer{Rand: rand.New(rand.NewPCG(uint64(seed), 1))}
		draw(w)
		model := modeltest.Normalized(t, w.String())
		solve := func(m method.Method) (method.State, bool) {
			ctx, run := modeltest.Run(t, model, method.Options{Gap: ir.DefaultGap, Threads: 1 + seed%2})
			require.NoError(t, m.Solve(ctx, run), w.String())
			return run.State(), run.Done()
		}
		want, isSure := solve(kkt.Method())
		got, isProved := solve(search)
		require.True(t, isSure, w.String())
		if isProved {
			proved++
		}
		if math.IsInf(want.Value, 1) {
			require.Empty(t, got.Points, w.String())
			continue
		}
		require.LessOrEqual(t, got.Bound, want.Value+1e-6, "seed %d\n%s", seed, w.String())
		require.GreaterOrEqual(t, got.Value, want.Value-1e-4, "seed %d\n%s", seed, w.String())
		for _, point := range got.Points {
			require.Empty(t, check.ConstraintsOf(model).Violations(point), w.String())
		}
	}
	return proved
}

func TestCellsAgreeWithOptimalityConditions(t *testing.T) {
	for name, draw := range map[string]func(*writer){"prices": buyers, "capacities": markets} {
		t.Run(name, func(t *testing.T) {
			proved := compare(t, Cells(), draw)
			t.Log(proved)
			require.Greater(t, proved, *models*8/10)
		})
	}
}
