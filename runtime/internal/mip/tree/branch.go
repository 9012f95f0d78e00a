package tree

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// Reliability branching follows Achterberg, Koch and Martin, "Branching rules revisited" (2005).
const (
	// lookahead ends strong branching after so many trials without a better candidate.
	lookahead = 4
	// trialIterations limits the pivots of one trial.
	trialIterations = 30
	freeTrialPivots = 10000
)

// candidate is a way to split the node in two.
type candidate struct {
	// key is a variable, or the number of variables plus an SOS1 set.
	key int
	// at is where the split lies: below it is side 0.
	at float64
	// distance is how far each side moves the point.
	distance [2]float64
	score    float64
	// bound is, once tried, what strong branching has proved for each side.
	tried bool
	bound [2]float64
}

// sideBounds returns the bounds that make one side of a candidate. They hold until its next call.
func (w *worker) sideBounds(c candidate, side int) []Bound {
	h := &w.history
	h.bounds = h.bounds[:0]
	switch set := c.key - len(w.tree.columns); {
	case set >= 0:
		for k, v := range w.tree.sets[set].Vars {
			if below := float64(k) < c.at; below == (side == 0) {
				h.bounds = append(h.bounds, Bound{v, 0, 0})
			}
		}
	case side == 0:
		h.bounds = append(h.bounds, Bound{c.key, math.Inf(-1), math.Floor(c.at)})
	default:
		h.bounds = append(h.bounds, Bound{c.key, math.Ceil(c.at), math.Inf(1)})
	}
	return h.bounds
}

// branchOnBest branches on the most promising of history.candidates, or tightens
// the node if a trial shows that one side of a candidate is empty.
func (w *worker) branchOnBest(ctx context.Context) {
	h := &w.history
	w.scoreCandidates()
	best, fruitless := -1, 0
	for k := range h.candidates {
		c := &h.candidates[k]
		if w.ray == nil && len(h.candidates) > 1 && fruitless < lookahead && !h.isReliable(c.key) && w.affordsTrial() && !w.tryBothSides(ctx, c) {
			return
		}
		if fruitless++; best < 0 || c.score > h.candidates[best].score {
			best, fruitless = k, 0
		}
	}
	w.split(h.candidates[best])
}

// affordsTrial keeps strong branching from taking more pivots than the nodes do, after a start.
func (w *worker) affordsTrial() bool {
	return !w.search.wantsAnyPoint() && !w.neighbourhoods.isInside && 2*w.history.trialPivots <= w.pivots()+freeTrialPivots
}

func (w *worker) scoreCandidates() {
	h := &w.history
	for k := range h.candidates {
		c := &h.candidates[k]
		c.score = h.score(c.key, h.expectedGains(c))
	}
	slices.SortFunc(h.candidates, func(a, b candidate) int { return cmp.Or(cmp.Compare(b.score, a.score), a.key-b.key) })
}

// tryBothSides scores a candidate by strong branching. If a side is empty, it
// restricts the node to the other one and returns false.
func (w *worker) tryBothSides(ctx context.Context, c *candidate) bool {
	h, d := &w.history, &w.domain
	w.flushBounds()
	h.basis = w.lp.Basis(h.basis[:0])
	var gain [2]float64
	for side := range gain {
		bounds := w.sideBounds(*c, side)
		for _, b := range bounds {
			w.lp.SetBounds(b.Var, max(b.Lower, d.lower[b.Var]), min(b.Upper, d.upper[b.Var]))
		}
		before := w.lp.Iterations()
		status := w.lp.Solve(ctx, w.search.threshold()-w.tree.constant, trialIterations)
		h.trialPivots += w.lp.Iterations() - before
		if c.bound[side] = math.Inf(-1); status == mip.Optimal {
			if bound, _, isSafe := w.lpBound(); isSafe || !w.tree.config.Ledger.IsExact() {
				c.bound[side] = bound
			}
		}
		isEmpty := status == mip.Infeasible && w.mayPrune()
		if status == mip.Optimal || status == mip.Stopped {
			gain[side] = max(w.lp.Objective()+w.tree.constant-w.objective, 0)
			h.record(c.key, side, gain[side]/c.distance[side])
		}
		for _, b := range bounds {
			w.lp.SetBounds(b.Var, d.lower[b.Var], d.upper[b.Var])
		}
		w.lp.SetBasis(h.basis)
		if isEmpty {
			for _, b := range w.sideBounds(*c, 1-side) {
				w.tighten(b.Var, b.Lower, b.Upper)
			}
			return false
		}
	}
	c.score, c.tried = h.score(c.key, gain), true
	return true
}

// split branches on a candidate, diving into the side that is nearer to the point.
func (w *worker) split(c candidate) {
	sides := [2]int{1, 0}
	if c.distance[0] < c.distance[1] {
		sides = [2]int{0, 1}
	}
	first := slices.Clone(w.sideBounds(c, sides[0]))
	w.node.Branch(Child{Bounds: first}, Child{Bounds: w.sideBounds(c, sides[1])})
	for k, child := range w.children {
		if c.tried {
			child.bound = max(child.bound, c.bound[sides[k]])
		}
		if distance := c.distance[sides[k]]; distance > ir.IntegralityTol && !w.neighbourhoods.isInside {
			child.cause = branchCause{key: c.key, side: sides[k], distance: distance, parent: w.objective}
		}
	}
}

// BranchOn branches on one of these integer variables, even if its value is
// whole. It returns false if all of them are fixed.
func (n *Node) BranchOn(vars []int) bool {
	w := n.w
	d, h := &w.domain, &w.history
	best, bestScore := candidate{key: -1}, math.Inf(-1)
	for _, v := range vars {
		if d.lower[v] == d.upper[v] {
			continue
		}
		value := min(max(w.point[v], d.lower[v]), d.upper[v])
		c := candidate{key: v, at: math.Floor(value) + 0.5}
		if c.at > d.upper[v] || value == math.Floor(value) && value-d.lower[v] > d.upper[v]-value {
			c.at--
		}
		c.distance = [2]float64{max(value-math.Floor(c.at), 0), max(math.Ceil(c.at)-value, 0)}
		c.score = h.score(v, h.expectedGains(&c))
		if math.IsInf(d.upper[v]-d.lower[v], 1) {
			c.score = 0 // last, since branching on it may never end
		}
		if c.score > bestScore {
			best, bestScore = c, c.score
		}
	}
	if best.key >= 0 {
		w.split(best)
	}
	return best.key >= 0
}
