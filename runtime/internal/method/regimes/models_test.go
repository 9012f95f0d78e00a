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
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/method/kkt"
	"github.com/bilevelc/bilevelc/runtime/internal/modeltest"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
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
func buyers(w *writer) { buyersAt(w, 0) }

// margins are buyers of whose payments the leader gets different shares.
func margins(w *writer) { buyersAt(w, 1) }

func buyersAt(w *writer, margin int) {
	n, size := w.between(1, 3), w.between(2, 4)
	var income, followers []string
	for k := range w.between(1, 5) {
		prices := make([]string, size+1)
		for j := range prices {
			prices[j] = fmt.Sprintf("(%d*x[%d] + %d*x[%d])", min(w.IntN(4), 1), w.between(1, n), w.IntN(9)/7*w.between(-1, 2), w.between(1, n))
		}
		weight := w.between(1, 3)
		income = append(income, sum(size, func(j int) string {
			return fmt.Sprintf("(%d*%s - %d)*y%d[%d]", weight+margin*w.between(-1, 1), prices[j], w.IntN(4), k, j)
		}))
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
	marketsAt(w, func(s int) string { return fmt.Sprintf("dual(balance%d)", s) })
}

// contracts are markets that pay fixed prices.
func contracts(w *writer) { marketsAt(w, func(int) string { return fmt.Sprint(w.IntN(8)) }) }

func marketsAt(w *writer, price func(scenario int) string) {
	n, scenarios := w.between(1, 3), w.between(1, 4)
	running := []int{0, w.IntN(4), w.IntN(4), w.IntN(4)}
	w.leader(n, sum(scenarios, func(s int) string {
		return sum(n, func(i int) string { return fmt.Sprintf("(%s - %d)*own%d[%d]", price(s), running[i], s, i) })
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
func compare(t *testing.T, search func(*ir.Bilevel) method.Method, draw func(*writer)) (proved int) {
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
		got, isProved := solve(search(model))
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
			_, run := modeltest.Run(t, model, method.Options{})
			reply, err := run.Follower.Reply(t.Context(), point)
			require.NoError(t, err)
			for _, follower := range model.Followers {
				require.InDelta(t, follower.Objective.Expr.Eval(reply.Point), follower.Objective.Expr.Eval(point), 1e-6, "seed %d\n%s", seed, w.String())
			}
		}
	}
	return proved
}

func TestCellsAgreeWithOptimalityConditions(t *testing.T) {
	for name, draw := range map[string]func(*writer){"prices": buyers, "margins": margins, "capacities": markets, "fixed prices": contracts} {
		t.Run(name, func(t *testing.T) {
			proved := compare(t, func(model *ir.Bilevel) method.Method { return Cells(model.Vars) }, draw)
			require.Greater(t, proved, *models*8/10)
		})
	}
}

// store bids to buy and to sell in some hours of a market with two buses and a line.
func store(w *writer) {
	hours := w.between(2, 3)
	w.say("set H = 1..%d;\nleader {\n var ask[H] >= 0, <= %d;\n var bid[H] >= 0, <= %[2]d;\n var size[H] >= 0, <= %d;\n var level[H] >= 0, <= %d;", hours, w.between(6, 14), w.between(1, 4), w.between(2, 6))
	w.say(" maximize sum(dual(here[t]) * (sell[t] - buy[t]) - %d*sell[t] for t in H);", w.IntN(2))
	w.say(" charge[t in H]: level[t] == (if t == 1 then %d else level[t - 1]) + %g*buy[t] - sell[t];\n}", w.IntN(3), []float64{1, 0.8}[w.IntN(2)])
	w.say("follower market {\n var sell[H] >= 0;\n var buy[H] >= 0, <= 2;\n var make[1..4, H] >= 0, <= %d;\n var shed[H] >= 0;\n var line[H] >= -%d, <= %[2]d;", w.between(2, 4), w.between(1, 4))
	w.say(" minimize sum(ask[t]*sell[t] - bid[t]*buy[t] + 12*shed[t] + %s for t in H);", sum(4, func(g int) string { return fmt.Sprintf("%d*make[%d, t]", w.between(1, 9), g) }))
	w.say(" asked[t in H]: sell[t] <= size[t];\n there[t in H]: make[1, t] + make[2, t] - line[t] == 1;")
	w.say(" here[t in H]: make[3, t] + make[4, t] + shed[t] + line[t] + sell[t] - buy[t] == %d + %d*t;\n}", w.between(2, 4), w.between(1, 3))
}

// dam offers its water in some hours, at prices whose limits count.
func dam(w *writer) {
	w.say("set H = 1..%d;\nleader {\n var ask[H] >= %d, <= %d;\n maximize sum((dual(here[t]) - 1) * sell[t] for t in H);", w.between(2, 3), w.between(0, 4), w.between(5, 9))
	w.say(" water: sum(sell[t] for t in H) %s %d;\n}", []string{"<=", "=="}[w.IntN(2)], w.between(3, 8))
	w.say("follower market {\n var sell[H] >= 0, <= %d;\n var make[1..4, H] >= 0, <= %d;\n var shed[H] >= 0;\n var line[H] >= -%d, <= %[3]d;", w.between(3, 6), w.between(1, 3), w.between(1, 4))
	w.say(" minimize sum(ask[t]*sell[t] + 12*shed[t] + %s for t in H);", sum(4, func(g int) string { return fmt.Sprintf("%d*make[%d, t]", w.between(1, 9), g) }))
	w.say(" there[t in H]: make[1, t] + make[2, t] - line[t] == 1;")
	w.say(" here[t in H]: make[3, t] + make[4, t] + shed[t] + line[t] + sell[t] == %d + %d*t;\n}", w.between(2, 4), w.between(1, 3))
}

// hourly sells in some hours under a cap on the sum of its prices.
func hourly(w *writer) {
	hours := w.between(2, 4)
	w.leader(hours, sum(hours, func(t int) string { return fmt.Sprintf("(x[%d] - %d)*y%[1]d[1] + x[%[1]d]*y%[1]d[2]", t, w.IntN(3)) }))
	for t := 1; t <= hours; t++ {
		w.say("follower f%d {\n var y%[1]d[1..2] >= 0, <= %d;\n y%[1]d[1] + y%[1]d[2] <= 3;", t, w.between(1, 3))
		w.say(" maximize (%d - x[%d])*y%[2]d[1] + (%d - x[%[2]d])*y%[2]d[2];\n}", w.between(1, 9), t, w.between(1, 9))
	}
}

func TestPeriodsAgreeWithOptimalityConditions(t *testing.T) {
	for name, draw := range map[string]func(*writer){"a store": store, "a dam": dam, "hourly prices": hourly} {
		t.Run(name, func(t *testing.T) {
			proved := compare(t, func(model *ir.Bilevel) method.Method { return Periods(structure.Of(model).FindCrowd().Steered) }, draw)
			require.Greater(t, proved, *models*7/10)
		})
	}
}

// shoppers each buy at most one product. The prices have no cap.
func shoppers(w *writer) {
	n, customers := w.between(1, 3), w.between(1, 6)
	w.say("leader {\n var x[1..%d] >= %d;\n maximize %s;\n %s\n}", n, w.IntN(2), sum(customers, func(k int) string {
		return sum(n, func(j int) string { return fmt.Sprintf("(x[%d] - %d)*y%d[%[1]d]", j, w.IntN(3), k) })
	}), []string{"", "x[1] <= 5;"}[w.IntN(2)])
	for k := 1; k <= customers; k++ {
		w.say("follower f%d {\n var y%[1]d[1..%d] %s;\n sum(y%[1]d[j] for j in 1..%[2]d) <= 1;", k, n, []string{">= 0", "binary"}[w.IntN(2)])
		w.say(" maximize %s;\n}", sum(n, func(j int) string { return fmt.Sprintf("(%d - x[%d])*y%d[%[2]d]", w.between(1, 9), j, k) }))
	}
}

func TestCellsNeedNoCapOnPrices(t *testing.T) {
	proved := compare(t, func(model *ir.Bilevel) method.Method { return Cells(structure.Of(model).FindTolls().Capped(model)) }, shoppers)
	require.Equal(t, *models, proved)
}
