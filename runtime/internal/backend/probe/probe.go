// Package probe finds continuous variables that cannot leave a bound, because the binary
// variables that would have to open for that cannot all do so at once.
package probe

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

// effortShare limits the work to a multiple of the number of terms.
const effortShare = 20

// side is terms ≤ their least value + room.
type side struct {
	terms []ir.Term
	room  float64
}

// Shut returns the variables with those fixed that some linear rows hold at a bound. Other rows are passed over.
func Shut(vars []ir.Var, rows []ir.Row) []ir.Var {
	// A move is 2v for raising v from its lower bound, and 2v + 1 for lowering it from its upper one.
	move := func(t ir.Term) int {
		if t.Coef < 0 {
			return 2*t.Var + 1
		}
		return 2 * t.Var
	}
	isSwitch := func(t ir.Term) bool { return vars[t.Var].Integer && vars[t.Var].Upper-vars[t.Var].Lower == 1 }
	sides, effort := sidesOf(vars, rows), 0
	// needs has the moves of binary variables that each move of a continuous one calls for, and uses what those take from the sides.
	needs, uses := make([][]int, 2*len(vars)), make([][]ir.Term, 2*len(vars))
	for i, s := range sides {
		effort += effortShare * len(s.terms)
		opener := slices.IndexFunc(s.terms, func(t ir.Term) bool { return isSwitch(t) && math.Abs(t.Coef) == s.room })
		for _, t := range s.terms {
			if isSwitch(t) {
				uses[move(t)] = append(uses[move(t)], ir.Term{Var: i, Coef: math.Abs(t.Coef)})
			} else if opener >= 0 && !vars[t.Var].Integer {
				needs[move(t)] = append(needs[move(t)], move(s.terms[opener])^1)
			}
		}
	}
	vars = slices.Clone(vars)
	taken, seen := make([]float64, len(sides)), slices.Repeat([]int{-1}, len(sides))
	for m, needed := range needs {
		if len(needed) < 2 || effort < 0 {
			continue
		}
		slices.Sort(needed)
		isShut := slices.ContainsFunc(slices.Compact(needed), func(n int) bool {
			effort -= len(uses[n])
			return slices.ContainsFunc(uses[n], func(use ir.Term) bool {
				if seen[use.Var] != m {
					seen[use.Var], taken[use.Var] = m, 0
				}
				taken[use.Var] += use.Coef
				return taken[use.Var] > sides[use.Var].room+ir.FeasibilityTol*max(1, taken[use.Var])
			})
		})
		if x := &vars[m/2]; isShut && m%2 == 0 {
			x.Upper = x.Lower
		} else if isShut {
			x.Lower = x.Upper
		}
	}
	return vars
}

// sidesOf returns the sides with a binary variable whose terms have a least value.
func sidesOf(vars []ir.Var, rows []ir.Row) (sides []side) {
	for _, row := range rows {
		if !row.Expr.IsLinear() || !row.Expr.Uses(func(v int) bool { return vars[v].IsBinary() }) {
			continue
		}
		least, most := row.Expr.Constant, row.Expr.Constant
		for _, t := range row.Expr.Linear {
			a, b := t.Coef*vars[t.Var].Lower, t.Coef*vars[t.Var].Upper
			least, most = least+min(a, b), most+max(a, b)
		}
		if room := row.Upper - least; room < math.Inf(1) {
			sides = append(sides, side{row.Expr.Linear, room})
		}
		if room := most - row.Lower; room < math.Inf(1) {
			sides = append(sides, side{row.Expr.Scaled(-1).Linear, room})
		}
	}
	return sides
}
