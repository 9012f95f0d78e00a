package covering

import (
	"math/bits"
	"slices"
)

// set is a set of levers. All sets of a game have the same length.
type set []uint64

func newSet(levers int) set { return make(set, (levers+63)/64) }

func (s set) has(l int) bool { return s[l>>6]&(1<<(l&63)) != 0 }
func (s set) add(l int)      { s[l>>6] |= 1 << (l & 63) }
func (s set) remove(l int)   { s[l>>6] &^= 1 << (l & 63) }
func (s set) isEmpty() bool  { return !s.meets(s) }
func (s set) clone() set     { return slices.Clone(s) }

func (s set) meets(other set) bool {
	for w, word := range s {
		if word&other[w] != 0 {
			return true
		}
	}
	return false
}

// isWithin reports whether the set lies in the union of two others.
func (s set) isWithin(a, b set) bool {
	for w, word := range s {
		if word&^(a[w]|b[w]) != 0 {
			return false
		}
	}
	return true
}

func (s set) countWithin(other set) (count int) {
	for w, word := range s {
		count += bits.OnesCount64(word & other[w])
	}
	return count
}

func (s set) keep(other set) {
	for w := range s {
		s[w] &= other[w]
	}
}

// all yields the levers in rising order. The one in hand may be removed.
func (s set) all(yield func(int) bool) {
	for w, word := range s {
		for ; word != 0; word &= word - 1 {
			if !yield(w<<6 + bits.TrailingZeros64(word)) {
				return
			}
		}
	}
}
