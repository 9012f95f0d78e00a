package drive

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/num/scaling"
	"github.com/bilevelc/bilevelc/runtime/internal/reduce"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// Description is runtime.Description.
type Description struct {
	Class       string
	Linking     []string
	Warnings    ir.Diagnostics
	Refusals    map[string]*ir.Diagnostic
	Auto        string
	AutoRefusal *ir.Diagnostic
	Presolve    string
	Plan        []PlanStep
}

// PlanStep is runtime.PlanStep.
type PlanStep struct{ Search, Why string }

// Describe finds out which methods apply, and what the plan is. It may solve LPs, but does not search.
func (m *Model) Describe(ctx context.Context) (*Description, error) {
	written, presolved := structure.Of(m.unpresolved().model), presolve(ctx, m.written)
	d := &Description{Class: structure.Of(m.written).Class.String(), Warnings: scaling.BadlyScaled(m.written)}
	for _, v := range analysis.Linking(m.written) {
		d.Linking = append(d.Linking, m.written.Vars[v].Name)
	}
	var err error
	if d.Refusals, err = m.refusals(ctx, written, Methods()); err != nil {
		return nil, err
	}
	// A method also applies if it takes every part of the presolved model.
	parts, refusedPart := reduce.Split(presolved.model), map[string]bool{}
	d.Presolve = describePresolve(m.written, presolved, len(parts))
	var kinds []*kindOfPart
	for _, p := range parts {
		profile, refusals := written, d.Refusals
		if presolved.Presolved || len(parts) > 1 {
			profile = structure.Of(p.Model)
			if refusals, err = m.refusals(ctx, profile, Methods()); err != nil {
				return nil, err
			}
		}
		for name := range refusals {
			refusedPart[name] = true
		}
		steps, first := describePlan(planFor(profile, Auto, false), refusals)
		at := slices.IndexFunc(kinds, func(k *kindOfPart) bool { return slices.Equal(k.steps, steps) })
		if at < 0 {
			at, kinds = len(kinds), append(kinds, &kindOfPart{steps: steps, first: first})
		}
		kinds[at].parts, kinds[at].vars = kinds[at].parts+1, kinds[at].vars+len(p.Vars)
	}
	slices.SortStableFunc(kinds, func(a, b *kindOfPart) int { return cmp.Or(b.vars-a.vars, cmp.Compare(a.first, b.first)) })
	for _, kind := range kinds {
		for _, step := range kind.steps {
			if len(kinds) > 1 {
				step.Why = fmt.Sprintf("in %d of the %d parts, %s", kind.parts, len(parts), step.Why)
			}
			d.Plan = append(d.Plan, step)
		}
	}
	if d.Auto = kinds[0].first; slices.ContainsFunc(kinds, func(k *kindOfPart) bool { return k.first == "" }) {
		d.Plan, d.Auto, d.AutoRefusal = planAsWritten(written, d.Refusals)
	}
	maps.DeleteFunc(d.Refusals, func(name string, _ *ir.Diagnostic) bool { return !refusedPart[name] })
	return d, ctx.Err()
}

// kindOfPart counts the parts that have one plan.
type kindOfPart struct {
	steps       []PlanStep
	first       string
	parts, vars int
}

// planAsWritten is the plan of a model that no method takes once it is presolved.
func planAsWritten(written *structure.Profile, refused map[string]*ir.Diagnostic) ([]PlanStep, string, *ir.Diagnostic) {
	var refusals []*ir.Diagnostic
	for _, name := range classOf(written).all() {
		if refused[name] == nil {
			return []PlanStep{{name, "it takes the model as written"}}, name, nil
		}
		refusals = append(refusals, refused[name])
	}
	return nil, "", refuseAll("method", refusals)
}

func (m *Model) refusals(ctx context.Context, profile *structure.Profile, methods []method.Method) (map[string]*ir.Diagnostic, error) {
	ctx, run := method.NewRun(ctx, profile, m.engine, method.Options{Gap: ir.DefaultGap, Threads: 1})
	defer run.Close()
	refusals := map[string]*ir.Diagnostic{}
	for _, candidate := range methods {
		err := candidate.Check(ctx, run.Step(candidate.Name))
		if refusal := asRefusal(err); refusal != nil {
			refusals[candidate.Name] = refusal
		} else if err != nil {
			return nil, err
		}
	}
	return refusals, nil
}

// describePlan lists the searches that will run unless one fails, and returns the first method among them.
func describePlan(p plan, refused map[string]*ir.Diagnostic) (steps []PlanStep, first string) {
	for _, h := range p.helpers {
		why := "it tries plain decisions for a first point, and improves the best point while the proof goes on"
		if h.after > 0 {
			why = "it looks for better points if the proof takes long"
		}
		steps = append(steps, PlanStep{h.steps[0].search.Name, cmp.Or(h.steps[0].why, why)})
	}
	var rival string
	for _, l := range p.lanes {
		// A search that the structure calls for may take a model that the method of its name does not.
		if own := l.steps[0]; own.why != "" && refused[own.method] != nil && own.method != "branch-and-cut" {
			steps = append(steps, PlanStep{own.search.Name, own.why})
		}
		at := slices.IndexFunc(l.steps, func(s step) bool { return refused[s.method] == nil })
		if at < 0 {
			continue
		}
		why := cmp.Or(l.steps[at].why, p.why)
		switch {
		case first == "":
			first, rival = l.steps[at].method, l.steps[at].method
			if len(l.steps) == 1 {
				rival = l.steps[at].search.Name
			}
		case l.after == work.Unlimited:
			continue
		case l.after > 0:
			why = "it takes turns with " + rival + " if that takes long"
		default:
			why = "it takes turns with " + rival + ", and one that is about to close the gap gets most of the work"
		}
		steps = append(steps, PlanStep{l.steps[at].search.Name, why})
	}
	return steps, first
}

func describePresolve(written *ir.Bilevel, presolved reduced, parts int) string {
	text := "finds nothing to simplify"
	if presolved.Presolved {
		rows := func(model *ir.Bilevel) int { return len(reformulations.HighPoint(model).Rows) }
		text = fmt.Sprintf("variables: %d to %d, constraints: %d to %d", len(written.Vars), len(presolved.model.Vars), rows(written), rows(presolved.model))
	}
	if parts > 1 {
		text += fmt.Sprintf("; %d independent parts are solved apart", parts)
	}
	return text
}
