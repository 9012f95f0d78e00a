package follower

import (
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// At most so many past solves are kept, with so many numbers in all.
const maxRecalled, maxRecalledNumbers = 1024 / work.Shrink, 1 << 18

// recall holds the last optimal solves of a linear follower. Each is described by the
// room that the leader left: the upper and the negated lower side of each moving row.
type recall struct {
	past []pastSolve
	next int
}

type pastSolve struct {
	// room is what the solve had, and used what its reply takes of it.
	room, used []float64
	result     mip.Result
}

// best returns the best past reply that fits into the room, or nil. It is proved
// optimal if it was so with at least as much room.
func (r *recall) best(room []float64) (best *mip.Result, proved bool) {
	for k := range r.past {
		past := &r.past[k]
		if best != nil && past.result.Objective > best.Objective || !fits(past.used, room, ir.LPTol) {
			continue
		}
		if best = &past.result; fits(room, past.room, 0) {
			return best, true
		}
	}
	return best, false
}

func (r *recall) add(solve pastSolve) {
	if len(r.past) < min(maxRecalled, 1+maxRecalledNumbers/(1+2*len(solve.room)+len(solve.result.Point))) {
		r.past = append(r.past, solve)
		return
	}
	r.past[r.next] = solve
	r.next = (r.next + 1) % len(r.past)
}

func fits(inner, outer []float64, tolerance float64) bool {
	for k, value := range inner {
		if value > outer[k]+tolerance*min(1, math.Abs(value)) {
			return false
		}
	}
	return true
}
