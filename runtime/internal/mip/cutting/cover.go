package cutting

import (
	"cmp"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

// maxLiftedTotal bounds the table of the lifting, and so its time.
const maxLiftedTotal = 2000

// literal is a binary column j as 2j, which is true at its upper bound, or its negation as 2j+1.
type literal int

func (r *round) valueOf(l literal) float64 {
	v := &r.vars[l/2]
	if l%2 == 1 {
		return v.upper - v.value
	}
	return v.value - v.lower
}

// offerLiterals offers Σ weight·literal ≤ side.
func (r *round) offerLiterals(items []item, side float64) {
	for _, it := range items {
		if j := int(it.literal / 2); it.literal%2 == 1 {
			r.expansion.add(j, -it.weight)
			side -= it.weight * r.Upper[j]
		} else {
			r.expansion.add(j, it.weight)
			side += it.weight * r.Lower[j]
		}
	}
	r.offer(side, 0, math.MaxInt)
}

type item struct {
	literal       literal
	weight, value float64
}

// knapsack says that the true items weigh at most capacity, which includes the
// tolerance of its row. They are listed heaviest first.
type knapsack struct {
	items    []item
	capacity float64
}

// knapsacks relaxes each side of the problem's rows, by putting what is not binary at its best bound.
func (r *round) knapsacks() (all []knapsack) {
	for _, row := range r.Rows[:r.Own] {
		for _, side := range [...][2]float64{{1, row.Upper}, {-1, -row.Lower}} {
			if k, ok := r.relax(row.Terms, side[0], side[1]); ok {
				all = append(all, k)
			}
		}
	}
	return all
}

// relax leaves out a knapsack that has no fractional item, or holds all its items.
func (r *round) relax(terms []ir.Term, sign, side float64) (k knapsack, ok bool) {
	if math.IsInf(side, 1) {
		return k, false
	}
	size, total, binaries, isFractional := math.Abs(side), 0.0, 0, false
	for _, t := range terms {
		coef, v := sign*t.Coef, &r.vars[t.Var]
		least := coef * v.lower
		if coef < 0 {
			least = coef * v.upper
		}
		if side, size = side-least, size+math.Abs(least); v.isBinary() {
			total, binaries, isFractional = total+math.Abs(coef), binaries+1, isFractional || v.isFractional()
		}
	}
	k.capacity = side + ir.FeasibilityTol + ir.ZeroTol*size
	if binaries < 2 || !isFractional || k.capacity < 0 || !(total > k.capacity) {
		return k, false
	}
	k.items = make([]item, 0, binaries)
	for _, t := range terms {
		if l := literal(2 * t.Var); r.vars[t.Var].isBinary() {
			if sign*t.Coef < 0 {
				l++
			}
			k.items = append(k.items, item{l, math.Abs(t.Coef), r.valueOf(l)})
		}
	}
	slices.SortFunc(k.items, func(a, b item) int { return cmp.Compare(b.weight, a.weight) })
	return k, true
}

func (r *round) findCovers(knapsacks []knapsack) {
	for _, k := range knapsacks {
		r.liftCover(k)
	}
}

// liftCover finds a cover among the items that the point takes most of, and lifts the others in the
// order of Gu, Nemhauser and Savelsbergh, "Lifted cover inequalities for 0-1 integer programs: computation" (1998).
func (r *round) liftCover(k knapsack) {
	isFractional := func(it item) bool { return it.value > minFraction && it.value < 1-minFraction }
	if k.items[0].weight == k.items[len(k.items)-1].weight || !slices.ContainsFunc(k.items, isFractional) {
		return
	}
	items := slices.Clone(k.items)
	slices.SortFunc(items, func(a, b item) int { return cmp.Or(cmp.Compare(b.value, a.value), cmp.Compare(b.weight, a.weight)) })
	size, excess := 0, -k.capacity
	for ; excess <= 0 && size < len(items); size++ {
		excess += items[size].weight
	}
	// The cover's items at 1 start fixed. Those that it can spare are lifted with the rest.
	l := lifting{lightest: []float64{0}, capacity: k.capacity}
	var fixed, rest []item
	for _, it := range slices.Backward(items[:size]) {
		switch {
		case it.weight < excess && len(l.lifted) > 0:
			excess, rest = excess-it.weight, append(rest, it)
		case it.value > 1-minFraction && len(l.lifted) > 0:
			l.capacity, fixed = l.capacity-it.weight, append(fixed, it)
		default:
			l.include(it, 1)
		}
	}
	if l.capacity < 0 {
		return
	}
	slices.Reverse(rest)
	l.side = l.most(l.capacity)
	if l.liftAll(fixed, append(rest, items[size:]...)) {
		r.offerLiterals(l.lifted, float64(l.side))
	}
}

// lifting is the inequality lifted ≤ side, valid where the items taken weigh at most capacity.
type lifting struct {
	lifted   []item
	side     int
	capacity float64
	// lightest[v] is the least weight at which the lifted items reach v or more.
	lightest []float64
}

// liftAll reports false if the coefficients grow too large.
func (l *lifting) liftAll(fixed, rest []item) bool {
	var later []item
	for _, it := range rest {
		if it.value > minFraction && it.weight <= l.capacity && len(l.lightest) <= maxLiftedTotal {
			l.liftUp(it)
		} else {
			later = append(later, it)
		}
	}
	for _, it := range fixed {
		if len(l.lightest) > maxLiftedTotal {
			return false
		}
		l.capacity += it.weight
		gain := l.most(l.capacity) - l.side
		l.side += max(gain, 0)
		l.include(it, gain)
	}
	for _, it := range later {
		l.liftUp(it)
		l.lightest = l.lightest[:min(len(l.lightest), l.side+1)] // the side is final, and no more is ever asked for
	}
	return true
}

func (l *lifting) liftUp(it item) { l.include(it, l.side-l.most(l.capacity-it.weight)) }

// most returns the largest value of the lifted items within a weight.
func (l *lifting) most(weight float64) int {
	fitting, _ := slices.BinarySearchFunc(l.lightest, weight, func(lightest, weight float64) int {
		if lightest <= weight {
			return -1
		}
		return 1
	})
	return max(fitting-1, 0)
}

func (l *lifting) include(it item, coef int) {
	if coef <= 0 {
		return
	}
	l.lifted = append(l.lifted, item{literal: it.literal, weight: float64(coef)})
	for range coef {
		l.lightest = append(l.lightest, math.Inf(1))
	}
	for v := len(l.lightest) - 1; v > 0; v-- {
		l.lightest[v] = min(l.lightest[v], l.lightest[max(v-coef, 0)]+it.weight)
	}
}
