package tree

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

const (
	// A solve searches neighbourhoods from firstNeighbourhood effort on. They take neighbourhoodShare
	// of the rest, and up to successShare while they find points.
	firstNeighbourhood               = 20_000 / work.Shrink / work.Shrink
	neighbourhoodShare, successShare = 0.05, 0.5
	neighbourhoodNodes               = 200
	// firstFreed is the size of the first neighbourhood, and growth the factor by which one differs from the last.
	firstFreed, growth = 20, 1.2
)

// neighbourhoods searches around the incumbent, with most integer variables fixed as they are there. It frees those first
// in which a node's LP differs (Danna, Rothberg and Le Pape 2005), and as many as a short search can just exhaust.
type neighbourhoods struct {
	random *rand.Rand
	freed  float64
	// spent is the effort so far, and lastFound what it was at the latest success.
	spent, lastFound int
	isInside         bool
}

// improve searches a neighbourhood, if one is due, of the node that has just been branched on. It leaves the node.
func (w *worker) improve(ctx context.Context) (ran bool, err error) {
	n, s := &w.neighbourhoods, w.search
	rest := float64(w.effort() - n.spent - firstNeighbourhood)
	if w.ray != nil || float64(n.spent) >= min(neighbourhoodShare*rest+2*float64(n.lastFound), successShare*rest) || math.IsInf(s.cutoff(), 1) {
		return false, nil
	}
	if n.random == nil {
		n.random, n.freed = rand.New(rand.NewPCG(1, uint64(w.id))), firstFreed
	}
	fixed := w.neighbourhood()
	if fixed == nil {
		return false, nil
	}
	cutoff, effort, lastNode := s.cutoff(), w.effort(), w.nodes+neighbourhoodNodes
	n.isInside = true
	w.dropCuts(func(int) bool { return true })
	open := []*subproblem{{parent: s.root, depth: 1, bound: math.Inf(-1), bounds: fixed, data: s.root.data}}
	for len(open) > 0 && w.nodes < lastNode && err == nil && ctx.Err() == nil {
		sub := open[len(open)-1]
		if open = open[:len(open)-1]; s.closesGap(sub.bound) {
			continue
		}
		var children []*subproblem
		if children, err = w.process(ctx, sub); errors.Is(err, mip.ErrNumerical) {
			err = nil
		}
		slices.Reverse(children)
		open = append(open, children...)
	}
	n.isInside, n.spent = false, n.spent+w.effort()-effort
	switch {
	case s.cutoff() < cutoff:
		n.lastFound = n.spent
	case len(open) == 0:
		n.freed *= growth
	default:
		n.freed = max(n.freed/growth, 1)
	}
	return true, err
}

// neighbourhood returns the bounds that make one, or nil if there is no incumbent or too little to fix.
func (w *worker) neighbourhood() (fixed []Bound) {
	var incumbent []float64
	if outside := w.tree.config.Incumbent; outside != nil {
		incumbent = outside()
	} else {
		w.search.locked(func() { incumbent = w.search.incumbent })
	}
	n, keenness := &w.neighbourhoods, make([]float64, len(incumbent))
	for _, j := range w.tree.integers {
		if j >= len(incumbent) || math.IsNaN(incumbent[j]) || w.tree.columns[j].Lower == w.tree.columns[j].Upper {
			continue
		}
		keenness[j] = min(math.Abs(w.point[j]-incumbent[j]), 0.5) + n.random.Float64()
		fixed = append(fixed, Bound{j, incumbent[j], incumbent[j]})
	}
	if n.freed = min(n.freed, float64(len(fixed))/2); len(fixed) < 2 {
		return nil
	}
	slices.SortFunc(fixed, func(a, b Bound) int { return cmp.Compare(keenness[b.Var], keenness[a.Var]) })
	return fixed[int(n.freed):]
}
