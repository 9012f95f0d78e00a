package exact

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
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
	lp := rational.LP{Ranges: slices.Concat(s.columns, s.sides), Rows: s.rows}
	status, values := c.search(s, lp)
	if status != rational.Optimal {
		return status, Outcome{}
	}
	outcome, objective := c.outcomeOf(values), c.model.Leader.Objective
	before, after := objective.Sign()*objective.Expr.Eval(c.given), objective.Sign()*objective.Expr.Eval(outcome.Point)
	if !outcome.IsNear || !ir.WithinGap(after-num.SumError(1)*num.Size(objective.Expr, c.given), before, 0) {
		// The leader may choose among the points nearby.
		for j, value := range c.given {
			lp.Ranges[j] = lp.Ranges[j].Within(rational.Between(value-Reach(value)/2, value+Reach(value)/2, rational.Exactly))
		}
		lp.Costs = c.leadersGradient(values)
		if status, near := c.search(s, lp); status == rational.Optimal {
			outcome = c.outcomeOf(near)
		} else if status == rational.Unfinished && !outcome.IsNear {
			return status, Outcome{}
		}
	}
	return rational.Optimal, outcome
}

func (c *checker) leadersGradient(at []rational.Q) (costs []rational.Term) {
	leader := &c.model.Leader
	vars := leader.Objective.Expr.Vars()
	terms, constants := gradient(leader, vars, rational.Read(leader.Objective.Sign()))
	for k, v := range vars {
		costs = append(costs, rational.Term{Var: v, Coef: constants[k].Add(rational.Dot(terms[k], at))})
	}
	return costs
}

// outcomeOf takes some values for those of the variables.
func (c *checker) outcomeOf(values []rational.Q) Outcome {
	outcome := Outcome{Point: make([]float64, len(c.held)), IsNear: true}
	for j := range outcome.Point {
		outcome.Point[j] = values[j].Float()
	}
	for j, given := range c.given {
		outcome.IsNear = outcome.IsNear && math.Abs(outcome.Point[j]-given) <= Reach(given)
	}
	copy(c.values, values)
	_, objective := c.linear(c.model.Leader.Objective.Expr, func(int) bool { return true })
	outcome.Objective = objective.Float()
	return outcome
}

// search solves an LP of the conditions, and returns a point of it at which no side has both room and a multiplier.
func (c *checker) search(s *conditions, lp rational.LP) (rational.Status, []rational.Q) {
	status, values := lp.Solve(c.ctx, s.start, nil, &c.budget)
	if status != rational.Optimal {
		return status, nil
	}
	for _, choice := range s.choices(lp.Ranges, values) {
		if status, values = c.search(s, narrowed(lp, choice.variable, choice.within)); status != rational.Infeasible {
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
