package runtime

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/bilevelc/bilevelc/runtime/internal/check"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// grace is how long the answer check may go on after a solve was told to stop.
const grace = 700 * time.Millisecond

// checkedPoint is a point that has passed the answer check.
type checkedPoint struct {
	point  []float64
	report *check.Report
}

// checker puts the incumbents of one run through the answer check, each at most once.
type checker struct {
	*prepared
	mu     sync.Mutex
	passed *checkedPoint
	failed [][]float64
}

func newChecker(p *prepared, start *checkedPoint) *checker {
	return &checker{prepared: p, passed: start}
}

// best returns the last of the points that passes, or else an earlier one that did,
// or nil. It also reports whether a better point was rejected.
func (c *checker) best(ctx context.Context, points [][]float64) (best *checkedPoint, rejected bool, err error) {
	defer reportPanic(&err)
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, point := range slices.Backward(points) {
		if c.passed != nil && slices.Equal(c.passed.point, point) {
			break
		}
		if !slices.ContainsFunc(c.failed, func(other []float64) bool { return slices.Equal(other, point) }) {
			report, err := check.Point(ctx, c.engine, c.normalized, point)
			switch {
			case err == nil && report.Passed():
				c.passed = &checkedPoint{point, report}
				return c.passed, rejected, nil
			case ctx.Err() != nil:
				return c.passed, rejected, nil
			case err != nil && !errors.Is(err, mip.ErrNumerical):
				return nil, false, err
			}
			c.failed = append(c.failed, point)
		}
		rejected = true
	}
	return c.passed, rejected, nil
}
