package modeltest

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// MinMaxKinds names the followers that MinMax can write. All but the last three are LPs.
func MinMaxKinds() []string {
	return []string{"flow", "route", "grid", "dense", "location", "integer", "labels"}
}

// MinMax returns the text of a small random min-max model with binary decisions x[0], x[1], …
func MinMax(kind string, seed uint64) string {
	w := &writer{Rand: rand.New(rand.NewPCG(seed, 16))}
	w.levers = 4 + w.IntN(4)
	cost := map[string]func() string{
		"flow": w.flow, "route": w.route, "grid": w.grid, "location": w.location, "labels": w.labels,
		"dense": func() string { return w.dense("") }, "integer": func() string { return w.dense("integer") },
	}[kind]()
	own, lever := "0", func(l int) string { return fmt.Sprintf("x[%d]", l) }
	if w.IntN(3) == 0 {
		own = w.sum(w.levers, -2, 4, lever)
	}
	budget := []string{
		fmt.Sprintf("%s <= %d;", w.sum(w.levers, 1, 1, lever), 1+w.IntN(3)), fmt.Sprintf("%s <= %d;", w.sum(w.levers, 1, 3, lever), 2+w.IntN(5)),
		fmt.Sprintf("%s == %d;", w.sum(w.levers, 1, 1, lever), 1+w.IntN(w.levers-1)), fmt.Sprintf("%s >= %d;", w.sum(w.levers, 1, 2, lever), w.levers-1),
		fmt.Sprintf("%s <= 2; %s <= 3;", w.sum(w.levers, -2, 3, lever), w.sum(w.levers, 0, 2, lever)), "",
	}[w.IntN(6)]
	return fmt.Sprintf("leader { var x[0..%d] binary; minimize %s - %d * (%s); %s }\nfollower {\n%s minimize %s;\n}", w.levers-1, own, 1+w.IntN(2), cost, budget, w.String(), cost)
}

type writer struct {
	*rand.Rand
	strings.Builder
	levers int
}

func (w *writer) line(format string, args ...any) { fmt.Fprintf(&w.Builder, format+";\n", args...) }

func (w *writer) between(low, high int) int { return low + w.IntN(high-low+1) }

func (w *writer) sum(count, low, high int, name func(int) string) string {
	terms := make([]string, count)
	for k := range terms {
		terms[k] = fmt.Sprintf("(%d) * %s", w.between(low, high), name(k))
	}
	return strings.Join(terms, " + ")
}

// off is 1 or 0 as some lever is pulled, more often the one of an arc's own number.
func (w *writer) off(arc int) string {
	if arc >= w.levers {
		arc = w.IntN(w.levers)
	}
	if w.IntN(8) == 0 {
		return fmt.Sprintf("(1 - x[%d])", arc)
	}
	return fmt.Sprintf("x[%d]", arc)
}

// graph returns connected arcs, and the net outflow of y at each node.
func (w *writer) graph(nodes, count int) (arcs [][2]int, net []string) {
	net = slices.Repeat([]string{"0"}, nodes)
	for a := range count {
		tail, head := a, a+1
		if head >= nodes {
			tail = w.IntN(nodes)
			head = (tail + 1 + w.IntN(nodes-1)) % nodes
		}
		arcs = append(arcs, [2]int{tail, head})
	}
	w.Shuffle(count, func(a, b int) { arcs[a], arcs[b] = arcs[b], arcs[a] })
	for a, ends := range arcs {
		net[ends[0]], net[ends[1]] = fmt.Sprintf("%s + y%d", net[ends[0]], a), fmt.Sprintf("%s - y%d", net[ends[1]], a)
	}
	return arcs, net
}

func y(j int) string { return fmt.Sprintf("y%d", j) }

