package drive

import (
	"cmp"
	"context"
	"math"
	"time"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/check/exact"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/num/scaling"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
)

const (
	// After a stop, the steps have stepGrace to hand in their results, or executableGrace
	// if they wait for another program. The answer check may go on until checkGrace.
	stepGrace, executableGrace, checkGrace = 100 * time.Millisecond, 650 * time.Millisecond, 700 * time.Millisecond
)

// Options is runtime.Options with its defaults filled in.
type Options struct {
	Method      string
	Settings    map[string]string
	MemoryLimit int64
	Gap         float64
	Threads     int
	First       bool
	Start       map[string]float64
	// Began is when the user's call did.
	Began    time.Time
	Progress func(Progress)
	Improved func(*Answer)
	// checked is told of each answer on the way whose point has been checked.
	checked func(*Answer)
}

// solve is one call of Solve, which may take several attempts.
type solve struct {
	*Model
	options Options
	// checking lasts a little longer than the solve's context, for the answer check.
	checking context.Context
	checker  checker
	history  history
	// bound is the best that an attempt has proved, in the modeler's terms.
	bound float64
	stats Stats
	// hasRescued says that rational arithmetic has had its try at a search that failed.
	hasRescued bool
}

func (m *Model) solve(ctx context.Context, options Options) (*Answer, error) {
	methods, err := m.methodsFor(options)
	if err != nil {
		return nil, err
	}
	checking, endChecks := mip.WithGrace(ctx, checkGrace)
	defer endChecks()
	s := &solve{Model: m, options: options, checking: checking, bound: -m.written.Leader.Objective.Sign() * math.Inf(1)}
	if s.checker.passed, err = m.checkStart(ctx, options.Start); err != nil {
		return nil, err
	}
	if start := s.checker.passed; start != nil {
		options.checked(&Answer{Status: Feasible, Best: start, Bound: s.bound, Method: options.Method, Solver: m.engine.Name()})
	}
	presolved := presolve(ctx, m.written)
	answer, err := s.attempt(ctx, presolved, options.Method)
	if isFinal(answer, err, options) || !presolved.Presolved && err == nil && options.Method != Auto {
		return answer, err
	}
	// Neither presolve nor the split may cost a model its method, and a refusal is to speak of the modeler's own
	// variables. Another method may also get past numerical trouble. Each inherits the point and the bound.
	var refusals []*ir.Diagnostic
	unpresolved := m.unpresolved()
	unpresolved.isWhole = err != nil
	for _, name := range methods {
		next, err := s.attempt(ctx, unpresolved, name)
		if isFinal(next, err, options) {
			return next, err
		} else if err != nil {
			refusals = append(refusals, asRefusal(err))
		} else {
			answer = next
		}
	}
	if answer == nil {
		return nil, refuseAll("method", refusals)
	}
	return answer, nil
}

// isFinal reports whether no other attempt could do better.
func isFinal(answer *Answer, err error, options Options) bool {
	if err != nil {
		return asRefusal(err) == nil
	}
	return answer.Stopped != StopNumerical || options.First && answer.Best != nil
}

// methodsFor returns the methods that may run on the model as written. It refuses a method or a setting that there is not.
func (m *Model) methodsFor(options Options) ([]string, error) {
	names := []string{options.Method}
	if options.Method == Auto {
		names = classOf(structure.Of(m.check.Scaled())).all()
	}
	methods := make([]method.Method, len(names))
	for i, name := range names {
		var err error
		if methods[i], err = methodNamed(name); err != nil {
			return nil, err
		}
	}
	return names, checkSettings(options.Settings, methods)
}

// attempt searches one form of the model by one plan, under the watch, and checks the best point.
func (s *solve) attempt(outer context.Context, form reduced, name string) (*Answer, error) {
	if err := scaling.NeedPrecision(form.model); err != nil && !exact.Applies(s.written) {
		return nil, err
	}
	ctx, stop := context.WithCancelCause(outer)
	defer stop(nil)
	grace := stepGrace
	if s.engine.Accepts() != nil {
		grace = executableGrace
	}
	patience, endPatience := mip.WithGrace(ctx, grace)
	defer endPatience()

	a := &attempt{solve: s, search: &search{reduced: form, engine: s.engine, options: s.options, floor: s.bound * form.Factor}}
	a.search.options.Method, a.search.changed, s.checker.source, s.checker.isHasty = name, a.record, nil, false
	var start []float64
	if s.checker.passed != nil {
		start = form.Forth(s.checker.passed.Point)
	}
	endWatch := a.watch(stop)
	err := a.search.run(ctx, patience, start)
	found, stats := a.search.end()
	cause := context.Cause(ctx)
	if endWatch(); err != nil {
		return nil, err
	}
	s.stats = s.stats.plus(stats)
	best, rejected, err := a.checkBest(found.Points, outer.Err() != nil)
	if err != nil {
		return nil, err
	}
	if best != nil && best.IsMoved {
		rejected = rejected || !ir.WithinGap(a.valueOf(best), found.Bound, s.options.Gap)
	}
	if best != nil && !best.isInherited && !a.hasSameValue(best) {
		// A pass has changed the objective, so the bound is that of another model.
		found.Bound, rejected = math.Inf(-1), true
	}
	found.Numerical = found.Numerical || rejected
	answer := a.answer(found, best)
	if answer.Status == Feasible || answer.Status == Unknown {
		answer.Stopped = stopReason(cmp.Or(cause, context.Cause(outer)), found.Numerical || answer.Explanation != "", s.options.First && len(found.Points) > 0)
	}
	s.bound, answer.History = answer.Bound, s.history.withdrawn(answer)
	s.options.checked(new(*answer))
	answer = s.confirm(outer, answer)
	s.options.checked(new(*answer))
	return answer, nil
}

// attempt is a search within its solve.
type attempt struct {
	*solve
	search *search
	risks  risks
}
