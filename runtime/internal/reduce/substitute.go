package reduce

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

// leastPivot is the share of a row's largest coefficient that a variable's own must have
// for the row to go into other rows, whose errors it would otherwise magnify.
const leastPivot = 1e-3

// fixUnconstrained fixes the variables that no row of their level holds, where its objective wants them.
func (p *presolver) fixUnconstrained() {
	for v, u := range p.usages() {
		x := p.vars[v]
		value := min(max(0, x.Lower), x.Upper)
		switch {
		case p.gone[v] || p.isPrice[v] || u.ownRows > 0 || u.bent || u.input:
			continue
		case u.cost > 0:
			value = x.Lower
		case u.cost < 0:
			value = x.Upper
		case u.rows > 0 || u.leaderCost != 0:
			continue // the leader chooses among the follower's ties
		}
		p.restrict(v, value, value)
	}
}

// removeFixed eliminates the variables that have one value.
func (p *presolver) removeFixed() {
	values := map[int]ir.Expr{}
	for v, x := range p.vars {
		if x.Lower == x.Upper && !p.gone[v] && !p.isPrice[v] && !math.IsInf(x.Lower, 0) {
			p.eliminate(values, v, ir.Const(x.Lower))
		}
	}
	p.substitute(values)
}

func (p *presolver) eliminate(values map[int]ir.Expr, v int, value ir.Expr) {
	values[v], p.gone[v], p.changed = value, true, true
	p.eliminated = append(p.eliminated, definition{v, value})
}

// substitute replaces the variables that have just been eliminated by their values, which use none of them.
func (p *presolver) substitute(values map[int]ir.Expr) {
	if len(values) == 0 {
		return
	}
	isGone := func(v int) bool { return p.gone[v] }
	replace := func(e ir.Expr) ir.Expr {
		with, without := e.Split(isGone)
		return without.Plus(with.Substitute(func(v int) ir.Expr {
			if p.gone[v] {
				return values[v]
			}
			return ir.Variable(v)
		}))
	}
	for k := range p.levels {
		if objective := &p.levels[k].objective; objective.Uses(isGone) {
			if *objective = replace(*objective); k != leader {
				own, rest := objective.Split(p.owns(k))
				*objective = own.Plus(ir.Const(rest.Constant)) // which shows whether it is still defined
			}
		}
	}
	for _, r := range p.rows {
		if r.Expr.Uses(isGone) {
			e := replace(r.Expr)
			r.Lower, r.Upper = num.Difference(r.Lower, e.Constant), num.Difference(r.Upper, e.Constant)
			e.Constant = 0
			r.Expr = e
		}
	}
}

// usage says where a variable stands.
type usage struct {
	// rows counts all rows, and ownRows those of the variable's level.
	rows, ownRows int
	// cost is its coefficient in the objective of its level, and leaderCost that in the leader's.
	// isPenalty says that one of them stands among costs of quite another size.
	cost, leaderCost float64
	isPenalty        bool
	// bent says that it stands in a nonlinear term, and input in the problem of a follower that does not own it.
	bent, input bool
}

func (p *presolver) usages() []usage {
	uses := make([]usage, len(p.vars))
	for k, e := range p.expressions {
		isObjective := e == &p.levels[k].objective
		isSpread := isObjective && num.IsSpread(*e)
		for _, t := range e.Linear {
			u, own := &uses[t.Var], p.owner[t.Var] == k
			if u.isPenalty = u.isPenalty || isSpread; isObjective && k == leader {
				u.leaderCost = t.Coef
			}
			switch u.input = u.input || !own && k != leader; {
			case isObjective && own:
				u.cost = t.Coef
			case own:
				u.rows, u.ownRows = u.rows+1, u.ownRows+1
			case !isObjective:
				u.rows++
			}
		}
		ir.Expr{Quadratic: e.Quadratic, Calls: e.Calls}.Uses(func(v int) bool {
			uses[v].bent, uses[v].input = true, uses[v].input || p.owner[v] != k && k != leader
			return false
		})
	}
	return uses
}

// substituteDefined eliminates the variables that a row of their level defines: an equation,
// or the one inequality that the level's objective presses them against.
func (p *presolver) substituteDefined() {
	uses, values := p.usages(), map[int]ir.Expr{}
	// A variable that a definition of this round uses has to wait for the next.
	waits := make([]bool, len(p.vars))
	for k, r := range p.rows {
		if r.prices != nil || r.Expr.Uses(func(v int) bool { return p.gone[v] }) {
			continue
		}
		c := candidate{presolver: p, level: k, row: r, uses: uses}
		for _, t := range slices.Backward(r.Expr.Linear) {
			if p.owner[t.Var] != k || p.isPrice[t.Var] || waits[t.Var] {
				continue
			}
			if value, keepsBounds, ok := c.defines(t); ok {
				for _, v := range value.Vars() {
					waits[v] = true
				}
				p.eliminate(values, t.Var, value)
				// The row now holds what the variable's bounds did.
				x := p.vars[t.Var]
				r.Row, r.dropped = ir.Between(x.Lower, value, x.Upper).Named(r.Name, r.Origin), !keepsBounds
				break
			}
		}
	}
	p.substitute(values)
}

