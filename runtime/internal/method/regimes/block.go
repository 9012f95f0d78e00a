package regimes

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations/kkt"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

const (
	// A block may have so many parameters, and its tableau so many cells.
	mostParameters, mostCells = 24, 1 << 20
	// widestSpread is the ratio of coefficients beyond which a tableau's zeros cannot be told from rounding errors.
	widestSpread = 1e6
)

// block is an LP whose costs or right-hand sides, but not both, are linear in a few parameters.
type block struct {
	vars  []int
	sides []kkt.Side
	// costs holds the fixed cost of each of vars, and weights the leader's cost of each label: the multipliers of the sides, then vars.
	costs, weights []float64
	parameters     []parameter
	// axes holds each parameter as a line of a small LP.
	axes [][]ir.Term
	// inSides says that the parameters stand in the sides. The tableau is then that of the dual, so that they always stand in its costs.
	inSides bool
	// products is the problem's, if it has a variable of this block. No fixed order then breaks ties as the leader wishes.
	products map[int][]ir.Term
	// spares lists those of vars that stand for more or less of a steered variable. The leader has no use for them.
	spares  []int
	regimes []regime
}

// parameter is a sum of outer variables that a block sees only as a whole.
type parameter struct {
	terms []ir.Term
	analysis.Interval
	// entries holds its coefficient in each cost, or in each side.
	entries ir.Expr
}

// affine is a constant, and then a coefficient for each parameter.
type affine []float64

func (a affine) at(values []float64) float64 {
	sum := a[0]
	for q, value := range values {
		sum += a[q+1] * value
	}
	return sum
}

func (p *problem) newBlock(source *kkt.Block) (*block, error) {
	b := &block{}
	inCosts, inSides := map[int][]ir.Term{}, map[int][]ir.Term{}
	note := func(uses map[int][]ir.Term, e ir.Expr, at int) {
		for _, t := range e.Linear {
			if !p.isInner(t.Var) {
				uses[p.place[t.Var]] = append(uses[p.place[t.Var]], ir.Term{Var: at, Coef: t.Coef})
			}
		}
	}
	for j, v := range source.Vars {
		if gradient := source.Gradient[j]; p.isInner(v) {
			if gradient.Uses(p.isInner) {
				return nil, errUnsuited
			}
			note(inCosts, gradient, len(b.vars))
			if b.vars, b.costs = append(b.vars, v), append(b.costs, gradient.Constant); v >= len(p.system.Problem.Vars) {
				b.spares = append(b.spares, v)
			}
		}
	}
	for _, side := range source.Sides {
		inner, _ := side.Room.Split(p.isInner)
		least, most := num.Magnitudes(inner)
		switch {
		case inner.IsConstant() && p.weights[side.Multiplier] == 0:
			continue // it is among the problem's rows or bounds
		case inner.IsConstant(), inner.Uses(func(v int) bool { return !source.Owns(v) }), most > widestSpread*least:
			return nil, errUnsuited
		}
		note(inSides, side.Room, len(b.sides))
		b.sides, b.weights = append(b.sides, side), append(b.weights, p.weights[side.Multiplier])
	}
	for _, v := range b.vars {
		if b.weights = append(b.weights, p.weights[v]); p.products[v] != nil {
			b.products = p.products
		}
	}
	if (len(inCosts) > 0 || b.products != nil) && len(inSides) > 0 || len(b.vars)*len(b.sides) > mostCells {
		return nil, errUnsuited
	}
	if b.inSides = len(inSides) > 0; b.inSides {
		return b, b.findParameters(inSides, p.vars)
	}
	return b, b.findParameters(inCosts, p.vars)
}

