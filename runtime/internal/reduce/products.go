package reduce

import (
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/network"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

// factors are the variables of a product, the binary one first.
type factors struct{ binary, other int }

// linearizeProducts replaces each product of a binary and a bounded variable by a variable and
// four rows (McCormick 1976), if that makes the whole model linear.
func (p *presolver) linearizeProducts() {
	owners, order := map[factors]int{}, []factors(nil)
	var implied []ir.Var
	isDiscrete := p.discreteLevels()
	if p.keepsProducts(isDiscrete) {
		return
	}
	for k, e := range p.expressions {
		if len(e.Calls) > 0 {
			return
		}
		for _, q := range e.Quadratic {
			if implied == nil {
				implied = p.impliedBounds()
			}
			f := p.factorsOf(q)
			if !p.mayLinearize(f, implied[f.other]) || k != leader && e == &p.levels[k].objective && !p.mayLeaveObjective(f, k, isDiscrete[k]) {
				return
			}
			if _, known := owners[f]; !known {
				order = append(order, f)
			}
			// A product is the leader's unless a follower needs it as a variable of its own.
			if owners[f] += 0; k != leader && (p.owner[f.binary] == k || p.owner[f.other] == k) {
				owners[f] = k
			}
		}
	}
	// A dense quadratic is searched better as it is.
	if len(order) == 0 || len(order) > len(p.vars) {
		return
	}
	stands := map[factors]int{}
	for _, f := range order {
		stands[f] = p.addProduct(f, implied[f.other], owners[f])
	}
	for _, e := range p.expressions {
		if len(e.Quadratic) > 0 {
			var sum ir.Sum
			sum.Add(1, ir.Expr{Constant: e.Constant, Linear: e.Linear})
			for _, q := range e.Quadratic {
				sum.AddTerm(stands[p.factorsOf(q)], q.Coef)
			}
			*e = sum.Expr()
		}
	}
	p.changed = true
}

func (p *presolver) factorsOf(q ir.Product) factors {
	if p.vars[q.I].IsBinary() {
		return factors{q.I, q.J}
	}
	return factors{q.J, q.I}
}

// mayLinearize leaves the products of one level's integers to the methods that use their convexity.
// Beyond the spread at which tolerances count, a bound would be a big-M of no use.
func (p *presolver) mayLinearize(f factors, other ir.Var) bool {
	return p.vars[f.binary].IsBinary() && max(-other.Lower, other.Upper) < 1/ir.FeasibilityTol &&
		(!other.Integer || p.owner[f.binary] != p.owner[f.other])
}

// mayLeaveObjective reports whether a product is better off in a follower's rows. In the objective of
// a continuous one it leaves the optimality conditions linear, and a continuous price is allowed only there.
func (p *presolver) mayLeaveObjective(f factors, k int, isDiscrete bool) bool {
	return isDiscrete && (p.owner[f.other] == k || p.vars[f.other].Integer)
}

// addProduct gives a level the variable for a product. The rows also hold the other factor to the bounds that they use.
func (p *presolver) addProduct(f factors, other ir.Var, k int) int {
	w := len(p.vars)
	p.vars = append(p.vars, ir.Var{
		Name: p.vars[f.binary].Name + "*" + other.Name, Lower: min(other.Lower, 0), Upper: max(other.Upper, 0),
		Integer: other.Integer, Origin: other.Origin,
	})
	p.owner, p.isPrice, p.gone = append(p.owner, k), append(p.isPrice, false), append(p.gone, false)
	product, on, factor := ir.Variable(w), ir.Variable(f.binary), ir.Variable(f.other)
	p.derived = append(p.derived, definition{w, on.Times(factor)})
	off, rest := ir.Const(1).Minus(on), factor.Minus(product)
	for _, r := range []ir.Row{
		ir.AtMost(product.Minus(on.Scaled(other.Upper)), 0), ir.AtLeast(product.Minus(on.Scaled(other.Lower)), 0),
		ir.AtMost(rest.Minus(off.Scaled(other.Upper)), 0), ir.AtLeast(rest.Minus(off.Scaled(other.Lower)), 0),
	} {
		p.levels[k].rows = append(p.levels[k].rows, row{Row: r.Named("", other.Origin)})
	}
	return w
}

// keepsProducts reports whether a model is an attack by binary variables that either switch the equations of a continuous
// follower or raise the costs of a network. The searches for those need to see that, and the rows of a product would hide it.
func (p *presolver) keepsProducts(isDiscrete []bool) bool {
	const follower = leader + 1
	if len(p.levels) != 2 {
		return false
	}
	seen, _ := p.levels[leader].objective.Split(p.owns(follower))
	if factor, ok := num.Multiple(seen, p.levels[follower].objective); !ok || factor >= 0 {
		return false
	}
	for v, x := range p.vars {
		if !p.gone[v] && p.owner[v] == leader && !x.IsBinary() {
			return false
		}
	}
	var sums [][]ir.Term
	switches, isLinear := false, true
	for k, r := range p.rows {
		if k == leader && r.Expr.Uses(p.owns(follower)) || slices.ContainsFunc(r.Expr.Quadratic, func(q ir.Product) bool { return p.owner[q.I] == p.owner[q.J] }) {
			return false
		}
		if own, _ := r.Expr.Split(p.owns(follower)); len(own.Linear) > 1 {
			sums = append(sums, own.Linear)
		}
		switches, isLinear = switches || r.Lower == r.Upper && !r.Expr.IsLinear(), isLinear && r.Expr.IsLinear()
	}
	if !isDiscrete[follower] {
		return switches
	}
	_, isNetwork := network.Edges(sums, len(p.vars))
	return isLinear && isNetwork
}