func (w *writer) flow() string {
	arcs, net := w.graph(4+w.IntN(2), w.levers+3)
	for a := range arcs {
		size, off := w.between(1, 9), w.off(a)
		switch w.IntN(6) {
		case 0:
			w.line("var y%d; -%d * (1 - %s) <= y%[1]d <= %[2]d * (1 - %[3]s)", a, size, off)
		case 1:
			w.line("var y%d >= 0; y%[1]d <= %d.5 - %[2]d * %s", a, size, off)
		default:
			w.line("var y%d >= 0; y%[1]d <= %d * (1 - %s)", a, size, off)
		}
	}
	if w.IntN(3) == 0 {
		w.line("y0 + 2 * y1 <= 7 * (1 - %s)", w.off(w.levers))
	}
	for _, sum := range net[1 : len(net)-1] {
		w.line("%d * (%s) %s 0", w.between(1, 3), sum, []string{"==", "==", "<="}[w.IntN(3)])
	}
	if w.IntN(3) == 0 {
		return fmt.Sprintf("3 * (%s) + %s", net[len(net)-1], w.sum(len(arcs), -1, 1, y))
	}
	return net[len(net)-1]
}

func (w *writer) route() string {
	arcs, net := w.graph(4+w.IntN(2), w.levers+4)
	cost, kind := w.sum(len(arcs), 1, 9, y), []string{"", "", "integer"}[w.IntN(3)]
	for a := range arcs {
		if w.line("var y%d %s >= 0, <= 2", a, kind); w.IntN(4) == 0 {
			w.line("y%d <= %d * (1 - %s)", a, w.between(1, 3), w.off(a))
		} else {
			cost += fmt.Sprintf(" + %d * %s * y%d", w.between(1, 9), w.off(a), a)
		}
	}
	w.line("%s == %d", net[0], w.between(1, 2))
	for _, sum := range net[1 : len(net)-1] {
		w.line("%s == 0", sum)
	}
	return cost
}

func (w *writer) grid() string {
	arcs, net := w.graph(4+w.IntN(2), w.levers+w.IntN(2))
	w.line("var angle[0..%d]; angle[0] == 0", len(net)-1)
	isProduct, spread := w.IntN(2) == 0, []int{3, 100}[w.IntN(2)]
	for a, ends := range arcs {
		limit, off := w.between(2, 9), w.off(a)
		drop := fmt.Sprintf("%d * (angle[%d] - angle[%d])", w.between(1, 4), ends[0], ends[1])
		if w.line("var y%d >= -%d, <= %[2]d", a, limit); isProduct {
			w.line("y%d == (1 - %s) * %s", a, off, drop)
		} else {
			w.line("-%d * %s <= y%d - %s <= %[1]d * %[2]s", spread, off, a, drop)
			w.line("-%d * (1 - %s) <= y%d <= %[1]d * (1 - %[2]s)", limit, off, a)
		}
	}
	cost := "0"
	for i, sum := range net {
		demand := w.between(1, 6)
		w.line("var shed%d >= 0, <= %d; var made%[1]d >= 0, <= %[3]d; %s == made%[1]d + shed%[1]d - %[2]d", i, demand, w.IntN(2)*w.between(3, 20), sum)
		cost += fmt.Sprintf(" + %d * shed%d + %d * made%[2]d", w.between(4, 6), i, w.IntN(2))
	}
	return cost
}

func (w *writer) dense(kind string) string {
	const vars = 4
	lever := func(int) string { return w.off(w.levers) }
	product := func(int) string { return lever(0) + " * " + y(w.IntN(vars)) }
	for j := range vars {
		w.line("var y%d %s >= %d, <= %d", j, []string{kind, kind, ""}[min(j, w.IntN(3))], w.between(-2, 1)*w.IntN(2), w.between(1, 5))
	}
	for range 2 + w.IntN(3) {
		low := -3 * w.IntN(2)
		row := w.sum(vars, low, 4, y) + " + " + w.sum(1+w.IntN(3), low, 4, lever)
		if w.IntN(4) == 0 {
			row += " + " + w.sum(1+w.IntN(2), -2, 2, product)
		}
		w.line("%s %s %d", row, []string{"<=", "<=", "<=", "<=", ">=", "=="}[w.IntN(6)], w.between(2, 14))
	}
	if cost := "-y0 + " + w.sum(vars-1, -6, 2, func(j int) string { return y(j + 1) }); w.IntN(3) > 0 {
		return cost
	}
	return "-y0 + " + w.sum(2, -3, 3, product)
}

