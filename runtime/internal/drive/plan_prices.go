package drive

import (
	"slices"

	"github.com/bilevelc/bilevelc/runtime/internal/method/regimes"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// The cell search takes at least fewestBlocks blocks under at most mostDecisions variables of the leader.
const fewestBlocks, mostDecisions = max(4/work.Shrink, 1), 16

// withPriceSearches adds to a plan the searches for a leader who sets prices.
func withPriceSearches(p *structure.Profile, general plan) plan {
	crowd := p.FindCrowd()
	if crowd != nil && !crowd.Coupled && crowd.Blocks >= fewestBlocks && crowd.Decisions <= mostDecisions {
		return general.ledBy(step{regimes.Cells(), "kkt", "many small linear followers answer few variables of the leader"})
	}
	return general
}

// ledBy puts a search that finds its own points before the first lane, and lets all else wait.
func (p plan) ledBy(first step) plan {
	p.lanes[0].steps = slices.Insert(p.lanes[0].steps, 0, first)
	for i := range p.helpers {
		p.helpers[i].after = longSearch
	}
	return p
}
