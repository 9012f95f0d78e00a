package method

import (
	"context"
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/follower"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// quickRefinement is the number of nodes after which a refinement counts as hard.
const quickRefinement = 2000 / work.Shrink

// Settle solves the followers at the linking values of a point and offers the
// leader's best point with those values. Afterwards a search may drop every point
// that has them. The pool of settled decisions makes a second call cheap
// (Tahernejad, Ralphs and DeNegre 2020).
func (r *Run) Settle(ctx context.Context, point []float64) (follower.Reply, error) {
	reply, err := r.TrySettle(ctx, point)
	if err != nil || r.IsSettled(point) {
		return reply, err
	}
	return reply, r.refine(ctx, reply, follower.Effort{Threads: r.Threads, Found: func(point []float64) { r.Offer(point) }})
}

// TrySettle is Settle, but leaves the decision unsettled if its refinement is hard or runs into numerical trouble.
func (r *Run) TrySettle(ctx context.Context, point []float64) (follower.Reply, error) {
	reply, err := r.Follower.Reply(ctx, point)
	if _, tried := r.standing(point); err != nil || tried {
		return reply, err
	}
	if reply.Status != mip.Optimal {
		r.mark(point, true)
		return reply, nil
	}
	return reply, r.refine(ctx, reply, follower.Effort{Nodes: quickRefinement})
}

func (r *Run) refine(ctx context.Context, reply follower.Reply, effort follower.Effort) error {
	result, err := r.Follower.Refine(ctx, reply, r.Cutoff(), effort)
	if err != nil {
		return err
	}
	settled, err := r.takeRefinement(ctx, result)
	if err != nil {
		return err
	}
	if r.mark(reply.Point, settled); !settled && effort.Nodes == 0 {
		r.LeaveOpen(result.Bound)
		key := follower.Key(r.Linking, reply.Point)
		r.update(false, func(*State) { r.leftOpen[key] = true })
	}
	return nil
}

// SolveRefinement solves a problem whose points are the bilevel-feasible ones with one
// decision, for a method that can state it better than Settle. A search may then drop that decision.
// If replies can drift within the allowance on f ≤ φ, restate gives the problem with another one.
func (r *Run) SolveRefinement(ctx context.Context, problem *ir.Problem, restate func(allowance float64) *ir.Problem) error {
	if !mip.IsDefined(problem) {
		return nil
	}
	result, err := r.Engine.Solve(ctx, problem, mip.Limits{Gap: r.Gap / 4, Cutoff: new(r.Cutoff())})
	if err == nil && restate != nil {
		result, err = follower.Sharpen(result, func(allowance float64) (mip.Result, error) {
			return r.Engine.Solve(ctx, restate(allowance), mip.Limits{Gap: r.Gap / 4})
		})
	}
	if err != nil {
		return err
	}
	settled, err := r.takeRefinement(ctx, result)
	if err == nil && !settled {
		r.LeaveOpen(result.Bound)
	}
	return err
}

// takeRefinement offers a refinement's point, and reports whether that settles its decision.
func (r *Run) takeRefinement(ctx context.Context, result mip.Result) (settled bool, err error) {
	feasible := result.Point == nil || r.Offer(result.Point)
	switch {
	case feasible && (result.Status == mip.Optimal || result.Status == mip.Infeasible):
	case result.Status == mip.Stopped && ctx.Err() != nil:
		return false, ctx.Err()
	case result.Status == mip.Unbounded:
		r.ProveUnbounded()
		r.LeaveOpen(math.Inf(-1))
	default:
		return false, nil
	}
	return true, nil
}

// IsSettled reports whether Settle has dealt with the linking values of a point.
func (r *Run) IsSettled(point []float64) bool {
	settled, _ := r.standing(point)
	return settled
}

func (r *Run) standing(point []float64) (settled, tried bool) {
	key := follower.Key(r.Linking, point)
	r.mu.Lock()
	defer r.mu.Unlock()
	settled, tried = r.settled[key]
	return settled || r.leftOpen[key], tried
}

func (r *Run) mark(point []float64, settled bool) {
	key := follower.Key(r.Linking, point)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.settled[key] = r.settled[key] || settled
}
