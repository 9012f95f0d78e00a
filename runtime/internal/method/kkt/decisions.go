package kkt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/reformulations/kkt"
	"github.com/bilevelc/bilevelc/runtime/internal/follower"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
)

var (
	searchSetting = method.Setting{
		Name: "search", Values: []string{"tree", "loop"},
		Help: "for a master that is a relaxation: remove settled decisions within one tree, or solve it again after each no-good cut",
	}
	optimalityCutSetting = method.Setting{
		Name: "optimality-cut", Values: []string{"on", "off"},
		Help: "whether the master asks for points better than the incumbent; off implies search=loop",
	}
)

// errTooManyDecisions ends the search of an export at its limit.
var errTooManyDecisions = errors.New("too many decisions")

// decisionSearch is the method of Bomze, Horländer and Schmidt. A relaxation proposes
// values of the integer linking variables. Each is settled, by a global solve of the
// followers and the refinement (6), and then removed from the relaxation.
type decisionSearch struct {
	run *method.Run
	// linking lists the variables that make up a decision.
	linking []int
	// relaxation is problem (9) or (11) before any cut.
	relaxation *ir.Problem
	products   []kkt.Relaxed
	// quadratic is the KKT system of followers that are quadratic programs, or nil.
	quadratic *kkt.System
	// mixture, if set, says that only some followers need decisions.
	mixture *mixture
	// limit, if positive, is the most decisions to settle.
	limit int

	mu      sync.Mutex
	known   map[string]bool
	settled []decision
}

// decision is a settled one, with the followers' reply to it.
type decision struct {
	point []float64
	reply follower.Reply
}

func newDecisionSearch(run *method.Run, relaxation *ir.Problem) *decisionSearch {
	return &decisionSearch{run: run, linking: run.Linking, relaxation: relaxation, known: map[string]bool{}}
}

func kktSearch(ctx context.Context, run *method.Run, c *class) *decisionSearch {
	m := newMaster(ctx, run, c.system, c.domain)
	s := newDecisionSearch(run, m.problem)
	s.products, s.quadratic = m.products, ifQuadratic(run, c.system)
	return s
}

func (s *decisionSearch) solve(ctx context.Context) error {
	if s.run.Setting(searchSetting) == "loop" || s.run.Setting(optimalityCutSetting) == "off" || !s.run.Engine.HasLazyRows() {
		return s.loop(ctx)
	}
	return s.run.Search(ctx, s.relaxation, tree.Config{Handlers: func() []tree.Handler { return []tree.Handler{envelopes(s.products), s} }})
}

// loop is Algorithm 1 or, without the optimality cut, Algorithm 2. The latter may meet a
// bilevel-feasible point that is worse than the incumbent (Example 15). The run keeps
// the better point and the lower bound, which is the test L ≤ U of its line 8.
func (s *decisionSearch) loop(ctx context.Context) error {
	run, master := s.run, s.relaxation.Clone()
	expansions, err := expand(master, s.linking)
	if err != nil {
		return err
	}
	for !run.Done() {
		// As the solver's cutoff, the optimality cut does what its row does and keeps the master linear.
		cutoff := run.Cutoff()
		if run.Setting(optimalityCutSetting) == "off" {
			cutoff = math.Inf(1)
		}
		result, err := run.SolveMaster(ctx, master, cutoff)
		if run.Iterate(); err != nil || result.Status == mip.Infeasible || run.Done() {
			return err
		}
		if err := mip.Unfinished(ctx, result, nil); err != nil || result.Point == nil {
			return cmp.Or(err, mip.ErrNumerical)
		}
		point := s.rounded(result.Point)
		if s.isSettled(point) {
			return mip.ErrNumerical
		}
		if err := s.settle(ctx, point); err != nil {
			return err
		}
		master.Rows = append(master.Rows, noGood(expansions, point, len(s.known)))
	}
	return nil
}

func expand(problem *ir.Problem, vars []int) ([]reformulations.Expansion, error) {
	expansions := make([]reformulations.Expansion, len(vars))
	for i, v := range vars {
		var err error
		if expansions[i], err = reformulations.Expand(problem, v); err != nil {
			return nil, err
		}
	}
	return expansions, nil
}

// noGood is inequality (8).
func noGood(expansions []reformulations.Expansion, point []float64, number int) ir.Row {
	return ir.AtLeast(reformulations.Distance(expansions, point), 1).Named(fmt.Sprintf("no_good[%d]", number), ir.Origin{Role: "no-good cut"})
}

// rounded returns the model's part of a point, with whole linking variables.
func (s *decisionSearch) rounded(point []float64) []float64 {
	point = slices.Clone(point[:len(s.run.Model.Vars)])
	for _, v := range s.linking {
		point[v] = math.Round(point[v]) + 0
	}
	return point
}

func (s *decisionSearch) isSettled(point []float64) bool {
	key := follower.Key(s.linking, point)
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.known[key]
}

// settle offers the best bilevel-feasible point with the linking values of a point.
func (s *decisionSearch) settle(ctx context.Context, point []float64) error {
	var reply follower.Reply
	var err error
	switch {
	case s.mixture != nil:
		err = s.mixture.settle(ctx, s.run, s.relaxation, point)
	case s.quadratic != nil:
		reply, err = settleQuadratic(ctx, s.run, s.quadratic, point)
	default:
		reply, err = s.run.Settle(ctx, point)
	}
	if err != nil {
		return err
	}
	s.run.Count(0, 1)
	key := follower.Key(s.linking, point)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.known[key] = true; s.limit > 0 {
		if s.settled = append(s.settled, decision{point, reply}); len(s.settled) >= s.limit {
			return errTooManyDecisions
		}
	}
	return nil
}

// Check accepts no point: those of the run come from the refinement.
func (*decisionSearch) Check(context.Context, []float64) (bool, error) { return false, nil }

// Separate removes a settled decision before the tree branches on anything else.
func (s *decisionSearch) Separate(_ context.Context, node *tree.Node) error {
	point := node.Point()
	if !slices.ContainsFunc(s.linking, func(v int) bool { return point[v] != math.Round(point[v]) }) && s.isSettled(point) {
		s.remove(node)
	}
	return nil
}

// Enforce settles the node's decision and removes it.
func (s *decisionSearch) Enforce(ctx context.Context, node *tree.Node) (bool, error) {
	if point := s.rounded(node.Point()); !s.isSettled(point) {
		if err := s.settle(ctx, point); err != nil {
			return false, err
		}
	}
	s.remove(node)
	return false, nil
}

// remove branches until the node's decision stands alone. That does what the no-good
// cut does, and needs no binary expansion.
func (s *decisionSearch) remove(node *tree.Node) {
	if node.RaiseBound(node.Objective()); !node.Closed() && !node.BranchOn(s.linking) {
		node.Prune()
	}
}
