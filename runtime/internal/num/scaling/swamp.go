package scaling

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

const (
	// swampSpread is the ratio of two costs from which the LP's tolerance on the
	// heavy one's variable is worth a whole unit of the light one's.
	swampSpread = 1 / ir.LPTol
	// maxIdleSpread is the ratio beyond which a heavy cost does harm even while it is not paid, through the bounds derived from it.
	maxIdleSpread = 1e12
	// sideTermFactor is how much lighter a term may be if its variables have heavier ones, as
	// in 20y + 1e-7y². It then only parts ties, and a small curvature is often meant for large values.
	sideTermFactor = 1000
)

// Weights returns the largest coefficient that each variable has in an expression.
func Weights(e ir.Expr) map[int]float64 {
	weights := map[int]float64{}
	for _, term := range analysis.Summands(e) {
		_, coef := num.Magnitudes(term)
		for _, v := range term.Vars() {
			weights[v] = max(weights[v], coef)
		}
	}
	return weights
}

// lightest returns the smallest cost in an objective that a reply has to heed.
func lightest(objective ir.Expr) float64 {
	least, _ := num.Magnitudes(objective)
	if objective.IsLinear() {
		return least
	}
	least *= sideTermFactor
	for _, weight := range Weights(objective) {
		least = min(least, weight)
	}
	return least
}

// Swamp is the part of a follower's objective beside which the lightest is lost in the
// tolerances, as with a huge penalty or a tiny cost that breaks ties.
type Swamp struct {
	follower *ir.Level
	costs    ir.Expr
	heavy    []ir.Expr
	lightest float64
	// always says that it does harm even where the heavy terms are zero.
	always bool
	// InRow says that the costs stand in a row, where neither scaling nor the answer check brings out the light ones.
	InRow bool
}

// Swamps returns those of a normalized model. A linear objective in whole numbers is exact, and has none.
func Swamps(model *ir.Bilevel) (swamps []Swamp) {
	for k := range model.Followers {
		follower := &model.Followers[k]
		objective := follower.Objective.Expr
		if objective.IsLinear() && analysis.Step(objective, model.Vars) > 0 {
			continue
		}
		for i, costs := range append([]ir.Expr{objective}, epigraphCosts(model, follower)...) {
			swamp := Swamp{follower: follower, costs: costs, lightest: lightest(costs), InRow: i > 0}
			_, most := num.Magnitudes(costs)
			if most <= swampSpread*swamp.lightest {
				continue
			}
			for _, term := range analysis.Summands(costs) {
				if _, coef := num.Magnitudes(term); coef > swampSpread*swamp.lightest {
					swamp.heavy = append(swamp.heavy, term)
				}
			}
			swamp.always = most > maxIdleSpread*swamp.lightest || swamp.lightest < ir.FeasibilityTol
			swamps = append(swamps, swamp)
		}
	}
	return swamps
}

// epigraphCosts returns the costs that a follower has written into rows, as in "minimize t; t >= cost".
func epigraphCosts(model *ir.Bilevel, follower *ir.Level) (all []ir.Expr) {
	objective, costOf := follower.Objective.Expr, map[int]float64{}
	for _, t := range objective.Linear {
		if v := model.Vars[t.Var]; !v.Integer && (len(objective.Linear) == 1 || math.IsInf(v.Lower, -1) && math.IsInf(v.Upper, 1)) {
			costOf[t.Var] = t.Coef
		}
	}
	if len(costOf) == 0 {
		return nil
	}
	owns := analysis.Owns(model, follower)
	// A copy of such a variable stands for it.
	for _, row := range slices.Backward(follower.Rows) {
		if terms := row.Expr.Linear; len(terms) == 2 && row.Expr.IsLinear() && (costOf[terms[0].Var] == 0) != (costOf[terms[1].Var] == 0) {
			for k, t := range terms {
				if other := terms[1-k]; costOf[t.Var] == 0 && owns(t.Var) && math.IsInf(model.Vars[t.Var].Upper-model.Vars[t.Var].Lower, 1) {
					costOf[t.Var] = -costOf[other.Var] * t.Coef / other.Coef
				}
			}
		}
	}
	for _, row := range follower.Rows {
		if at := slices.IndexFunc(row.Expr.Linear, func(t ir.Term) bool { return costOf[t.Var] != 0 }); at >= 0 {
			value := row.Expr.Linear[at]
			costs, _ := row.Expr.Split(func(v int) bool { return v != value.Var && owns(v) })
			all = append(all, costs.Scaled(costOf[value.Var]/value.Coef))
		}
	}
	return all
}

// IsReached reports whether the heavy terms count at a point.
func (s Swamp) IsReached(point []float64) bool {
	size := 0.0
	for _, term := range s.heavy {
		size += math.Abs(term.Eval(point))
	}
	return s.always || size > swampSpread*s.lightest
}

// Diagnostic says why nothing can be proved once the swamp is reached.
func (s Swamp) Diagnostic() *ir.Diagnostic {
	return tooFarApart(s.follower, s.costs, "its best replies cannot be proved where the large ones count")
}

// LostLeaderCosts returns a diagnostic if the leader has costs that are too far below its largest for
// a solver to see, and that could yet change an objective value by more than the gap. Otherwise it returns nil.
func LostLeaderCosts(model *ir.Bilevel, value float64) *ir.Diagnostic {
	const widestRange = 1 / ir.ZeroTol
	objective := model.Leader.Objective.Expr
	_, most := num.Magnitudes(objective)
	lost := 0.0
	for _, t := range objective.Linear {
		if cost, v := math.Abs(t.Coef), model.Vars[t.Var]; cost*maxIdleSpread < most {
			lost += cost * min(v.Upper-v.Lower, widestRange)
		}
	}
	if ir.WithinGap(value, value-lost, ir.DefaultGap) {
		return nil
	}
	return tooFarApart(&model.Leader, objective, "its optimum cannot be proved")
}

func tooFarApart(level *ir.Level, costs ir.Expr, consequence string) *ir.Diagnostic {
	least, most := num.Magnitudes(costs)
	return ir.Errorf(level.Objective.Span, "the costs of %s lie a factor of %.0e apart, so %s", level.Name, most/least, consequence).
		Mendf("bring them closer together: a smaller penalty, a larger cost for breaking ties, or other units")
}
