package drive

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/engine"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
)

// reportsPerPass is how often, in as many changes as there are parts, their sum is passed on.
const reportsPerPass = 32

// search is one attempt at a reduced model: the searches of all its parts, and their sum.
type search struct {
	reduced
	engine  *engine.Engine
	options Options
	// changed is told of the sum, one call at a time and never after end.
	changed func(findings)
	parts   []*part
	// active is the run that has the turn.
	active atomic.Pointer[method.Run]

	mu sync.Mutex
	// floor is a bound from an earlier attempt, and earlier holds the counts of runs that have been replaced.
	floor   float64
	earlier Stats
	method  string
	changes int
	ended   bool
}

// findings is what a search has found, in the terms of the reduced model.
type findings struct {
	method.State
	Method string
}

// run searches all parts, from a point if there is one. It solves each within the gap
// and, if their values cancel, exactly. It fails with a refusal if a part has no method.
func (s *search) run(ctx, patience context.Context, start []float64) error {
	for _, piece := range s.split() {
		p := &part{Part: piece, state: method.State{Value: math.Inf(1), Bound: math.Inf(-1)}}
		if start != nil {
			p.state.Points = [][]float64{piece.Of(start)}
		}
		s.mu.Lock()
		s.parts = append(s.parts, p)
		s.mu.Unlock()
	}
	if len(s.parts) == 1 {
		return s.pass(ctx, patience, s.options.Gap)
	}
	err := s.pass(ctx, patience, s.options.Gap/2)
	isOpen := func(p *part) bool { return !ir.WithinGap(p.state.Value, p.state.Bound, s.options.Gap/2) }
	if err != nil || ctx.Err() != nil || slices.ContainsFunc(s.parts, isOpen) {
		return err
	}
	if sum := s.findings(); !ir.WithinGap(sum.Value, sum.Bound, s.options.Gap) && !s.options.First {
		return s.pass(ctx, patience, 0)
	}
	return nil
}

// pass first gives each part a point, so that there is one of the whole model early. Then they take turns.
func (s *search) pass(ctx, patience context.Context, gap float64) (err error) {
	var open []*part
	defer func() {
		for _, p := range open {
			p.run.Stop()
		}
		for _, p := range open {
			s.close(patience, p)
		}
	}()
	for _, p := range s.parts {
		if ctx.Err() != nil && p != s.parts[0] {
			return nil
		}
		if ir.WithinGap(p.state.Value, p.state.Bound, gap) {
			continue
		}
		s.open(ctx, p, gap)
		if open = append(open, p); err == nil {
			err = p.begin()
		}
		p.run.Report()
	}
	for len(open) > 0 && err == nil && ctx.Err() == nil {
		isAlone, isInfeasible := len(open) == 1, false
		open = slices.DeleteFunc(open, func(p *part) bool {
			if err != nil || isInfeasible || ctx.Err() != nil {
				return false
			}
			if s.active.Store(p.run); !p.isOver() {
				err = p.round(isAlone)
			}
			if p.isRefused() {
				err = s.refusal(p.refusals)
			}
			if s.note(p); !p.isOver() {
				return false
			}
			s.close(patience, p)
			isInfeasible = math.IsInf(p.run.State().Bound, 1)
			return true
		})
		if isInfeasible {
			break
		}
	}
	return err
}

func (s *search) refusal(refusals []*ir.Diagnostic) error {
	if s.options.Method != Auto {
		return refusals[len(refusals)-1]
	}
	return refuseAll("method", refusals)
}

// open gives a part a run, which inherits its point and its bound.
func (s *search) open(ctx context.Context, p *part, gap float64) {
	profile, before := structure.Of(p.Model), p.state
	p.plan = planFor(profile, s.options.Method, s.engine.Accepts() != nil)
	p.lanes, p.helpers = runnersOf(p.plan.lanes), runnersOf(p.plan.helpers)
	s.mu.Lock()
	s.earlier.add(before)
	s.method = cmp.Or(s.method, p.method())
	s.mu.Unlock()
	p.ctx, p.run = method.NewRun(ctx, profile, s.engine, method.Options{
		Gap: gap, Threads: s.options.Threads, First: s.options.First, Settings: s.options.Settings,
		Changed: func(state method.State) { s.store(p, state) },
	})
	s.active.Store(p.run)
	for _, point := range before.Points {
		p.run.Offer(point)
	}
	if p.run.RaiseBound(before.Bound); len(s.parts) == 1 {
		p.run.RaiseBound(s.floor)
	}
}