// findParameters joins the outer variables whose entries are multiples of each other.
func (b *block) findParameters(uses map[int][]ir.Term, vars []ir.Var) error {
	var order []int
	for v := range uses {
		order = append(order, v)
	}
	slices.Sort(order)
next:
	for _, v := range order {
		entries := ir.Expr{Linear: uses[v]}
		for q := range b.parameters {
			if factor, ok := num.Multiple(entries, b.parameters[q].entries); ok {
				b.parameters[q].terms = append(b.parameters[q].terms, ir.Term{Var: v, Coef: factor})
				continue next
			}
		}
		if b.parameters = append(b.parameters, parameter{terms: []ir.Term{{Var: v, Coef: 1}}, entries: entries}); len(b.parameters) > mostParameters {
			return errUnsuited
		}
	}
	for q := range b.parameters {
		parameter := &b.parameters[q]
		if parameter.Interval = analysis.Range(ir.Expr{Linear: parameter.terms}, vars); math.IsInf(parameter.Upper-parameter.Lower, 1) {
			return errUnsuited
		}
	}
	return nil
}

func (b *block) valuesAt(decision []float64) []float64 {
	values := make([]float64, len(b.parameters))
	for q := range b.parameters {
		values[q] = dot(b.parameters[q].terms, decision)
	}
	return values
}

// outerTerms returns the terms of an affine function in the outer variables, in rising order.
func (b *block) outerTerms(a affine) (terms []ir.Term) {
	for q := range b.parameters {
		for _, t := range b.parameters[q].terms {
			if a[q+1] != 0 {
				terms = append(terms, ir.Term{Var: t.Var, Coef: a[q+1] * t.Coef})
			}
		}
	}
	slices.SortFunc(terms, func(s, t ir.Term) int { return s.Var - t.Var })
	return terms
}

// slopeOf returns the leader's loss in a regime, less its constant.
func (b *block) slopeOf(r *regime) []ir.Term {
	terms := b.outerTerms(r.loss)
	if b.products == nil {
		return terms
	}
	for _, e := range r.solution {
		for _, t := range b.products[int(e.variable)] {
			terms = append(terms, ir.Term{Var: t.Var, Coef: t.Coef * e.value})
		}
	}
	return ir.Linear(terms...).Linear
}

// written returns the tableau whose columns are the variables.
func (b *block) written() *tableau {
	m, n := len(b.sides), len(b.vars)
	t := &tableau{height: m + tiers, width: n + tiers, isSigned: make([]bool, m+n)}
	if b.inSides {
		t.width += len(b.parameters)
	} else {
		t.height += len(b.parameters)
	}
	t.cells = make([]float64, t.height*t.width)
	for i, side := range b.sides {
		t.rows, t.isSigned[i] = append(t.rows, i), side.Slack != kkt.None
		row := t.row(i)
		for _, term := range side.Room.Linear {
			if j, isOwn := slices.BinarySearch(b.vars, term.Var); isOwn {
				row[j] = term.Coef
			}
		}
		row[n+own], row[n+leaders] = side.Room.Constant, b.weights[i]
	}
	for j := range b.vars {
		t.columns = append(t.columns, m+j)
	}
	copy(t.cost(own), b.costs)
	for j := n - len(b.spares); j < n; j++ {
		t.cost(thrift)[j] = 1
	}
	copy(t.cost(leaders), b.weights[m:])
	for q, parameter := range b.parameters {
		for _, entry := range parameter.entries.Linear {
			if b.inSides {
				t.row(entry.Var)[n+tiers+q] = entry.Coef
			} else {
				t.cost(tiers + q)[entry.Var] = entry.Coef
			}
		}
	}
	return t
}