// labels is an attacker who lengthens the arcs that are not guarded, with the shortest path as its dual.
func (w *writer) labels() string {
	arcs, net := w.graph(4+w.IntN(2), w.levers+3)
	w.line("var label[0..%d] >= 0; label[0] == 0", len(net)-1)
	for a, ends := range arcs {
		w.line("var y%d binary; y%[1]d <= 1 - %s", a, w.off(a))
		w.line("label[%d] - label[%d] <= %d + %d * y%d", ends[1], ends[0], w.between(1, 9), w.between(1, 9), a)
	}
	w.line("%s %s %d", w.sum(len(arcs), 1, 2, y), []string{"<=", "<=", "=="}[w.IntN(3)], w.between(1, 5))
	return fmt.Sprintf("%s - 2 * label[%d]", w.sum(2, 0, 2, y), len(net)-1)
}

func (w *writer) location() string {
	const customers = 7
	w.line("var rival[0..%d] binary; sum(rival[j] for j in 0..%[1]d) <= %d", w.levers-1, w.between(1, 2))
	for i := range customers {
		w.line("var y%d %s", i, []string{"binary", ">= 0, <= 2"}[w.IntN(4)/3])
		nearer := "0"
		for _, site := range w.Perm(w.levers)[:w.between(2, w.levers)] {
			w.line("y%d <= 1 - x[%d] + %s", i, site, nearer)
			nearer += fmt.Sprintf(" + rival[%d]", site)
		}
	}
	return w.sum(customers, -9, -1, y)
}

// Enumerate returns the optimum of a min-max model with binary decisions, by a fresh solve of its one follower at each.
func Enumerate(ctx context.Context, t testing.TB, model *ir.Bilevel) float64 {
	t.Helper()
	best, builtin, follower := math.Inf(1), Engine(t), &model.Followers[0]
	for bits := range 1 << len(model.Leader.Vars) {
		point := make([]float64, len(model.Vars))
		for l, v := range model.Leader.Vars {
			point[v] = float64(bits >> l & 1)
		}
		if slices.ContainsFunc(model.Leader.Rows, func(row ir.Row) bool { return row.Violation(point) > ir.ZeroTol }) {
			continue
		}
		result, err := builtin.Solve(ctx, mip.Restrict(model.Vars, follower, point), mip.Limits{})
		require.NoError(t, mip.Unfinished(ctx, result, err))
		if result.Status == mip.Optimal {
			for j, v := range follower.Vars {
				point[v] = result.Point[j]
			}
			best = min(best, model.Leader.Objective.Expr.Eval(point))
		}
	}
	return best
}

// MatchesEnumeration runs a search alone on seeded min-max models of some kinds, and requires a proof of each optimum.
func MatchesEnumeration(t *testing.T, search method.Method, kinds []string, seeds uint64) {
	t.Helper()
	for _, kind := range kinds {
		t.Run(kind, func(t *testing.T) {
			var feasible uint64
			for seed := range seeds {
				text := MinMax(kind, seed)
				ctx, run := Run(t, Normalized(t, text), method.Options{Gap: ir.DefaultGap, Threads: 1})
				if search.Check(ctx, run) != nil {
					continue
				}
				optimum := Enumerate(ctx, t, run.Model)
				require.NoError(t, search.Solve(ctx, run), "seed %d\n%s", seed, text)
				require.True(t, run.Done(), "seed %d: %+v\n%s", seed, run.State(), text)
				if math.IsInf(optimum, 1) {
					require.Empty(t, run.State().Points, "seed %d\n%s", seed, text)
					continue
				}
				feasible++
				require.InDelta(t, optimum, run.Cutoff(), 1e-6*max(1, math.Abs(optimum)), "seed %d\n%s", seed, text)
			}
			require.Greater(t, feasible, seeds/3)
		})
	}
}
