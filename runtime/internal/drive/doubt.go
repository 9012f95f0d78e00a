package drive

import (
	"cmp"
	"math"
	"sync"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/runtime/internal/check"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
	"github.com/bilevelc/bilevelc/runtime/internal/num/scaling"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
)

// conflictNodes limits the search that confirms infeasibility without the followers' objectives.
const conflictNodes = 1000

// risks holds what the numbers of a search's model could do to its bound. It is worked out once, since a long search gives many answers.
type risks struct {
	once     sync.Once
	isLinear bool
	swamps   []scaling.Swamp
	tooWide  *ir.Diagnostic
}

// doubt returns why a search's bound cannot be believed, or nil. Beside a heavy term of an objective the light ones may
// drown, and the search then takes too many points for feasible. In a linear model, whose bounds are
// safe, that does no harm if the best one is feasible in exact arithmetic.
func (a *attempt) doubt(found findings, best *checkedPoint) *ir.Diagnostic {
	model, risks := a.search.model, &a.risks
	risks.once.Do(func() {
		risks.isLinear, risks.swamps, risks.tooWide = structure.Of(model).Class.Linear, scaling.Swamps(model), asRefusal(scaling.NeedPrecision(model))
	})
	var doubt *ir.Diagnostic
	if best != nil && !found.Unbounded {
		if doubt = lostToConstant(a.written, best.Verdict); best.Doubt == "" && risks.isLinear {
			return doubt
		}
		doubt = cmp.Or(doubt, scaling.LostLeaderCosts(model, a.valueOf(best)))
	}
	for _, swamp := range risks.swamps {
		if best != nil && swamp.IsReached(best.source) || found.Unbounded || math.IsInf(found.Bound, 1) && !a.constraintsConflict() {
			doubt = cmp.Or(doubt, swamp.Diagnostic())
		}
	}
	return cmp.Or(doubt, found.Doubt, risks.tooWide)
}

func (a *attempt) constraintsConflict() bool {
	problem := reformulations.HighPoint(a.search.model)
	problem.Objective = ir.Objective{}
	result, err := a.engine.Solve(a.checking, problem, mip.Limits{Nodes: conflictNodes})
	return err == nil && result.Status == mip.Infeasible
}

// lostToConstant returns a diagnostic if the leader's objective at a point is what is left of a constant so large that its last
// digits, which count for that value, were lost when the model was read. The constant may be the side of a row that the point meets.
func lostToConstant(model *ir.Bilevel, at *check.Verdict) *ir.Diagnostic {
	objective, costs := model.Leader.Objective, make([]float64, len(model.Vars))
	constant, lost := math.Abs(objective.Expr.Constant), lostIn(objective.Expr.Constant)
	for _, t := range objective.Expr.Linear {
		costs[t.Var] = t.Coef
	}
	for _, row := range model.Leader.Rows {
		for _, side := range [2]float64{row.Lower, row.Upper} {
			size := num.Size(row.Expr, at.Point)
			if !(math.Abs(row.Expr.Eval(at.Point)-side) <= num.Noise*size) {
				continue
			}
			slip := lostIn(side)
			if !row.Expr.IsLinear() {
				slip += num.Ulps * size // its products have been multiplied out
			}
			for _, t := range row.Expr.Linear {
				if weight := math.Abs(costs[t.Var] / t.Coef); weight*slip > lost && !model.Vars[t.Var].Integer {
					constant, lost = weight*size, weight*slip
				}
			}
		}
	}
	if lost <= 10*ir.DefaultGap*max(1, math.Abs(at.Objective)) {
		return nil
	}
	return ir.Errorf(objective.Span, "the leader's objective is a difference of numbers near %.0e, so its value may be off by %.0e", constant, 2*lost).
		Mendf("measure the variables with large costs from their usual values")
}

// lostIn returns the last place of a number. One whose last six binary places are unused has lost nothing, unless they stand for whole units.
func lostIn(number float64) float64 {
	const spare = 64
	size := math.Abs(number)
	if place := math.Nextafter(size, math.Inf(1)) - size; spare*place >= 1 || math.Mod(size, spare*place) > 0 {
		return place
	}
	return 0
}
