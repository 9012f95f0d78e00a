package tree

import (
	"math"

	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

const (
	// minGain keeps a product of gains from vanishing with one of them.
	minGain = 1e-6
	// reliableAfter is the number of observations from which a pseudocost is trusted.
	reliableAfter = 2
	// closedWeight and tightenedWeight let those outcomes decide where the bound hardly moves.
	closedWeight, tightenedWeight = 1e-2, 1e-4
)

// history holds what branchings have brought, for each key and side.
type history struct {
	byKey       [][2]outcomes
	overall     outcomes
	trialPivots int

	candidates []candidate
	bounds     []Bound
	basis      []mip.State
}

// outcomes are the gain of the bound per distance, which is the pseudocost, the share
// of children that were closed, and the number of bounds that a child tightened.
type outcomes struct{ gain, closed, tightened average }

type average struct{ sum, count float64 }

func (a *average) add(value float64) { a.sum, a.count = a.sum+value, a.count+1 }

func (a average) or(absent float64) float64 {
	if a.count == 0 {
		return absent
	}
	return a.sum / a.count
}

// branchCause links a child to the history that its outcome will update.
type branchCause struct {
	key, side        int
	distance, parent float64
}

func newHistory(keys int) history { return history{byKey: make([][2]outcomes, keys)} }

func (h *history) copyFrom(other *history) {
	copy(h.byKey, other.byKey)
	h.overall = other.overall
}

func (h *history) record(key, side int, gain float64) {
	h.byKey[key][side].gain.add(max(gain, 0))
	h.overall.gain.add(max(gain, 0))
}

func (h *history) pseudocost(key, side int) float64 {
	return h.byKey[key][side].gain.or(h.overall.gain.or(1))
}

func (h *history) isReliable(key int) bool {
	return min(h.byKey[key][0].gain.count, h.byKey[key][1].gain.count) >= reliableAfter
}

func (h *history) expectedGains(c *candidate) [2]float64 {
	return [2]float64{c.distance[0] * h.pseudocost(c.key, 0), c.distance[1] * h.pseudocost(c.key, 1)}
}

// score weighs the products of both sides' outcomes, each relative to its average.
func (h *history) score(key int, gains [2]float64) float64 {
	down, up := &h.byKey[key][0], &h.byKey[key][1]
	rate := func(down, up, overall average) float64 {
		usual := overall.or(0)
		return product(down.or(usual)+usual/10, up.or(usual)+usual/10, usual)
	}
	return product(gains[0], gains[1], h.overall.gain.or(1)) +
		closedWeight*rate(down.closed, up.closed, h.overall.closed) +
		tightenedWeight*rate(down.tightened, up.tightened, h.overall.tightened)
}

// product rises from 0 to 1 with two outcomes, and is a half where both are usual.
func product(down, up, usual float64) float64 {
	usual = max(usual, minGain*minGain)
	relative := max(down/usual, minGain) * max(up/usual, minGain)
	return relative / (1 + relative)
}

// learnGain records the gain of the branching that made the node, given the node's first LP value.
func (w *worker) learnGain(objective float64) {
	cause := w.sub.cause
	if gain := min(objective, w.search.threshold()) - cause.parent; !w.hasSolved && cause.distance > 0 && math.Abs(gain) <= math.MaxFloat64 {
		w.history.record(cause.key, cause.side, gain/cause.distance)
	}
	w.hasSolved = true
}

// learnOutcome records what else that branching has brought, once the node is done.
func (w *worker) learnOutcome(tightened int) {
	cause, closed := w.sub.cause, 0.0
	if cause.distance == 0 {
		return
	}
	if len(w.children) == 0 {
		closed = 1
	}
	for _, o := range [...]*outcomes{&w.history.byKey[cause.key][cause.side], &w.history.overall} {
		o.closed.add(closed)
		o.tightened.add(float64(tightened))
	}
}
