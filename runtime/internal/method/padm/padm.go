// Package padm is the penalty alternating direction method of Lefebvre and Schmidt
// (2025), Sections 3, 6 and 7. It alternates between the high-point relaxation, with a
// penalty on fᵀy less a linear estimate of φ(x), and a new estimate at the decision found.
package padm

import (
	"context"
	"errors"
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/runtime/internal/follower"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/prove"
)

const (
	// methodNodes is the budget of --method padm, and stepShare the part of a budget that one primal step may take.
	methodNodes, stepShare = 20_000, 20
	briefNodes             = 1000
	// The penalty starts at firstPenalty times the ratio of the two objectives' sizes, and doubles.
	firstPenalty = 0.03
	maxDoublings = 24
	// stepsPerPenalty ends an alternation that neither settles nor cycles.
	stepsPerPenalty = 4
	// maxRestarts limits the decisions that are excluded while there is no point.
	maxRestarts = 200
)

// Method returns the method padm.
func Method() method.Method {
	return method.Method{Name: "padm", Heuristic: true, Applies: applies, Solve: solve}
}

func applies(ctx context.Context, run *method.Run) error {
	if run.Class.FollowerIntegers > 0 {
		return run.NeedDantzigWolfe(ctx)
	}
	if err := run.NeedIndependent(); err != nil {
		return err
	}
	return run.NeedLinear()
}

func solve(ctx context.Context, run *method.Run) error {
	s := &search{run: run, nodes: methodNodes, stepNodes: methodNodes / stepShare, persistent: true}
	return s.solve(ctx)
}

// Brief returns the method as a heuristic beside another. It ends after about briefNodes
// nodes of its own searches, besides those of Run.TrySettle.
func Brief() method.Method {
	return method.Method{Name: "padm", Heuristic: true, Applies: applies, Solve: func(ctx context.Context, run *method.Run) error {
		return (&search{run: run, nodes: briefNodes, stepNodes: briefNodes / stepShare}).solve(ctx)
	}}
}

// dualStep estimates φ, summed over the followers, by a linear function of the
// decision that is tight at a reply. The function's constant is of no account.
type dualStep func(ctx context.Context, reply follower.Reply) (ir.Expr, error)

type search struct {
	run *method.Run
	// primal is the high-point relaxation, less the decisions that have been excluded.
	primal     *ir.Problem
	expansions []reformulations.Expansion
	// highPoint is the first primal step, and visited lists the decisions settled since.
	highPoint []float64
	visited   [][]float64
	estimates []dualStep
	// nodes is what is left of the budget. A persistent search overdraws it until it has a point.
	nodes, stepNodes int
	persistent       bool
}

func (s *search) solve(ctx context.Context) error {
	err := s.prepare(ctx)
	if errors.Is(err, prove.ErrInfeasible) {
		s.run.RaiseBound(math.Inf(1))
		return nil
	}
	for restart := 0; err == nil && restart < maxRestarts; restart++ {
		if s.highPoint, err = s.primalStep(ctx, ir.Expr{}, nil); s.highPoint == nil {
			break
		}
		s.visited = nil
		for i := 0; i < len(s.estimates) && err == nil && !s.run.Done(); i++ {
			err = s.alternate(ctx, s.estimates[i])
		}
		if len(s.visited) == 0 || !s.insists() || s.expansions == nil {
			break
		}
		for _, point := range s.visited {
			s.primal.Rows = append(s.primal.Rows, reformulations.NoGood(s.expansions, point, len(s.primal.Rows)))
		}
	}
	return err
}

func (s *search) prepare(ctx context.Context) error {
	if s.run.Class.FollowerIntegers == 0 {
		s.primal, s.estimates = reformulations.HighPoint(s.run.Model), []dualStep{s.dualPrices}
		return nil
	}
	reformulation, err := s.run.DantzigWolfe(ctx)
	if err != nil {
		return err
	}
	duals, err := prove.Envelopes(ctx, s.run.Engine, reformulation, prove.Effort{})
	s.primal, s.expansions = reformulation.HighPoint.Clone(), reformulation.Expansions
	exact := &subgradients{search: s, reformulation: reformulation, duals: duals, rows: make([][]ir.Row, len(duals))}
	// The envelope is steep in the bits of a wide integer, and tends to pin it. The prices
	// of the relaxed follower are no subgradient, but they often lead further.
	s.estimates = []dualStep{exact.estimate, s.dualPrices}
	return err
}

