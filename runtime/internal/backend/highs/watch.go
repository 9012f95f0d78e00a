package highs

import (
	"math"
	"sync"
	"sync/atomic"
	"unsafe"
)

// watch is what a run shares with its caller while it lasts: the request to stop
// one way, and a MILP's best point and bound the other.
type watch struct {
	stop atomic.Bool
	// item and variables let the callback read what the library reports.
	item      func(report uintptr, name string) *float64
	variables int

	mu    sync.Mutex
	point []float64
	bound float64
}

func (l *Library) newWatch(variables int) *watch {
	return &watch{item: l.c.callbackItem, variables: variables, bound: math.Inf(-1)}
}

// best returns the last point and bound that the library has reported.
func (w *watch) best() (point []float64, bound float64) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return append(point, w.point...), w.bound
}

// onEvent is a HighsCCallbackType. The first field of HighsCallbackDataIn is user_interrupt.
// The fields of HighsCallbackDataOut move between versions, so they are read by name.
func onEvent(kind int32, _, report uintptr, userInterrupt *int32, w *watch) uintptr {
	if kind == callbackImprovement || kind == callbackMIP {
		w.note(kind, report)
	}
	if userInterrupt != nil {
		// The library asserts that the report of a point is never answered by an interruption.
		if *userInterrupt = 0; kind != callbackImprovement && w.stop.Load() {
			*userInterrupt = 1
		}
	}
	return 0
}

// note takes the bound only where the library offers to stop: during a restart it lacks its offset.
func (w *watch) note(kind int32, report uintptr) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if kind == callbackMIP {
		if bound := w.item(report, "mip_dual_bound"); bound != nil {
			w.bound = *bound
		}
	} else if first := w.item(report, "mip_solution"); first != nil {
		w.point = append(w.point[:0], unsafe.Slice(first, w.variables)...)
	}
}
