package reduce

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// NetworkScales returns a divisor for each of some linear rows, after which each of their variables, which are
// given in rising order, has at most one 1 and one −1. Such a matrix is totally unimodular.
func NetworkScales(vars []int, rows []ir.Row) (scales []float64, ok bool) {
	entries := make([][]ir.Term, len(vars))
	for i, row := range rows {
		if !row.Expr.IsLinear() || row.Expr.IsConstant() {
			return nil, false
		}
		for _, t := range row.Expr.Linear {
			j, isKnown := slices.BinarySearch(vars, t.Var)
			if !isKnown || len(entries[j]) == 2 || math.Abs(t.Coef) != math.Abs(row.Expr.Linear[0].Coef) {
				return nil, false
			}
			entries[j] = append(entries[j], ir.Term{Var: i, Coef: t.Coef})
		}
	}
	scales = make([]float64, len(rows))
	for first, row := range rows {
		if scales[first] != 0 {
			continue
		}
		scales[first] = row.Expr.Linear[0].Coef
		for waiting := []int{first}; len(waiting) > 0; waiting = waiting[1:] {
			i := waiting[0]
			for _, t := range rows[i].Expr.Linear {
				j, _ := slices.BinarySearch(vars, t.Var)
				for _, other := range entries[j] {
					switch wanted := -other.Coef * (t.Coef / scales[i]); {
					case other.Var == i:
					case scales[other.Var] == 0:
						scales[other.Var], waiting = wanted, append(waiting, other.Var)
					case scales[other.Var] != wanted:
						return nil, false
					}
				}
			}
		}
	}
	return scales, true
}

// Relaxed returns a model with continuous followers, if some follower has integer variables and each that has
// is a network with whole data and the leader's prices for costs. Its best replies are then the whole ones
// among those of its relaxation. Otherwise it returns nil.
func Relaxed(model *ir.Bilevel) *ir.Bilevel {
	var relaxed *ir.Bilevel
	leads, hasPrices := analysis.Owns(model, &model.Leader), false
	for _, follower := range model.Followers {
		objective := follower.Objective.Expr
		if !slices.ContainsFunc(follower.Vars, func(v int) bool { return model.Vars[v].Integer }) {
			continue
		}
		if len(model.Prices) > 0 || len(objective.Calls) > 0 || !hasWholeVertices(model, &follower) ||
			slices.ContainsFunc(objective.Quadratic, func(q ir.Product) bool { return leads(q.I) == leads(q.J) }) {
			return nil
		}
		if hasPrices = hasPrices || len(objective.Quadratic) > 0; relaxed == nil {
			relaxed = new(*model)
			relaxed.Vars = slices.Clone(model.Vars)
		}
		for _, v := range follower.Vars {
			relaxed.Vars[v].Integer = false
		}
	}
	if !hasPrices {
		return nil
	}
	return relaxed
}

func hasWholeVertices(model *ir.Bilevel, follower *ir.Level) bool {
	areWhole := func(lower, upper float64) bool { return lower == math.Round(lower) && upper == math.Round(upper) }
	scales, ok := NetworkScales(follower.Vars, follower.Rows)
	for i, scale := range scales {
		row := follower.Rows[i]
		ok = ok && areWhole((row.Lower-row.Expr.Constant)/scale, (row.Upper-row.Expr.Constant)/scale)
	}
	return ok && !slices.ContainsFunc(follower.Vars, func(v int) bool { return !areWhole(model.Vars[v].Lower, model.Vars[v].Upper) })
}

// hasWholePrices reports whether Relaxed applies to the model as it is reduced so far, and some price is
// more than a switch. The rows of a linearized product would then only hide the network.
func (p *presolver) hasWholePrices(model *ir.Bilevel) bool {
	isPrice := func(v int) bool { return p.owner[v] == leader && !p.vars[v].IsBinary() }
	for k, isDiscrete := range p.discreteLevels() {
		if k != leader && isDiscrete && (ir.Expr{Quadratic: p.levels[k].objective.Quadratic}).Uses(isPrice) {
			reduced, _ := p.result(model)
			return Relaxed(reduced) != nil
		}
	}
	return false
}
