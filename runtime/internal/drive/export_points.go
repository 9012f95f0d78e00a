package drive

import (
	"context"
	"sync"
	"time"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/method/descent"
)

// Before a cut loop, the plan's first search and the local search may take these shares of an export's budget.
const searchShare, descentShare = 0.12, 0.04

// newRun returns a run that knows the points so far, and reports its progress until it is ended.
func (e *export) newRun(ctx context.Context, name string, target *ir.Features) (_ context.Context, run *method.Run, end func()) {
	options := method.Options{Gap: ir.DefaultGap, Threads: 1, Settings: e.Settings, Target: target}
	if e.Progress != nil {
		options.Changed = func(now method.State) {
			e.Progress(Progress{SecondsSince(e.began), name, now.Value / e.factor, now.Bound / e.factor, now.Nodes, now.Iterations})
		}
	}
	ctx, run = method.NewRun(ctx, e.profile, e.engine, options)
	for _, point := range e.points {
		run.Offer(point)
	}
	var reporter sync.WaitGroup
	if e.Progress != nil {
		reporter.Go(func() {
			for {
				select {
				case <-ctx.Done():
					return
				case <-time.After(tick):
					run.Report()
				}
			}
		})
	}
	return ctx, run.Step(name), func() {
		run.Close()
		reporter.Wait()
	}
}

// findPoints searches briefly, as a solve begins. With a good point, a cut loop needs only the rows
// that its proof does. The bounds of these searches stay out of it, since the master must prove its own.
func (e *export) findPoints(ctx context.Context) {
	if e.hasSearched {
		return
	}
	e.hasSearched = true
	first := planFor(e.profile, Auto, false).lanes[0].steps[0]
	if !e.search(ctx, first.method, first.search, searchShare) {
		e.search(ctx, first.method, descent.Search(), descentShare)
	}
}

// search reports whether the best point is now known. A search that fails only leaves the loop more to do.
func (e *export) search(ctx context.Context, name string, search method.Method, share float64) (isOptimal bool) {
	_, _ = e.spend(ctx, share, func(ctx context.Context) error {
		// A time limit is for the master, so this search keeps to its share of the usual work.
		if !e.deadline.IsZero() {
			_, _, err := withinWork(ctx, int64(share*exportWork), func(ctx context.Context) error { return e.runSearch(ctx, name, search, &isOptimal) })
			return err
		}
		return e.runSearch(ctx, name, search, &isOptimal)
	})
	return isOptimal
}

func (e *export) runSearch(ctx context.Context, name string, search method.Method, isOptimal *bool) error {
	ctx, run, end := e.newRun(ctx, name, nil)
	defer end()
	err := search.Check(ctx, run)
	if err == nil {
		err = search.Solve(ctx, run)
	}
	if state := run.State(); state.Doubt == nil {
		e.points, *isOptimal = state.Points, run.Done() || state.Unbounded
	}
	return err
}

// checkFrom puts the user's points through the answer check.
func (e *export) checkFrom(ctx context.Context) error {
	if len(e.From) == 0 {
		return nil
	}
	m, err := bind(e.written, e.engine)
	if err != nil {
		return err
	}
	for _, values := range e.From {
		verdict, err := m.Verify(ctx, values)
		if err != nil {
			return err
		}
		if !verdict.Passed() {
			e.rejected = append(e.rejected, verdict)
		}
	}
	return nil
}

// cutRejected adds the rows that remove the user's rejected points.
func (e *export) cutRejected(ctx context.Context, master *reformulations.Master) error {
	if len(e.rejected) == 0 {
		return nil
	}
	ctx, run, end := e.newRun(ctx, master.Reformulation, nil)
	defer end()
	cutter, err := run.NewCutter(ctx, master)
	if err != nil {
		return err
	}
	for _, verdict := range e.rejected {
		switch {
		case cutter.Cut(verdict.Point, verdict.Report):
		case len(verdict.Violations) > 0:
			return ir.Errorf(ir.Span{}, "a point breaks constraints that the file already holds, so there is no cut for it").
				Mendf("check that it comes from this model, with the same data, or tighten the solver's tolerances")
		default:
			return noCut(master)
		}
	}
	return nil
}

func noCut(master *reformulations.Master) *ir.Diagnostic {
	refusal := ir.Errorf(ir.Span{}, "no cut removes the rejected point: that needs bounded integer linking variables, or a better reply that stays feasible at other decisions")
	if master.Worth == reformulations.Exact {
		return refusal.Mendf("the %s reformulation is exact, so tighten the solver's tolerances", master.Reformulation)
	}
	return refusal.Mendf("for continuous convex followers, the reformulation kkt needs no cuts")
}
