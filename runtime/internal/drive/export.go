package drive

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/reformulations/lower"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/engine"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/method/tolls"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/num/scaling"
	"github.com/bilevelc/bilevelc/runtime/internal/prove"
	"github.com/bilevelc/bilevelc/runtime/internal/reduce"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

const (
	// Without a time limit an export may spend exportWork, and workPerEntry for each entry of the model.
	exportWork, workPerEntry = 4000 * work.Millisecond, work.Microsecond
	// A master may take buildShare of what is left, and its big-Ms lowerShare of the rest.
	buildShare, lowerShare = 0.7, 0.7
	// Big-M rows that a target only prefers are sought for at most so many sets and indicators.
	mostPreferredBigMs = 5000
	// The dual is far easier to solve than optimality conditions, but holds no reply. So it is chosen
	// only from so many variables of the followers on, or if their rows have products.
	dualName, fewestForDual = "dual", 50
)

// Reformulation is runtime.Reformulation.
type Reformulation struct {
	Name, Cuts string
	Target     *ir.Features
	BigM       float64
	Settings   map[string]string
	TimeLimit  time.Duration
	From       []map[string]float64
	Progress   func(Progress)
}

// export is one call of Export.
type export struct {
	Reformulation
	budget
	written *ir.Bilevel
	engine  *engine.Engine
	// profile is that of the scaled model, whose objective is factor times the modeler's.
	profile *structure.Profile
	factor  float64
	began   time.Time
	// rejected holds the verdicts on the points of From that fail the answer check.
	rejected []*Verdict
	// points are bilevel feasible, and start the cut loops. hasSearched says that they have been looked for.
	points      [][]float64
	hasSearched bool
}

// Export builds a single-level problem over the modeler's own variables and objective.
func Export(ctx context.Context, model *ir.Bilevel, wanted Reformulation) (*reformulations.Master, error) {
	e, err := newExport(model, wanted)
	if err != nil {
		return nil, err
	}
	recipes, err := e.recipes()
	if err == nil {
		err = e.checkFrom(ctx)
	}
	if err != nil {
		return nil, err
	}
	master, err := e.first(ctx, recipes)
	if err != nil {
		return nil, err
	}
	problem, own := *master.Problem, model.Leader.Objective
	problem.Objective = ir.Objective{Expr: problem.Objective.Expr.Scaled(1 / e.factor), Maximize: own.Maximize, Span: own.Span}
	if master.Problem = &problem; master.Reformulation == dualName {
		problem.Vars = append(slices.Clip(problem.Vars), reformulations.DecisionOnly())
	}
	return master, nil
}

// recipes returns the reformulation that was asked for, or else those to try in turn.
func (e *export) recipes() (recipes []method.Export, err error) {
	if e.Name != "" && e.Name != Auto {
		recipe, err := exportNamed(e.Name)
		return []method.Export{recipe}, err
	}
	for _, name := range e.suited() {
		recipe, err := exportNamed(name)
		if err != nil {
			return nil, err
		}
		recipes = append(recipes, recipe)
	}
	if e.profile.Class.FollowerIntegers > 0 {
		recipes = append(recipes, method.SettledDecisions())
	}
	return recipes, nil
}

// suited lists the reformulations that suit the model, the best first.
func (e *export) suited() []string {
	p := e.profile
	names := classOf(p).reformulations
	replies := len(p.Model.Vars) - len(p.Model.Leader.Vars)
	if e.Cuts == string(method.InitialCuts) {
		// One who means to add cuts needs a master that holds every bilevel-feasible point, with its replies.
		return names
	}
	hasProducts := slices.ContainsFunc(p.Model.Followers, func(level ir.Level) bool { return !(&ir.Problem{Rows: level.Rows}).IsLinear() })
	if (replies >= fewestForDual || hasProducts) && len(p.Linking) > 0 && (p.HasLinearDual() || (e.Target.Indicators || e.BigM > 0) && p.NeedDual() == nil) {
		return append([]string{dualName}, names...)
	}
	if shape := p.FindTolls(); shape != nil && shape.HasJunctions() && p.NeedDual() != nil {
		return append([]string{tolls.Name}, names...)
	}
	return names
}

func newExport(model *ir.Bilevel, wanted Reformulation) (e *export, err error) {
	e = &export{Reformulation: wanted, written: model, began: time.Now()}
	e.Cuts = cmp.Or(e.Cuts, string(method.ConvergedCuts))
	if !slices.Contains([]method.Cuts{method.InitialCuts, method.ConvergedCuts, method.AllCuts}, method.Cuts(e.Cuts)) {
		return nil, ir.Errorf(ir.Span{}, "the cuts cannot be %q", e.Cuts).Mendf("choose converged, initial or all")
	}
	e.Target = cmp.Or(e.Target, &ir.Features{
		Integers: true, SOS1: true, Indicators: true, ConvexObjective: true, ConvexQuadratics: true, Quadratics: true, Calls: true,
	})
	if err := cmp.Or(validate(model), checkSettings(e.Settings, Methods())); err != nil {
		return nil, err
	}
	if e.engine, err = engine.New("builtin", prove.Relax); err != nil {
		return nil, err
	}
	scaled, undo := reduce.Scale(model)
	e.profile, e.factor = structure.Of(scaled), undo.Factor
	if e.work = exportWork + workPerEntry*sizeOf(model); e.TimeLimit > 0 {
		e.deadline = e.began.Add(e.TimeLimit)
	} else if e.Cuts == string(method.AllCuts) {
		e.work = work.Unlimited / 2 // each reformulation has a limit of its own for these
	}
	return e, scaling.NeedPrecision(scaled)
}

