package tree

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"sync/atomic"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// parallelFrom is the node count from which more threads repay their set-up.
const parallelFrom = max(32/work.Shrink, 1)

// startFrom is the number of rows from which an LP is quicker solved from a given point than afresh.
const startFrom = 50 / work.Shrink

// search is the state of one solve that its threads share.
type search struct {
	tree   *Tree
	limits mip.Limits
	// best holds the bits of the lower of Limits.Cutoff and the incumbent's value.
	best    atomic.Uint64
	stopped atomic.Bool
	cuts    atomic.Int64
	threads sync.WaitGroup

	// root and rootStart are kept for a restart. Only the first worker uses them, while it is alone.
	root      *subproblem
	rootStart *warmStart

	mu        sync.Mutex
	wake      sync.Cond
	open      queue
	openBytes int
	workers   []*worker
	waiting   int
	created   int
	nodes     int
	incumbent []float64
	// withinGap and abandoned are the least bounds of the nodes given up for either reason.
	withinGap, abandoned float64
	unbounded            bool
	shared               []sharedCut
	err                  error
}

func newSearch(t *Tree, limits mip.Limits) *search {
	s := &search{tree: t, limits: limits, withinGap: math.Inf(1), abandoned: math.Inf(1)}
	s.wake.L = &s.mu
	s.best.Store(math.Float64bits(math.Inf(1)))
	if limits.Cutoff != nil {
		s.best.Store(math.Float64bits(*limits.Cutoff))
	}
	return s
}

func (s *search) run(ctx context.Context) (mip.Result, error) {
	s.root = &subproblem{bound: math.Inf(-1), holdsKnown: s.tree.config.KnownOptimum != nil}
	s.open, s.workers = queue{s.root}, []*worker{s.tree.worker(0)}
	s.work(ctx, s.workers[0])
	s.threads.Wait()

	result := mip.Result{Point: s.incumbent, Bound: s.bound(), Nodes: s.nodes, Cuts: int(s.cuts.Load())}
	if s.incumbent != nil {
		result.Objective = s.tree.objectiveAt(s.incumbent)
	}
	switch {
	case s.unbounded:
		result.Status, result.Bound = mip.Unbounded, math.Inf(-1)
	case len(s.open) > 0 && !s.closesGap(s.open[0].bound):
		result.Status = mip.Stopped
	case !s.closesGap(s.abandoned):
		result.Status = mip.Numerical
	case s.incumbent != nil:
		result.Status = mip.Optimal
	default:
		result.Status = mip.Infeasible
	}
	return result, s.err
}

// work processes nodes until none is left or the search stops.
func (s *search) work(ctx context.Context, w *worker) {
	defer func() {
		// A panic in a thread of ours would be out of the caller's reach.
		if cause := recover(); cause != nil {
			s.fail(w, fmt.Errorf("tree search failed: %v", cause))
		}
	}()
	w.begin(s)
	if start := s.limits.Start; w.id == 0 && len(start) == len(s.tree.columns) {
		if t := s.tree; w.pivots() == 0 && len(t.integers) == 0 && len(t.rows) >= startFrom {
			w.lp.SetBasis(mip.BasisAt(t.columns, t.rows, start))
		}
		if _, err := w.propose(ctx, start, ir.FeasibilityTol); isFatal(ctx, err) {
			s.fail(w, err)
		}
	}
	for sub := s.next(ctx, w, nil); sub != nil; {
		if w.id == 0 {
			sub = s.escalate(ctx, w, sub)
		}
		children, err := w.process(ctx, sub)
		switch {
		case errors.Is(err, mip.ErrNumerical):
			w.node.Abandon()
		case err != nil && errors.Is(err, ctx.Err()):
			children = []*subproblem{{bound: w.bound}}
		case err != nil:
			s.fail(w, err)
			return
		case len(children) > 0:
			if err := w.runHeuristics(ctx); err != nil {
				s.fail(w, err)
				return
			}
		}
		sub = s.next(ctx, w, children)
	}
}

// wantsAnyPoint reports whether the search is for a point and not for a proof, so that diving pays more than branching well.
func (s *search) wantsAnyPoint() bool { return s.limits.First && s.limits.Cutoff == nil }

// isFatal reports whether an error from the check of a proposed point ends the search.
func isFatal(ctx context.Context, err error) bool {
	return err != nil && ctx.Err() == nil && !errors.Is(err, mip.ErrNumerical)
}

// escalate spends more on a solve as it proves hard: first on cuts at the root,
// then on threads. It returns the node to go on with, which is a new root after a restart.
func (s *search) escalate(ctx context.Context, w *worker, sub *subproblem) *subproblem {
	if len(s.workers) > 1 {
		return sub
	}
	if s.rootStart != nil && !s.wantsAnyPoint() {
		if !w.isHard() {
			return sub
		}
		if root := w.strengthenRoot(ctx); root != nil {
			s.restart(w, root)
			return root
		}
	}
	if s.nodes >= parallelFrom && s.limits.Threads > 1 {
		s.mu.Lock()
		defer s.mu.Unlock()
		for id := 1; id < s.limits.Threads; id++ {
			helper := s.tree.worker(id)
			helper.history.copyFrom(&w.history)
			s.workers = append(s.workers, helper)
			s.threads.Go(func() { s.work(ctx, helper) })
		}
	}
	return sub
}

func (s *search) fail(w *worker, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err == nil {
		s.err = err
	}
	if w.active != nil {
		w.plunge, w.active = append(w.plunge, w.active), nil
	}
	s.endPlunge(w)
	s.stopped.Store(true)
	s.wake.Broadcast()
}

func (s *search) locked(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change()
}
