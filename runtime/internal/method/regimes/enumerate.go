package regimes

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

const (
	// These limit the regimes of one block and of all, and the work on one block.
	mostOfBlock, mostRegimes, mostEffort = 20_000, 300_000, 1000 * work.Millisecond
	// freshAfter is the number of pivots after which a tableau is worked out again from the first.
	freshAfter = 50
	// From so many borders for each parameter, most are ruled out by a box before each gets an LP.
	manyBorders = 5 / work.Shrink
	// touching is how near to zero, for its size, a reduced cost must come to be tried as a border.
	touching = 1e-9
)

// regime is a basis of a block, with the values of the parameters at which it is optimal.
type regime struct {
	solution []entry
	// borders are not negative in the regime.
	borders []affine
	// Across each, the value of the next regime is this one's plus a bend times the border.
	bends []float64
	// There, value is the optimum of the tableau, and loss what the block costs the leader.
	value, loss affine
}

// entry adds to a variable of the conditions a value, times a parameter unless that is −1.
type entry struct {
	variable, parameter int32
	value               float64
}

// walk goes from a basis to its neighbours (Gal and Nedoma, "Multiparametric linear programming", 1972).
// The bases that are optimal somewhere in a box are connected, so it finds them all. A basis too many does no harm.
type walk struct {
	*block
	*tableau
	lp      small
	entries []entry
	// costTie and sideTie hold for each tier the size below which an entry is zero.
	costTie, sideTie [tiers]float64
}

func (b *block) enumerate(ctx context.Context, newLP mip.NewLP) error {
	t := b.written()
	values, isTight, err := b.solveSomewhere(ctx, newLP, t)
	if err == nil {
		err = eliminate(t, isTight)
	}
	if err != nil {
		return err
	}
	if b.inSides {
		t = t.dual()
	}
	if b.products != nil && slices.Max(t.columns) >= len(b.sides) {
		return errUnsuited // the leader may care for a line that the follower does not
	}
	b.axes = axesOf(len(values))
	w := &walk{block: b, tableau: t}
	w.measure()
	if !w.optimize(values) {
		return errUnsuited
	}
	origin := t.clone()
	origin.effort = 0
	waiting, seen, pivots, spent := []basis{t.basis()}, map[basis]bool{t.basis(): true}, 0, 0
	for len(waiting) > 0 {
		next := waiting[len(waiting)-1]
		if waiting = waiting[:len(waiting)-1]; pivots > freshAfter {
			w.tableau, pivots = origin.clone(), math.MinInt
		}
		moved, ok := w.moveTo(next)
		pivots = max(pivots+moved, 0)
		effort := work.Microsecond + w.effort + 8*w.lp.effort
		work.Spend(ctx, effort)
		if w.effort, w.lp.effort, spent = 0, 0, spent+effort; !ok || len(b.regimes) >= mostOfBlock || spent > mostEffort || ctx.Err() != nil {
			return errUnsuited
		}
		neighbours, err := w.visit(next)
		if err != nil {
			return err
		}
		for _, neighbour := range neighbours {
			if !seen[neighbour] {
				seen[neighbour], waiting = true, append(waiting, neighbour)
			}
		}
	}
	if len(b.regimes) == 0 {
		return errUnsuited
	}
	return nil
}

func axesOf(n int) [][]ir.Term {
	axes := make([][]ir.Term, n)
	for i := range axes {
		axes[i] = []ir.Term{{Var: i, Coef: 1}}
	}
	return axes
}

func (w *walk) measure() {
	for tier := range tiers {
		for j := range w.columns {
			w.costTie[tier] = max(w.costTie[tier], cancelled/100*math.Abs(w.cost(tier)[j]))
		}
		for i := range w.rows {
			w.sideTie[tier] = max(w.sideTie[tier], cancelled/100*math.Abs(w.side(i, tier)))
		}
	}
	if w.products != nil {
		w.costTie[leaders], w.costTie[noise] = math.Inf(1), math.Inf(1)
	}
}

