package tree

import (
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

// activities follows the least value of each side of the problem's rows as bounds move,
// so that propagation reads only the rows that can tighten something. It is a mere filter:
// every deduction is made from a fresh sum, so drift can cost strength but never a point.
type activities struct {
	// sides holds terms ≤ Upper of row i at 2i, and −terms ≤ −Lower at 2i+1.
	sides []side
	// uses lists at 2v the sides whose least value rests on v's lower bound, and at 2v+1 on its upper.
	uses [][]use
	// tightens says for each variable whether its bounds are worth tightening.
	tightens []bool
	pending  []int32
}

type side struct {
	// least leaves out the unbounded terms.
	limit, least float64
	// widest is at least the range of any term that could be tightened.
	widest            float64
	unbounded         int32
	isQueued, isKnown bool
}

type use struct {
	side int32
	size float64
}

// newActivities tightens the integer variables, and with continuous all others too.
func newActivities(t *Tree, continuous bool) activities {
	a := activities{uses: make([][]use, 2*len(t.columns)), tightens: make([]bool, len(t.columns))}
	for j, integer := range t.integer {
		a.tightens[j] = integer || continuous
	}
	if len(t.integers) > 0 || continuous {
		a.sides = make([]side, 2*len(t.rows))
	}
	return a
}

// setLimits takes the rows' sides for a new solve, and begins to follow those that have become finite.
func (a *activities) setLimits(t *Tree, d *domain) {
	var added []int
	for k := range a.sides {
		s, row := &a.sides[k], &t.rows[k/2]
		if s.limit = row.Upper; k%2 == 1 {
			s.limit = -row.Lower
		}
		if !s.isKnown && !math.IsInf(s.limit, 1) {
			added, s.isKnown = append(added, k), true
			a.measure(s, row.Terms, signOf(k), d)
		}
	}
	if len(added) > 0 {
		a.addUses(t, added)
	}
}

func signOf(side int) float64 { return float64(1 - 2*(side%2)) }

// addUses rebuilds the lists in one block, with those of some more sides.
func (a *activities) addUses(t *Tree, added []int) {
	list := func(k int, term ir.Term) int {
		if signOf(k)*term.Coef > 0 {
			return 2 * term.Var
		}
		return 2*term.Var + 1
	}
	counts, total := make([]int, len(a.uses)), 0
	for at, uses := range a.uses {
		counts[at], total = len(uses), total+len(uses)
	}
	for _, k := range added {
		total += len(t.rows[k/2].Terms)
		for _, term := range t.rows[k/2].Terms {
			counts[list(k, term)]++
		}
	}
	block := make([]use, total)
	for at, count := range counts {
		a.uses[at], block = append(block[:0:count], a.uses[at]...), block[count:]
	}
	for _, k := range added {
		for _, term := range t.rows[k/2].Terms {
			at := list(k, term)
			a.uses[at] = append(a.uses[at], use{int32(k), math.Abs(term.Coef)})
		}
	}
}

// measure sums a side afresh. It returns the size of the terms and the place of an unbounded one.
func (a *activities) measure(s *side, terms []ir.Term, sign float64, d *domain) (size float64, free int) {
	least, widest, unbounded := 0.0, 0.0, int32(0)
	lowers, uppers := d.lower, d.upper[:len(d.lower)]
	for k, t := range terms {
		coef, lower, upper := sign*t.Coef, lowers[t.Var], uppers[t.Var]
		term, width := coef*lower, coef*(upper-lower)
		if coef < 0 {
			term, width = coef*upper, -width
		}
		if width > widest && a.tightens[t.Var] {
			widest = width
		}
		if term < -math.MaxFloat64 {
			unbounded, free = unbounded+1, k
			continue
		}
		least += term
		size += math.Abs(term)
	}
	s.least, s.widest, s.unbounded = least, widest, unbounded
	return size, free
}

// follow accounts for a move of a variable's bounds.
func (a *activities) follow(v int, oldLower, oldUpper, lower, upper float64, notify bool) {
	if lower != oldLower {
		a.shift(a.uses[2*v], oldLower, lower, notify)
	}
	if upper != oldUpper {
		a.shift(a.uses[2*v+1], -oldUpper, -upper, notify)
	}
	if width := upper - lower; width > oldUpper-oldLower && a.tightens[v] {
		for _, uses := range a.uses[2*v : 2*v+2] {
			for _, u := range uses {
				if s := &a.sides[u.side]; u.size*width > s.widest {
					s.widest = u.size * width
				}
			}
		}
	}
}

func (a *activities) shift(uses []use, from, to float64, notify bool) {
	unbounded := int32(0)
	if math.IsInf(from, -1) {
		from, unbounded = 0, -1
	}
	if math.IsInf(to, -1) {
		to, unbounded = 0, 1
	}
	for _, u := range uses {
		s := &a.sides[u.side]
		s.least += u.size * (to - from)
		s.unbounded += unbounded
		if notify && s.mayTighten() {
			a.queue(u.side)
		}
	}
}

func (s *side) mayTighten() bool {
	if s.unbounded == 0 {
		return !(s.limit-s.least >= s.widest)
	}
	return s.unbounded == 1 && s.widest > math.MaxFloat64
}

func (a *activities) queue(k int32) {
	if s := &a.sides[k]; !s.isQueued && !math.IsInf(s.limit, 1) {
		s.isQueued, a.pending = true, append(a.pending, k)
	}
}

func (a *activities) queueAll() {
	for k := range a.sides {
		if a.sides[k].mayTighten() {
			a.queue(int32(k))
		}
	}
}

func (a *activities) clearPending() {
	for _, k := range a.pending {
		a.sides[k].isQueued = false
	}
	a.pending = a.pending[:0]
}
