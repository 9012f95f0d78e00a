// Package work counts effort, and lets searches take turns by that count. Unlike
// time, a count is the same in every run, and so are the turns.
package work

import (
	"context"
	"fmt"
	"math"
	"sync"
	"sync/atomic"
)

// The units are such that one takes about a nanosecond.
const (
	Microsecond = 1000
	Millisecond = 1000 * Microsecond
	// Unlimited is a turn that lasts until the task ends.
	Unlimited = released / 2
	released  = math.MaxInt64
)

// Task is a function that runs only during the turns that it is given.
type Task struct {
	spent, limit atomic.Int64
	paused, done chan struct{}
	err          error

	mu     sync.Mutex
	resume sync.Cond
	// told says that the end of the present turn has been announced.
	told bool
}

type taskKey struct{}

// Start returns a task that waits for its first turn. Unless it ends, it must be released.
func Start(ctx context.Context, run func(context.Context) error) *Task {
	t := &Task{paused: make(chan struct{}, 1), done: make(chan struct{}), told: true}
	t.resume.L = &t.mu
	go func() {
		defer close(t.done)
		defer Recover(&t.err)
		t.pause()
		t.err = run(context.WithValue(ctx, taskKey{}, t))
	}()
	return t
}

// Recover is deferred to turn a fault of ours into an error, so that it cannot end the caller's program.
func Recover(err *error) {
	if cause := recover(); cause != nil {
		*err = Failure(cause)
	}
}

// Failure returns the error for the cause of a panic.
func Failure(cause any) error { return fmt.Errorf("internal failure: %v", cause) }

// Spend counts work for the task of a context, if it has one, and waits if that
// ends the task's turn. The caller must hold no lock that another task needs.
func Spend(ctx context.Context, units int) {
	if t, ok := ctx.Value(taskKey{}).(*Task); ok && t.spent.Add(int64(units)) >= t.limit.Load() {
		t.pause()
	}
}

// Yield ends the turn of a context's task.
func Yield(ctx context.Context) {
	t, ok := ctx.Value(taskKey{}).(*Task)
	if !ok {
		return
	}
	// A task that is released meanwhile has no turn to end.
	if limit := t.limit.Load(); limit != released && t.limit.CompareAndSwap(limit, 0) {
		t.pause()
	}
}

func (t *Task) pause() {
	t.mu.Lock()
	defer t.mu.Unlock()
	for t.spent.Load() >= t.limit.Load() {
		if !t.told {
			t.told = true
			t.paused <- struct{}{}
		}
		t.resume.Wait()
	}
}

// Turn lets the task spend so much more, and reports whether it has ended. It stops
// waiting for that when the context ends.
func (t *Task) Turn(ctx context.Context, units int64) (ended bool) {
	t.allow(t.spent.Load() + max(units, 1))
	select {
	case <-t.done:
		return true
	case <-t.paused:
	case <-ctx.Done():
	}
	return false
}

// Release lets the task run to its end, and returns a channel that is closed then.
func (t *Task) Release() <-chan struct{} {
	t.allow(released)
	return t.done
}

func (t *Task) allow(limit int64) {
	t.mu.Lock()
	defer t.mu.Unlock()
	select {
	case <-t.paused:
	default:
	}
	t.limit.Store(limit)
	t.told = false
	t.resume.Broadcast()
}

// Spent returns the work so far.
func (t *Task) Spent() int64 { return t.spent.Load() }

// Err returns the error of a task that has ended.
func (t *Task) Err() error { return t.err }