// reducedCost returns column j of the follower's costs.
func reducedCost(t *tableau, j int) affine {
	a := make(affine, t.height-len(t.rows)-tiers+1)
	a[0] = t.cost(own)[j]
	for q := 1; q < len(a); q++ {
		a[q] = t.cost(tiers + q - 1)[j]
	}
	return a
}

// isNegative reports whether the first of some tiers that is not zero is below it.
func isNegative(entries, tie [tiers]float64) bool {
	for tier, entry := range entries {
		if math.Abs(entry) > tie[tier] {
			return entry < 0
		}
	}
	return false
}

func (w *walk) pays(j int, cost float64) bool {
	return isNegative([tiers]float64{cost, w.cost(thrift)[j], w.cost(leaders)[j], w.cost(noise)[j]}, w.costTie)
}

// optimize finds the basis that is optimal in all tiers at some values, by Terlaky's criss-cross method.
func (w *walk) optimize(values []float64) bool {
	least := func(labels []int, fits func(at int) bool) int {
		best := -1
		for at, label := range labels {
			if w.isSigned[label] && (best < 0 || label < labels[best]) && fits(at) {
				best = at
			}
		}
		return best
	}
	for range 20 * len(w.isSigned) {
		r := least(w.rows, func(i int) bool { return isNegative([tiers]float64(w.row(i)[len(w.columns):]), w.sideTie) })
		s := least(w.columns, func(j int) bool { return w.pays(j, reducedCost(w.tableau, j).at(values)) })
		switch {
		case r < 0 && s < 0:
			return true
		case s < 0 || r >= 0 && w.rows[r] < w.columns[s]:
			s = least(w.columns, func(j int) bool { return w.at(r, j) > cancelled })
		default:
			r = least(w.rows, func(i int) bool { return w.at(i, s) < -cancelled })
		}
		if r < 0 || s < 0 {
			return false
		}
		w.pivot(r, s)
	}
	return len(w.isSigned) == 0
}

// visit records the present basis if it is optimal somewhere, and returns the bases across its borders.
func (w *walk) visit(here basis) (neighbours []basis, err error) {
	columns, borders, ok := w.candidates()
	if !ok {
		return nil, nil
	}
	if w.load(&w.lp, borders); len(borders) > manyBorders*len(w.parameters) {
		if columns, borders, ok = w.nearBorders(columns, borders); !ok {
			return nil, nil
		}
		w.load(&w.lp, borders)
	}
	r, touches := regime{}, make([]bool, len(borders))
	for i, border := range borders {
		if !touches[i] {
			copy(w.lp.cost, border[1:])
			least := w.lp.solve() + border[0]
			if math.IsInf(least, 1) {
				return nil, nil
			}
			for k := i; k < len(borders); k++ {
				_, _, size := w.rangeOf(borders[k])
				touches[k] = touches[k] || borders[k].at(w.lp.point) <= touching*size || k == i && least <= touching*size
			}
		}
		if !touches[i] {
			continue
		}
		r.borders, r.bends = append(r.borders, border), append(r.bends, 0)
		if leaving := w.ratioTest(columns[i]); leaving >= 0 {
			r.bends[len(r.bends)-1] = max(w.side(leaving, own), 0) / -w.at(leaving, columns[i]) * w.steepness(columns[i])
			neighbours = append(neighbours, here.exchanged(w.rows[leaving], w.columns[columns[i]]))
		} else if w.products != nil || w.cost(leaders)[columns[i]] < -w.costTie[leaders] {
			return nil, errUnsuited // on this border the leader may gain without end
		}
	}
	for j, label := range w.columns {
		if w.products != nil && w.isSigned[label] && w.steepness(j) <= cancelled/100 && w.cost(own)[j] <= w.costTie[own] {
			leaving := w.ratioTest(j)
			if leaving < 0 {
				return nil, errUnsuited
			}
			neighbours = append(neighbours, here.exchanged(w.rows[leaving], label))
		}
	}
	n := len(w.columns)
	r.value, r.loss = reducedCost(w.tableau, n+own), reducedCost(w.tableau, n+leaders)
	for q := range r.loss {
		r.loss[q] = -r.loss[q]
	}
	r.loss[0] += w.cost(leaders)[n+own]
	w.entries = w.solution(w.tableau, w.entries[:0])
	r.solution = slices.Clone(w.entries)
	w.regimes = append(w.regimes, r)
	return neighbours, nil
}

