package regimes

import (
	"fmt"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

// hair is the share of a direction's size by which a cut passes a border, so that the border lies in one half only.
const hair = 2e-12

// space holds the directions in which borders and the leader's rows bound the decisions. Side 2d is
// direction d, and side 2d+1 its opposite. The variables come first, and then all their differences.
type space struct {
	vars       []ir.Var
	directions []direction
	// pair[i*(n+1)+j] is the side of x[i] − x[j], where x[n] is zero.
	pair []int
	// Directions from firstSkew on are neither variables nor differences.
	firstSkew int
	skew      map[string]int
}

type direction struct {
	terms []ir.Term
	// size is the largest that its terms can add up to.
	size float64
}

// cell is a polytope of decisions, as the upper bound of each side.
type cell []float64

func newSpace(vars []ir.Var) *space {
	n := len(vars)
	s := &space{vars: vars, pair: make([]int, (n+1)*(n+1)), skew: map[string]int{}}
	add := func(i, j int, terms ...ir.Term) {
		side := s.add(terms)
		s.pair[i*(n+1)+j], s.pair[j*(n+1)+i] = side, side+1
	}
	for i := range n {
		add(i, n, ir.Term{Var: i, Coef: 1})
	}
	for i := range n {
		for j := i + 1; j < n; j++ {
			add(i, j, ir.Term{Var: i, Coef: 1}, ir.Term{Var: j, Coef: -1})
		}
	}
	s.firstSkew = len(s.directions)
	return s
}

func (s *space) add(terms []ir.Term) (side int) {
	size := 1.0
	for _, t := range terms {
		size += math.Abs(t.Coef) * max(-s.vars[t.Var].Lower, s.vars[t.Var].Upper)
	}
	s.directions = append(s.directions, direction{terms, size})
	return 2*len(s.directions) - 2
}

// sideOf writes terms ≤ most as a bound on a side. It may keep the terms, and change them.
func (s *space) sideOf(terms []ir.Term, most float64) (side int, limit float64) {
	_, scale := num.Magnitudes(ir.Expr{Linear: terms})
	limit, flip := most/scale, 0
	if terms[0].Coef < 0 {
		scale, flip = -scale, 1
	}
	switch n := len(s.vars); {
	case len(terms) == 1:
		return 2*terms[0].Var + flip, limit
	case len(terms) == 2 && math.Abs(terms[0].Coef+terms[1].Coef) <= num.Noise*math.Abs(scale):
		return s.pair[terms[0].Var*(n+1)+terms[1].Var] + flip, limit
	}
	var key []byte
	for i := range terms {
		terms[i].Coef /= scale
		key = fmt.Appendf(key, "%d %.13g ", terms[i].Var, terms[i].Coef)
	}
	side, known := s.skew[string(key)]
	if !known {
		side = s.add(terms)
		s.skew[string(key)] = side
	}
	return side + flip, limit
}

// hairOf returns the width of a hair in the direction of a side.
func (s *space) hairOf(side int) float64 { return hair * s.directions[side/2].size }

// valueOf returns that of a side at a decision.
func (s *space) valueOf(side int, decision []float64) float64 {
	return float64(1-2*(side%2)) * dot(s.directions[side/2].terms, decision)
}

// whole returns the cell of the variables' bounds.
func (s *space) whole() (c cell) {
	for _, d := range s.directions {
		span := analysis.Range(ir.Expr{Linear: d.terms}, s.vars)
		c = append(c, span.Upper, -span.Lower)
	}
	return c
}

// open returns the cell that has no bounds.
func (s *space) open() cell { return slices.Repeat(cell{math.Inf(1)}, 2*len(s.directions)) }

// limit bounds a side of a cell, and all differences that this bounds. It reports whether a point may be left.
func (s *space) limit(c cell, side int, most float64) bool {
	if most >= c[side] {
		return true
	}
	if most+c[side^1] < -s.hairOf(side)/8 {
		return false
	}
	c[side] = max(most, -c[side^1])
	if side/2 >= s.firstSkew {
		return true
	}
	n, terms := len(s.vars)+1, s.directions[side/2].terms
	from, to := terms[0].Var, n-1
	if len(terms) == 2 {
		to = terms[1].Var
	}
	if side%2 == 1 {
		from, to = to, from
	}
	for i := range n {
		before := c[side]
		if i != from {
			if before += c[s.pair[i*n+from]]; i == to || before >= c[s.pair[i*n+to]] {
				continue
			}
			c[s.pair[i*n+to]] = before
		}
		for j := range n {
			if at := s.pair[i*n+j]; j != i && j != to && before+c[s.pair[to*n+j]] < c[at] {
				c[at] = before + c[s.pair[to*n+j]]
			}
		}
	}
	return true
}

// load makes a cell the lines of an LP: its variables, and some other directions.
func (s *space) load(lp *small, c cell, others []int) {
	lp.reset(len(s.vars))
	for d := range s.vars {
		lp.restrict(s.directions[d].terms, -c[2*d+1], c[2*d])
	}
	for _, d := range others {
		lp.restrict(s.directions[d].terms, -c[2*d+1], c[2*d])
	}
}
