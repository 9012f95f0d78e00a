package structure

import (
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations/kkt"
)

// Mixture is a model with followers of two kinds. Convex programs are replaced by their
// optimality conditions, so they may see continuous variables and have prices. Followers
// with integer variables are held to their best replies one decision at a time.
type Mixture struct {
	// Relaxed has only the convex followers. The leader has taken over the variables and rows of the others.
	Relaxed *ir.Bilevel
	// Discrete lists those others, and Linking the leader's variables that they see.
	Discrete, Linking []int
}

// findMixture returns nil unless a model has both kinds of follower and no other.
func findMixture(model *ir.Bilevel) *Mixture {
	relaxed := *model
	relaxed.Followers, relaxed.Prices = nil, slices.Clone(model.Prices)
	m, leads := &Mixture{Relaxed: &relaxed}, analysis.Owns(model, &model.Leader)
	isDecision := func(v int) bool { return leads(v) && model.Vars[v].Integer }
	place, taken := make([]int, len(model.Followers)), make([]bool, len(model.Vars))
	for k, level := range model.Followers {
		if isConvexProgram(model, &level) {
			place[k], relaxed.Followers = len(relaxed.Followers), append(relaxed.Followers, level)
			continue
		}
		inputs := analysis.Inputs(model, &level)
		if !isFlat(&level, func(v int) bool { return !model.Vars[v].Integer }) || slices.ContainsFunc(inputs, func(v int) bool { return !isDecision(v) }) {
			return nil
		}
		place[k], m.Discrete, m.Linking = kkt.None, append(m.Discrete, k), append(m.Linking, inputs...)
		for _, v := range level.Vars {
			taken[v] = true
		}
	}
	for i, price := range model.Prices {
		if relaxed.Prices[i].Follower = place[price.Follower]; place[price.Follower] == kkt.None {
			return nil
		}
	}
	playsGame := func(level ir.Level) bool {
		return slices.ContainsFunc(analysis.Inputs(model, &level), func(v int) bool { return taken[v] })
	}
	if len(m.Discrete) == 0 || len(relaxed.Followers) == 0 || slices.ContainsFunc(relaxed.Followers, playsGame) {
		return nil
	}
	leader := &relaxed.Leader
	leader.Vars, leader.Rows = slices.Clone(leader.Vars), slices.Clone(leader.Rows)
	for _, k := range m.Discrete {
		leader.Vars, leader.Rows = append(leader.Vars, model.Followers[k].Vars...), append(leader.Rows, model.Followers[k].Rows...)
	}
	slices.Sort(leader.Vars)
	slices.Sort(m.Linking)
	m.Linking = slices.Compact(m.Linking)
	return m
}

// isFlat reports whether a follower is linear in its continuous variables, so that the
// tolerance on the row f ≤ φ cannot let its reply drift.
func isFlat(level *ir.Level, continuous func(v int) bool) bool {
	bends := func(e ir.Expr) bool {
		return ir.Expr{Calls: e.Calls}.Uses(continuous) ||
			slices.ContainsFunc(e.Quadratic, func(q ir.Product) bool { return continuous(q.I) && continuous(q.J) })
	}
	return !bends(level.Objective.Expr) && !slices.ContainsFunc(level.Rows, func(row ir.Row) bool { return bends(row.Expr) })
}
