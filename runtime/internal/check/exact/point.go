package exact

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/runtime/internal/num/rational"
)

// findPoint gives all variables values that meet the conditions. Its status is Optimal if it does.
func (c *checker) findPoint() (rational.Status, Outcome) {
	s, isWithin := c.build()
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

// search solves the conditions within some ranges. Where a side has both room and a multiplier, it tries to do without either.
func (c *checker) search(s *conditions, ranges []rational.Range) (rational.Status, []rational.Q) {
	status, values := (&rational.LP{Ranges: ranges, Rows: s.rows}).Solve(c.ctx, s.start, nil, &c.budget)
	if status != rational.Optimal {
		return status, nil
	}
	for _, p := range s.pairs {
		primal, dual := s.variable(p.primal), s.variable(p.dual)
		sign := values[dual].Add(p.offset).Sign()
		if sign == 0 {
			continue
		}
		end := s.rangeOf(p.primal).Side(-sign)
		if end.Cmp(values[primal]) == 0 {
			continue
		}
		noMultiplier := rational.Range{Upper: new(p.offset.Neg())}
		if sign < 0 {
			noMultiplier = rational.Range{Lower: noMultiplier.Upper}
		}
		for _, choice := range []struct {
			variable int
			within   rational.Range
		}{{primal, rational.Range{Lower: end, Upper: end}}, {dual, noMultiplier}} {
			narrowed := slices.Clone(ranges)
			narrowed[choice.variable] = narrowed[choice.variable].Within(choice.within)
			if status, values = c.search(s, narrowed); status != rational.Infeasible {
				break
			}
		}
		break
	}
	return status, values
}

func (s *conditions) rangeOf(p place) rational.Range {
	if p.isRow {
		return s.sides[p.index]
	}
	return s.columns[p.index]
}
