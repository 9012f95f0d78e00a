package drive

import (
	"context"
	"math"
	"time"

	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// Work that a phase does not count must not hold it for ever. So a phase also ends
// once it has taken slowest times as long as its work should, and leastPatience more.
const slowest, leastPatience = 10, 10 * time.Second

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
	patience, end := context.WithTimeout(ctx, time.Duration(min(units, math.MaxInt64/4/slowest))*slowest+leastPatience)
	defer end()
	ranOut = !task.Turn(patience, units)
	spent = task.Spent()
	cancel()
	<-task.Release()
	return spent, ranOut, task.Err()
}
