package tree

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

const (
	// diveShare is the share of all pivots that dives may take while they find nothing.
	diveShare = 0.03
	// firstDive is the number of branchings of a tree that come before any dive.
	firstDive = 10 / work.Shrink
	// spareDiveSteps lets a dive round some variables twice.
	spareDiveSteps = 10
)

// heuristics paces rounding and diving by their success, over all solves of a tree.
type heuristics struct {
	branchings       int
	rounding, diving pace
	dives, successes int
	divePivots       int
}

// pace lengthens the wait for a heuristic after each failure.
type pace struct{ due, wait int }

func (p *pace) record(now int, found bool) {
	if p.wait += p.wait/2 + 1; found {
		p.wait /= 8
	}
	p.due = now + p.wait
}

// runHeuristics looks for a point below the node that has just been branched on. It leaves the node.
func (w *worker) runHeuristics(ctx context.Context) (err error) {
	h := &w.heuristics
	if ran, err := w.improve(ctx); isFatal(ctx, err) {
		return err
	} else if ran {
		return nil
	}
	if w.ray != nil || !slices.ContainsFunc(w.tree.integers, w.isFractional) {
		return nil
	}
	h.branchings++
	allowance := diveShare * (1 + 10*float64(h.successes)/float64(h.dives+1)) * float64(w.pivots())
	var found bool
	switch {
	case h.branchings >= max(h.diving.due, firstDive) && float64(h.divePivots) <= allowance,
		h.branchings > max(h.diving.due, 1) && w.search.wantsAnyPoint():
		before := w.pivots()
		if found, err = w.dive(ctx); found {
			h.successes++
		}
		h.dives, h.divePivots = h.dives+1, h.divePivots+w.pivots()-before
		h.diving.record(h.branchings, found)
	case h.branchings >= h.rounding.due:
		found, err = w.roundPoint(ctx)
		h.rounding.record(h.branchings, found)
	}
	if isFatal(ctx, err) {
		return err
	}
	return nil
}

// guessIfSlow rounds the origin if the root's LP is still unsolved after a pivot for each row. It leaves the root.
func (w *worker) guessIfSlow(ctx context.Context, root *subproblem) (bool, error) {
	const sparePivots = 1000 / work.Shrink / work.Shrink
	if len(w.tree.integers) == 0 {
		return false, nil
	}
	w.enter(root)
	if w.propagateRows(); w.closed {
		return false, nil
	}
	w.flushBounds()
	w.flushRows()
	if w.lp.Solve(ctx, math.Inf(1), len(w.tree.rows)/work.Shrink+sparePivots+1) != mip.Stopped {
		return false, nil
	}
	clear(w.point)
	return w.roundPoint(ctx)
}

func (w *worker) isFractional(j int) bool {
	return math.Abs(w.point[j]-math.Round(w.point[j])) > ir.IntegralityTol
}

// descend enters a node that is no part of the search, and reports whether its rows can hold.
func (w *worker) descend(parent *subproblem, bounds ...Bound) bool {
	w.enter(&subproblem{parent: parent, depth: parent.depth + 1, bounds: bounds})
	w.propagateRows()
	return !w.closed
}

// roundPoint fixes the integer variables near the node's point, with propagation after each.
// It ends with those that the objective pushes off a whole value, and gives them a step if the rows allow.
func (w *worker) roundPoint(ctx context.Context) (bool, error) {
	const settled, fractional, improvable = 0, 1, 2
	d, t := &w.domain, w.tree
	w.descend(w.sub)
	for pass := range improvable + 1 {
		for _, j := range t.integers {
			if d.lower[j] == d.upper[j] {
				continue
			}
			kind, target, cost := settled, math.Round(w.point[j]), t.columns[j].Cost
			if w.isFractional(j) {
				kind = fractional
			} else if cost < 0 && target < d.upper[j] || cost > 0 && target > d.lower[j] {
				kind, target = improvable, target-math.Copysign(1, cost)
			}
			if kind > pass {
				continue
			}
			target = min(max(target, d.lower[j]), d.upper[j])
			w.tighten(j, target, target)
			if w.propagateRows(); w.closed {
				return false, nil
			}
		}
	}
	if len(t.integers) == len(t.columns) {
		return w.propose(ctx, d.lower, minViolation)
	}
	if w.relax(ctx) != mip.Optimal {
		return false, nil
	}
	return w.propose(ctx, w.point, minViolation)
}

// dive rounds one variable at a time and solves the LP again. Where that fails it tries the other side.
func (w *worker) dive(ctx context.Context) (bool, error) {
	rule := w.diveRule()
	for range len(w.tree.integers) + spareDiveSteps {
		v, up, least := -1, false, math.Inf(1)
		for _, j := range w.tree.integers {
			if !w.isFractional(j) {
				continue
			}
			if goesUp, badness := rule(j, w.point[j]-math.Floor(w.point[j])); badness < least {
				v, up, least = j, goesUp, badness
			}
		}
		if v < 0 {
			return w.propose(ctx, w.point, minViolation)
		}
		parent, sides := w.sub, []Bound{{v, math.Inf(-1), math.Floor(w.point[v])}, {v, math.Ceil(w.point[v]), math.Inf(1)}}
		if up {
			slices.Reverse(sides)
		}
		if !slices.ContainsFunc(sides, func(b Bound) bool { return w.descend(parent, b) && w.relax(ctx) == mip.Optimal }) || ctx.Err() != nil {
			break
		}
	}
	return false, nil
}

// diveRule returns, in turn, the ways to round a variable and to rank that step.
func (w *worker) diveRule() func(j int, fraction float64) (up bool, badness float64) {
	var incumbent []float64
	w.search.locked(func() { incumbent = w.search.incumbent })
	towards := func(up bool, fraction float64) (bool, float64) {
		if up {
			return true, 1 - fraction
		}
		return false, fraction
	}
	switch turn := w.heuristics.dives % 3; {
	case turn == 1 && incumbent != nil:
		return func(j int, fraction float64) (bool, float64) { return towards(incumbent[j] > w.point[j], fraction) }
	case turn == 2:
		return func(_ int, fraction float64) (bool, float64) { return towards(true, fraction) }
	}
	// The side that costs least by the pseudocosts, of the variable for which the choice is clearest.
	return func(j int, fraction float64) (bool, float64) {
		down, up := fraction*w.history.pseudocost(j, 0)+minGain*fraction, (1-fraction)*(w.history.pseudocost(j, 1)+minGain)
		return up < down, min(up, down) / max(up, down)
	}
}
