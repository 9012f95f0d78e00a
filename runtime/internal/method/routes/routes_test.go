package routes

import (
	"context"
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
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
	"github.com/bilevelc/bilevelc/runtime/internal/modeltest"
	"github.com/bilevelc/bilevelc/runtime/internal/reduce"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
)

var models = flag.Int("models", 100, "the number of seeded models")

// network returns a model with many ties, in which KIND stands for the type of the flows. A ring of free
// arcs gives every trip a way. Tolls may be shared, capped, whole, written as rebates, or tied by a row.
func network(random *rand.Rand) string {
	between := func(least, most int) int { return least + random.IntN(most-least+1) }
	pick := func(texts ...string) string { return texts[random.IntN(len(texts))] }
	nodes, tolls, isRebate := between(2, 6), between(1, 5), random.IntN(5) == 0
	var prices []string
	var ends [][2]int
	for a := range nodes + between(2, 9) {
		end, price := [2]int{a, (a + 1) % nodes}, "0"
		if a >= nodes {
			end = [2]int{random.IntN(nodes), random.IntN(nodes)}
			if price = fmt.Sprintf("%s*x[%d]", pick("1", "1", "1", "2", "0"), between(1, tolls)); isRebate {
				price = "(14 - " + price + ")"
			}
		}
		ends, prices = append(ends, end), append(prices, price)
	}
	var text strings.Builder
	var income []string
	costs, losses := make([]int, len(ends)), random.IntN(2)
	for a := range costs {
		if costs[a] = between(1, 9); a >= nodes {
			costs[a] = between(0, 3)
		}
	}
	for k := range between(1, 4) {
		from, to, weight, amount := random.IntN(nodes), random.IntN(nodes), between(1, 5), between(1, 2)
		var bill []string
		balance, supply := make([]string, nodes), make([]int, nodes)
		for a, end := range ends {
			y := fmt.Sprintf("y%d[%d]", k, a)
			bill, income = append(bill, fmt.Sprintf("(%d + %s)*%s", costs[a], prices[a], y)), append(income, fmt.Sprintf("(%d*%s - %d)*%s", weight, prices[a], losses*random.IntN(3), y))
			balance[end[0]] += " + " + y
			balance[end[1]] += " - " + y
		}
		supply[from] += amount + 1
		supply[to] -= amount
		supply[(to+random.IntN(4)/3)%nodes]--
		fmt.Fprintf(&text, "follower f%d {\n var y%[1]d[0..%d] KIND >= 0, <= 9;\n minimize %s;\n", k, len(ends)-1, strings.Join(bill, " + "))
		for n := range nodes {
			fmt.Fprintf(&text, " %s*(0%s - %d) == 0;\n", pick("1", "-1", "2"), balance[n], supply[n])
		}
		text.WriteString("}\n")
	}
	bounds := pick(">= 0", ">= 1", ">= 0, <= 3", "integer >= 0, <= 6")
	if isRebate {
		bounds = ">= 0, <= 7"
	}
	return fmt.Sprintf("leader {\n var x[1..%d] %s;\n maximize %s;\n %s\n}\n%s", tolls, bounds, strings.Join(income, " + "),
		pick("", "", fmt.Sprintf("sum(x[i] for i in 1..%d) <= %d;", tolls, 2*tolls)), text.String())
}

func TestRoutesAgreeWithOptimalityConditions(t *testing.T) {
	proved := 0
	for seed := range *models {
		text := network(rand.New(rand.NewPCG(uint64(seed), 1)))
		solve := func(model *ir.Bilevel, m method.Method) (method.State, bool) {
			ctx, run := modeltest.Run(t, model, method.Options{Gap: ir.DefaultGap, Threads: 1 + seed%2})
			require.NoError(t, m.Solve(ctx, run), text)
			return run.State(), run.Done()
		}
		presolved := func(kind string) (*ir.Bilevel, float64) {
			model, undo := reduce.Chain(reduce.Scale, reduce.Presolve(t.Context()))(modeltest.Compile(t, strings.ReplaceAll(text, "KIND", kind)))
			return model, math.Abs(undo.Factor)
		}
		model, factor := presolved("")
		want, isSure := solve(model, kkt.Method())
		require.True(t, isSure, text)
		optimum := want.Value / factor
		if seed%3 == 0 {
			if model, factor = presolved("integer"); reduce.Relaxed(model) != nil {
				whole, _ := solve(model, kkt.Method())
				require.InDelta(t, optimum, whole.Value/factor, 1e-3, "seed %d\n%s", seed, text)
			}
		}
		tolls := structure.Of(model).FindTolls()
		if tolls == nil {
			continue
		}
		got, isProved := solve(model, Search(tolls))
		// The local search finds most of these optima, so the master must also find them alone.
		alone, _ := solve(model, method.Method{Solve: func(ctx context.Context, run *method.Run) error { return solveMaster(ctx, run, tolls) }})
		require.True(t, !isProved || math.Abs(alone.Bound/factor-optimum) < 1e-3, "seed %d\n%s", seed, text)
		require.LessOrEqual(t, got.Bound/factor, optimum+1e-5, "seed %d\n%s", seed, text)
		require.GreaterOrEqual(t, got.Value/factor, optimum-1e-3, "seed %d\n%s", seed, text)
		if seed%4 == 0 {
			open, _ := solve(model, method.Method{Solve: func(ctx context.Context, run *method.Run) error { return solveOpen(ctx, run, tolls) }})
			require.LessOrEqual(t, open.Bound/factor, optimum+1e-5, "seed %d\n%s", seed, text)
			require.GreaterOrEqual(t, open.Value/factor, optimum-1e-3, "seed %d\n%s", seed, text)
		}
		if isProved {
			proved++
		}
	}
	require.Greater(t, proved, *models*7/10)
}

// cutsOnly is the handler without the local search.
type cutsOnly struct{ *search }

func (h cutsOnly) Separate(ctx context.Context, node *tree.Node) error {
	h.cut(ctx, node, worthCutting)
	return nil
}

func solveMaster(ctx context.Context, run *method.Run, tolls *structure.Tolls) error {
	p, err := newProblem(ctx, run, tolls, mostBeginnings)
	if err != nil {
		return nil
	}
	s := &search{master: newMaster(p)}
	return run.SearchOwn(ctx, s.milp, tree.Config{Handlers: func() []tree.Handler { return []tree.Handler{cutsOnly{s}} }},
		func(point []float64) []float64 { return s.pointOf(point, s.taken(point)) })
}

// solveOpen lists no routes beforehand.
func solveOpen(ctx context.Context, run *method.Run, tolls *structure.Tolls) error {
	p, err := newProblem(ctx, run, tolls, 0)
	if err != nil {
		return nil
	}
	return p.solve(ctx)
}
