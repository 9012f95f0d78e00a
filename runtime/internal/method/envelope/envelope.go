// Package envelope does the solving that the Dantzig-Wolfe reformulation needs, for
// the methods dantzig-wolfe and padm: it checks the assumptions, proves the bounds
// on the multipliers and searches a follower's set for a violated row.
package envelope

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations/dantzigwolfe"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
)

// ErrInfeasible reports that the high-point relaxation has no point.
var ErrInfeasible = errors.New("the high-point relaxation is infeasible")

// Prepare returns the reformulation over the implied bounds. It refuses a model that
// breaks the paper's Assumption 1, and may fail with ErrInfeasible.
func Prepare(ctx context.Context, run *method.Run) (*dantzigwolfe.Reformulation, error) {
	for _, need := range []func() error{run.NeedIndependent, run.NeedLinear, run.NeedIntegerLinking} {
		if err := need(); err != nil {
			return nil, err
		}
	}
	domain, feasible, err := run.Domain(ctx)
	switch {
	case err != nil:
		return nil, err
	case !feasible:
		return nil, ErrInfeasible
	}
	for _, which := range [][]int{run.Linking, run.Joint.Followers[0].Vars} {
		if err := run.NeedBounded(domain, which); err != nil {
			return nil, err
		}
	}
	model := *run.Model
	model.Vars = domain
	return dantzigwolfe.New(&model)
}

// Applies returns the refusal of Prepare, if there is one.
func Applies(ctx context.Context, run *method.Run) error {
	if _, err := Prepare(ctx, run); !errors.Is(err, ErrInfeasible) {
		return err
	}
	return nil
}

// Price is line 13 of Algorithm 1: it minimizes fᵀy − λᵀUse over a follower's set, for
// at most so many nodes. It tries start first, and returns a copy of it with the
// set's variables moved to the best point found, or nil if it finds none.
func Price(ctx context.Context, run *method.Run, e *dantzigwolfe.Envelope, lambda, start []float64, nodes int) (point []float64, searched int, err error) {
	var objective ir.Sum
	objective.Add(1, e.Objective)
	for j, m := range e.Multipliers {
		objective.Add(-lambda[j], m.Use)
	}
	limits := mip.Limits{Nodes: nodes}
	for _, v := range e.Columns {
		limits.Start = append(limits.Start, start[v])
	}
	result, err := run.Engine.Solve(ctx, setProblem(e, objective.Expr()), limits)
	if err != nil || result.Point == nil {
		return nil, result.Nodes, cmp.Or(err, ctx.Err())
	}
	point = slices.Clone(start)
	for i, value := range result.Point {
		point[e.Columns[i]] = value
	}
	return point, result.Nodes, ctx.Err()
}

func setProblem(e *dantzigwolfe.Envelope, objective ir.Expr) *ir.Problem {
	return &ir.Problem{Vars: e.Vars, Rows: e.Rows, Objective: ir.Objective{Expr: e.Local(objective)}}
}

// Conclude ends a handler's Enforce, once it has settled the node's decision and added
// its rows. The incumbent closes the node if its point was bilevel feasible. A point
// that the rows do not clearly cut off is left behind by branching.
func Conclude(run *method.Run, node *tree.Node, cutOff bool) {
	lower, upper := node.Bounds()
	switch node.RaiseBound(node.Objective()); {
	case node.Closed():
	case !slices.ContainsFunc(run.Linking, func(v int) bool { return lower[v] < upper[v] }):
		node.Prune()
	case !cutOff:
		node.BranchOn(run.Linking)
	}
}
