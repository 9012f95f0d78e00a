package covering

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// walk looks for a binary point that meets some rows, each terms ≥ lower. It mends a random broken row by the
// flip that does least harm, and gives the broken rows more weight where no flip is a gain (Morris's breakout, 1993).
type walk struct {
	random  *rand.Rand
	point   []float64
	movable set
	// flipped is the step at which each variable last changed.
	flipped []int
	steps   int
	// hard is the number of rows, the first ones, that are mended before others.
	hard int

	rows    []walkRow
	terms   [][]ir.Term
	columns [][]ir.Term
	broken  []int
}

type walkRow struct {
	lack, weight float64
	// place is the row's position among the broken ones, or −1.
	place int
}

func newWalk(vars int) *walk {
	return &walk{random: rand.New(rand.NewPCG(1, 2)), point: make([]float64, vars), flipped: make([]int, vars), columns: make([][]ir.Term, vars)}
}

// restart leaves the walk where it is, as far as its variables may move, with no rows but the budgets.
func (w *walk) restart(budgets []budget, movable set) {
	w.movable = movable
	w.rows, w.terms, w.broken, w.hard = w.rows[:0], w.terms[:0], w.broken[:0], len(budgets)
	for j := range w.columns {
		if w.columns[j] = w.columns[j][:0]; !movable.has(j) {
			w.point[j] = 0
		}
	}
	for _, b := range budgets {
		costs := sumOf(b.costs)
		scale := float64(len(costs.Linear)+1) / (sizeOf(costs.Linear) + ir.ZeroTol)
		w.add(mip.Row{Terms: costs.Scaled(-scale).Linear, Lower: -scale * (b.left - ir.FeasibilityTol)})
	}
}

func (w *walk) add(row mip.Row) {
	i := len(w.rows)
	w.rows, w.terms = append(w.rows, walkRow{weight: 1, place: -1}), append(w.terms, row.Terms)
	for _, t := range row.Terms {
		w.columns[t.Var] = append(w.columns[t.Var], ir.Term{Var: i, Coef: t.Coef})
	}
	w.change(i, row.Lower-row.Activity(w.point))
}

func (w *walk) change(i int, by float64) {
	r := &w.rows[i]
	r.lack += by
	switch isBroken := r.lack > ir.LPTol; {
	case isBroken && r.place < 0:
		r.place, w.broken = len(w.broken), append(w.broken, i)
	case !isBroken && r.place >= 0:
		last := w.broken[len(w.broken)-1]
		w.broken[r.place], w.rows[last].place = last, r.place
		r.place, w.broken = -1, w.broken[:len(w.broken)-1]
	}
}

// step makes one flip. Some row must be broken.
func (w *walk) step(ctx context.Context) {
	const tenure = 3
	w.steps++
	best, most, effort := -1, 0.0, 100
	row := slices.Min(w.broken)
	if row >= w.hard {
		row = w.broken[w.random.IntN(len(w.broken))]
	}
	for _, t := range w.terms[row] {
		sign := 1 - 2*w.point[t.Var]
		if effort++; sign*t.Coef <= 0 || !w.movable.has(t.Var) || w.steps-w.flipped[t.Var] <= 1+w.steps%tenure {
			continue
		}
		gain := 0.0
		for _, entry := range w.columns[t.Var] {
			r := &w.rows[entry.Var]
			if after := r.lack - sign*entry.Coef; after > 0 || r.lack > 0 {
				gain += r.weight * (max(r.lack, 0) - max(after, 0))
			}
		}
		if effort += 3 * len(w.columns[t.Var]); best < 0 || gain > most || gain == most && w.flipped[t.Var] < w.flipped[best] {
			best, most = t.Var, gain
		}
	}
	if most <= 0 {
		for _, i := range w.broken {
			w.rows[i].weight++
		}
	}
	if work.Spend(ctx, effort); best >= 0 {
		sign := 1 - 2*w.point[best]
		w.point[best], w.flipped[best] = 1-w.point[best], w.steps
		for _, entry := range w.columns[best] {
			w.change(entry.Var, -sign*entry.Coef)
		}
	}
}
