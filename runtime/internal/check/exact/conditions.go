package exact

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/num/rational"
)

// conditions are the model's constraints with the integers fixed, and what makes each follower optimal in its continuous
// variables: multipliers on the sides that the given point nearly meets. The columns are the model's variables and then those multipliers.
type conditions struct {
	columns, sides []rational.Range
	rows           [][]rational.Term
	start          []float64
	pairs          []pair
}

// place is a column or a row of the conditions.
type place struct {
	index int
	isRow bool
}

// pair says that primal is at its lower end if dual plus offset is positive, and at its upper end if that is negative.
type pair struct {
	primal, dual place
	offset       rational.Q
}

func (s *conditions) addRow(terms []rational.Term, sides rational.Range) place {
	s.rows, s.sides = append(s.rows, rational.Merged(terms)), append(s.sides, sides)
	return place{len(s.rows) - 1, true}
}

func (s *conditions) variable(p place) int {
	if p.isRow {
		return len(s.columns) + p.index
	}
	return p.index
}

// build returns the conditions of some followers, in rising order, and false if the held values lie outside their bounds.
// Without a given point, every side has a multiplier.
func (c *checker) build(optimal []int) (*conditions, bool) {
	s, isHeld := &conditions{start: make([]float64, len(c.held))}, func(v int) bool { return c.held[v] }
	copy(s.start, c.given)
	for j, v := range c.model.Vars {
		bounds := rational.Between(v.Lower, v.Upper, rational.Read)
		if c.held[j] {
			if bounds.Outside(c.values[j]) != 0 {
				return nil, false
			}
			bounds, s.start[j] = rational.Range{Lower: new(c.values[j]), Upper: new(c.values[j])}, c.values[j].Float()
		}
		s.columns = append(s.columns, bounds)
	}
	for _, row := range c.model.Leader.Rows {
		s.addRow(c.linearRow(row, isHeld))
	}
	for k := range c.model.Followers {
		first := len(s.rows)
		for _, row := range c.model.Followers[k].Rows {
			s.addRow(c.linearRow(row, isHeld))
		}
		if _, has := slices.BinarySearch(optimal, k); has {
			c.addOptimality(s, k, first)
		}
	}
	return s, true
}

// nearEnds returns the signs that the multiplier of a range may have, as a range itself.
func (c *checker) nearEnds(r rational.Range, value, reach float64) rational.Range {
	if c.given == nil {
		reach = math.MaxFloat64
	}
	signs := rational.Range{Lower: &rational.Q{}, Upper: &rational.Q{}}
	lower, upper := r.Floats()
	if value-lower <= reach {
		signs.Upper = nil
	}
	if upper-value <= reach {
		signs.Lower = nil
	}
	return signs
}

// addOptimality adds the multipliers of follower k, whose rows begin at first, and a row for the reduced cost of each continuous variable.
func (c *checker) addOptimality(s *conditions, k, first int) {
	level, prices := &c.model.Followers[k], c.pricesOf(k)
	own := slices.DeleteFunc(slices.Clone(level.Vars), func(v int) bool { return c.model.Vars[v].Integer })
	if len(own)+len(prices) == 0 {
		return
	}
	sign := rational.Read(level.Objective.Sign())
	reduced, constants := gradient(level, own, sign)
	guide := newGuide(reduced, constants, s.start)
	var multipliers []int
	for i, row := range level.Rows {
		terms, sides := s.rows[first+i], s.sides[first+i]
		value, reach := 0.0, 0.0
		for _, t := range terms {
			value, reach = value+t.Coef.Float()*s.start[t.Var], reach+math.Abs(t.Coef.Float())*Reach(s.start[t.Var])
		}
		signs := c.nearEnds(sides, value, reach)
		if signs.Lower != nil && signs.Upper != nil && prices[i] == nil {
			continue
		}
		// A variable with one value is no term of the row, but may bear on it.
		slopes, _ := c.linear(row.Expr, func(v int) bool { _, isOwn := slices.BinarySearch(own, v); return !isOwn })
		if len(slopes) == 0 && prices[i] == nil {
			continue
		}
		multiplier := len(s.columns)
		s.columns, s.start, multipliers = append(s.columns, signs), append(s.start, 0), append(multipliers, multiplier)
		s.pairs = append(s.pairs, pair{primal: place{first + i, true}, dual: place{index: multiplier}})
		for at, t := range slopes {
			slopes[at].Var, _ = slices.BinarySearch(own, t.Var)
			reduced[slopes[at].Var] = append(reduced[slopes[at].Var], rational.Term{Var: multiplier, Coef: t.Coef.Neg()})
		}
		given := math.NaN()
		for _, p := range prices[i] {
			s.addRow([]rational.Term{{Var: p.Var, Coef: rational.Whole(-1)}, {Var: multiplier, Coef: rational.Read(p.Scale).Mul(sign)}}, rational.Between(0, 0, rational.Read))
			given = s.start[p.Var] / p.Scale * level.Objective.Sign()
		}
		guide.addRow(slopes, signs, given)
	}
	for at, v := range own {
		signs := c.nearEnds(s.columns[v], s.start[v], Reach(s.start[v]))
		if c.held[v] {
			signs = c.nearEnds(rational.Between(c.model.Vars[v].Lower, c.model.Vars[v].Upper, rational.Read), s.start[v], 0)
		}
		guide.columns[at].Lower, guide.columns[at].Upper = steps(signs, 1)
		cost := s.addRow(reduced[at], signs.Map(func(end rational.Q) rational.Q { return end.Sub(constants[at]) }))
		s.pairs = append(s.pairs, pair{place{index: v}, cost, constants[at]})
	}
	if c.given == nil {
		return
	}
	for i, value := range guide.multipliers(c) {
		s.start[multipliers[i]] = value
	}
}

