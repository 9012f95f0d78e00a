package covering

import (
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

const (
	// sketched is the number of a column's largest entries that its sketch holds.
	sketched = 6
	// roomy is the share of its range by which a slot must clear its bounds to be covered by a sketch's rest.
	roomy = 0.125
)

// sketch lists the slots that a column moves most, relative to their ranges, and bounds how far it moves the rest.
type sketch struct {
	stamp int
	slots [sketched]int32
	rest  float64
}

func (r *recourse) sketchAt(d, l int) *sketch {
	f := r.frames[d]
	s := &f.sketches[l]
	if s.stamp == f.stamp+1 {
		return s
	}
	*s, r.effort = sketch{stamp: f.stamp + 1}, r.effort+3*len(r.weights)
	var sizes [sketched]float64
	for i, entry := range r.column(d, l)[:len(r.weights)] {
		if size, slot := math.Abs(entry)*r.weights[i], int32(i); size > s.rest {
			for k := range sizes {
				if size > sizes[k] {
					size, slot, sizes[k], s.slots[k] = sizes[k], s.slots[k], size, slot
				}
			}
			s.rest = size
		}
	}
	return s
}

// tightSlots returns the slots at which a reply has little room in the frame in hand, among those of the frame before.
func (r *recourse) tightSlots(c *carried, count int) []int32 {
	if f := r.frames[r.depth]; c.tightStamp != f.stamp {
		c.tight, c.tightStamp, r.effort = c.tight[:0], f.stamp, r.effort+2*count
		for i, value := range r.carry(c)[:count] {
			weight := 0.0
			if i < len(r.weights) {
				weight = r.weights[i]
			}
			// A slot without bounds and without a weight gives no number here, and so is not tight.
			if (value-f.lower[i])*weight < roomy || (f.upper[i]-value)*weight < roomy {
				c.tight = append(c.tight, int32(i))
			}
		}
	}
	return c.tight
}

// plainlyStands is a test for stands that needs only a few entries of the columns of the frame before. It may miss a reply that stands.
func (r *recourse) plainlyStands(c *carried, l int) bool {
	f, e := r.frames[r.depth], &r.levers[l]
	if f.pivot == nil || !e.onlyPins {
		return false
	}
	last, column, values := &r.levers[f.lever], r.column(r.depth-1, l), r.carry(c)
	share := -column[last.pinned] / f.pivot[last.pinned]
	pivot := column[e.pinned] + share*f.pivot[e.pinned]
	step := (e.pin - values[e.pinned]) / pivot
	own, other, freed := r.sketchAt(r.depth-1, l), r.sketchAt(r.depth-1, f.lever), len(column)
	if r.effort += 100; !(math.Abs(pivot) > leastPivot*r.sizes[l] && math.Abs(step)*(own.rest+math.Abs(share)*other.rest) <= roomy) ||
		!within(e.rest+step, e.lower-ir.LPTol, e.upper+ir.LPTol) || !within(values[freed]+step*share, f.lower[freed], f.upper[freed]) {
		return false
	}
	hold := func(slots []int32) bool {
		for _, i := range slots {
			if !within(values[i]+step*(column[i]+share*f.pivot[i]), f.lower[i], f.upper[i]) {
				return false
			}
		}
		return true
	}
	return hold(own.slots[:]) && hold(other.slots[:]) && hold(r.tightSlots(c, len(column)))
}

func within(value, lower, upper float64) bool { return value >= lower && value <= upper }
