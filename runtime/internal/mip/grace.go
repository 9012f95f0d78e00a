package mip

import (
	"context"
	"time"
)

// WithGrace returns a context that ends so much later than its parent, for the work that a stop leaves to do.
func WithGrace(parent context.Context, grace time.Duration) (context.Context, func()) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(parent))
	forget := context.AfterFunc(parent, func() { time.AfterFunc(grace, cancel) })
	return ctx, func() { forget(); cancel() }
}
