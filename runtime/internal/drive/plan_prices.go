package drive

import (
	"slices"

	"github.com/bilevelc/bilevelc/runtime/internal/method/kkt"
	"github.com/bilevelc/bilevelc/runtime/internal/method/regimes"
	"github.com/bilevelc/bilevelc/runtime/internal/method/routes"
	"github.com/bilevelc/bilevelc/runtime/internal/reduce"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// Listing regimes pays from fewestBlocks blocks. The cell search takes at most mostDecisions variables of the leader.
const fewestBlocks, mostDecisions = max(4/work.Shrink, 1), 16

// areMany reports whether blocks are worth listing. A linear model needs more, since kkt can prove its optimum exactly.
func areMany(p *structure.Profile, blocks int) bool {
	return blocks >= fewestBlocks && (!p.Class.Linear || blocks >= fewestBlocks*fewestBlocks)
}

// withPriceSearches adds to a plan the searches for a leader who sets prices or capacities.
func withPriceSearches(p *structure.Profile, general plan) plan {
	crowd := p.FindCrowd()
	if crowd == nil || p.HasLinearDual() {
		return general
	}
	steps := priceSteps(p, crowd)
	if len(steps) > 0 {
		for i := range general.helpers {
			general.helpers[i].after = longSearch // these begin with a local search of their own
		}
	}
	if reduce.Relaxed(p.Model) != nil {
		steps = append(steps, step{kkt.Method(), "kkt", "the integer followers are networks, so their relaxations have whole optima"})
	}
	if len(steps) > 0 {
		general.lanes[0].steps = slices.Concat(steps, general.lanes[0].steps)
		for i := 1; i < len(general.lanes); i++ {
			general.lanes[i].after, general.lanes[i].handicap = longSearch, longShot
		}
	} else if areMany(p, crowd.Periods) {
		// Its bound may be out of the leader's reach, so the others get their turns too.
		for i := range general.lanes {
			general.lanes[i].after += 3 * longSearch
		}
		periods := step{regimes.Periods(crowd.Steered), "kkt", "the followers fall into blocks that only the leader's constraints tie"}
		general.lanes = slices.Insert(general.lanes, 0, lane{steps: []step{periods}})
	} else if crowd.Stages >= fewestBlocks && crowd.Stages > crowd.Blocks && p.Class.FollowerIntegers == 0 {
		windows := step{kkt.Windows(crowd), "kkt", "only inequalities tie the followers' stages, so a few at a time can be solved again"}
		general.lanes = append(general.lanes, lane{steps: []step{windows}, after: padmAfter})
	}
	return general
}

// priceSteps returns the searches over cells and over routes. Each gives way to the next if it finds its lists too long.
func priceSteps(p *structure.Profile, crowd *structure.Crowd) (steps []step) {
	tolls, domain := p.FindTolls(), p.Model.Vars
	if tolls != nil {
		domain = tolls.Capped(p.Model)
	}
	if !crowd.Coupled && areMany(p, crowd.Blocks) && crowd.Decisions <= mostDecisions {
		steps = append(steps, step{regimes.Cells(domain), "kkt", "many small linear followers answer few variables of the leader"})
	}
	if tolls != nil {
		steps = append(steps, step{routes.Search(tolls), "kkt", "the followers take cheapest paths, and the leader earns the tolls on them"})
		if tolls.HasJunctions() {
			slices.Reverse(steps) // a path has very many bases
		}
	}
	return steps
}
