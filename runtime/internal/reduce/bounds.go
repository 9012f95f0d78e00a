package reduce

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

// rowsToBounds turns each row on a single variable of its own level into bounds.
func (p *presolver) rowsToBounds() {
	for k, r := range p.rows {
		if !r.isPlain() || len(r.Expr.Linear) != 1 || p.owner[r.Expr.Linear[0].Var] != k {
			continue
		}
		t := r.Expr.Linear[0]
		a, b := r.Lower/t.Coef+0, r.Upper/t.Coef+0
		lower, upper := min(a, b), max(a, b)
		if p.vars[t.Var].Integer && math.Abs(t.Coef) != 1 {
			continue // normalizing rounds its sides, with more care than a division would
		}
		if !p.isPrice[t.Var] && p.restrict(t.Var, lower, upper) {
			p.drop(r)
		}
	}
}

// restrict tightens a variable's bounds, unless that would leave it no value.
func (p *presolver) restrict(v int, lower, upper float64) bool {
	x := &p.vars[v]
	if x.Integer {
		lower, upper = num.Inward(lower, upper)
	}
	if lower, upper = max(lower, x.Lower), min(upper, x.Upper); lower > upper || math.IsInf(lower, 1) || math.IsInf(upper, -1) {
		return false
	}
	p.changed = p.changed || lower != x.Lower || upper != x.Upper
	x.Lower, x.Upper = lower, upper
	return true
}

// implyBounds takes the implied bounds that say what a variable is: fixed, or binary. Any other
// bound on a follower's variable would be one more side for its conditions and its cuts.
func (p *presolver) implyBounds() {
	for v, implied := range p.impliedBounds() {
		if !p.isPrice[v] && !p.gone[v] && (implied.Lower == implied.Upper || implied.IsBinary()) {
			p.restrict(v, implied.Lower, implied.Upper)
		}
	}
}

// impliedBounds returns bounds that hold for all feasible replies to all feasible decisions.
func (p *presolver) impliedBounds() []ir.Var {
	var rows []ir.Row
	leads := p.owns(leader)
	for k, r := range p.rows {
		// In a Nash game, one follower's rows would bound another's variables.
		if r.isPlain() && (k == leader && !r.Expr.Uses(func(v int) bool { return !leads(v) }) || k != leader && !p.isNash) {
			rows = append(rows, r.Row)
		}
	}
	if implied, feasible := analysis.Propagate(p.vars, rows); feasible {
		return implied
	}
	return p.vars
}

// implyIntegrality marks a variable as integer where an equation of its level makes it a sum
// of whole multiples of integers. A continuous follower stays so, for its optimality conditions.
func (p *presolver) implyIntegrality() {
	isDiscrete := p.discreteLevels()
	for k, r := range p.rows {
		if !r.isPlain() || r.Lower != r.Upper || k != leader && !isDiscrete[k] {
			continue
		}
		at := slices.IndexFunc(r.Expr.Linear, func(t ir.Term) bool { return !p.vars[t.Var].Integer })
		if at < 0 {
			continue
		}
		t := r.Expr.Linear[at]
		x := &p.vars[t.Var]
		if lower, upper := num.Inward(x.Lower, x.Upper); p.owner[t.Var] == k && !p.isPrice[t.Var] && lower <= upper && p.isWhole(solvedFor(t, r.Expr, r.Upper)) {
			x.Integer, x.Lower, x.Upper, p.changed = true, lower, upper, true
		}
	}
}

// isWhole reports whether an expression takes only whole values.
func (p *presolver) isWhole(e ir.Expr) bool {
	isFraction := func(coef float64) bool { return coef != math.Trunc(coef) }
	return len(e.Calls) == 0 && !isFraction(e.Constant) && !e.Uses(func(v int) bool { return !p.vars[v].Integer }) &&
		!slices.ContainsFunc(e.Linear, func(t ir.Term) bool { return isFraction(t.Coef) }) &&
		!slices.ContainsFunc(e.Quadratic, func(q ir.Product) bool { return isFraction(q.Coef) })
}

// discreteLevels says of each level whether it has an integer variable.
func (p *presolver) discreteLevels() []bool {
	isDiscrete := make([]bool, len(p.levels))
	for v, x := range p.vars {
		isDiscrete[p.owner[v]] = isDiscrete[p.owner[v]] || x.Integer && !p.gone[v]
	}
	return isDiscrete
}
