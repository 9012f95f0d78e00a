package drive

import (
	"cmp"
	"context"
	"math"
	"sync"
	"time"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// lastGrace is how long after a stop Solve waits for a phase that cannot be interrupted.
const lastGrace = 850 * time.Millisecond

// Solve finds the leader's best bilevel-feasible point and checks it. When the context ends, it returns
// the best checked point and a valid bound within a second, and no error. Passes over a huge model
// may take longer than that. They are then left to end by themselves, unheard.
func Solve(ctx context.Context, model *ir.Bilevel, solver string, options Options) (*Answer, error) {
	l := &listener{latest: &Answer{Status: Unknown, Method: options.Method, Solver: cmp.Or(solver, Auto)}}
	if model != nil {
		l.latest.Bound = -model.Leader.Objective.Sign() * math.Inf(1)
	}
	options.Progress, options.Improved = whileHeard(l, options.Progress), whileHeard(l, options.Improved)
	options.checked = whileHeard(l, func(answer *Answer) { l.latest = answer })
	var answer *Answer
	task := work.Start(ctx, func(context.Context) error {
		m, err := Bind(model, solver)
		if err == nil {
			answer, err = m.solve(ctx, options)
		}
		if err == nil && answer.Status == Infeasible {
			options.checked(new(*answer))
			answer.Explanation = m.explainInfeasible(ctx, options.Began)
		}
		return err
	})
	patience, endPatience := mip.WithGrace(ctx, lastGrace)
	defer endPatience()
	select {
	case <-task.Release():
		return answer, task.Err()
	case <-patience.Done():
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.isGone = true; l.latest.Status == Feasible || l.latest.Status == Unknown {
		l.latest.Stopped = stopReason(context.Cause(ctx), false, false)
	}
	return l.latest, nil
}

// listener stands for the caller of Solve, until that has returned.
type listener struct {
	mu     sync.RWMutex
	isGone bool
	latest *Answer
}

func whileHeard[T any](l *listener, tell func(T)) func(T) {
	if tell == nil {
		return nil
	}
	return func(news T) {
		l.mu.RLock()
		defer l.mu.RUnlock()
		if !l.isGone {
			tell(news)
		}
	}
}
