package drive

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/reformulations/lower"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/num/scaling"
	"github.com/bilevelc/bilevelc/runtime/internal/prove"
	"github.com/bilevelc/bilevelc/runtime/internal/reduce"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
)

// Reformulation is runtime.Reformulation.
type Reformulation struct {
	Name, Cuts string
	Target     *ir.Features
	BigM       float64
	Settings   map[string]string
}

// Export builds the first reformulation that takes the model, among those that were asked for or suit its class.
func (m *Model) Export(ctx context.Context, wanted Reformulation) (*reformulations.Master, error) {
	wanted.Cuts = cmp.Or(wanted.Cuts, string(method.ConvergedCuts))
	if !slices.Contains([]method.Cuts{method.InitialCuts, method.ConvergedCuts, method.AllCuts}, method.Cuts(wanted.Cuts)) {
		return nil, ir.Errorf(ir.Span{}, "the cuts cannot be %q", wanted.Cuts).Mendf("choose converged, initial or all")
	}
	wanted.Target = cmp.Or(wanted.Target, &ir.Features{
		Integers: true, SOS1: true, Indicators: true, ConvexObjective: true, ConvexQuadratics: true, Quadratics: true, Calls: true,
	})
	scaled, undo := reduce.Scale(m.written)
	profile, names := structure.Of(scaled), []string{wanted.Name}
	if wanted.Name == "" || wanted.Name == Auto {
		names = classOf(profile).reformulations
	}
	var refusals []*ir.Diagnostic
	for _, name := range names {
		export, err := exportNamed(name)
		if err = cmp.Or(err, checkSettings(wanted.Settings, Methods()), scaling.NeedPrecision(scaled)); err != nil {
			return nil, err
		}
		master, err := m.build(ctx, profile, export, wanted)
		if refusal := asRefusal(err); refusal != nil {
			refusals = append(refusals, refusal)
			continue
		} else if err != nil {
			return nil, err
		}
		problem, own := *master.Problem, m.written.Leader.Objective
		problem.Objective = ir.Objective{Expr: problem.Objective.Expr.Scaled(1 / undo.Factor), Maximize: own.Maximize, Span: own.Span}
		master.Problem = &problem
		return master, nil
	}
	return nil, refuseAll("reformulation", refusals)
}

func (m *Model) build(outer context.Context, profile *structure.Profile, export method.Export, wanted Reformulation) (*reformulations.Master, error) {
	ctx, run := method.NewRun(outer, profile, m.engine, method.Options{Gap: ir.DefaultGap, Threads: 1, Settings: wanted.Settings, Target: wanted.Target})
	defer run.Close()
	master, err := export.Build(ctx, run.Step(export.Name), method.Cuts(wanted.Cuts))
	if doubt := run.State().Doubt; err == nil && doubt != nil {
		return nil, doubt
	}
	if err == nil {
		master, err = lower.Master(outer, master, lower.Options{Target: *wanted.Target, Relax: prove.Relax, BigM: wanted.BigM})
	}
	// Work that was cut short may have left weaker bounds, which would not repeat.
	return master, cmp.Or(outer.Err(), err)
}

func exportNamed(name string) (method.Export, error) {
	var known []string
	for _, m := range Methods() {
		for _, export := range m.Exports {
			if known = append(known, export.Name); export.Name == name {
				return export, nil
			}
		}
	}
	refusal := ir.Errorf(ir.Span{}, "there is no reformulation %q", name)
	if _, err := methodNamed(name); err == nil {
		refusal.Message = "the method " + name + " has no master of its own that a file could hold: its cuts are local or it is a heuristic"
	}
	return method.Export{}, refusal.Mendf("choose auto, %s", strings.Join(known, ", "))
}
