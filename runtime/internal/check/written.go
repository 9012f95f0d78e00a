package check

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/engine"
	"github.com/bilevelc/bilevelc/runtime/internal/check/exact"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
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
	// isTooWide says that the model's numbers lie too far apart for a check in floating point.
	isTooWide bool
	swamps    []scaling.Swamp
}

// Verdict is a Report in the modeler's terms, with the point that it is on.
type Verdict struct {
	*Report
	Point     []float64
	Objective float64
	// Doubt says why a point that has passed is not known to be exactly feasible, and is empty if it is.
	Doubt string
	// IsMoved says that the exact point is worth something else than the given one.
	IsMoved bool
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
	refusal := scaling.NeedPrecision(w.scaled)
	if w.isTooWide, w.swamps = refusal != nil, scaling.Swamps(w.scaled); !w.isTooWide || exact.Applies(model) {
		return w, nil
	}
	return w, refusal
}

// Scaled returns the model as the check solves it. It has the same variables and rows.
func (w *Written) Scaled() *ir.Bilevel { return w.scaled }

// Check decides whether a point is bilevel feasible, in rational arithmetic where it can. The verdict
// is then on the exact point that the given one stands for. It fails as Point does.
func (w *Written) Check(ctx context.Context, point []float64) (*Verdict, error) {
	return w.check(ctx, point, false)
}

// CheckRounded is Check for another solver's point. If that fails, one within rounding distance of it may pass in its place.
func (w *Written) CheckRounded(ctx context.Context, point []float64) (*Verdict, error) {
	return w.check(ctx, point, true)
}

// CheckInFloats is Check with tolerances where those will do, which is quicker on a large model.
func (w *Written) CheckInFloats(ctx context.Context, point []float64) (*Verdict, error) {
	verdict, err := w.withTolerances(ctx, point)
	if errors.Is(err, errTooWide) {
		return w.Check(ctx, point)
	}
	return verdict, err
}

var errTooWide = fmt.Errorf("%w: a follower's numbers lie too far apart to check its reply in floating point", mip.ErrNumerical)

func (w *Written) withTolerances(ctx context.Context, point []float64) (*Verdict, error) {
	point = Snap(w.scaled, w.origin.Remove(point))
	report, err := Point(ctx, w.engine, w.scaled, point)
	if err != nil {
		return nil, err
	}
	if report.Passed() && (w.isTooWide || slices.ContainsFunc(w.swamps, func(s scaling.Swamp) bool { return s.InRow && s.IsReached(point) })) {
		return nil, errTooWide
	}
	return w.verdict(point, report), nil
}

func (w *Written) check(ctx context.Context, point []float64, mayMove bool) (*Verdict, error) {
	outcome := exact.Check(ctx, w.engine, w.model, point)
	if outcome.Point == nil || !w.isDefined(outcome.Point) {
		return w.checkUnconfirmed(ctx, point, outcome, mayMove)
	}
	var given *Verdict
	if !outcome.IsNear {
		// Small errors may have moved some values far, but a point that is plainly wrong is not to be mended.
		var err error
		if given, err = w.withTolerances(ctx, point); err != nil || !given.Passed() {
			return given, err
		}
	}
	verdict := w.Confirmed(ctx, outcome)
	if outcome.IsStationary {
		if judged, err := w.withTolerances(ctx, outcome.Point); err != nil || !judged.Passed() {
			return judged, err
		}
	}
	before := w.scaled.Leader.Objective.Expr.Eval(w.origin.Remove(point)) / w.factor
	isWithin := func(gap float64) bool {
		return ir.WithinGap(max(before, verdict.Objective), min(before, verdict.Objective), gap)
	}
	if verdict.IsMoved = !isWithin(0); given != nil && mayMove && !isWithin(ir.DefaultGap) {
		given.Violations = []Violation{{Var: -1, Level: -1, Row: OnlyWithinTolerance}}
		return given, nil
	}
	return verdict, nil
}

// checkUnconfirmed finds what is wrong with a point that rational arithmetic has refuted, and judges one that it has left open.
func (w *Written) checkUnconfirmed(ctx context.Context, point []float64, outcome exact.Outcome, mayMove bool) (*Verdict, error) {
	isRefuted := outcome.Doubt == ""
	verdict, err := w.withTolerances(ctx, point)
	if isRefuted && errors.Is(err, errTooWide) {
		verdict, err = w.verdict(w.origin.Remove(point), &Report{}), nil
	}
	if err != nil {
		return nil, err
	}
	if !verdict.Passed() && mayMove && !isRefuted {
		if moved := w.nearby(ctx, Snap(w.scaled, w.origin.Remove(point))); moved != nil {
			if other, err := w.withTolerances(ctx, w.origin.Add(moved)); err == nil && other.Passed() {
				verdict = other
			}
		}
	}
	if verdict.Doubt = outcome.Doubt; isRefuted && verdict.Passed() {
		verdict.Violations = []Violation{{Var: -1, Level: -1, Row: OnlyWithinTolerance}}
	}
	return verdict, nil
}

func (w *Written) isDefined(point []float64) bool {
	return !slices.ContainsFunc(append([]ir.Level{w.model.Leader}, w.model.Followers...), func(level ir.Level) bool {
		return !ir.Const(level.Objective.Expr.Eval(point)).IsFinite()
	})
}

// Confirmed returns the verdict on an exactly feasible point, with the shadow prices that it reports.
func (w *Written) Confirmed(ctx context.Context, outcome exact.Outcome) *Verdict {
	point, report := w.origin.Remove(outcome.Point), &Report{}
	for k := range w.model.Followers {
		duals, _, _ := shadowPrices(ctx, w.engine, w.scaled, k, point) // the reply stands without them
		report.Replies = append(report.Replies, Reply{Status: mip.Optimal, Duals: duals})
	}
	v := w.verdict(point, report)
	v.Point, v.Doubt = outcome.Point, outcome.Doubt
	if len(w.model.Leader.Objective.Expr.Calls) == 0 {
		v.Objective = outcome.Objective
	}
	return v
}

func (w *Written) verdict(point []float64, report *Report) *Verdict {
	// Where variables are far from zero, the modeler's own terms would nearly cancel.
	v := &Verdict{Report: report, Point: w.origin.Add(point), Objective: w.scaled.Leader.Objective.Expr.Eval(point)/w.factor + 0, Doubt: "the point was checked in floating point"}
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