func (c *checker) pricesOf(k int) map[int][]ir.Price {
	prices := map[int][]ir.Price{}
	for _, p := range c.model.Prices {
		if p.Follower == k {
			prices[p.Row] = append(prices[p.Row], p)
		}
	}
	return prices
}

// gradient returns that of a level's objective, times a sign, in some of its variables: their terms and their constants.
func gradient(level *ir.Level, own []int, sign rational.Q) (terms [][]rational.Term, constants []rational.Q) {
	terms, constants = make([][]rational.Term, len(own)), make([]rational.Q, len(own))
	for _, t := range level.Objective.Expr.Linear {
		if at, isOwn := slices.BinarySearch(own, t.Var); isOwn {
			constants[at] = rational.Read(t.Coef).Mul(sign)
		}
	}
	for _, q := range level.Objective.Expr.Quadratic {
		for _, factors := range [2][2]int{{q.I, q.J}, {q.J, q.I}} {
			if at, isOwn := slices.BinarySearch(own, factors[0]); isOwn {
				terms[at] = append(terms[at], rational.Term{Var: factors[1], Coef: rational.Read(q.Coef).Mul(sign)})
			}
		}
	}
	return terms, constants
}

// guide is the LP of the small steps that a follower can take from its reply. Its duals are where the search for multipliers starts.
type guide struct {
	columns []mip.Column
	rows    []mip.Row
	// given holds the multiplier of each row with a price, and NaN for the others.
	given []float64
}

func newGuide(gradient [][]rational.Term, constants []rational.Q, point []float64) *guide {
	g := &guide{columns: make([]mip.Column, len(gradient))}
	for j, terms := range gradient {
		g.columns[j].Cost = constants[j].Float()
		for _, t := range terms {
			g.columns[j].Cost += t.Coef.Float() * point[t.Var]
		}
	}
	return g
}

// steps returns the room that the ends with a multiplier leave, which is none on their sides.
func steps(signs rational.Range, room float64) (lower, upper float64) {
	if signs.Upper != nil {
		lower = -room
	}
	if signs.Lower != nil {
		upper = room
	}
	return lower, upper
}

func (g *guide) addRow(slopes []rational.Term, signs rational.Range, given float64) {
	row := mip.Row{Lower: math.Inf(-1), Upper: math.Inf(1)}
	if math.IsNaN(given) {
		row.Lower, row.Upper = steps(signs, math.Inf(1))
	}
	for _, t := range slopes {
		if row.Terms = append(row.Terms, ir.Term{Var: t.Var, Coef: t.Coef.Float()}); !math.IsNaN(given) {
			g.columns[t.Var].Cost -= given * t.Coef.Float()
		}
	}
	g.rows, g.given = append(g.rows, row), append(g.given, given)
}

func (g *guide) multipliers(c *checker) []float64 {
	lp := c.engine.NewLP(g.columns, g.rows)
	defer lp.Close()
	lp.SetBasis(mip.BasisAt(g.columns, g.rows, make([]float64, len(g.columns))))
	isSolved := lp.Solve(c.ctx, math.Inf(1), 0) == mip.Optimal
	for i, given := range g.given {
		if math.IsNaN(given) {
			if g.given[i] = 0; isSolved {
				g.given[i] = lp.ReducedCosts()[len(g.columns)+i]
			}
		}
	}
	return g.given
}
