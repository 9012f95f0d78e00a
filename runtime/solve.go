package runtime

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// Solve finds the leader's best bilevel-feasible point, under the optimistic
// convention, and checks it. When the context ends or a limit is reached, it
// returns the best checked point and a valid bound within a second, and no error.
func Solve(ctx context.Context, model *ir.Bilevel, options Options) (result *Result, err error) {
	defer reportPanic(&err)
	began := time.Now()
	if options.TimeLimit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, options.TimeLimit)
		defer cancel()
	}
	p, err := prepareCentred(model, options.Solver)
	if err != nil {
		return nil, err
	}
	methods, err := candidates(options.Method, p.normalized)
	if err != nil {
		return nil, err
	}
	if err := checkSettings(options.Settings, methods); err != nil {
		return nil, err
	}
	start, err := p.checkStart(ctx, options.Start)
	if err != nil {
		return nil, err
	}
	var refusals []*ir.Diagnostic
	bound := math.Inf(-1)
	for _, m := range methods {
		s := &solve{prepared: p, options: options, method: m, began: began, checker: newChecker(p, start)}
		next, err := s.run(ctx, bound)
		if refusal := asRefusal(err); refusal != nil {
			refusals = append(refusals, refusal)
			continue
		}
		if err != nil || next.Stopped != StopNumerical || options.First && next.Verified {
			return next, err
		}
		// Another method may get past the numerical trouble. It inherits the point and the bound.
		result, start, bound = next, s.checker.passed, next.Bound*p.factor
	}
	if result != nil {
		return result, nil
	}
	return nil, refuseAll("method", refusals)
}

// solve is the run of one method, with the watch over it and the check of its points.
type solve struct {
	*prepared
	options Options
	method  method.Method
	began   time.Time
	checker *checker
	history history
}

func (s *solve) run(outer context.Context, bound float64) (*Result, error) {
	limited, stop := context.WithCancelCause(outer)
	defer stop(nil)
	ctx, run := method.NewRun(limited, s.normalized, s.engine, method.Options{
		Name: s.method.Name, Gap: s.options.gap(), Threads: s.options.threads(), First: s.options.First, Settings: s.options.Settings, Changed: s.record,
	})
	defer run.Close()
	run.RaiseBound(bound)
	checking, endChecks := mip.WithGrace(outer, grace)
	defer endChecks()

	err := s.method.Applies(ctx, run)
	if err == nil {
		err = s.search(ctx, checking, run, stop)
	}
	numerical := errors.Is(err, mip.ErrNumerical)
	if err != nil && !numerical && (ctx.Err() == nil || asRefusal(err) != nil) {
		return nil, err
	}
	state, cause := run.State(), context.Cause(ctx)
	s.record(state)
	best, rejected, err := s.checker.best(checking, state.Points)
	if err != nil {
		return nil, err
	}
	state.Numerical = state.Numerical || numerical || rejected
	result := s.result(checking, run, state, best)
	switch result.Status {
	case Feasible, Unknown:
		if cause == nil {
			cause = context.Cause(outer)
		}
		result.Stopped = stopReason(cause, state.Numerical || result.Explanation != "")
	case Infeasible:
		result.Explanation = s.explainInfeasible(outer)
	}
	result.History, result.Seconds = s.history.entries, secondsSince(s.began)
	if math.IsInf(result.Bound, 0) && result.Status != Infeasible {
		for i := range result.History {
			result.History[i].Bound = result.Bound // a doubt withdraws the earlier ones too
		}
	}
	return result, nil
}

// search runs the method under the watch.
func (s *solve) search(ctx, checking context.Context, run *method.Run, stop context.CancelCauseFunc) error {
	if start := s.checker.passed; start != nil {
		run.Offer(start.point)
	}
	defer s.watch(checking, run, stop)()
	return s.method.Solve(ctx, run)
}

func stopReason(cause error, numerical bool) Stop {
	switch {
	case errors.Is(cause, context.DeadlineExceeded):
		return StopTimeLimit
	case errors.Is(cause, errMemoryLimit):
		return StopMemoryLimit
	case cause != nil && !errors.Is(cause, method.ErrAnswered):
		return StopInterrupt
	case numerical:
		return StopNumerical
	case cause != nil:
		return StopFirst
	}
	return StopNoProof
}

func secondsSince(began time.Time) float64 { return float64(time.Since(began).Microseconds()) / 1e6 }
