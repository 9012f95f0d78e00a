package exact

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/runtime/internal/num/rational"
)

// findPoint gives all variables values that meet the conditions. Its status is Optimal if it does.
func (c *checker) findPoint() (rational.Status, Outcome) {
	all := make([]int, len(c.model.Followers))
	for k := range all {
		all[k] = k
	}
	s, isWithin := c.build(all)
	if !isWithin {
		return rational.Infeasible, Outcome{}
	}
	status, values := c.search(s, slices.Concat(s.columns, s.sides))
	if status != rational.Optimal {
		return status, Outcome{}
	}
	outcome := c.outcomeOf(values)
	if !outcome.IsNear {
		boxed := slices.Concat(s.columns, s.sides)
		for j, value := range c.given {
			boxed[j] = boxed[j].Within(rational.Between(value-Reach(value)/2, value+Reach(value)/2, rational.Exactly))
		}
		if status, near := c.search(s, boxed); status == rational.Optimal {
			values, outcome = near, c.outcomeOf(near)
		} else if status == rational.Unfinished {
			return status, Outcome{}
		}
	}
	copy(c.values, values)
	return rational.Optimal, outcome
}

func (c *checker) outcomeOf(values []rational.Q) Outcome {
	outcome := Outcome{Point: make([]float64, len(c.given)), IsNear: true}
	for j, given := range c.given {
		outcome.Point[j] = values[j].Float()
		outcome.IsNear = outcome.IsNear && math.Abs(outcome.Point[j]-given) <= Reach(given)
	}
	return outcome
}

// search solves the conditions within some ranges.
func (c *checker) search(s *conditions, ranges []rational.Range) (rational.Status, []rational.Q) {
	lp := rational.LP{Ranges: ranges, Rows: s.rows}
	status, values := lp.Solve(c.ctx, s.start, nil, &c.budget)
	if status != rational.Optimal {
		return status, nil
	}
	for _, choice := range s.choices(ranges, values) {
		if status, values = c.search(s, narrowed(lp, choice.variable, choice.within).Ranges); status != rational.Infeasible {
			break
		}
	}
	return status, values
}

// choice narrows the range of a variable.
type choice struct {
	variable int
	within   rational.Range
}

// choices finds a side that has both room and a multiplier, at some values or, without them, within
// some ranges. It returns the two ways to do without one of them, or nil if there is no such side.
func (s *conditions) choices(ranges []rational.Range, values []rational.Q) []choice {
	for _, p := range s.pairs {
		primal, dual := s.variable(p.primal), s.variable(p.dual)
		level, multiplier := ranges[primal], ranges[dual]
		if values != nil {
			level, multiplier = rational.Range{Lower: &values[primal], Upper: &values[primal]}, rational.Range{Lower: &values[dual], Upper: &values[dual]}
		}
		for _, sign := range [2]int{1, -1} {
			end, most, furthest := s.rangeOf(p.primal).Side(-sign), multiplier.Side(sign), level.Side(sign)
			if most != nil && most.Add(p.offset).Sign() != sign || furthest != nil && furthest.Cmp(*end) == 0 {
				continue
			}
			without := rational.Range{Upper: new(p.offset.Neg())}
			if sign < 0 {
				without = rational.Range{Lower: without.Upper}
			}
			return []choice{{primal, rational.Range{Lower: end, Upper: end}}, {dual, without}}
		}
	}
	return nil
}

func (s *conditions) rangeOf(p place) rational.Range {
	if p.isRow {
		return s.sides[p.index]
	}
	return s.columns[p.index]
}
