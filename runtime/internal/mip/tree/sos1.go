package tree

import (
	"context"
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

// sos1 is the handler of SOS1 sets. Only rounding noise counts as zero: a tiny
// multiplier beside a large slack is no complementarity.
type sos1 struct{ tree *Tree }

func (h sos1) Check(_ context.Context, point []float64) (bool, error) {
	for _, set := range h.tree.sets {
		nonzero := 0
		for _, v := range set.Vars {
			if math.Abs(point[v]) > ir.ZeroTol {
				nonzero++
			}
		}
		if nonzero > 1 {
			return false, nil
		}
	}
	return true, nil
}

// Propagate fixes the rest of a set once one member cannot be zero.
func (h sos1) Propagate(_ context.Context, node *Node) error {
	lower, upper := node.Bounds()
	for _, set := range h.tree.sets {
		for _, v := range set.Vars {
			if lower[v] <= ir.FeasibilityTol && upper[v] >= -ir.FeasibilityTol {
				continue
			}
			for _, other := range set.Vars {
				if other != v {
					node.Tighten(other, 0, 0)
				}
			}
			break
		}
	}
	return nil
}

// Enforce splits a set with several nonzero members so that each side sets some of them to zero.
func (h sos1) Enforce(ctx context.Context, node *Node) (bool, error) {
	w := node.w
	candidates := w.history.candidates[:0]
	for s, set := range h.tree.sets {
		first, last := -1, -1
		for k, v := range set.Vars {
			if h.size(w, v) > 0 {
				if last = k; first < 0 {
					first = k
				}
			}
		}
		if first == last {
			continue
		}
		c := candidate{key: len(h.tree.columns) + s, at: float64((first+last)/2) + 0.5}
		for k, v := range set.Vars {
			if float64(k) < c.at {
				c.distance[0] += h.size(w, v)
			} else {
				c.distance[1] += h.size(w, v)
			}
		}
		candidates = append(candidates, c)
	}
	if w.history.candidates = candidates; len(candidates) > 0 {
		w.branchOnBest(ctx)
	}
	return len(candidates) == 0, nil
}

// size is how far a variable is from zero at the node's point and along its ray.
func (sos1) size(w *worker, v int) float64 {
	size := math.Abs(w.point[v])
	if w.ray != nil && w.domain.lower[v] < w.domain.upper[v] {
		size += math.Abs(w.ray[v])
	}
	if size <= ir.ZeroTol {
		return 0
	}
	return size
}
