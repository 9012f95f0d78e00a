package check

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/num/scaling"
)

// tierRatio is the ratio of two variables' costs from which the lighter is also checked without the heavier.
const tierRatio = 1e4

// tier is a part of a follower's variables, to be checked with the costlier ones
// fixed. Beside those, the tolerance would hide all that it can gain.
type tier struct {
	// heavier are in the follower's own numbering.
	heavier []int
	// weight is the largest cost within the tier.
	weight float64
}

// lightTiers returns a follower's tiers below its costliest variables, in falling order.
// It goes by the costs as written, since a price may cancel one to a rounding error, times large values in the reply.
func lightTiers(level *ir.Level, reply []float64) (tiers []tier) {
	weights := scaling.Weights(level.Objective.Expr)
	var sorted []float64
	for i, v := range level.Vars {
		weights[v] *= max(1, math.Abs(reply[i]))
		sorted = append(sorted, weights[v])
	}
	slices.Sort(sorted)
	top := 0.0
	for _, weight := range slices.Backward(sorted) {
		if top = max(top, weight); weight == 0 || weight*tierRatio > top {
			continue
		}
		t := tier{weight: weight}
		for i, v := range level.Vars {
			if weights[v] > weight {
				t.heavier = append(t.heavier, i)
			}
		}
		tiers, top = append(tiers, t), weight
	}
	return tiers
}
