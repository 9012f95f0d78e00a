package drive

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/runtime/internal/check"
	"github.com/bilevelc/bilevelc/runtime/internal/follower"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/method/tolls"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/num/scaling"
	"github.com/bilevelc/bilevelc/runtime/internal/reduce"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
)

// completionNodes limits the searches that only look for a point beside the master's own.
const completionNodes = 200

// Callbacks is runtime.Callbacks.
type Callbacks struct {
	Cuts  func(point []float64) []ir.Row
	Point func(point []float64, objective float64, isBilevelFeasible bool)
	Bound func(bound float64)
}

// SolveMaster runs the cut loop on a master that the caller holds, and may have added rows to.
func (m *Model) SolveMaster(outer context.Context, given *reformulations.Master, options Options, callbacks Callbacks) (*Answer, error) {
	scaled, undo := reduce.Scale(m.written)
	if err := cmp.Or(m.validateMaster(given), scaling.NeedPrecision(scaled)); err != nil {
		return nil, err
	}
	if options.Method != Auto || len(options.Settings) > 0 {
		return nil, ir.Errorf(ir.Span{}, "a master has its own cut loop, so it takes no method and no settings").Mendf("choose the reformulation when you build the master")
	}
	start, err := m.checkStart(outer, options.Start)
	if err != nil {
		return nil, err
	}
	master := *given
	master.Problem = given.Problem.Clone()
	master.Problem.Objective = ir.Objective{Expr: given.Problem.Objective.Expr.Scaled(undo.Factor)}

	checking, endChecks := mip.WithGrace(outer, checkGrace)
	defer endChecks()
	ctx, stop := context.WithCancelCause(outer)
	defer stop(nil)
	options.checked = func(*Answer) {}
	whole := &part{Part: reduce.Whole(scaled), state: method.State{Value: math.Inf(1), Bound: math.Inf(-1)}}
	s := &search{reduced: reduced{model: scaled, Undo: undo}, parts: []*part{whole}, floor: math.Inf(-1), method: given.Reformulation}
	a := &attempt{solve: &solve{Model: m, options: options, checking: checking}, search: s}
	s.changed = a.record
	running, run := method.NewRun(ctx, structure.Of(scaled), m.engine, method.Options{
		Gap: options.Gap, Threads: options.Threads, First: options.First, Changed: func(state method.State) { s.store(whole, state) },
	})
	defer run.Close()
	s.active.Store(run)

	endWatch := a.watch(stop)
	l := &masterLoop{Model: m, Callbacks: callbacks, run: run, master: &master, columns: len(given.Problem.Vars), factor: undo.Factor}
	err = func() (err error) {
		defer Recover(&err) // the watch must end, whatever a callback does
		return l.solve(running, start)
	}()
	run.Report()
	found, stats := s.end()
	cause := context.Cause(ctx)
	if endWatch(); err != nil && !errors.Is(err, mip.ErrNumerical) && (running.Err() == nil || asRefusal(err) != nil) {
		return nil, err
	}
	found.Numerical = found.Numerical || errors.Is(err, mip.ErrNumerical)
	best, rejected, err := a.checkBest(found.Points, outer.Err() != nil)
	if err != nil {
		return nil, err
	}
	a.stats, found.Numerical = stats, found.Numerical || rejected
	a.stats.FollowerSolves = run.Follower.Solves()
	answer := a.answer(found, best)
	if answer.Status == Feasible || answer.Status == Unknown {
		answer.Stopped = stopReason(cause, found.Numerical || answer.Explanation != "", options.First && best != nil)
	}
	if answer.Proof != "" {
		answer.Proof, answer.ProofReason = ProofTrusted, "it rests on the master and the cuts that the caller gave"
	}
	answer.History = a.history.withdrawn(answer)
	return answer, nil
}

// validateMaster refuses a master that cannot be this model's, or is malformed.
func (m *Model) validateMaster(master *reformulations.Master) error {
	own := m.written.Vars
	if master == nil || master.Problem == nil || len(master.Problem.Vars) < len(own) ||
		!slices.EqualFunc(own, master.Problem.Vars[:len(own)], func(a, b ir.Var) bool { return a.Name == b.Name }) {
		return ir.Errorf(ir.Span{}, "a master must begin with the variables of its model").Mendf("build it from this model, with the same data")
	}
	p := master.Problem
	if master.Worth == reformulations.Unproved {
		return ir.Errorf(ir.Span{}, "the master rests on a big-M that is not proved, so it proves nothing").Mendf("build it without a target")
	}
	if master.Reformulation == tolls.Name {
		return ir.Errorf(ir.Span{}, "the reformulation %s holds only some of the bilevel-feasible points, so a row could take it past the optimum", tolls.Name).
			Mendf("build the master with the cuts initial, or as kkt")
	}
	if p.Objective.Maximize != m.written.Leader.Objective.Maximize {
		return errOtherObjective()
	}
	rows := append(slices.Clone(p.Rows), ir.Row{Name: "of the objective", Expr: p.Objective.Expr})
	for _, indicator := range p.Indicators {
		rows = append(rows, indicator.Row, ir.Row{Name: indicator.Row.Name, Expr: ir.Variable(indicator.Var)})
	}
	for _, set := range p.SOS1 {
		for _, v := range set.Vars {
			rows = append(rows, ir.Row{Name: set.Name, Expr: ir.Variable(v)})
		}
	}
	return validateRows(rows, len(p.Vars))
}

func errOtherObjective() error {
	return ir.Errorf(ir.Span{}, "the objective of the master is not the leader's").Mendf("change the objective in the model, and build the master again")
}