// solveSomewhere returns values of the parameters at which the block has an optimum, and the sides that are tight in it.
func (b *block) solveSomewhere(ctx context.Context, newLP mip.NewLP, t *tableau) (values []float64, isTight []bool, err error) {
	n := len(b.vars)
	columns, rows := make([]mip.Column, n), make([]mip.Row, len(b.sides))
	for j := range columns {
		columns[j] = mip.Column{Cost: b.costs[j], Lower: math.Inf(-1), Upper: math.Inf(1)}
	}
	for i := range rows {
		if rows[i].Lower, rows[i].Upper = -t.side(i, own), math.Inf(1); !t.isSigned[i] {
			rows[i].Upper = rows[i].Lower
		}
		for j, coef := range t.row(i)[:n] {
			if coef != 0 {
				rows[i].Terms = append(rows[i].Terms, ir.Term{Var: j, Coef: coef})
			}
		}
	}
	for q, parameter := range b.parameters {
		middle := (parameter.Lower + parameter.Upper) / 2
		columns = append(columns, mip.Column{Lower: middle, Upper: middle})
		for _, entry := range parameter.entries.Linear {
			if b.inSides {
				rows[entry.Var].Terms = append(rows[entry.Var].Terms, ir.Term{Var: n + q, Coef: entry.Coef})
			} else {
				columns[entry.Var].Cost += entry.Coef * middle
			}
		}
	}
	lp := newLP(columns, rows)
	defer lp.Close()
	status := lp.Solve(ctx, math.Inf(1), 0)
	if status == mip.Infeasible && b.inSides {
		for q, parameter := range b.parameters {
			lp.SetBounds(n+q, parameter.Lower, parameter.Upper)
		}
		status = lp.Solve(ctx, math.Inf(1), 0)
	}
	if status != mip.Optimal {
		return nil, nil, errUnsuited
	}
	for _, state := range lp.Basis(nil)[len(columns):] {
		isTight = append(isTight, state != mip.Basic)
	}
	return slices.Clone(lp.Values()[n:len(columns)]), isTight, nil
}

// eliminate makes the variables rows, for equations first and then for tight sides, and adds the noise.
func eliminate(t *tableau, isTight []bool) error {
	m := len(t.rows)
	for _, isDue := range []func(i int) bool{func(i int) bool { return !t.isSigned[i] }, func(i int) bool { return isTight[i] }, func(int) bool { return true }} {
		for i := range m {
			if t.rows[i] != i || !isDue(i) {
				continue
			}
			s, largest := -1, ir.ZeroTol
			for j, label := range t.columns {
				if size := math.Abs(t.at(i, j)); label >= m && size > largest {
					s, largest = j, size
				}
			}
			if s >= 0 {
				t.pivot(i, s)
			}
		}
	}
	// An equation that is left must follow from the others, and a variable that is left must matter to nobody.
	isNonzero := func(value float64) bool { return math.Abs(value) > cancelled }
	random := rand.New(rand.NewPCG(1, 2))
	for i, label := range t.rows {
		if t.isSigned[label] {
			t.row(i)[len(t.columns)+noise] = 1 + random.Float64()
		} else if label < m && slices.ContainsFunc(t.row(i)[len(t.columns):], isNonzero) {
			return errUnsuited
		}
	}
	for j, label := range t.columns {
		if t.isSigned[label] {
			t.cost(noise)[j] = 1 + random.Float64()
		}
		for i := range t.height {
			if label >= m && (i >= m || t.isSigned[t.rows[i]]) && isNonzero(t.at(i, j)) {
				return errUnsuited
			}
		}
	}
	return nil
}

// solution returns the variables and the multipliers of a tableau's basis.
func (b *block) solution(t *tableau, entries []entry) []entry {
	add := func(label int, isPrimal bool, q int, value float64) {
		if isVariable := label >= len(b.sides); value != 0 && isVariable && isPrimal {
			entries = append(entries, entry{int32(b.vars[label-len(b.sides)]), int32(q), value})
		} else if value != 0 && !isVariable && !isPrimal {
			entries = append(entries, entry{int32(b.sides[label].Multiplier), int32(q), value})
		}
	}
	for i, label := range t.rows {
		add(label, !b.inSides, -1, t.side(i, own))
	}
	for j, label := range t.columns {
		add(label, b.inSides, -1, t.cost(own)[j])
		for q := range b.parameters {
			add(label, b.inSides, q, t.cost(tiers + q)[j])
		}
	}
	return entries
}

// reply adds to a point the variables and multipliers of a regime at a decision.
func (b *block) reply(decision []float64, r int, point []float64) {
	values := b.valuesAt(decision)
	for _, e := range b.regimes[r].solution {
		if e.parameter >= 0 {
			e.value *= values[e.parameter]
		}
		point[e.variable] += e.value
	}
}
