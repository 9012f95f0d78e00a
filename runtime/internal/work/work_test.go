package work_test

import (
	"context"
	"io"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

func TestTasksTakeTurnsByTheirWork(t *testing.T) {
	var log []byte
	start := func(name byte, cost, steps int) *work.Task {
		return work.Start(t.Context(), func(ctx context.Context) error {
			for range steps {
				log = append(log, name)
				work.Spend(ctx, cost)
			}
			return nil
		})
	}
	cheap, dear := start('c', 1, 7), start('d', 3, 9)
	for !cheap.Turn(t.Context(), 3) {
		dear.Turn(t.Context(), 3)
	}
	assert.Equal(t, "cccdcccdc", string(log))
	<-dear.Release()
	assert.Equal(t, int64(27), dear.Spent())
}

func TestAPanicBecomesTheError(t *testing.T) {
	task := work.Start(t.Context(), func(context.Context) error { panic("lost") })
	assert.True(t, task.Turn(t.Context(), 1))
	assert.EqualError(t, task.Err(), "internal failure: lost")
}

func TestAReleasedTaskDoesNotYield(t *testing.T) {
	for range 200 {
		stopped, stop := context.WithCancel(t.Context())
		task := work.Start(t.Context(), func(ctx context.Context) error {
			stop()
			work.Yield(ctx)
			return io.EOF
		})
		task.Turn(stopped, work.Unlimited)
		<-task.Release()
		assert.Equal(t, io.EOF, task.Err())
	}
}
