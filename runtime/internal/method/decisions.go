package method

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/reformulations/kkt"
	"github.com/bilevelc/bilevelc/runtime/internal/follower"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
)

var (
	searchSetting = Setting{
		Name: "search", Values: []string{"tree", "loop"},
		Help: "for a master that is a relaxation: remove settled decisions within one tree, or solve it again after each no-good cut",
	}
	optimalityCutSetting = Setting{
		Name: "optimality-cut", Values: []string{"on", "off"},
		Help: "whether the master asks for points better than the incumbent; off implies search=loop",
	}
)

// Decisions is the method of Bomze, Horländer and Schmidt. A relaxation proposes
// values of the integer linking variables. Each is settled, by a global solve of the
// followers and the refinement (6), and then removed from the relaxation.
type Decisions struct {
	Run *Run
	// Linking lists the variables that make up a decision.
	Linking []int
	// Relaxation is problem (9) or (11) before any cut.
	Relaxation *ir.Problem
	Products   []kkt.Relaxed
	// Quadratic is the KKT system of followers that are quadratic programs, or nil.
	Quadratic *kkt.System
	// Settle, if set, takes the place of Run.Settle.
	Settle func(ctx context.Context, point []float64) error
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

// DecisionSettings returns the settings of a search over decisions.
func DecisionSettings() []Setting { return []Setting{searchSetting, optimalityCutSetting} }

// Solve runs the search. As a loop it is Algorithm 1 or, without the optimality cut, Algorithm 2.
// The latter may meet a bilevel-feasible point that is worse than the incumbent (Example 15).
// The run keeps the better point and the lower bound, which is the test L ≤ U of its line 8.
func (s *Decisions) Solve(ctx context.Context) error {
	s.known = map[string]bool{}
	// As the solver's cutoff, the optimality cut does what its row does and keeps the master linear.
	master := Master{Problem: s.Relaxation.Clone(), WithoutCutoff: s.Run.Setting(optimalityCutSetting) == "off"}
	if s.Run.Setting(searchSetting) != "loop" && !master.WithoutCutoff {
		master.Tree.Handlers = func() []tree.Handler { return []tree.Handler{Envelopes(s.Products), s} }
	}
	var expansions []reformulations.Expansion
	master.Separate = func(ctx context.Context, result mip.Result) (_ bool, err error) {
		point := s.rounded(result.Point)
		if s.isSettled(point) {
			return false, mip.ErrNumerical
		}
		if expansions == nil {
			if expansions, err = expand(master.Problem, s.Linking); err != nil {
				return false, err
			}
		}
		err = s.settle(ctx, point)
		master.Problem.Rows = append(master.Problem.Rows, reformulations.NoGood(expansions, point, len(s.known)))
		return true, err
	}
	return s.Run.Generate(ctx, master)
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

// rounded returns the model's part of a point, with whole linking variables.
func (s *Decisions) rounded(point []float64) []float64 {
	point = slices.Clone(point[:len(s.Run.Model.Vars)])
	for _, v := range s.Linking {
		point[v] = math.Round(point[v]) + 0
	}
	return point
}

func (s *Decisions) isSettled(point []float64) bool {
	key := follower.Key(s.Linking, point)
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.known[key]
}

// settle offers the best bilevel-feasible point with the linking values of a point.
func (s *Decisions) settle(ctx context.Context, point []float64) error {
	var reply follower.Reply
	var err error
	switch {
	case s.Settle != nil:
		err = s.Settle(ctx, point)
	case s.Quadratic != nil:
		reply, err = s.Run.settleQuadratic(ctx, s.Quadratic, point)
	default:
		reply, err = s.Run.Settle(ctx, point)
	}
	if err != nil {
		return err
	}
	s.Run.Count(0, 1)
	key := follower.Key(s.Linking, point)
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
func (*Decisions) Check(context.Context, []float64) (bool, error) { return false, nil }

// Separate removes a settled decision before the tree branches on anything else.
func (s *Decisions) Separate(_ context.Context, node *tree.Node) error {
	point := node.Point()
	if !slices.ContainsFunc(s.Linking, func(v int) bool { return point[v] != math.Round(point[v]) }) && s.isSettled(point) {
		s.remove(node)
	}
	return nil
}

// Enforce settles the node's decision and removes it.
func (s *Decisions) Enforce(ctx context.Context, node *tree.Node) (bool, error) {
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
func (s *Decisions) remove(node *tree.Node) {
	if node.RaiseBound(node.Objective()); !node.Closed() && !node.BranchOn(s.Linking) {
		node.Prune()
	}
}