func validateRows(rows []ir.Row, columns int) error {
	for _, row := range rows {
		isMerged := true
		for i, t := range row.Expr.Linear {
			isMerged = isMerged && (i == 0 || row.Expr.Linear[i-1].Var < t.Var)
		}
		if !isMerged || row.Expr.Uses(func(v int) bool { return v < 0 || v >= columns }) || !row.Expr.IsFinite() || math.IsNaN(row.Lower) || math.IsNaN(row.Upper) {
			return ir.Errorf(row.Origin.Span, "the row %s has an unknown variable, terms out of order or a number that is not finite", cmp.Or(row.Name, "without a name")).
				Mendf("build it with ir.Linear or ir.Sum, and ir.AtMost, ir.AtLeast or ir.Equal")
		}
	}
	return nil
}

// masterLoop separates the points of a caller's master. It offers only points that the master
// holds and that the caller's cuts accept, so these act as constraints of the leader.
type masterLoop struct {
	*Model
	Callbacks
	run    *method.Run
	master *reformulations.Master
	cutter *method.Cutter
	// columns is the number of variables that the caller knows.
	columns int
	factor  float64
	// seen holds the rejected points.
	seen map[string]bool
}

func (l *masterLoop) solve(ctx context.Context, start *check.Verdict) (err error) {
	if l.cutter, err = l.run.NewCutter(ctx, l.master); err != nil {
		return err
	}
	if l.seen = map[string]bool{}; start != nil {
		if err := l.offerIfHeld(ctx, start.Point); err != nil {
			return err
		}
	}
	defer l.tellBound()
	return l.run.Generate(ctx, method.Master{Problem: l.master.Problem, Separate: l.separate})
}

func (l *masterLoop) tellBound() {
	if l.Bound != nil {
		l.Bound(l.run.State().Bound / l.factor)
	}
}

func (l *masterLoop) separate(ctx context.Context, result mip.Result) (again bool, err error) {
	l.tellBound()
	verdict, err := l.check.CheckRounded(ctx, result.Point[:len(l.written.Vars)])
	if err != nil {
		return false, err
	}
	if l.Point != nil {
		l.Point(slices.Clone(result.Point[:l.columns]), verdict.Objective, verdict.Passed())
	}
	isCutOff, err := l.addUsersCuts(result.Point)
	switch {
	case err != nil:
		return false, err
	case isCutOff:
	case verdict.Passed():
		return false, l.accept(verdict.Point, result.Point)
	}
	all := make([]int, l.columns)
	for v := range all {
		all[v] = v
	}
	key := follower.Key(all, result.Point)
	if l.seen[key] {
		// The solver's tolerances let the point slip past its own cut.
		return false, mip.ErrNumerical
	}
	if l.seen[key] = true; verdict.Passed() {
		return true, nil
	}
	if err := l.offerReply(ctx, verdict.Point); err != nil || l.run.Done() {
		return false, err
	}
	switch {
	case l.cutter.Cut(verdict.Point, verdict.Report):
		l.run.Count(0, 1)
	case isCutOff:
	case l.master.Worth != reformulations.Relaxation || len(verdict.Violations) > 0:
		return false, mip.ErrNumerical
	default:
		return false, noCut(l.master)
	}
	return true, nil
}

// offerReply looks briefly for the leader's best point with the decision of a rejected one.
func (l *masterLoop) offerReply(ctx context.Context, point []float64) error {
	reply, err := l.run.Follower.Evaluate(ctx, point, l.run.Cutoff(), follower.Effort{Nodes: completionNodes})
	if err != nil || reply.Point == nil {
		return ctx.Err()
	}
	return l.offerIfHeld(ctx, reply.Point[:len(l.written.Vars)])
}

// addUsersCuts reports whether one of them removes a point of the master.
func (l *masterLoop) addUsersCuts(point []float64) (isCutOff bool, err error) {
	if l.Cuts == nil {
		return false, nil
	}
	rows := l.Cuts(slices.Clone(point[:l.columns]))
	if err := validateRows(rows, l.columns); err != nil {
		return false, err
	}
	for _, row := range rows {
		l.master.Problem.Rows = append(l.master.Problem.Rows, ir.Between(row.Lower, row.Expr, row.Upper).Named(row.Name, row.Origin))
		isCutOff = isCutOff || row.Violation(point) > ir.FeasibilityTol
	}
	l.run.Count(0, len(rows))
	return isCutOff, nil
}

// accept offers a bilevel-feasible point, given with its values in the master.
func (l *masterLoop) accept(point, inMaster []float64) error {
	own, value := l.run.Model.Leader.Objective.Expr.Eval(point), l.master.Problem.Objective.Expr.Eval(inMaster)
	if !ir.WithinGap(value, own, max(l.run.Gap, 10*ir.DefaultGap)) {
		// A master above the model's objective would pass for a proof.
		return errOtherObjective()
	}
	if !l.run.Offer(point) {
		return mip.ErrNumerical
	}
	return nil
}

// offerIfHeld offers a bilevel-feasible point if the master's other variables can complete it.
func (l *masterLoop) offerIfHeld(ctx context.Context, point []float64) error {
	fixed := l.master.Problem.Clone()
	for v, value := range point {
		x := &fixed.Vars[v]
		if value < x.Lower-ir.FeasibilityTol || value > x.Upper+ir.FeasibilityTol || x.Integer && value != math.Round(value) {
			return nil
		}
		x.Lower, x.Upper = value, value
	}
	result, err := l.engine.Solve(ctx, fixed, mip.Limits{Nodes: completionNodes})
	if err != nil || result.Status != mip.Optimal {
		return ctx.Err()
	}
	if isCutOff, err := l.addUsersCuts(result.Point); err != nil || isCutOff {
		return err
	}
	return method.IgnoreNumerical(l.accept(point, result.Point))
}
