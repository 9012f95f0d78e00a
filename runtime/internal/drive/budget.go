package drive

import (
	"context"
	"time"

	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// budget is what an export may still spend: the time until a deadline or, without one,
// counted work, so that its result repeats.
type budget struct {
	deadline time.Time
	work     int64
}

// spend runs a phase with a share of what is left, and ends its context when that is used up.
func (b *budget) spend(ctx context.Context, share float64, phase func(context.Context) error) (ranOut bool, err error) {
	if b.deadline.IsZero() {
		spent, ranOut, err := withinWork(ctx, int64(share*float64(b.work)), phase)
		b.work = max(b.work-spent, 0)
		return ranOut, err
	}
	limited, cancel := context.WithTimeout(ctx, time.Duration(share*float64(time.Until(b.deadline))))
	defer cancel()
	err = phase(limited)
	return limited.Err() != nil, err
}

// withinWork runs a phase, and ends its context after so much work.
func withinWork(ctx context.Context, units int64, phase func(context.Context) error) (spent int64, ranOut bool, err error) {
	limited, cancel := context.WithCancel(ctx)
	defer cancel()
	task := work.Start(limited, phase)
	ranOut = !task.Turn(ctx, units)
	spent = task.Spent()
	cancel()
	<-task.Release()
	return spent, ranOut, task.Err()
}
