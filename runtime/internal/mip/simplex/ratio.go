package simplex

import (
	"math"

	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// stableShare is the least pivot, as a share of the largest that a shorter step offers.
const stableShare = 0.01

// breakpoint is a nonbasic variable whose reduced cost reaches zero at the dual step slack/rate.
type breakpoint struct {
	variable int32
	// direction is +1 if the variable would rise and −1 if it would fall.
	direction   float64
	slack, rate float64
	// limit is the step at which the reduced cost passes its tolerance.
	limit float64
}

// dualRatioTest chooses the entering variable, and those that go to their other bound,
// or returns nil if not even all of them can remove the violation. It passes groups of
// breakpoints, formed by Harris's tolerances, for as long as the dual objective rises:
// Koberstein, "The dual simplex method, techniques for a fast and stable implementation" (2005).
func (p *lp) dualRatioTest(sign, violation, minPivot float64) (entering *breakpoint, flips []breakpoint) {
	points, step := p.collectBreakpoints(sign, minPivot)
	// The groups that have been passed lie in points[:passed].
	passed, chosen, chosenFlips, largestRate := 0, outside, 0, 0.0
	for passed < len(points) {
		first, best, nextStep := passed, passed, math.Inf(1)
		for k := passed; k < len(points); k++ {
			b := points[k]
			if b.slack > step*b.rate && b.limit > step {
				if b.limit < nextStep {
					nextStep = b.limit
				}
				continue
			}
			points[k], points[passed] = points[passed], b
			if b.rate > points[best].rate {
				best = passed
			}
			v := &p.vars[b.variable]
			violation -= b.rate * (v.upper - v.lower)
			passed++
		}
		if rate := points[best].rate; rate >= stableShare*largestRate {
			chosen, chosenFlips, largestRate = best, first, max(largestRate, rate)
		}
		if !(violation > 0) {
			return &points[chosen], points[:chosenFlips]
		}
		step = nextStep
	}
	return nil, nil
}

// collectBreakpoints also returns the least of their limits.
func (p *lp) collectBreakpoints(sign, minPivot float64) ([]breakpoint, float64) {
	points, step := p.breakpoints[:0], math.Inf(1)
	for _, e := range p.pivotRow {
		rate, direction, blocked := sign*e.value, 1.0, mip.AtUpper
		if rate < 0 {
			rate, direction, blocked = -rate, -1, mip.AtLower
		}
		j := int(e.index)
		if v := &p.vars[j]; p.state[j] == blocked || v.lower >= v.upper || rate < minPivot {
			continue
		}
		slack := direction * p.d[j]
		limit := (slack + p.dualTol(j)/2) / rate
		if !(limit > 0) {
			limit = 0
		}
		if limit < step {
			step = limit
		}
		points = append(points, breakpoint{e.index, direction, slack, rate, limit})
	}
	p.breakpoints = points
	return points, step
}
