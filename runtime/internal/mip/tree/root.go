package tree

import (
	"context"
	"math"

	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/cutting"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

const (
	// Effort is counted in pivots. A node and a round of cuts cost about so many besides their own.
	nodeEffort, roundEffort = 3, 60
	// firstHardEffort is the effort after which a tree's first solve counts as hard.
	firstHardEffort = 1500 / work.Shrink
	// maxCutRounds limits the rounds of general cuts.
	maxCutRounds = 40
	// cutStalls rounds in a row that add less than cutStallShare to the gain so far end them too.
	cutStalls, cutStallShare = 3, 0.02
	// trialRounds is the number of rounds in which cuts must show a third of the gain that they need.
	trialRounds = 4
	// To be worth their cost in each LP, cuts must gain these shares of the root's gap and of what the search has gained.
	minGapShare, minSearchShare = 0.05, 0.75
	// The gap to an early incumbent can be far too wide, so it counts for at most this multiple of the search's gain.
	maxGapMultiple = 20
)

func (w *worker) effort() int { return w.pivots() - w.firstPivot + nodeEffort*w.nodes }

func (w *worker) isHard() bool { return w.effort() >= w.tree.hardEffort }

// strengthenRoot goes back to the root, under the bounds and sides of this solve, and adds
// general cuts. It returns a new root if they raise its bound enough, and else leaves no trace.
func (w *worker) strengthenRoot(ctx context.Context) *subproblem {
	s, t, effort := w.search, w.tree, w.effort()
	root := &subproblem{parent: s.root, bound: math.Inf(-1), start: s.rootStart, data: s.root.data, holdsKnown: s.root.holdsKnown}
	s.rootStart = nil
	w.enter(root)
	if w.prove(ctx) != mip.Optimal {
		return nil
	}
	var searchGain float64
	s.locked(func() { searchGain = max(s.bound()-w.objective, 0) })
	gap := min(s.cutoff()-w.objective, maxGapMultiple*searchGain)
	added, pays := w.addGeneralCuts(ctx, max(minGapShare*gap, minSearchShare*searchGain, stallGain*stallGain*max(1, math.Abs(w.objective))))
	if w.lost == nil && (!pays || ctx.Err() != nil) {
		t.hardEffort *= 2
		return nil
	}
	// A later solve searches for as long as these cuts took, so that they cannot more than double its effort.
	t.hardEffort = 2*(w.effort()-effort) + roundEffort*(w.round+1)
	root.start = w.snapshot()
	for _, row := range root.start.cuts {
		if added[row] {
			s.cuts.Add(1)
			w.pool(row, false)
		}
	}
	return root
}

// addGeneralCuts returns the cuts of some rounds, and whether they have raised the bound by the needed amount.
func (w *worker) addGeneralCuts(ctx context.Context, needed float64) (added map[*mip.Row]bool, pays bool) {
	first, bound, stalls := w.objective, w.objective, 0
	added = map[*mip.Row]bool{}
	for ; w.round < maxCutRounds && stalls < cutStalls && (w.round < trialRounds || 3*(bound-first) >= needed); w.round++ {
		w.fixByReducedCost()
		cuts := cutting.Find(ctx, cutting.Relaxation{
			LP: w.lp, Rows: w.lpRows(), Own: len(w.tree.rows), Lower: w.domain.lower, Upper: w.domain.upper, Integer: w.tree.integer,
			Reach: w.node.Reach, Margin: w.node.Margin,
		})
		if len(cuts) == 0 {
			break
		}
		w.purgeSlackCuts()
		for _, cut := range cuts {
			w.debugRow(&cut, Local)
			w.cuts.pending, added[&cut] = append(w.cuts.pending, &cut), true
		}
		w.propagateRows()
		switch status := w.prove(ctx); {
		case status == mip.Infeasible || w.closed:
			return added, true
		case status != mip.Optimal:
			return nil, false
		}
		if stalls++; w.objective-bound > cutStallShare*(w.objective-first)+stallGain*stallGain {
			stalls = 0
		}
		bound = w.objective
	}
	return added, bound-first >= needed
}