// candidates returns the reduced costs that can reach zero in the box, with a largest coefficient of 1,
// and false if one is negative all over it.
func (w *walk) candidates() (columns []int, borders []affine, ok bool) {
	for j, label := range w.columns {
		if !w.isSigned[label] {
			continue
		}
		largest := w.steepness(j)
		if largest <= cancelled/100 {
			if w.pays(j, w.cost(own)[j]) {
				return nil, nil, false
			}
			continue
		}
		border := reducedCost(w.tableau, j)
		for q := range border {
			if border[q] /= largest; q > 0 && math.Abs(border[q]) <= cancelled/100 {
				border[q] = 0
			}
		}
		lower, upper, size := w.rangeOf(border)
		if upper < -touching*size {
			return nil, nil, false
		}
		if lower <= touching*size {
			columns, borders = append(columns, j), append(borders, border)
		}
	}
	return columns, borders, true
}

// nearBorders keeps those that can reach zero in the least box around the loaded regime, and reports whether it has a point.
func (w *walk) nearBorders(columns []int, borders []affine) (keptColumns []int, kept []affine, ok bool) {
	box, ok := w.lp.box()
	for i := 0; ok && i < len(borders); i++ {
		least := borders[i][0]
		for q, side := range box {
			least += min(borders[i][q+1]*side.Lower, borders[i][q+1]*side.Upper)
		}
		if _, _, size := w.rangeOf(borders[i]); least <= touching*size {
			keptColumns, kept = append(keptColumns, columns[i]), append(kept, borders[i])
		}
	}
	return keptColumns, kept, ok
}

// steepness returns the largest coefficient of a parameter in a reduced cost.
func (w *walk) steepness(j int) (largest float64) {
	for q := range w.parameters {
		largest = max(largest, math.Abs(w.cost(tiers + q)[j]))
	}
	return largest
}

// rangeOf returns the range of a function over the box of the parameters, and the sum of the sizes of its terms.
func (b *block) rangeOf(a affine) (lower, upper, size float64) {
	lower, upper, size = a[0], a[0], 1+math.Abs(a[0])
	for q := range b.parameters {
		from, to := a[q+1]*b.parameters[q].Lower, a[q+1]*b.parameters[q].Upper
		if from > to {
			from, to = to, from
		}
		lower, upper, size = lower+from, upper+to, size+math.Abs(from)+math.Abs(to)
	}
	return lower, upper, size
}

// ratioTest returns the row that first reaches zero as a column rises, or −1.
func (w *walk) ratioTest(s int) int {
	best, least := -1, [tiers]float64{}
	for i, label := range w.rows {
		rate := -w.at(i, s)
		if !w.isSigned[label] || rate <= cancelled {
			continue
		}
		var ratio, difference, tie [tiers]float64
		for tier := range tiers {
			if side := w.side(i, tier); math.Abs(side) > w.sideTie[tier] {
				ratio[tier] = side / rate
			}
			difference[tier], tie[tier] = ratio[tier]-least[tier], cancelled*math.Abs(least[tier])
		}
		if best < 0 || isNegative(difference, tie) {
			best, least = i, ratio
		}
	}
	w.effort += 4 * len(w.rows)
	return best
}

// load makes the box of the parameters and some borders the lines of an LP.
func (b *block) load(lp *small, borders []affine) {
	lp.reset(len(b.parameters))
	for q, parameter := range b.parameters {
		lp.restrict(b.axes[q], parameter.Lower, parameter.Upper)
	}
	terms := make([]ir.Term, 0, len(borders)*len(b.parameters))
	for _, border := range borders {
		from := len(terms)
		for q, coef := range border[1:] {
			if coef != 0 {
				terms = append(terms, ir.Term{Var: q, Coef: coef})
			}
		}
		_, _, size := b.rangeOf(border)
		lp.restrict(terms[from:], -border[0]-cancelled*size, 2*size)
	}
}
