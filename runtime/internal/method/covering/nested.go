package covering

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
)

// nested solves a follower that is a min-max model of its own by a second covering, whose threats hold at all decisions of the leader.
type nested struct {
	*game
	shape *structure.Nested
	inner *game
	// cover searches the inner game, with replies from flows.
	cover func(ctx context.Context) error
	flows *continuous
	// places has the follower's number for each lever of the inner game, and levers is its inverse.
	places, levers []int
	// completion is the follower's LP, to give a choice of its binary variables the others.
	completion mip.LP
	// past lists the inner decisions that have been best, the better ones first. last is the latest reply, to lastPulled.
	past       []choice
	last       []float64
	lastPulled set
}

type choice struct {
	pulled set
	point  []float64
	value  float64
}

func newNested(ctx context.Context, g *game, shape *structure.Nested) *nested {
	n := &nested{game: g, shape: shape, levers: make([]int, len(g.vars))}
	_, run := method.NewRun(ctx, shape.Profile, g.run.Engine, method.Options{})
	defer run.Close()
	n.inner = newGame(run)
	n.flows = &continuous{linear: newLinear(n.inner)}
	if n.cover = newMaster(n.inner, n.flows).solve; shape.HasFewPulls() {
		n.cover = newSearch(n.inner, n.flows).solve
	}
	for l, v := range shape.Binaries {
		j, _ := slices.BinarySearch(g.own, v)
		n.places, n.levers[j] = append(n.places, j), l
	}
	problem := &ir.Problem{Vars: g.vars, Objective: ir.Objective{Expr: ir.Expr{Linear: g.cost.terms}}}
	for _, r := range g.rows {
		if len(r.effects) == 0 {
			problem.Rows = append(problem.Rows, ir.Between(r.lower, ir.Expr{Linear: r.terms}, r.upper))
		}
	}
	n.completion = mip.Relaxation(g.run.Engine.NewLP, problem)
	return n
}

func (n *nested) close() {
	n.flows.close()
	n.completion.Close()
}

func (n *nested) refute(ctx context.Context, pulled set, level float64) ([]float64, error) {
	reply, err := n.best(ctx, pulled)
	if reply == nil || -dot(n.cost.terms, reply) < level {
		return nil, err
	}
	return reply, nil
}

func (n *nested) settle(ctx context.Context, pulled set) ([]float64, error) {
	reply, err := n.best(ctx, pulled)
	if err != nil || reply != nil && n.offer(pulled, reply) {
		return reply, err
	}
	return n.game.settle(ctx, pulled)
}

// best returns a best reply, or nil if it has to leave that to the follower's own tree.
func (n *nested) best(ctx context.Context, pulled set) ([]float64, error) {
	if slices.Equal(pulled, n.lastPulled) {
		return n.last, nil
	}
	if !n.allow(pulled) {
		return nil, nil
	}
	ctx, run := method.NewRun(ctx, n.shape.Profile, n.run.Engine, method.Options{})
	defer run.Close()
	n.inner.run = run
	if at := slices.IndexFunc(n.past, func(c choice) bool { return c.pulled.isWithin(n.inner.movable, n.inner.movable) }); at >= 0 {
		run.Offer(n.past[at].point)
	}
	err := n.cover(ctx)
	state := run.State()
	if n.run.Count(state.Nodes, state.Cuts); err != nil || !run.Done() || len(state.Points) == 0 {
		return nil, ctx.Err()
	}
	c := choice{pulled: n.inner.newSet(), point: state.Points[len(state.Points)-1], value: state.Value}
	for l, j := range n.places {
		if n.completion.SetBounds(j, c.point[l], c.point[l]); c.point[l] != n.inner.rest[l] {
			c.pulled.add(l)
		}
	}
	at, _ := slices.BinarySearchFunc(n.past, c, func(a, b choice) int { return cmp.Compare(a.value, b.value) })
	n.past = slices.Insert(n.past[:min(len(n.past), max(at, mostPast))], at, c)
	if n.completion.Solve(ctx, math.Inf(1), 0) != mip.Optimal || math.Abs(n.completion.Objective()-c.value) > ir.LPTol*max(1, math.Abs(c.value)) {
		return nil, ctx.Err()
	}
	n.last, n.lastPulled = slices.Clone(n.completion.Values()[:len(n.vars)]), pulled.clone()
	return n.last, nil
}

// mostPast limits the inner decisions that are kept to start from.
const mostPast = 256

// allow frees the inner levers that a decision leaves to the follower. It reports whether all may stay at rest.
func (n *nested) allow(pulled set) bool {
	for l, j := range n.places {
		if n.vars[j].Lower < n.vars[j].Upper {
			n.inner.movable.add(l)
		}
	}
	for i := range n.rows {
		r := &n.rows[i]
		if len(r.effects) == 0 {
			continue
		}
		e, _ := r.at(pulled)
		l := n.levers[r.terms[0].Var]
		breaks := func(value float64) bool {
			activity := e.Constant + r.terms[0].Coef*value
			return activity < r.lower-ir.LPTol || activity > r.upper+ir.LPTol
		}
		if breaks(n.inner.rest[l]) {
			return false
		}
		if breaks(1 - n.inner.rest[l]) {
			n.inner.movable.remove(l)
		}
	}
	return true
}
