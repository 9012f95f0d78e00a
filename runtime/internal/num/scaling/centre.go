package scaling

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/num/rational"
)

const (
	// A variable is far from zero if its range begins at leastOffset or more, and at farWidths times its width.
	leastOffset, farWidths = 100, 10
	// mostOffset keeps the rounding errors of a variable's bounds within the LP's tolerance.
	mostOffset = 1e7
	// mostInexactSize is the size of a row's terms up to which its rounding errors are within the tolerances.
	mostInexactSize = 1e8
)

// Origin holds the value from which each variable is measured. Nil stands for zeros.
type Origin []float64

// Add returns a point of the centred model in the modeler's terms.
func (o Origin) Add(point []float64) []float64 { return o.move(point, 1) }

// Remove returns a point in the terms of the centred model.
func (o Origin) Remove(point []float64) []float64 { return o.move(point, -1) }

// Uncentred returns a variable as an expression of the centred one. The origin must not be nil.
func (o Origin) Uncentred(v int) ir.Expr { return ir.Variable(v).Plus(ir.Const(o[v])) }

func (o Origin) move(point []float64, sign float64) []float64 {
	point = slices.Clone(point)
	for j, offset := range o {
		point[j] += sign * offset
	}
	return point
}

// Centre measures the variables that lie in a narrow range far from zero from that range's near end.
// Otherwise their terms are huge and nearly cancel, and what is left is lost in relative tolerances.
// The model must be normalized, so that whole rows stay exact. The result needs normalizing again.
// The origin is nil, and the model the same, if there is nothing to move or it cannot be done accurately.
func Centre(model *ir.Bilevel) (*ir.Bilevel, Origin) {
	origin := chooseOrigin(model)
	if origin == nil {
		return model, nil
	}
	isMoved := func(v int) bool { return origin[v] != 0 }
	m := *model
	m.Vars, m.Followers, m.Lets = slices.Clone(m.Vars), slices.Clone(m.Followers), nil
	for j, offset := range origin {
		m.Vars[j].Lower -= offset
		m.Vars[j].Upper -= offset
	}
	levels := []*ir.Level{&m.Leader}
	for k := range m.Followers {
		levels = append(levels, &m.Followers[k])
	}
	for _, level := range levels {
		objective, constant := origin.moved(level.Objective.Expr)
		objective.Constant = constant.Float()
		level.Objective.Expr, level.Rows = objective, slices.Clone(level.Rows)
		for i, row := range level.Rows {
			if !row.Expr.Uses(isMoved) {
				continue
			}
			if !isAccurateAt(row, origin) {
				return model, nil
			}
			row.Expr, constant = origin.moved(row.Expr)
			row.Lower, row.Upper = rational.Between(row.Lower, row.Upper, rational.Read).Map(func(side rational.Q) rational.Q { return side.Sub(constant) }).Floats()
			level.Rows[i] = row
		}
	}
	return &m, origin
}

// moved returns an expression in the centred variables, and apart from it its constant. The large terms that cancel in it are added up exactly.
func (o Origin) moved(e ir.Expr) (_ ir.Expr, constant rational.Q) {
	calls := ir.Expr{Calls: e.Calls}.Substitute(o.Uncentred)
	constant = rational.Read(e.Constant).Add(rational.Read(calls.Constant))
	terms := rational.ReadTerms(slices.Concat(e.Linear, calls.Linear))
	for _, t := range e.Linear {
		constant = constant.Add(rational.Read(t.Coef).Mul(rational.Exactly(o[t.Var])))
	}
	for _, q := range e.Quadratic {
		coef, i, j := rational.Read(q.Coef), rational.Exactly(o[q.I]), rational.Exactly(o[q.J])
		constant, terms = constant.Add(coef.Mul(i).Mul(j)), append(terms, rational.Term{Var: q.I, Coef: coef.Mul(j)}, rational.Term{Var: q.J, Coef: coef.Mul(i)})
	}
	var sum ir.Sum
	sum.Add(1, ir.Expr{Quadratic: slices.Concat(e.Quadratic, calls.Quadratic), Calls: calls.Calls})
	for _, t := range rational.Merged(terms) {
		sum.AddTerm(t.Var, t.Coef.Float())
	}
	return sum.Expr(), constant
}

func chooseOrigin(model *ir.Bilevel) (origin Origin) {
	ranges, stays, linear := model.Vars, make([]bool, len(model.Vars)), true
	// Convexity is recognized in nested terms by their form, and a price is tied to its multiplier.
	inspect := func(e ir.Expr) {
		linear = linear && e.IsLinear()
		for _, c := range e.Calls {
			if slices.ContainsFunc(c.Args, func(arg ir.Expr) bool { return !arg.IsLinear() }) {
				for _, v := range (ir.Expr{Calls: []ir.Call{c}}).Vars() {
					stays[v] = true
				}
			}
		}
	}
	var rows []ir.Row
	for _, level := range append([]ir.Level{model.Leader}, model.Followers...) {
		inspect(level.Objective.Expr)
		rows = append(rows, level.Rows...)
		for _, row := range level.Rows {
			inspect(row.Expr)
		}
	}
	for _, p := range model.Prices {
		stays[p.Var] = true
	}
	if !linear {
		if implied, feasible := analysis.Propagate(ranges, rows); feasible {
			ranges = implied
		}
	}
	for j, v := range ranges {
		offset := math.Round(max(v.Lower, 0) + min(v.Upper, 0))
		if size := math.Abs(offset); !stays[j] && size >= max(leastOffset, farWidths*(v.Upper-v.Lower)) && size <= mostOffset {
			if origin == nil {
				origin = make(Origin, len(stays))
			}
			origin[j] = offset
		}
	}
	return origin
}

// isAccurateAt reports whether a row's terms at the origin are exact or small. If they are neither,
// their rounding error would pass for data once they are gone.
func isAccurateAt(row ir.Row, origin Origin) bool {
	isExact := rational.IsShort
	size, exact := 0.0, isExact(row.Lower) && isExact(row.Upper)
	include := func(coef, value float64) {
		size, exact = size+math.Abs(coef*value), exact && (value == 0 || isExact(coef))
	}
	for _, t := range row.Expr.Linear {
		include(t.Coef, origin[t.Var])
	}
	for _, q := range row.Expr.Quadratic {
		include(q.Coef, origin[q.I]*origin[q.J])
	}
	return size <= mostInexactSize || exact && size < 1<<53
}
