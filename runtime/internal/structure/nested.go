package structure

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/runtime/internal/backend/network"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// Nested is the follower of a min-max model seen as a min-max model of its own. It chooses binary variables, and
// its LP in the others is worth what that LP's dual is, so it plays against the multipliers. Here that dual is
// a flow network, as it is where a third level that routes has been replaced by its node labels.
type Nested struct {
	// Profile is that of the inner model. Its first variables are the Binaries of the outer one.
	*Profile
	Binaries []int
}

// findNested returns nil unless the leader only bounds the follower's binary variables.
func findNested(p *Profile) *Nested {
	if p.NeedLevers() != nil || !p.Class.Linear {
		return nil
	}
	shape, _ := p.MinMax()
	if shape.IsLP {
		return nil
	}
	vars, follows := p.Model.Vars, analysis.Owns(p.Model, &shape.Follower)
	n, inner, place := &Nested{}, &ir.Bilevel{}, make([]int, len(vars))
	for _, v := range shape.Follower.Vars {
		if vars[v].IsBinary() {
			place[v], n.Binaries = len(inner.Vars), append(n.Binaries, v)
			inner.Vars, inner.Leader.Vars = append(inner.Vars, vars[v]), append(inner.Leader.Vars, place[v])
		} else if vars[v].Integer {
			return nil
		}
	}
	if len(n.Binaries) == 0 || len(n.Binaries) == len(shape.Follower.Vars) {
		return nil
	}
	isContinuous := func(v int) bool { return !vars[v].Integer }
	renumber := func(v int) ir.Expr { return ir.Variable(place[v]) }
	var opponent ir.Level
	var value ir.Sum
	balances := make([]ir.Sum, len(vars))
	// price adds the multiplier of terms + shift ≥ side, or of ≤ for a negative sign.
	price := func(terms []ir.Term, shift ir.Expr, side, sign float64) {
		if math.IsInf(side, 0) {
			return
		}
		m := len(inner.Vars)
		inner.Vars, opponent.Vars = append(inner.Vars, ir.Var{Upper: math.Inf(1)}), append(opponent.Vars, m)
		value.Add(sign, ir.Const(side).Minus(shift).Times(ir.Variable(m)))
		for _, t := range terms {
			balances[t.Var].AddTerm(m, sign*t.Coef)
		}
	}
	for _, row := range shape.Follower.Rows {
		own, _ := row.Expr.Split(follows)
		terms, shift := row.Expr.Split(isContinuous)
		switch {
		case len(own.Linear) < len(row.Expr.Linear):
			if len(own.Linear) != 1 || !terms.IsConstant() {
				return nil
			}
		case terms.IsConstant():
			inner.Leader.Rows = append(inner.Leader.Rows, row.Substitute(renumber))
		default:
			price(terms.Linear, shift.Substitute(renumber), row.Lower, 1)
			price(terms.Linear, shift.Substitute(renumber), row.Upper, -1)
		}
	}
	costs, own := shape.Follower.Objective.Expr.Split(isContinuous)
	for _, t := range costs.Linear {
		balances[t.Var].Add(-t.Coef, ir.Const(1))
	}
	var sums [][]ir.Term
	for _, v := range shape.Follower.Vars {
		if x := vars[v]; !x.Integer {
			price([]ir.Term{{Var: v, Coef: 1}}, ir.Expr{}, x.Lower, 1)
			price([]ir.Term{{Var: v, Coef: 1}}, ir.Expr{}, x.Upper, -1)
			row := ir.Equal(balances[v].Expr(), 0)
			opponent.Rows, sums = append(opponent.Rows, row), append(sums, row.Expr.Linear)
		}
	}
	worth := value.Expr()
	inner.Leader.Objective.Expr, opponent.Objective.Expr = worth.Plus(own.Substitute(renumber)), worth.Scaled(-1)
	inner.Followers = []ir.Level{opponent}
	if _, isNetwork := network.Edges(slices.DeleteFunc(sums, func(terms []ir.Term) bool { return len(terms) < 2 }), len(inner.Vars)); !isNetwork || worth.IsLinear() {
		return nil
	}
	if n.Profile = Of(inner); n.NeedLevers() != nil {
		return nil
	}
	return n
}
