package reduce

import (
	"maps"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/probe"
)

// gate says that a follower's variable y counts only where a binary variable x of the leader lets it.
type gate struct {
	binary int
	// open is the value of x at which y counts: 1 for x·y, and 0 for (1 − x)·y. It is NaN until a product is seen.
	open float64
	// isBroken says that y also stands where its value matters while the gate is shut.
	isBroken bool
}

// gatesToBlocks writes (1 − x)·y as y, with the row y ≤ u·(1 − x), for each variable that the follower may
// as well leave at zero while its gate is shut. So interdiction looks the same in an objective as in a row.
func (p *presolver) gatesToBlocks() {
	p.shutByProbing()
	gates := p.findGates()
	var implied []ir.Var
	blocked := map[int]bool{}
	for _, y := range slices.Sorted(maps.Keys(gates)) {
		g := gates[y]
		if g.isBroken {
			continue
		}
		if implied == nil {
			implied = p.impliedBounds()
		}
		if most := implied[y].Upper; most < 1/ir.FeasibilityTol {
			isOpen := ir.Variable(g.binary)
			if g.open == 0 {
				isOpen = ir.Const(1).Minus(isOpen)
			}
			own := &p.levels[p.owner[y]]
			own.rows = append(own.rows, row{Row: ir.AtMost(ir.Variable(y).Minus(isOpen.Scaled(most)), 0).Named("", p.vars[y].Origin)})
			p.derived, blocked[y], p.changed = append(p.derived, definition{y, isOpen.Times(ir.Variable(y))}), true, true
		}
	}
	for _, e := range p.expressions {
		gated, rest := ir.Expr{Quadratic: e.Quadratic}.Split(func(v int) bool { return blocked[v] })
		if len(gated.Quadratic) == 0 {
			continue
		}
		var sum ir.Sum
		for _, q := range gated.Quadratic {
			_, y := p.gateFactors(q)
			sum.AddTerm(y, q.Coef*gates[y].open)
		}
		e.Quadratic = rest.Quadratic
		*e = e.Plus(sum.Expr())
	}
}

// gateFactors returns the leader's factor of a product first.
func (p *presolver) gateFactors(q ir.Product) (x, y int) {
	if p.owner[q.I] == leader {
		return q.I, q.J
	}
	return q.J, q.I
}

// findGates has an entry for each variable of a follower that stands in a product.
func (p *presolver) findGates() map[int]*gate {
	gates := map[int]*gate{}
	for _, e := range p.expressions {
		for _, q := range e.Quadratic {
			x, y := p.gateFactors(q)
			if p.owner[x] != leader {
				gates[x] = &gate{isBroken: true}
			}
			if gates[y] == nil {
				gates[y] = &gate{binary: x, open: math.NaN()}
			}
			g, open := gates[y], math.NaN()
			switch coefficient(*e, y) {
			case 0:
				open = 1
			case -q.Coef:
				open = 0
			}
			if math.IsNaN(g.open) {
				g.open = open
			}
			g.isBroken = g.isBroken || g.binary != x || g.open != open || p.owner[x] != leader || p.owner[y] == leader || !p.vars[x].IsBinary() || p.vars[y].Lower != 0
		}
	}
	if len(gates) == 0 {
		return nil
	}
	// Without its gate, a variable may stand only in its follower's rows, where lowering it does no harm.
	breakOthers := func(e ir.Expr, isHarmless func(ir.Term) bool) {
		gated := ir.Expr{Quadratic: e.Quadratic}.Vars()
		for _, t := range e.Linear {
			if _, isGated := slices.BinarySearch(gated, t.Var); gates[t.Var] != nil && !isGated && !isHarmless(t) {
				gates[t.Var].isBroken = true
			}
		}
		for _, v := range (ir.Expr{Calls: e.Calls}).Vars() {
			gates[v] = &gate{isBroken: true}
		}
	}
	for _, own := range p.levels {
		breakOthers(own.objective, func(ir.Term) bool { return false })
	}
	for k, r := range p.rows {
		breakOthers(r.Expr, func(t ir.Term) bool {
			return p.owner[t.Var] == k && (t.Coef > 0 && math.IsInf(r.Lower, -1) || t.Coef < 0 && math.IsInf(r.Upper, 1))
		})
	}
	return gates
}

func coefficient(e ir.Expr, v int) float64 {
	if at, found := slices.BinarySearchFunc(e.Linear, v, func(t ir.Term, v int) int { return t.Var - v }); found {
		return e.Linear[at].Coef
	}
	return 0
}

// shutByProbing fixes the continuous variables of a follower whose gates its own rows cannot all open.
func (p *presolver) shutByProbing() {
	var rows []ir.Row
	for k, r := range p.rows {
		if k != leader && r.isPlain() {
			rows = append(rows, r.Row)
		}
	}
	for v, x := range probe.Shut(p.vars, rows) {
		if x.Lower == x.Upper && p.owner[v] != leader && !p.gone[v] {
			p.restrict(v, x.Lower, x.Upper)
		}
	}
}
