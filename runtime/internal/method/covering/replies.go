package covering

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/runtime/internal/backend/network"

	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// replier finds replies that need not be best ones.
type replier interface {
	// refute returns a reply to a decision that takes a level from the leader, or nil if it finds none.
	refute(ctx context.Context, pulled set, level float64) ([]float64, error)
	// settle offers a decision, and returns its best reply if it has one.
	settle(ctx context.Context, pulled set) ([]float64, error)
	close()
}

func (g *game) settle(ctx context.Context, pulled set) ([]float64, error) {
	reply, err := g.run.Settle(ctx, g.decision(pulled))
	if err != nil || reply.Status != mip.Optimal {
		return nil, err
	}
	return g.replyAt(reply.Point), nil
}

// continuous has an LP for the follower and, where replies are carried over, others whose replies keep clear of their bounds.
type continuous struct {
	*linear
	recourse *recourse
	cautious []*linear
}

func newContinuous(ctx context.Context, g *game) *continuous {
	f := &continuous{linear: newLinear(g)}
	if g.run.HasFewPulls() {
		f.recourse = newRecourse(ctx, f.linear)
	}
	if f.recourse != nil {
		for _, share := range []float64{0.4, 0.2} {
			cautious := newLinear(g)
			cautious.narrow(f.recourse.slots, share)
			f.cautious = append(f.cautious, cautious)
		}
	}
	return f
}

func (f *continuous) close() {
	for _, each := range append(f.cautious, f.linear) {
		each.lp.Close()
	}
}

func (f *continuous) refute(ctx context.Context, pulled set, level float64) ([]float64, error) {
	for _, each := range append(f.cautious, f.linear) {
		if each.moveTo(pulled); each.reaches(ctx, level) {
			if f.recourse != nil {
				f.recourse.learn(each.lp.Values(), each.lp.Objective())
			}
			return each.lp.Values(), nil
		}
	}
	return nil, ctx.Err()
}

// settle takes a network's own word, unless its costs lie so far apart that the small ones may have been lost.
func (f *continuous) settle(ctx context.Context, pulled set) ([]float64, error) {
	if _, isNetwork := f.lp.(*network.LP); isNetwork && !f.isSpread {
		if f.moveTo(pulled); f.lp.Solve(ctx, math.Inf(1), 0) == mip.Optimal && f.offer(pulled, f.lp.Values()) {
			return f.lp.Values(), nil
		}
	}
	return f.game.settle(ctx, pulled)
}

// offer reports whether a decision with a best reply meets all constraints.
func (g *game) offer(pulled set, reply []float64) bool {
	point := g.decision(pulled)
	for j, v := range g.own {
		point[v] = reply[j]
	}
	return g.run.Offer(point)
}

// rank returns what the leader gets by adding each free lever to a decision.
func (f *continuous) rank(ctx context.Context, pulled, free set, ranks []float64) []float64 {
	ranks, pulled = slices.Clone(ranks), pulled.clone()
	for l := range free.all {
		pulled.add(l)
		if f.moveTo(pulled); f.lp.Solve(ctx, math.Inf(1), 0) == mip.Optimal {
			ranks[l] = f.prices[l] - f.lp.Objective()
		}
		pulled.remove(l)
	}
	return ranks
}
