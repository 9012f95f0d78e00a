// Package descent finds points without a master problem. It tries plain decisions of the
// leader, and then improves the best known one by local search over the linking variables.
// It proves no bound.
package descent

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/runtime/internal/check"
	"github.com/bilevelc/bilevelc/runtime/internal/follower"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

const (
	// refinementNodes limits the leader's choice among the replies to one decision.
	refinementNodes = 200
	// The search ends after patience moves for each linking variable without a better point.
	patience = 200
	// maxGuesses limits the decisions that are taken from the constraints of all levels.
	maxGuesses = 200
)

// Search returns the search. Its random choices are the same in every run.
func Search() method.Method {
	return method.Method{Name: "local search", Heuristic: true, Solve: solve}
}

type search struct {
	run    *method.Run
	random *rand.Rand
	*neighbourhood
	// point is where the search stands, and value is its objective.
	point []float64
	value float64
}

func solve(ctx context.Context, run *method.Run) error {
	s := &search{run: run, random: rand.New(rand.NewPCG(1, 2)), value: math.Inf(1)}
	if err := s.findFirst(ctx); err != nil || math.IsInf(run.Cutoff(), 1) {
		return err
	}
	s.neighbourhood = newNeighbourhood(run.Profile, s.random)
	return s.improve(ctx)
}

// findFirst tries doing nothing, then the ends of the bounds, and then decisions that let all constraints hold.
func (s *search) findFirst(ctx context.Context) error {
	if err := s.blockGreedily(ctx); err != nil {
		return err
	}
	for _, plain := range s.plainDecisions() {
		if s.run.Class.FollowerIntegers > 0 && !math.IsInf(s.run.Cutoff(), 1) {
			break // each of their replies may be a long search
		}
		decision, err := s.withinOwnRows(ctx, plain)
		if err == nil && decision != nil {
			err = s.try(ctx, decision, math.Inf(1))
		}
		if err != nil {
			return err
		}
	}
	work.Yield(ctx)
	relaxation := reformulations.HighPoint(s.run.Model)
	for guess := 0; guess < maxGuesses && math.IsInf(s.run.Cutoff(), 1); guess++ {
		relaxation.Objective.Expr = s.guide(guess)
		result, err := s.run.Engine.Solve(ctx, relaxation, mip.Limits{First: true})
		if err == nil && result.Point != nil {
			err = s.try(ctx, result.Point, math.Inf(1))
		}
		if err != nil || result.Status == mip.Infeasible || len(s.run.Linking) == 0 {
			return err
		}
	}
	return nil
}

func (s *search) plainDecisions() (decisions [][]float64) {
	for _, target := range []float64{0, math.Inf(1), math.Inf(-1)} {
		decision := make([]float64, len(s.run.Model.Vars))
		for v, x := range s.run.Model.Vars {
			if decision[v] = min(max(target, x.Lower), x.Upper); math.IsInf(decision[v], 0) {
				decision[v] = min(max(0, x.Lower), x.Upper)
			}
		}
		key := follower.Key(s.run.Linking, decision)
		if !slices.ContainsFunc(decisions, func(other []float64) bool { return follower.Key(s.run.Linking, other) == key }) {
			decisions = append(decisions, decision)
		}
	}
	return decisions
}

// withinOwnRows moves a decision until it meets the leader's rows that hold no reply, or returns nil.
func (s *search) withinOwnRows(ctx context.Context, decision []float64) ([]float64, error) {
	if !slices.ContainsFunc(s.run.OwnRows(), func(row ir.Row) bool { return row.Violation(decision) > ir.FeasibilityTol }) {
		return decision, nil
	}
	var distance ir.Sum
	for _, v := range s.run.Model.Leader.Vars {
		switch x := s.run.Model.Vars[v]; decision[v] {
		case x.Lower:
			distance.AddTerm(v, 1)
		case x.Upper:
			distance.AddTerm(v, -1)
		}
	}
	return s.decide(ctx, distance.Expr(), decision)
}

