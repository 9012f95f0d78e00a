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

// The cell search takes at least fewestBlocks blocks under at most mostDecisions variables of the leader.
const fewestBlocks, mostDecisions = max(4/work.Shrink, 1), 16

// withPriceSearches adds to a plan the searches for a leader who sets prices. Each gives way to the next if it finds the model too large.
func withPriceSearches(p *structure.Profile, general plan) plan {
	crowd := p.FindCrowd()
	if crowd == nil || p.HasLinearDual() {
		return general
	}
	var steps []step
	if !crowd.Coupled && crowd.Blocks >= fewestBlocks && crowd.Decisions <= mostDecisions {
		steps = append(steps, step{regimes.Cells(), "kkt", "many small linear followers answer few variables of the leader"})
	}
	if tolls := p.FindTolls(); tolls != nil {
		steps = append(steps, step{routes.Search(tolls), "kkt", "the followers take cheapest paths, and the leader earns the tolls on them"})
		if tolls.HasJunctions() {
			slices.Reverse(steps) // a path has very many bases
		}
	}
	// These begin with a local search of their own.
	for i := range general.helpers {
		if len(steps) > 0 {
			general.helpers[i].after = longSearch
		}
	}
	if crowd.Periods >= fewestBlocks {
		steps = append(steps, step{regimes.Periods(crowd.Steered), "kkt", "the followers fall into blocks that only the leader's constraints tie"})
	}
	if reduce.Relaxed(p.Model) != nil {
		steps = append(steps, step{kkt.Method(), "kkt", "the integer followers are networks, so their relaxations have whole optima"})
	}
	if len(steps) == 0 {
		return general
	}
	general.lanes[0].steps = slices.Concat(steps, general.lanes[0].steps)
	for i := 1; i < len(general.lanes); i++ {
		general.lanes[i].after, general.lanes[i].handicap = longSearch, longShot
	}
	return general
}
