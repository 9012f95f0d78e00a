package interdiction

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// lever is a variable of the leader, seen as the choice to block its targets.
type lever struct {
	variable int
	// pulled is the variable's value where it blocks.
	pulled float64
	// targets are in the follower's own numbering.
	targets []int
	// price is what pulling adds to the leader's objective, and costs what it takes from each budget.
	price float64
	costs []float64
}

// threat is a reply that stays open to the follower until a lever of its support is pulled.
type threat struct {
	support leverSet
	gain    float64
}

// hitting searches for levers that hit every reply which is as bad for the leader as
// the incumbent. It branches on which lever of such a reply is the first to be pulled,
// so its depth is the number of levers that the budgets allow. It needs no LP.
type hitting struct {
	*game
	levers  []lever
	replies *repairer
	// step is the distance between the values of the leader's objective, or 0.
	step float64

	// The node in hand: its decision, and what is left of each budget.
	point   []float64
	pulled  leverSet
	budgets []float64

	threats []threat
	// solved holds the replies that the follower's own search has found, for repair.
	solved         [][]float64
	nodes, settled int
}

// newHitting reports false unless pulling fewer levers is always allowed and never dearer.
func newHitting(g *game) (*hitting, bool) {
	model := g.run.Model
	h := &hitting{
		game: g, levers: make([]lever, len(model.Leader.Vars)), replies: newRepairer(g),
		step: analysis.Step(model.Leader.Objective.Expr, model.Vars), point: make([]float64, len(model.Vars)),
	}
	h.pulled = newLeverSet(len(h.levers))
	leverOf := func(v int) *lever { k, _ := slices.BinarySearch(model.Leader.Vars, v); return &h.levers[k] }
	for _, b := range g.Blocks {
		l, pulled := leverOf(b.Switch), 1.0
		if b.Complemented {
			pulled = 0
		}
		if x := model.Vars[b.Switch]; l.targets != nil && l.pulled != pulled || x.Lower >= x.Upper {
			return nil, false
		}
		target, _ := slices.BinarySearch(g.Follower.Vars, b.Target)
		l.variable, l.pulled, l.targets, h.point[b.Switch] = b.Switch, pulled, append(l.targets, target), 1-pulled
	}
	// changes returns what each lever adds to an expression, and whether none lowers it.
	changes := func(e ir.Expr) (added []float64, rising bool) {
		added = make([]float64, len(h.levers))
		for _, t := range e.Linear {
			k, _ := slices.BinarySearch(model.Leader.Vars, t.Var)
			added[k] = t.Coef * (2*h.levers[k].pulled - 1)
		}
		return added, slices.Min(added) >= 0
	}
	prices, ok := changes(g.Own)
	for _, row := range model.Leader.Rows {
		for _, half := range [2]ir.Row{row, ir.AtMost(row.Expr.Scaled(-1), -row.Lower)} {
			e, side := half.Expr, half.Upper
			if analysis.Range(e, model.Vars).Upper <= side {
				continue
			}
			costs, rising := changes(e)
			left := side - e.Eval(h.point)
			ok, h.budgets = ok && rising && left >= 0, append(h.budgets, left)
			for k := range h.levers {
				h.levers[k].costs = append(h.levers[k].costs, costs[k])
			}
		}
	}
	for k := range h.levers {
		h.levers[k].price = prices[k]
	}
	return h, ok
}

func (h *hitting) solve(ctx context.Context) error {
	model := h.run.Model
	h.run.RaiseBound(analysis.Range(model.Leader.Objective.Expr, model.Vars).Lower)
	free := newLeverSet(len(h.levers))
	for k := range h.levers {
		free.add(k)
	}
	err := h.visit(ctx, free, nil, h.Own.Eval(h.point))
	if h.run.Count(h.nodes, len(h.threats)); err == nil {
		h.run.RaiseBound(math.Inf(1))
	}
	if errors.Is(err, errBlind) {
		return nil
	}
	return err
}

// refuting returns the gain beyond which a reply keeps the leader from beating the
// incumbent, once it has paid so much for its levers.
func (h *hitting) refuting(paid float64) float64 {
	if h.Share == 0 {
		return math.Inf(1)
	}
	return (h.run.Cutoff() - h.step/2 - paid) / h.Share
}

// visit searches the decisions that add some of the free levers to those pulled. Of the
// threats so far, inherited holds at least the ones that are still open.
func (h *hitting) visit(ctx context.Context, free leverSet, inherited []int32, paid float64) error {
	work.Spend(ctx, 20*(len(inherited)+len(h.levers)))
	if h.nodes++; ctx.Err() != nil {
		return ctx.Err()
	}
	if h.Share == 0 && paid >= h.run.Cutoff() {
		return nil
	}
	free = h.affordable(free)
	refuting := h.refuting(paid)
	var open []int32
	var branch leverSet
	fewest := math.MaxInt
	for _, i := range slices.Backward(inherited) {
		t := &h.threats[i]
		if t.support.meets(h.pulled) {
			continue
		}
		if open = append(open, i); t.gain > refuting {
			if count := t.support.countWithin(free); count == 0 {
				return nil
			} else if count < fewest {
				branch, fewest = t.support, count
			}
		}
	}
	slices.Reverse(open)
	known := len(h.threats)
	if branch == nil {
		var err error
		if branch, err = h.probe(ctx, free, paid); branch == nil || err != nil {
			return err
		}
	}
	for _, k := range h.byPromise(branch, free, open) {
		for ; known < len(h.threats); known++ {
			open = append(open, int32(known))
		}
		free.remove(k)
		h.pull(k, 1)
		err := h.visit(ctx, free, open, paid+h.levers[k].price)
		if h.pull(k, -1); err != nil {
			return err
		}
	}
	return nil
}

// affordable returns a copy of a set without the levers that a budget rules out.
func (h *hitting) affordable(levers leverSet) leverSet {
	kept := newLeverSet(len(h.levers))
	for k := range levers.all {
		fits := true
		for b, cost := range h.levers[k].costs {
			fits = fits && cost <= h.budgets[b]+ir.LPTol
		}
		if fits {
			kept.add(k)
		}
	}
	return kept
}

// pull pulls a lever if times is 1, and releases it if times is −1.
func (h *hitting) pull(k int, times float64) {
	l := &h.levers[k]
	h.pulled.toggle(k)
	h.point[l.variable] = 1 - h.point[l.variable]
	for b, cost := range l.costs {
		h.budgets[b] -= times * cost
	}
}

// byPromise lists the free levers of a support, first those that hit the most open threats.
func (h *hitting) byPromise(support, free leverSet, open []int32) []int {
	var levers []int
	hits := make([]int, len(h.levers))
	for k := range support.all {
		if free.has(k) {
			levers = append(levers, k)
			for _, i := range open {
				if h.threats[i].support.has(k) {
					hits[k]++
				}
			}
		}
	}
	slices.SortStableFunc(levers, func(a, b int) int { return cmp.Compare(hits[b], hits[a]) })
	return levers
}
