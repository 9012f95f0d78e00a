package kkt

import (
	"context"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations/kkt"
	"github.com/bilevelc/bilevelc/runtime/internal/follower"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// mixture is a model with followers of two kinds. Convex programs are replaced by their
// optimality conditions, so they may see continuous variables and have prices. Followers
// with integer variables are held to their best replies one decision at a time.
type mixture struct {
	// relaxed has only the convex followers. The leader has taken over the variables and rows of the others.
	relaxed *ir.Bilevel
	// discrete lists those others, and linking the leader's variables that they see.
	discrete, linking []int
}

// findMixture returns nil unless a model has both kinds of follower and no other.
func findMixture(model *ir.Bilevel) *mixture {
	relaxed := *model
	relaxed.Followers, relaxed.Prices = nil, slices.Clone(model.Prices)
	m, leads := &mixture{relaxed: &relaxed}, analysis.Owns(model, &model.Leader)
	isDecision := func(v int) bool { return leads(v) && model.Vars[v].Integer }
	place, taken := make([]int, len(model.Followers)), make([]bool, len(model.Vars))
	for k, level := range model.Followers {
		if isConvexProgram(model, &level) {
			place[k], relaxed.Followers = len(relaxed.Followers), append(relaxed.Followers, level)
			continue
		}
		inputs := analysis.Inputs(model, &level)
		if !isFlat(model, &level) || slices.ContainsFunc(inputs, func(v int) bool { return !isDecision(v) }) {
			return nil
		}
		place[k], m.discrete, m.linking = kkt.None, append(m.discrete, k), append(m.linking, inputs...)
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
	if len(m.discrete) == 0 || len(relaxed.Followers) == 0 || slices.ContainsFunc(relaxed.Followers, playsGame) {
		return nil
	}
	leader := &relaxed.Leader
	leader.Vars, leader.Rows = slices.Clone(leader.Vars), slices.Clone(leader.Rows)
	for _, k := range m.discrete {
		leader.Vars, leader.Rows = append(leader.Vars, model.Followers[k].Vars...), append(leader.Rows, model.Followers[k].Rows...)
	}
	slices.Sort(leader.Vars)
	slices.Sort(m.linking)
	m.linking = slices.Compact(m.linking)
	return m
}

// isFlat reports whether a follower is linear in its continuous variables, so that the
// tolerance on the row f ≤ φ cannot let its reply drift.
func isFlat(model *ir.Bilevel, level *ir.Level) bool {
	continuous := func(v int) bool { return !model.Vars[v].Integer }
	bends := func(e ir.Expr) bool {
		return ir.Expr{Calls: e.Calls}.Uses(continuous) ||
			slices.ContainsFunc(e.Quadratic, func(q ir.Product) bool { return continuous(q.I) && continuous(q.J) })
	}
	return !bends(level.Objective.Expr) && !slices.ContainsFunc(level.Rows, func(row ir.Row) bool { return bends(row.Expr) })
}

// search returns the search over the decisions that the discrete followers see.
func (m *mixture) search(ctx context.Context, run *method.Run) (*decisionSearch, error) {
	domain, err := boundedDomain(ctx, run, m.linking)
	if err != nil {
		return nil, err
	}
	system, err := kkt.Build(m.relaxed, kkt.Complementarity)
	if err != nil {
		return nil, err
	}
	master := newMaster(ctx, run, system, domain)
	s := newDecisionSearch(run, master.problem)
	s.linking, s.products, s.mixture = m.linking, master.products, m
	return s, nil
}

// settle is Run.Settle for the discrete followers, within a relaxation that is exact for the others.
func (m *mixture) settle(ctx context.Context, run *method.Run, relaxation *ir.Problem, point []float64) error {
	reply, canDrift := slices.Clone(point), false
	for _, k := range m.discrete {
		result, err := run.Follower.Solve(ctx, k, point, mip.Limits{})
		if err = mip.Unfinished(ctx, result, err); err != nil || result.Status != mip.Optimal {
			return err
		}
		level := &run.Model.Followers[k]
		for i, v := range level.Vars {
			reply[v] = result.Point[i]
		}
		canDrift = canDrift || level.Objective.Expr.Uses(func(v int) bool { return !run.Model.Vars[v].Integer })
	}
	state := func(allowance float64) *ir.Problem {
		problem := relaxation.Clone()
		for _, k := range m.discrete {
			problem.Rows = append(problem.Rows, follower.ValueRow(run.Model, &run.Model.Followers[k], reply, allowance))
		}
		mip.Fix(problem, m.linking, point)
		return problem
	}
	if !canDrift {
		return run.SolveRefinement(ctx, state(0), nil)
	}
	return run.SolveRefinement(ctx, state(ir.ZeroTol), state)
}