// candidate is a row that may define one of its variables.
type candidate struct {
	*presolver
	level int
	row   *row
	uses  []usage
	// tries counts the variables for which the row has been solved.
	tries int
}

// maxTries keeps a long row from being solved for each of its variables.
const maxTries = 4

// defines returns the value that the row gives to the variable of a term, if that is to take its
// place, and whether the variable's bounds still need a row.
func (c *candidate) defines(t ir.Term) (value ir.Expr, keepsBounds, ok bool) {
	r, x, u := c.row, c.vars[t.Var], c.uses[t.Var]
	side, isEquation := r.Upper, r.Lower == r.Upper
	if u.cost*t.Coef > 0 {
		side = r.Lower
	}
	// An integer among others in the objective is an item, whose row says more than its value would.
	isTotal := !x.Integer || len(c.levels[c.level].objective.Linear) == 1
	isPressed := isTotal && u.cost != 0 && u.ownRows == 1 && !u.input && !u.bent && math.IsInf(r.Upper-r.Lower, 1)
	size := len(r.Expr.Linear) - 1 + len(r.Expr.Quadratic) + len(r.Expr.Calls)
	isCopy := size == 1 && r.Expr.IsLinear() && !r.Expr.Uses(func(v int) bool { return c.owner[v] != c.level || c.isPrice[v] })
	isWide := math.IsInf(x.Upper-x.Lower, 1)
	// Binary variables in a long equation are choices, as in an assignment, and not sums.
	isLikely := isCopy || !u.bent && (u.rows <= 2 || u.input) && (isWide || !x.IsBinary())
	if !isEquation && !isPressed || math.IsInf(side, 0) || !isLikely || c.tries == maxTries {
		return value, false, false
	}
	c.tries++
	value = solvedFor(t, r.Expr, side)
	values := analysis.Range(value, c.vars)
	holdsBelow, holdsAbove := values.Lower >= x.Lower, values.Upper <= x.Upper
	keepsBounds = !holdsBelow || !holdsAbove
	_, largest := num.Magnitudes(r.Expr)
	switch {
	case value.Uses(func(v int) bool { return v == t.Var }), x.Integer && !c.isWhole(value):
	case !isEquation && (u.cost > 0 && !holdsBelow || u.cost < 0 && !holdsAbove):
	case u.rows > 1 && math.Abs(t.Coef) < leastPivot*largest, c.drownsCosts(value, u):
	case isCopy && value.Constant == 0:
		ok = true
	case u.input:
		// A follower that sees integers in place of a continuous variable is open to more methods.
		ok = !x.Integer && value.IsLinear() && !value.Uses(func(v int) bool { return c.owner[v] != leader || !c.vars[v].Integer }) && c.level == leader
	case u.bent, u.rows > 1 && (keepsBounds || !value.IsLinear()):
	case len(value.Calls) > 0 && !c.keepsDomain(value, u):
	default:
		// The cost of a bounded variable, such as a penalty, would leave large terms that cancel.
		ok = !keepsBounds || u.cost == 0 && u.leaderCost == 0 || c.isWholeObjective(t.Var)
	}
	return value, keepsBounds, ok
}

// drownsCosts reports whether a variable's cost, once spread over its value, would hide other costs in its last digits.
func (c *candidate) drownsCosts(value ir.Expr, u usage) bool {
	return u.isPenalty && value.Constant != 0 || slices.ContainsFunc(value.Linear, func(t ir.Term) bool {
		drowns := func(cost, other float64) bool {
			return other != 0 && math.Abs(other) < leastPivot*math.Abs(cost*t.Coef)
		}
		return drowns(u.leaderCost, c.uses[t.Var].leaderCost) || c.owner[t.Var] == c.level && drowns(u.cost, c.uses[t.Var].cost)
	})
}

// keepsDomain reports whether the functions in a value will stay in the level's objective, where they limit their arguments.
func (c *candidate) keepsDomain(value ir.Expr, u usage) bool {
	_, foreign := ir.Expr{Calls: value.Calls}.Split(c.owns(c.level))
	return u.cost != 0 && (c.level == leader || foreign.IsConstant())
}

func (c *candidate) isWholeObjective(v int) bool {
	objective := c.levels[c.level].objective
	return objective.IsLinear() && len(objective.Linear) == 1 && objective.Linear[0].Var == v
}

// solvedFor returns the value of a term's variable where e, which holds the term, equals side.
func solvedFor(t ir.Term, e ir.Expr, side float64) ir.Expr {
	value := ir.Const(side).Minus(e).Plus(ir.Expr{Linear: []ir.Term{t}})
	// Dividing keeps whole multiples of the coefficient whole, which its reciprocal would not.
	value.Constant = value.Constant/t.Coef + 0
	for i := range value.Linear {
		value.Linear[i].Coef /= t.Coef
	}
	for i := range value.Quadratic {
		value.Quadratic[i].Coef /= t.Coef
	}
	for i := range value.Calls {
		value.Calls[i].Coef /= t.Coef
	}
	return value
}