// blockGreedily blocks what an opposed follower gains most from. That also leaves it a smaller problem than doing nothing would.
func (s *search) blockGreedily(ctx context.Context) error {
	g := s.run.Game()
	if g == nil || g.Share == 0 {
		return nil
	}
	costs := map[int]float64{}
	for _, t := range g.Follower.Objective.Expr.Linear {
		costs[t.Var] = t.Coef
	}
	var loss ir.Sum
	loss.Add(1, g.Own)
	for _, b := range g.Blocks {
		loss.Add(g.Share*min(costs[b.Target], 0)*b.Upper, b.Blocked())
	}
	decision, err := s.decide(ctx, loss.Expr(), make([]float64, len(s.run.Model.Vars)))
	if err != nil || decision == nil {
		return err
	}
	return s.try(ctx, decision, math.Inf(1))
}

// decide fills in a decision that meets the leader's own rows and does well by an objective, or returns nil.
func (s *search) decide(ctx context.Context, objective ir.Expr, decision []float64) ([]float64, error) {
	own := ir.Level{Vars: s.run.Model.Leader.Vars, Objective: ir.Objective{Expr: objective}, Rows: s.run.OwnRows()}
	result, err := s.run.Engine.Solve(ctx, mip.Restrict(s.run.Model.Vars, &own, decision), mip.Limits{First: true, Nodes: refinementNodes})
	if err != nil || result.Point == nil {
		return nil, err
	}
	for i, v := range own.Vars {
		decision[v] = result.Point[i]
	}
	return decision, nil
}

// guide returns an objective that leads to a decision. The followers' own makes a point in which they are content.
func (s *search) guide(guess int) ir.Expr {
	var sum ir.Sum
	for _, level := range s.run.Model.Followers {
		sum.Add(1, ir.Expr{Linear: level.Objective.Expr.Linear})
	}
	content := sum.Expr()
	if guess == 0 {
		return content
	}
	_, size := num.Magnitudes(content)
	sum.Add(s.random.Float64(), content)
	for _, v := range s.run.Linking {
		if x := s.run.Model.Vars[v]; !math.IsInf(x.Upper-x.Lower, 1) {
			sum.AddTerm(v, max(size, 1)*s.random.NormFloat64())
		}
	}
	return sum.Expr()
}

// try moves the search to a decision if its value lies below a limit.
func (s *search) try(ctx context.Context, decision []float64, limit float64) error {
	effort := follower.Effort{Nodes: refinementNodes, Hasty: true, Found: func(point []float64) { s.offer(ctx, point) }}
	before := s.run.Cutoff()
	result, err := s.run.Follower.Evaluate(ctx, check.Snap(s.run.Model, decision), limit, effort)
	if err == nil && result.Point != nil && s.offer(ctx, result.Point) {
		s.point, s.value = result.Point[:len(s.run.Model.Vars)], result.Objective
		if effort.Hasty = false; s.run.Cutoff() < before && result.Status == mip.Stopped && len(s.run.Model.Prices) == 0 {
			// Among the best replies, another may suit the leader more.
			if result, err = s.run.Follower.Evaluate(ctx, s.point, s.value, effort); result.Point != nil {
				s.offer(ctx, result.Point)
			}
		}
	}
	if errors.Is(err, mip.ErrNumerical) {
		err = nil
	}
	return cmp.Or(ctx.Err(), err)
}

// offer ends the search's turn at its first point, which is all that the other steps wait for.
func (s *search) offer(ctx context.Context, point []float64) bool {
	isFirst := math.IsInf(s.run.Cutoff(), 1)
	feasible := s.run.Offer(point)
	if feasible && isFirst {
		work.Yield(ctx)
	}
	return feasible
}

// improve takes each move that is no worse, so that it crosses plateaus. Its moves grow
// longer while they fail (Mladenović and Hansen's variable neighbourhoods, 1997).
func (s *search) improve(ctx context.Context) error {
	best, linking := math.Inf(1), len(s.run.Linking)
	for failures := 0; failures < patience*linking; failures++ {
		if s.run.Cutoff() < best {
			state := s.run.State()
			s.point, s.value = state.Points[len(state.Points)-1], state.Value
			best, failures = state.Value, 0
		}
		work.Spend(ctx, s.cost)
		decision := s.move(s.point, 1+s.random.IntN(1+min(failures/(2*linking), 3)))
		if decision == nil {
			continue
		}
		if err := s.try(ctx, decision, s.value+ir.ZeroTol*max(1, math.Abs(s.value))); err != nil {
			return err
		}
	}
	return nil
}