// insists reports whether the search must go on whatever it costs.
func (s *search) insists() bool { return s.persistent && math.IsInf(s.run.Cutoff(), 1) }

// alternate runs the method from the high point until a primal step is bilevel feasible.
func (s *search) alternate(ctx context.Context, estimate dualStep) error {
	followers := s.run.Joint.Followers[0].Objective.Expr
	penalty := firstPenalty * size(s.primal.Objective.Expr) / size(followers)
	seen := map[string]bool{}
	for point, doublings, steps := s.highPoint, 0, 0; point != nil; {
		reply, err := s.settle(ctx, point)
		if err != nil || reply.Status != mip.Optimal {
			return err
		}
		feasible := followers.Eval(point) <= reply.Value+ir.RegretTol*max(1, math.Abs(reply.Value))
		if feasible || s.run.Done() || doublings == maxDoublings || s.nodes <= 0 && !s.insists() {
			return nil
		}
		key := follower.Key(s.run.Linking, point)
		if steps++; seen[key] || steps == stepsPerPenalty {
			penalty, doublings, steps = 2*penalty, doublings+1, 0
		}
		seen[key] = true
		value, err := estimate(ctx, reply)
		if err != nil {
			return err
		}
		if point, err = s.primalStep(ctx, followers.Minus(value).Scaled(penalty), point); err != nil {
			return err
		}
	}
	return nil
}

func size(e ir.Expr) float64 {
	total := 0.0
	for _, t := range e.Linear {
		total += math.Abs(t.Coef)
	}
	if total == 0 {
		return 1
	}
	return total
}

// primalStep minimizes the leader's objective plus a penalty, and returns nil if it finds no point.
func (s *search) primalStep(ctx context.Context, penalty ir.Expr, start []float64) ([]float64, error) {
	problem := *s.primal
	problem.Objective.Expr = problem.Objective.Expr.Plus(penalty)
	result, err := s.solvePrimal(ctx, &problem, mip.Limits{Nodes: s.stepNodes, Gap: s.run.Gap, Start: start})
	if err == nil && (penalty.IsConstant() || result.Status == mip.Infeasible) {
		s.run.RaiseBound(result.Bound)
	}
	if err == nil && result.Point == nil && result.Status != mip.Infeasible && s.insists() {
		if result.Status == mip.Unbounded {
			problem.Objective.Expr = ir.Expr{}
		}
		if result, err = s.solvePrimal(ctx, &problem, mip.Limits{First: true}); err == nil && result.Status == mip.Infeasible {
			s.run.RaiseBound(math.Inf(1))
		}
	}
	if err != nil {
		return nil, err
	}
	for v, value := range result.Point {
		if problem.Vars[v].Integer {
			result.Point[v] = math.Round(value)
		}
	}
	return result.Point, ctx.Err()
}

func (s *search) solvePrimal(ctx context.Context, problem *ir.Problem, limits mip.Limits) (mip.Result, error) {
	result, err := s.run.Engine.SolveMaster(ctx, problem, limits)
	s.spend(result.Nodes)
	return result, err
}

func (s *search) spend(nodes int) {
	s.nodes -= max(nodes, 1)
	s.run.Count(nodes, 0)
}

// settle offers the followers' reply as it stands, and then the best point of the
// decision. It proves that one best only while the decision may have to be excluded.
func (s *search) settle(ctx context.Context, point []float64) (follower.Reply, error) {
	reply, err := s.run.Follower.Reply(ctx, point)
	if err != nil || reply.Status != mip.Optimal {
		return reply, err
	}
	if !s.run.IsSettled(point) {
		s.visited = append(s.visited, point)
	}
	s.run.Offer(reply.Point)
	settle := s.run.TrySettle
	if s.insists() {
		settle = s.run.Settle
	}
	reply, err = settle(ctx, point)
	if s.persistent {
		s.run.Iterate()
	}
	return reply, err
}
