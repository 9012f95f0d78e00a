package interdiction

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

const (
	// repairTries is the number of stored replies that are repaired before the follower is solved.
	repairTries = 200
	// maxBlindSettled limits the search where the follower's gain tells nothing about the
	// leader's objective. Beyond it, the high-point relaxation may be the better guide.
	maxBlindSettled = 2000 / work.Shrink
)

var errBlind = errors.New("the search has no bound to go by")

// probe returns levers of which a better decision below this node must pull one, or
// nil if there is no such decision. It looks for a refuting reply, first by repairing
// old ones. Failing that it settles the node's decision: while a best reply to that
// stays open, further levers only narrow the leader's choice among the best replies.
func (h *hitting) probe(ctx context.Context, free leverSet, paid float64) (leverSet, error) {
	refuting := h.refuting(paid)
	if !math.IsInf(refuting, 1) {
		if h.repairStored(refuting) {
			return h.learn(free, refuting), nil
		}
		result, err := h.run.Follower.Solve(ctx, 0, h.point, mip.Limits{Cutoff: new(-refuting), First: true})
		if err != nil {
			return nil, err
		}
		if result.Point != nil && -result.Objective > refuting {
			h.takeUp(result.Point)
			return h.learn(free, refuting), nil
		}
	}
	if h.settled++; h.Share == 0 && h.settled > maxBlindSettled {
		return nil, errBlind
	}
	reply, err := h.run.Settle(ctx, h.point)
	if err != nil || reply.Status != mip.Optimal {
		return nil, err
	}
	values := make([]float64, len(h.Follower.Vars))
	for i, v := range h.Follower.Vars {
		values[i] = reply.Point[v]
	}
	h.takeUp(values)
	return h.learn(free, h.refuting(paid)), nil
}

// takeUp hands a reply to the repairer, and stores it in place of the one longest unused.
func (h *hitting) takeUp(values []float64) {
	h.solved = append(h.solved[max(0, len(h.solved)+1-repairTries):], values)
	h.replies.load(values)
}

// repairStored tries the replies that were last of use, and moves one that refutes to the end.
func (h *hitting) repairStored(refuting float64) bool {
	var blocked []int
	for k := range h.pulled.all {
		blocked = append(blocked, h.levers[k].targets...)
	}
	for i, values := range slices.Backward(h.solved) {
		if h.replies.load(values); h.replies.drop(blocked, refuting) {
			h.solved = append(slices.Delete(h.solved, i, i+1), values)
			return true
		}
	}
	return false
}

// learn stores the repairer's reply as a threat and returns its support. It first drops
// what the reply can spare and still refute, since a smaller support makes fewer branches.
func (h *hitting) learn(free leverSet, refuting float64) leverSet {
	for _, wanted := range [2]bool{true, false} {
		for k, l := range h.levers {
			if free.has(k) == wanted && h.replies.uses(l.targets) {
				h.replies.drop(l.targets, refuting)
			}
		}
	}
	t := threat{support: newLeverSet(len(h.levers)), gain: h.replies.gain}
	for k, l := range h.levers {
		if !h.pulled.has(k) && h.replies.uses(l.targets) {
			t.support.add(k)
		}
	}
	h.threats = append(h.threats, t)
	return t.support
}
