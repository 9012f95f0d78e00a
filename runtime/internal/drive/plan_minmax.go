package drive

import (
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/method/congestion"
	"github.com/bilevelc/bilevelc/runtime/internal/method/covering"
	"github.com/bilevelc/bilevelc/runtime/internal/method/dual"
	"github.com/bilevelc/bilevelc/runtime/internal/method/padm"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// The handicaps of a lane that is less likely to finish first, and of one that is unlikely to.
const secondBest, longShot = 4, 16

// fewBlocks is the number of levers up to which the interdiction searches are quick on a network.
const fewBlocks = 256

// withMinMaxSearches adds to a plan the searches for a leader who loses what the followers gain.
func withMinMaxSearches(p *structure.Profile, general plan, hasExecutable bool) plan {
	laneOf := func(search method.Method, name, why string) lane { return lane{steps: []step{{search, name, why}}} }
	byDual := laneOf(dual.Search(), "kkt", "the objectives are opposed, so the leader can choose the follower's multipliers too")
	bySearch := laneOf(covering.Search(), "high-point", "the objectives are opposed, and each reply rules out many of the leader's few choices")
	byCuts := laneOf(covering.Cuts(), "high-point", "the objectives are opposed and the decisions binary, so each reply gives a row")
	shape, fault := p.MinMax()
	if fault != nil {
		return general
	}
	hasDual := p.HasLinearDual()
	if hasExecutable {
		if hasDual {
			general.lanes[0].steps = slices.Concat(byDual.steps, general.lanes[0].steps)
		}
		return general
	}
	// The searches of branch-and-cut for blocked variables are coverings that know more, and without a budget its bounds do better.
	isBudget := func(row ir.Row) bool { return 2*len(row.Expr.Linear) > len(p.Model.Leader.Vars) }
	isDiscrete := !shape.IsLP && p.Nested() == nil
	hasLevers := p.NeedLevers() == nil && len(p.Linking) > 0 && (!isDiscrete || p.Game() == nil && slices.ContainsFunc(p.Model.Leader.Rows, isBudget))
	var first []lane
	given := general
	general.helpers = slices.Clone(general.helpers)
	switch {
	case hasLevers && p.HasFewPulls():
		if first = []lane{bySearch}; hasDual {
			first = append(first, byDual.behind(0, 1))
		} else {
			general.helpers = append(general.helpers, laneOf(covering.Bounds(), "high-point", "it proves bounds if the proof takes long").behind(2*longSearch, 1))
		}
		general.helpers[0] = general.helpers[0].behind(longSearch, secondBest) // the search finds its own points
	case hasLevers && hasDual && (!shape.Follower.Objective.Expr.IsLinear() || shape.MustAct()):
		first = []lane{byCuts, byDual.behind(longSearch/2, secondBest)}
		general.helpers[0] = general.helpers[0].behind(longSearch, secondBest)
	case hasDual:
		first = []lane{byDual}
	case hasLevers && p.Nested() != nil:
		first = []lane{byCuts}
	case hasLevers:
		general.lanes = append(general.lanes, byCuts.behind(longSearch, secondBest))
		return general
	default:
		return general
	}
	if p.Class.FollowerIntegers > 0 && shape.IsLP && p.Game() != nil && len(p.Linking) <= fewBlocks {
		// The interdiction searches are as quick on a small model, and their proofs are exact.
		given.lanes = append(given.lanes, first[0].behind(padmAfter, 1))
		return given
	}
	for _, l := range general.lanes {
		if hasDual {
			first = append(first, l.behind(work.Unlimited, 1))
		} else {
			first = append(first, l.behind(2*longSearch, 2*longShot))
		}
	}
	general.lanes, general.helpers = first, slices.DeleteFunc(general.helpers, func(h lane) bool { return h.steps[0].search.Name == padm.Brief().Name })
	return general
}

// behind returns a lane that waits for some work of the others, and then has a handicap.
func (l lane) behind(after int64, handicap float64) lane {
	l.after, l.handicap = after, handicap
	return l
}

// withDesignSearch puts first the search for a leader who opens the arcs of a congested network.
func withDesignSearch(p *structure.Profile, general plan) plan {
	shape := p.FindCongestion()
	if shape == nil {
		return general
	}
	lanes := []lane{{steps: []step{{congestion.Search(shape), "high-point", "the follower is a congested network, and the leader opens its arcs"}}}}
	for _, l := range general.lanes {
		lanes = append(lanes, l.behind(5*longSearch, longShot))
	}
	general.lanes, general.helpers[0].after = lanes, 2*longSearch
	return general
}