// note takes over what a part has found in its turn.
func (s *search) note(p *part) {
	state := p.run.State()
	s.mu.Lock()
	defer s.mu.Unlock()
	if p.state = state; !slices.ContainsFunc(s.parts[:min(len(s.parts), reportsPerPass)], func(other *part) bool { return len(other.Vars) > len(p.Vars) }) {
		s.method = p.method()
	}
}

func (s *search) close(patience context.Context, p *part) {
	p.close(patience)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.earlier.FollowerSolves += p.run.Follower.Solves()
}

func (s *search) store(p *part, state method.State) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ended {
		return
	}
	p.state = state
	if s.changes++; s.changes%(len(s.parts)/reportsPerPass+1) == 0 {
		s.changed(s.sum())
	}
}

// report passes on the present state, also from the middle of a turn.
func (s *search) report() {
	if run := s.active.Load(); run != nil {
		run.Report()
	}
}

// end returns the last word of the search. A step that is still running can no longer change it.
func (s *search) end() (findings, Stats) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.ended = true
	sum := s.sum()
	s.changed(sum)
	sum.Points = s.points()
	return sum, Stats{Nodes: sum.Nodes, Iterations: sum.Iterations, Cuts: sum.Cuts, FollowerSolves: s.earlier.FollowerSolves}
}

func (s *search) findings() findings {
	s.mu.Lock()
	defer s.mu.Unlock()
	sum := s.sum()
	sum.Points = s.points()
	return sum
}

// sum adds up the parts, but for their points.
func (s *search) sum() findings {
	sum, counts := findings{Method: s.method}, s.earlier
	if len(s.parts) == 0 {
		sum.Value, sum.Bound = math.Inf(1), math.Inf(-1)
	}
	isFeasible := true
	for _, p := range s.parts {
		counts.add(p.state)
		sum.Value, sum.Bound = sum.Value+p.state.Value, sum.Bound+p.state.Bound
		sum.Unbounded, sum.Numerical = sum.Unbounded || p.state.Unbounded, sum.Numerical || p.state.Numerical
		sum.Doubt, sum.Inexact = cmp.Or(sum.Doubt, p.state.Doubt), cmp.Or(sum.Inexact, p.state.Inexact)
		isFeasible = isFeasible && (p.state.Unbounded || len(p.state.Points) > 0)
	}
	if at := slices.IndexFunc(s.parts, func(p *part) bool { return math.IsInf(p.state.Bound, 1) }); at >= 0 {
		sum.Bound, sum.Numerical = math.Inf(1), s.parts[at].state.Numerical
	}
	if !math.IsInf(s.floor, -1) {
		sum.Inexact = "the bound comes in part from an earlier search"
	}
	sum.Unbounded, sum.Bound = sum.Unbounded && isFeasible, min(max(sum.Bound, s.floor), sum.Value)
	sum.Nodes, sum.Iterations, sum.Cuts = counts.Nodes, counts.Iterations, counts.Cuts
	return sum
}

// points returns the last points of the whole model, the best one last.
func (s *search) points() [][]float64 {
	if len(s.parts) == 1 {
		return s.parts[0].state.Points
	}
	point := make([]float64, len(s.model.Vars))
	for _, p := range s.parts {
		if len(p.state.Points) == 0 {
			return nil
		}
		for i, value := range p.state.Points[len(p.state.Points)-1] {
			point[p.Vars[i]] = value
		}
	}
	return [][]float64{point}[:min(len(s.parts), 1)]
}

// hasSlowReplies reports whether a follower has taken so long that the answer check might not fit into a stop.
func (s *search) hasSlowReplies() bool {
	run := s.active.Load()
	return run != nil && run.Follower.Slowest() >= tick
}
