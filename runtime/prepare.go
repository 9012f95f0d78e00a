package runtime

import (
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/engine"
	"github.com/bilevelc/bilevelc/runtime/internal/num/scaling"
)

// prepared is a model beside the form of it that the methods see.
type prepared struct {
	model, normalized *ir.Bilevel
	// factor times the model's objective is the normalized one.
	factor float64
	// origin is what the normalized variables are measured from, and centred is the model between the two steps.
	origin  scaling.Origin
	centred *ir.Bilevel
	engine  *engine.Engine
}

// prepare keeps the modeler's own variables, as an export must.
func prepare(model *ir.Bilevel, solver string) (*prepared, error) {
	p, err := normalize(model, solver)
	if err != nil {
		return nil, err
	}
	return p, scaling.NeedPrecision(p.normalized)
}

// prepareCentred also moves far-off variables near zero.
func prepareCentred(model *ir.Bilevel, solver string) (*prepared, error) {
	p, err := normalize(model, solver)
	if err != nil {
		return nil, err
	}
	if centred, origin := scaling.Centre(p.normalized); origin != nil {
		normalized, factor := scaling.Model(centred)
		p.origin, p.centred, p.normalized, p.factor = origin, centred, normalized, p.factor*factor
	}
	return p, scaling.NeedPrecision(p.normalized)
}

// objectiveAt returns the leader's value at a point of the normalized model.
func (p *prepared) objectiveAt(point []float64) float64 {
	if p.origin == nil {
		return p.model.Leader.Objective.Expr.Eval(point) + 0
	}
	// The modeler's own terms would nearly cancel.
	return p.normalized.Leader.Objective.Expr.Eval(point)/p.factor + 0
}

// priceScales returns the factors that turn the normalized model's shadow prices into the modeler's.
func (p *prepared) priceScales() [][]float64 {
	scales := scaling.PriceScales(p.model)
	if p.origin != nil {
		for k, again := range scaling.PriceScales(p.centred) {
			for i, scale := range again {
				scales[k][i] *= scale
			}
		}
	}
	return scales
}

func normalize(model *ir.Bilevel, solver string) (*prepared, error) {
	if err := validate(model); err != nil {
		return nil, err
	}
	e, err := newEngine(solver)
	if err != nil {
		return nil, err
	}
	p := &prepared{model: model, engine: e}
	p.normalized, p.factor = scaling.Model(model)
	return p, nil
}
