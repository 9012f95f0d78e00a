package tree_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/conformance"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
)

// handler accepts the points for which holds is true, and calls reject on the others.
type handler struct {
	holds  func(point []float64) bool
	reject func(*tree.Node)
}

func (h handler) Check(_ context.Context, point []float64) (bool, error) { return h.holds(point), nil }

func (h handler) Enforce(_ context.Context, node *tree.Node) (bool, error) {
	if h.holds(node.Point()) {
		return true, nil
	}
	h.reject(node)
	return false, nil
}

func with(h handler) tree.Config {
	return tree.Config{Handlers: func() []tree.Handler { return []tree.Handler{h} }}
}

// lazyRow returns the problem without its last row, and a handler that adds the row in a scope.
func lazyRow(problem *ir.Problem, scope tree.Scope) (*ir.Problem, tree.Config) {
	relaxed, last := problem.Clone(), len(problem.Rows)-1
	relaxed.Rows = relaxed.Rows[:last]
	row := mip.LinearRow(problem.Rows[last])
	return relaxed, with(handler{
		holds:  func(point []float64) bool { return row.Violation(point) <= ir.FeasibilityTol },
		reject: func(node *tree.Node) { node.AddCut(row, scope) },
	})
}

func TestLazyRows(t *testing.T) {
	for seed := range 100 {
		problem := recipes["integer"].Problem(seed)
		relaxed, config := lazyRow(problem, tree.Scope(seed%2 == 0))
		conformance.RequireResult(t, problem, conformance.Enumerate(problem), solve(t, relaxed, config, mip.Limits{}), seed)
	}
}

// The cut is the row of an indicator, which is wrong outside the nodes where the indicator is fixed.
func TestLocalCutsStayInTheirSubtree(t *testing.T) {
	for seed := range 200 {
		problem := conformance.Recipe{Integers: 7, Rows: 2, Indicators: 1}.Problem(seed)
		problem.Indicators[0].Negated = false
		relaxed, v, row := problem.Clone(), problem.Indicators[0].Var, mip.LinearRow(problem.Indicators[0].Row)
		relaxed.Indicators = nil
		got := solve(t, relaxed, with(handler{
			holds: func(point []float64) bool { return point[v] == 0 || row.Violation(point) <= ir.FeasibilityTol },
			reject: func(node *tree.Node) {
				if !node.BranchOn([]int{v}) {
					node.AddCut(row, tree.Local)
				}
			},
		}), mip.Limits{})
		conformance.RequireResult(t, problem, conformance.Enumerate(problem), got, seed)
	}
}

func TestDebugModeNamesWhatLostTheOptimum(t *testing.T) {
	problem := &ir.Problem{Vars: []ir.Var{{Upper: 5, Integer: true}}, Objective: ir.Objective{Expr: ir.Variable(0)}}
	for step, reject := range map[string]func(*tree.Node){
		"the cut":          func(n *tree.Node) { n.AddCut(mip.LinearRow(ir.AtLeast(ir.Variable(0), 3)), tree.Local) },
		"the bound":        func(n *tree.Node) { n.Tighten(0, 3, inf) },
		"pruning":          func(n *tree.Node) { n.Prune() },
		"the node's bound": func(n *tree.Node) { n.RaiseBound(3) },
		"a branching":      func(n *tree.Node) { n.Branch(tree.Child{Bounds: []tree.Bound{{Var: 0, Lower: 3, Upper: inf}}}) },
	} {
		config := with(handler{func(point []float64) bool { return point[0] >= 2 }, reject})
		config.KnownOptimum = []float64{2}
		_, err := newTree(t, problem, config).Solve(t.Context(), mip.Limits{})
		require.ErrorIs(t, err, tree.ErrLostOptimum)
		require.ErrorContains(t, err, step)
	}
}

func TestUndecidedNodeLeavesNoProof(t *testing.T) {
	problem := &ir.Problem{Vars: []ir.Var{{Lower: 1, Upper: 5}}, Objective: ir.Objective{Expr: ir.Variable(0)}}
	got := solve(t, problem, with(handler{func([]float64) bool { return false }, func(*tree.Node) {}}), mip.Limits{})
	require.Equal(t, mip.Numerical, got.Status)
	require.InDelta(t, 1, got.Bound, 1e-12)
}

func TestThreadsAgreeWithOne(t *testing.T) {
	defer goleak.VerifyNone(t)
	mostNodes := 0
	for seed := range 3 {
		problem := conformance.Recipe{Integers: 24, Continuous: 3, Rows: 12, Sets: 2, Indicators: 2}.Problem(seed)
		want := solve(t, problem, tree.Config{}, mip.Limits{})
		relaxed, config := lazyRow(problem, tree.Global)
		config.KnownOptimum = want.Point
		search := newTree(t, relaxed, config)
		search.CutAtOnce()
		got, err := search.Solve(t.Context(), mip.Limits{Threads: 3})
		require.NoError(t, err, seed)
		conformance.RequireResult(t, problem, want, got, seed)
		mostNodes = max(mostNodes, got.Nodes)
	}
	require.Greater(t, mostNodes, 200, "too small to start the threads")
}

// Each of the two equations would multiply the rounding error of the other's bound.
func TestPropagationDoesNotAmplifyNoise(t *testing.T) {
	a, b := ir.Variable(0), ir.Variable(1)
	problem := &ir.Problem{
		Vars: []ir.Var{{Upper: inf}, {Upper: inf}, {Upper: 1}}, Objective: ir.Objective{Expr: a},
		Rows: []ir.Row{ir.Equal(a.Minus(b), 1.4), ir.Equal(a.Scaled(3).Minus(b), 4.2)},
		SOS1: []ir.SOS1{{Vars: []int{1, 2}}},
	}
	conformance.RequireResult(t, problem, mip.Result{Status: mip.Optimal, Objective: 1.4}, solve(t, problem, tree.Config{}, mip.Limits{}), "")
}