func sizeOf(model *ir.Bilevel) (size int64) {
	for _, level := range append([]ir.Level{model.Leader}, model.Followers...) {
		size += int64(len(level.Vars) + mip.Size(&ir.Problem{Objective: level.Objective, Rows: level.Rows}))
	}
	return size
}

// first returns the first of some reformulations that takes the model. If the budget
// ends before there is any master, it returns the high-point relaxation.
func (e *export) first(ctx context.Context, recipes []method.Export) (*reformulations.Master, error) {
	var refusals []*ir.Diagnostic
	for _, recipe := range recipes {
		master, err := e.build(ctx, recipe, *e.Target)
		if refusal := asRefusal(err); refusal != nil {
			refusals = append(refusals, refusal)
			continue
		}
		if err != nil {
			return nil, err
		}
		return e.withPreferredBigMs(ctx, recipe, master), ctx.Err()
	}
	return nil, refuseAll("reformulation", refusals)
}

// withPreferredBigMs returns a master without sets and indicators, if the target prefers that and nothing is lost.
func (e *export) withPreferredBigMs(ctx context.Context, recipe method.Export, master *reformulations.Master) *reformulations.Master {
	count := len(master.Problem.SOS1) + len(master.Problem.Indicators)
	if !e.Target.PrefersBigM || count == 0 || count > mostPreferredBigMs || master.Unfinished {
		return master
	}
	plain, trial := *e.Target, *e
	plain.SOS1, plain.Indicators, trial.BigM, trial.work = false, false, 0, e.work/2
	var other *reformulations.Master
	var err error
	if len(master.Problem.SOS1) > 0 {
		// Multipliers get their bounds only for a target that needs them.
		other, err = trial.build(ctx, recipe, plain)
	} else {
		other, err = trial.lower(ctx, master, plain, false)
	}
	if err != nil || other.Unfinished || other.Worth != master.Worth || lower.LargestBigM(other.Problem) >= lower.RiskyBigM {
		return master
	}
	return other
}

func (e *export) build(ctx context.Context, recipe method.Export, target ir.Features) (*reformulations.Master, error) {
	if e.Cuts == string(method.ConvergedCuts) && (recipe.Name == "projection" || strings.HasPrefix(recipe.Name, "dantzig-wolfe")) {
		e.findPoints(ctx)
	}
	var master *reformulations.Master
	ranOut, err := e.spend(ctx, buildShare, func(ctx context.Context) (err error) {
		ctx, run, end := e.newRun(ctx, recipe.Name, &target)
		defer end()
		master, err = recipe.Build(ctx, run, method.Cuts(e.Cuts))
		if doubt := run.State().Doubt; doubt != nil && (err == nil || ctx.Err() != nil) {
			return doubt
		}
		return err
	})
	if ranOut && (err == nil || errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded)) {
		if master == nil || master.Problem == nil {
			master = &reformulations.Master{Reformulation: "high-point", Problem: reformulations.HighPoint(e.profile.Model), Worth: reformulations.Relaxation}
		} else if err != nil {
			master.Worth = reformulations.Relaxation
		}
		master.Unfinished, err = master.Worth == reformulations.Relaxation, nil
	}
	if err = cmp.Or(ctx.Err(), err); err != nil {
		return nil, err
	}
	if err := e.cutRejected(ctx, master); err != nil {
		return nil, err
	}
	lowered, err := e.lower(ctx, master, target, ranOut)
	if refusal := asRefusal(err); refusal != nil && ranOut {
		refusal.Message = "the limit was reached before " + recipe.Name + " was built, and then " + refusal.Message
		return nil, refusal.Mendf("give a longer --time-limit, or choose the target scip or gurobi")
	}
	return lowered, err
}

// lower fits a master to a target. Once the budget has cut some proof short, a row without a bound is left out.
func (e *export) lower(ctx context.Context, master *reformulations.Master, target ir.Features, ranOut bool) (lowered *reformulations.Master, err error) {
	_, err = e.spend(ctx, lowerShare, func(proving context.Context) (err error) {
		lowered, err = lower.Master(ctx, master, lower.Options{
			Target: target, BigM: e.BigM, MayRelax: func() bool { return ranOut || proving.Err() != nil },
			Relax: func(vars []ir.Var, rows []ir.Row) lower.Relaxation { return limited{prove.Relax(vars, rows), proving} },
		})
		return err
	})
	return lowered, cmp.Or(ctx.Err(), err)
}

// limited is a relaxation that proves nothing once a context of its own has ended.
type limited struct {
	lower.Relaxation
	ctx context.Context
}

func (l limited) Max(_ context.Context, e ir.Expr) float64 {
	if l.ctx.Err() != nil {
		return math.Inf(1)
	}
	return l.Relaxation.Max(l.ctx, e)
}

// ExportsOf returns the reformulations that belong to a method.
func ExportsOf(m method.Method) []method.Export {
	if m.Name == "kkt" {
		return append(slices.Clip(m.Exports), tolls.Export())
	}
	return m.Exports
}

func exportNamed(name string) (method.Export, error) {
	var known []string
	for _, m := range Methods() {
		for _, export := range ExportsOf(m) {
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
