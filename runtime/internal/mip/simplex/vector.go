package simplex

import "math/bits"

// marks is a set of small numbers.
type marks []uint64

// fitted returns an empty set, in the memory of another empty one, with room for so many numbers.
func (m marks) fitted(size int) marks { return resized(m, size/64+1) }

func (m marks) add(i int32) { m[i>>6] |= 1 << (i & 63) }

func (m marks) addAll(sparse []entry) {
	for _, e := range sparse {
		m.add(e.index)
	}
}

// list appends the members in rising order.
func (m marks) list(to []int32) []int32 {
	for at, word := range m {
		for ; word != 0; word &= word - 1 {
			to = append(to, int32(at<<6+bits.TrailingZeros64(word)))
		}
	}
	return to
}

// vector is a dense one that can keep track of its nonzeros. In a large LP few entries are, and a
// pivot then costs what it touches: Hall and McKinnon, "Hyper-sparsity in the revised simplex method" (2005).
type vector struct {
	values []float64
	// marks, if isTracked, holds at least the places of the nonzeros. Otherwise it is empty.
	marks     marks
	isTracked bool
	// marked and all are the memory of places.
	marked, all []int32
}

// reset makes the vector zero.
func (v *vector) reset(size int, isTracked bool) {
	if v.isTracked {
		for _, i := range v.places() {
			v.values[i] = 0
		}
		clear(v.marks)
	} else {
		clear(v.values)
	}
	// One more entry lets a border be added.
	v.values, v.marks, v.isTracked = resized(v.values, size+1)[:size], v.marks.fitted(size+1), isTracked
}

// places lists at least the nonzeros, in rising order. It holds until the next call.
func (v *vector) places() []int32 {
	if v.isTracked {
		v.marked = v.marks.list(v.marked[:0])
		return v.marked
	}
	for len(v.all) < len(v.values) {
		v.all = append(v.all, int32(len(v.all)))
	}
	return v.all[:len(v.values)]
}

func (v *vector) set(i int32, value float64) {
	if v.values[i] = value; v.isTracked && value != 0 {
		v.marks.add(i)
	}
}

func (v *vector) addMultiple(factor float64, sparse []entry) {
	if addMultiple(v.values, factor, sparse); v.isTracked {
		v.marks.addAll(sparse)
	}
}

// substitute solves with a triangular matrix, whose vectors reach forward or backward
// from their own place. Its inverse diagonal is nil if that is all ones.
func (v *vector) substitute(triangle *sparseMatrix, inverseDiagonal []float64, forward bool) {
	w, size := v.values, triangle.count()
	step := func(t int) {
		if inverseDiagonal != nil {
			w[t] *= inverseDiagonal[t]
		}
		v.addMultiple(-w[t], triangle.vector(t))
	}
	switch {
	case inverseDiagonal == nil && len(triangle.entries) == 0:
	case !v.isTracked:
		substituteDense(w, triangle, inverseDiagonal, forward)
	case forward:
		for at := range v.marks {
			for done := uint64(0); v.marks[at]&^done != 0; {
				bit := bits.TrailingZeros64(v.marks[at] &^ done)
				if done |= 1 << bit; at<<6+bit < size && w[at<<6+bit] != 0 {
					step(at<<6 + bit)
				}
			}
		}
	default:
		for at := len(v.marks) - 1; at >= 0; at-- {
			for done := uint64(0); v.marks[at]&^done != 0; {
				bit := bits.Len64(v.marks[at]&^done) - 1
				if done |= 1 << bit; at<<6+bit < size && w[at<<6+bit] != 0 {
					step(at<<6 + bit)
				}
			}
		}
	}
}

// substituteDense is the hottest loop of small LPs, so it calls nothing.
func substituteDense(w []float64, triangle *sparseMatrix, inverseDiagonal []float64, forward bool) {
	t, end, stride := 0, triangle.count(), 1
	if !forward {
		t, end, stride = end-1, -1, -1
	}
	for ; t != end; t += stride {
		if w[t] == 0 {
			continue
		}
		if inverseDiagonal != nil {
			w[t] *= inverseDiagonal[t]
		}
		addMultiple(w, -w[t], triangle.vector(t))
	}
}
