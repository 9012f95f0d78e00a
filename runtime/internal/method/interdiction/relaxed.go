package interdiction

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations/dantzigwolfe"
	"github.com/bilevelc/bilevelc/runtime/internal/follower"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

const (
	// leaderNodes limits the search for the blocks that are best at some prices, and alternations the changes of those prices.
	leaderNodes, alternations = 100, 8
	// spread is the deviation of the logarithm of a price, when it is drawn around the best so far.
	spread = 0.3
)

// guesser finds decisions by the follower's LP. At prices for its rows, each variable is worth its gain less
// what it uses, and the leader blocks the most worth. The LP then gives new prices. Its value never rises, and is
// near the follower's own where that takes many variables.
type guesser struct {
	*game
	envelope *dantzigwolfe.Envelope
	lp       mip.LP
	costs    []float64
	leader   *ir.Problem
	random   *rand.Rand
	// prices are those of the least value so far.
	prices []float64
	least  float64
	tried  map[string]bool
}

func (g *game) newGuesser(e *dantzigwolfe.Envelope, leader *ir.Problem) *guesser {
	own := &ir.Problem{Vars: e.Vars, Rows: e.Rows, Objective: ir.Objective{Expr: e.Local(e.Objective)}}
	h := &guesser{
		game: g, envelope: e, lp: mip.Relaxation(g.run.Engine.NewLP, own), costs: make([]float64, len(e.Vars)), leader: leader,
		random: rand.New(rand.NewPCG(1, 1)), least: math.Inf(1), tried: map[string]bool{},
	}
	for _, t := range own.Objective.Expr.Linear {
		h.costs[t.Var] = t.Coef
	}
	return h
}

// guess alternates from the prices at a point of the master or, every other time, from some near the best.
func (h *guesser) guess(ctx context.Context, point []float64) error {
	prices, _ := h.relax(ctx, point)
	if h.prices != nil && h.random.IntN(2) == 0 {
		prices = slices.Clone(h.prices)
		for i := range prices {
			prices[i] *= math.Exp(spread * h.random.NormFloat64())
		}
	}
	var best []float64
	least := math.Inf(1)
	for step := 0; step < alternations && prices != nil; step++ {
		decision, err := h.bestBlocks(ctx, prices)
		if decision == nil {
			return err
		}
		var value float64
		if prices, value = h.relax(ctx, decision); !(value < least) {
			break
		}
		if best, least = decision, value; value < h.least {
			h.prices, h.least = prices, value
		}
	}
	return h.try(ctx, best)
}

// relax returns the LP's prices at a point, and the leader's objective if the follower gained that LP's value.
func (h *guesser) relax(ctx context.Context, point []float64) (prices []float64, value float64) {
	e := h.envelope
	open := slices.Repeat([]float64{1}, len(e.Vars))
	for _, m := range e.Multipliers {
		j := h.target(m)
		open[j] = min(open[j], m.Switch.Eval(point))
	}
	for j, v := range e.Vars {
		if h.lp.SetBounds(j, v.Lower, v.Upper); open[j] < 1 {
			h.lp.SetBounds(j, 0, open[j]*v.Upper)
		}
	}
	if h.lp.Solve(ctx, math.Inf(1), 0) != mip.Optimal {
		return nil, math.Inf(1)
	}
	return slices.Clone(h.lp.ReducedCosts()[len(e.Vars):]), h.Own.Eval(point) - h.Share*h.lp.Objective()
}

func (h *guesser) target(m dantzigwolfe.Multiplier) int {
	j, _ := slices.BinarySearch(h.envelope.Columns, m.Use.Linear[0].Var)
	return j
}

func (h *guesser) bestBlocks(ctx context.Context, prices []float64) ([]float64, error) {
	e, reduced := h.envelope, slices.Clone(h.costs)
	for i, row := range e.Rows {
		for _, t := range row.Expr.Linear {
			reduced[t.Var] -= prices[i] * t.Coef
		}
	}
	var objective ir.Sum
	objective.Add(1, h.Own)
	for _, m := range e.Multipliers {
		// What is not worth its use now may be so once others are blocked.
		j := h.target(m)
		objective.Add(h.Share*e.Vars[j].Upper*max(-reduced[j], -blockedWorth*h.costs[j], 0), m.Switch)
	}
	h.leader.Objective.Expr = objective.Expr()
	result, err := h.run.Engine.Solve(ctx, h.leader, mip.Limits{Nodes: leaderNodes / work.Shrink})
	return result.Point, err
}

// try settles a decision, unless a short search finds a reply that makes it no better than the incumbent.
func (h *guesser) try(ctx context.Context, decision []float64) error {
	if decision == nil || h.tried[follower.Key(h.run.Linking, decision)] {
		return nil
	}
	h.tried[follower.Key(h.run.Linking, decision)] = true
	refuting := (h.run.Cutoff() - h.Own.Eval(decision)) / h.Share
	if !math.IsInf(refuting, 1) {
		result, err := h.run.Follower.Solve(ctx, 0, decision, mip.Limits{Cutoff: new(-refuting), First: true})
		if err != nil || result.Point != nil {
			return err
		}
	}
	_, err := h.run.Settle(ctx, decision)
	return err
}
