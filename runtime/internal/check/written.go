package check

import (
	"context"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/engine"
	"github.com/bilevelc/bilevelc/runtime/internal/num/scaling"
)

// Written checks points against a model as the modeler wrote it, and so also catches a fault
// of presolve or of the split into parts. It scales and centres the model for its own solves.
type Written struct {
	model, scaled *ir.Bilevel
	engine        *engine.Engine
	// factor times the model's objective is the scaled one, whose variables are measured from origin.
	factor      float64
	origin      scaling.Origin
	priceScales [][]float64
}

// Verdict is a Report in the modeler's terms, with the point that it is on.
type Verdict struct {
	*Report
	Point     []float64
	Objective float64
}

// NewWritten refuses a model whose numbers lie too far apart to be checked.
func NewWritten(model *ir.Bilevel, e *engine.Engine) (*Written, error) {
	w := &Written{model: model, engine: e}
	w.scaled, w.factor, w.priceScales = scaling.WithPrices(model)
	if centred, origin := scaling.Centre(w.scaled); origin != nil {
		scaled, factor, priceScales := scaling.WithPrices(centred)
		w.scaled, w.factor, w.origin = scaled, w.factor*factor, origin
		for k, again := range priceScales {
			for i, scale := range again {
				w.priceScales[k][i] *= scale
			}
		}
	}
	return w, scaling.NeedPrecision(w.scaled)
}

// Scaled returns the model as the check solves it. It has the same variables and rows.
func (w *Written) Scaled() *ir.Bilevel { return w.scaled }

// Check decides whether a point is bilevel feasible. It fails as Point does.
func (w *Written) Check(ctx context.Context, point []float64) (*Verdict, error) {
	point = Snap(w.scaled, w.origin.Remove(point))
	report, err := Point(ctx, w.engine, w.scaled, point)
	if err != nil {
		return nil, err
	}
	return w.verdict(point, report), nil
}

// CheckRounded is Check for another solver's point. If that fails, one within rounding distance of it may pass in its place.
func (w *Written) CheckRounded(ctx context.Context, point []float64) (*Verdict, error) {
	verdict, err := w.Check(ctx, point)
	if err != nil || verdict.Passed() {
		return verdict, err
	}
	if moved := w.nearby(ctx, Snap(w.scaled, w.origin.Remove(point))); moved != nil {
		if report, err := Point(ctx, w.engine, w.scaled, moved); err == nil && report.Passed() {
			return w.verdict(moved, report), nil
		}
	}
	return verdict, nil
}

func (w *Written) verdict(point []float64, report *Report) *Verdict {
	// Where variables are far from zero, the modeler's own terms would nearly cancel.
	v := &Verdict{Report: report, Point: w.origin.Add(point), Objective: w.scaled.Leader.Objective.Expr.Eval(point)/w.factor + 0}
	for k := range report.Replies {
		reply := &report.Replies[k]
		if reply.Better != nil {
			reply.Better = w.origin.Add(reply.Better)
		}
		for i := range reply.Duals {
			reply.Duals[i] *= w.priceScales[k][i]
		}
	}
	return v
}
