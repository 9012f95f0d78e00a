package drive

import (
	"context"
	"errors"
	"math"
	"runtime/metrics"
	"slices"
	"sync"
	"time"

	"github.com/bilevelc/bilevelc/runtime/internal/check"
)

const (
	// tick is the time between two looks at a running search.
	tick = 100 * time.Millisecond
	// longSolve is the time from which points are checked and passed on during the search.
	longSolve = time.Second
	// checkPause times the duration of such a check passes before the next one.
	checkPause = 4
	// liveShare is the part of the memory limit that live data may take; garbage needs the rest.
	liveShare = 0.6
	// maxHistory is the length at which the history drops every other entry.
	maxHistory = 2000
)

var errMemoryLimit = errors.New("the memory limit is reached")

// watch reports progress and guards the memory limit until the returned function is
// called. It also checks points on the way, so that a stop finds a checked one at
// hand even if the follower takes longer to solve than a stop may.
func (a *attempt) watch(stop context.CancelCauseFunc) (end func()) {
	done := make(chan struct{})
	var watchers sync.WaitGroup
	every := func(look func()) {
		watchers.Go(func() {
			for {
				select {
				case <-done:
					return
				case <-time.After(tick):
					look()
				}
			}
		})
	}
	every(func() {
		a.search.report()
		if limit := a.options.MemoryLimit; limit > 0 && float64(liveHeap()) > liveShare*float64(limit) {
			stop(errMemoryLimit)
		}
	})
	var last, checked *check.Verdict
	var notBefore time.Time
	took := tick
	every(func() {
		now := time.Now()
		isWanted := a.options.Improved != nil && now.Sub(a.options.Began) >= longSolve
		if !isWanted && took < tick && !a.search.hasSlowReplies() || now.Before(notBefore) {
			return
		}
		found := a.search.findings()
		// An error comes up again in the final check.
		best, _, _ := a.checkBest(found.Points, true)
		notBefore = time.Now().Add(checkPause * time.Since(now))
		if best == nil {
			return
		}
		if best.Verdict != checked {
			took, checked = time.Since(now), best.Verdict
		}
		answer := a.answer(found, best)
		answer.Stats.add(found.State)
		if a.options.checked(answer); best.Verdict != last && isWanted {
			a.options.Improved(answer)
			last = best.Verdict
		}
	})
	return func() {
		close(done)
		watchers.Wait()
	}
}

func liveHeap() uint64 {
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}

// history keeps the moments at which the objective or the bound changed.
type history struct{ entries []Progress }

// Progress is runtime.Progress.
type Progress struct {
	Seconds           float64
	Method            string
	Objective, Bound  float64
	Nodes, Iterations int
}

// record is called by the search, which lets only one call in at a time.
func (a *attempt) record(found findings) {
	now := Progress{
		Seconds: SecondsSince(a.options.Began), Method: found.Method,
		Objective: found.Value / a.search.Factor, Bound: found.Bound / a.search.Factor, Nodes: found.Nodes, Iterations: found.Iterations,
	}
	a.history.add(now)
	if a.options.Progress != nil {
		a.options.Progress(now)
	}
}

// SecondsSince is in whole microseconds.
func SecondsSince(began time.Time) float64 { return float64(time.Since(began).Microseconds()) / 1e6 }

// withdrawn returns the entries, without their bounds if a doubt has taken that of the answer.
func (h *history) withdrawn(answer *Answer) []Progress {
	if math.IsInf(answer.Bound, 0) && answer.Status != Infeasible {
		for i := range h.entries {
			h.entries[i].Bound = answer.Bound
		}
	}
	return slices.Clone(h.entries)
}

func (h *history) add(now Progress) {
	n := len(h.entries)
	if n > 0 && h.entries[n-1].Objective == now.Objective && h.entries[n-1].Bound == now.Bound && h.entries[n-1].Iterations == now.Iterations {
		return
	}
	if n == maxHistory {
		for i := range n / 2 {
			h.entries[i] = h.entries[2*i]
		}
		h.entries = h.entries[:n/2]
	}
	h.entries = append(h.entries, now)
}
