package drive

import (
	"slices"

	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/method/covering"
	"github.com/bilevelc/bilevelc/runtime/internal/method/dual"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
)

// longShot is the handicap of a lane that is unlikely to finish first.
const longShot = 8

// withMinMaxSearches adds to a plan the searches for a leader who loses what the followers gain.
func withMinMaxSearches(p *structure.Profile, general plan, hasExecutable bool) plan {
	laneOf := func(search method.Method, name, why string) lane { return lane{steps: []step{{search, name, why}}} }
	var likely, unlikely []lane
	if p.HasLinearDual() {
		likely = append(likely, laneOf(dual.Search(), "kkt", "the objectives are opposed, so the leader can choose the follower's multipliers too"))
	}
	// The searches of branch-and-cut for blocked variables are coverings that know more.
	if p.NeedLevers() == nil && len(p.Linking) > 0 && !hasExecutable && (p.Class.FollowerIntegers == 0 || p.Game() == nil) {
		cover := laneOf(covering.Search(), "high-point", "the objectives are opposed and the decisions binary, so each reply rules out many of them")
		if p.HasFewPulls() {
			likely = append(likely, cover)
		} else if len(likely) == 0 {
			unlikely = append(unlikely, cover)
		}
	}
	if hasExecutable && len(likely) > 0 {
		general.lanes[0].steps = slices.Concat(likely[0].steps, general.lanes[0].steps)
		return general
	}
	if len(likely) > 0 {
		unlikely = general.lanes
	} else {
		likely = general.lanes
	}
	for k := range unlikely {
		unlikely[k].after, unlikely[k].handicap = max(unlikely[k].after, padmAfter), longShot
	}
	general.lanes = slices.Concat(likely, unlikely)
	return general
}
