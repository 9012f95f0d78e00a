package covering

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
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
	if _, isNetwork := f.lp.(*network); isNetwork && !f.isSpread {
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

// discrete solves a follower with integer variables anew for each decision, without the rows that this makes idle.
type discrete struct {
	*game
	// least and most are the range of each row's terms.
	least, most []float64
}

// refuteNodes limits the search for a better reply than the first that refutes a decision.
const refuteNodes = 20

func newDiscrete(g *game) *discrete {
	f := &discrete{game: g, least: make([]float64, len(g.rows)), most: make([]float64, len(g.rows))}
	for i := range g.rows {
		f.least[i], f.most[i] = g.spanOf(g.rows[i].terms)
	}
	return f
}

func (*discrete) close() {}

func (f *discrete) refute(ctx context.Context, pulled set, level float64) ([]float64, error) {
	work.Spend(ctx, 20*len(f.rows))
	problem := &ir.Problem{Vars: f.vars}
	problem.Objective.Expr, _ = f.cost.at(pulled)
	for i := range f.rows {
		e, isBent := f.rows[i].at(pulled)
		if row := ir.Between(f.rows[i].lower, e, f.rows[i].upper); isBent || f.least[i] < row.Lower || f.most[i] > row.Upper {
			problem.Rows = append(problem.Rows, row)
		}
	}
	result, err := f.run.Engine.Solve(ctx, problem, mip.Limits{Cutoff: new(-level + ir.ZeroTol*max(1, math.Abs(level))), Nodes: refuteNodes})
	if result.Point == nil || result.Status == mip.Unbounded || -result.Objective < level {
		return nil, err
	}
	return result.Point, err
}

// at returns the row's expression at a decision, and whether that changes its terms.
func (r *row) at(pulled set) (e ir.Expr, isBent bool) {
	e.Linear = r.terms
	for _, effect := range r.effects {
		if !pulled.has(effect.lever) {
			continue
		}
		if e.Constant += effect.shift; effect.terms != nil {
			e, isBent = e.Plus(ir.Linear(effect.terms...)), true
		}
	}
	return e, isBent
}
