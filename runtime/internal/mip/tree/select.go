package tree

import (
	"container/heap"
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

const (
	// reportEvery is the number of nodes between two calls of Config.Progress.
	reportEvery = 16
	// A plunge may go so far from the best bound towards the cutoff: down to a child, and back to a sibling.
	childShare, siblingShare = 0.25, 0.1
	// maxBacktracking is the length of a plunge from which it only goes down.
	maxBacktracking = 10
	// maxBlindDive ends a plunge without an incumbent, which unbounded integers could make endless.
	maxBlindDive = 1000
	// maxOpenBytes is the size of the queue from which the search goes depth first and so stops growing.
	maxOpenBytes = 400 << 20 / work.Shrink / work.Shrink
)

// next files the children of a worker's node and returns the node to go on with: the
// latest of its plunge while that is promising, and else the one of the best bound.
func (s *search) next(ctx context.Context, w *worker, children []*subproblem) *subproblem {
	s.mu.Lock()
	defer s.mu.Unlock()
	w.active = nil
	if ctx.Err() != nil || s.limits.Nodes > 0 && s.nodes >= s.limits.Nodes {
		s.stopped.Store(true)
	}
	for _, child := range slices.Backward(children) {
		s.created++
		child.order, w.plunge = s.created, append(w.plunge, child)
	}
	if w.active = s.continuePlunge(w, len(children) > 0); w.active == nil || s.waiting > 0 {
		s.endPlunge(w)
	}
	if w.active == nil {
		w.plunged = 0
		if w.active = s.takeBest(); w.active == nil {
			return nil
		}
	}
	s.nodes++
	if report := s.tree.config.Progress; report != nil && (s.nodes < reportEvery || s.nodes%reportEvery == 0) {
		report(s.bound(), s.nodes, int(s.cuts.Load()))
	}
	return w.active
}

// continuePlunge returns the worker's latest node if it is worth staying near the LP in hand.
func (s *search) continuePlunge(w *worker, isChild bool) *subproblem {
	for ; len(w.plunge) > 0 && !s.stopped.Load(); isChild = false {
		last := len(w.plunge) - 1
		sub := w.plunge[last]
		discarded := s.discards(sub.bound)
		if !discarded && !s.isPromising(w, sub, isChild) {
			return nil
		}
		if w.plunge[last], w.plunge = nil, w.plunge[:last]; !discarded {
			w.plunged++
			return sub
		}
	}
	return nil
}

func (s *search) isPromising(w *worker, sub *subproblem, isChild bool) bool {
	switch {
	case sub.isUnbounded() || sub.depth%maxBlindDive == 0:
		return false // a dive along an unbounded ray may never end
	case s.openBytes > s.tree.maxOpenBytes:
		return true
	case !isChild && w.plunged > maxBacktracking:
		return false
	}
	cutoff, best := s.cutoff(), w.plunge[0].bound
	if len(s.open) > 0 {
		best = min(best, s.open[0].bound)
	}
	share := childShare
	if !isChild {
		share = siblingShare
	}
	return math.IsInf(cutoff, 1) || sub.bound <= best+share*(cutoff-best)
}

// endPlunge hands the worker's own nodes to the queue.
func (s *search) endPlunge(w *worker) {
	for _, sub := range w.plunge {
		sub.bytes = sub.footprint()
		s.openBytes += sub.bytes
		heap.Push(&s.open, sub)
	}
	clear(w.plunge)
	if w.plunge = w.plunge[:0]; s.waiting > 0 {
		s.wake.Broadcast()
	}
}

// takeBest waits for a node of the queue, and returns nil at the end of the search.
func (s *search) takeBest() *subproblem {
	for !s.stopped.Load() {
		if len(s.open) > 0 {
			sub := heap.Pop(&s.open).(*subproblem)
			if s.openBytes -= sub.bytes; !s.discards(sub.bound) {
				return sub
			}
			continue
		}
		if !slices.ContainsFunc(s.workers, func(w *worker) bool { return w.active != nil }) {
			break
		}
		s.waiting++
		s.wake.Wait()
		s.waiting--
	}
	s.wake.Broadcast()
	return nil
}

// restart replaces all open nodes by a new root.
func (s *search) restart(w *worker, root *subproblem) {
	s.mu.Lock()
	defer s.mu.Unlock()
	root.bound = w.active.bound
	for _, sub := range slices.Concat([]*subproblem(s.open), w.plunge) {
		root.bound = min(root.bound, sub.bound)
	}
	s.open, s.openBytes, w.plunge, w.active = nil, 0, nil, root
}
