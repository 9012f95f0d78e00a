package method

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations/dantzigwolfe"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
	"github.com/bilevelc/bilevelc/runtime/internal/prove"
)

// DantzigWolfe returns that reformulation over the implied bounds. It refuses a model that
// breaks the paper's Assumption 1, and may fail with prove.ErrInfeasible.
func (r *Run) DantzigWolfe(ctx context.Context) (*dantzigwolfe.Reformulation, error) {
	for _, need := range []func() error{r.NeedIndependent, r.NeedLinear, r.NeedIntegerLinking} {
		if err := need(); err != nil {
			return nil, err
		}
	}
	domain, feasible, err := r.Domain(ctx)
	switch {
	case err != nil:
		return nil, err
	case !feasible:
		return nil, prove.ErrInfeasible
	}
	for _, which := range [][]int{r.Linking, r.Joint.Followers[0].Vars} {
		if err := r.NeedBounded(domain, which); err != nil {
			return nil, err
		}
	}
	model := *r.Model
	model.Vars = domain
	return dantzigwolfe.New(&model)
}

// NeedDantzigWolfe returns the refusal of DantzigWolfe, if there is one.
func (r *Run) NeedDantzigWolfe(ctx context.Context) error {
	if _, err := r.DantzigWolfe(ctx); !errors.Is(err, prove.ErrInfeasible) {
		return err
	}
	return nil
}

// Price is line 13 of Algorithm 1: it minimizes fᵀy − λᵀUse over a follower's set, for
// at most so many nodes. It tries start first, and returns a copy of it with the
// set's variables moved to the best point found, or nil if it finds none.
func (r *Run) Price(ctx context.Context, e *dantzigwolfe.Envelope, lambda, start []float64, nodes int) (point []float64, searched int, err error) {
	var objective ir.Sum
	objective.Add(1, e.Objective)
	for j, m := range e.Multipliers {
		objective.Add(-lambda[j], m.Use)
	}
	limits := mip.Limits{Nodes: nodes}
	for _, v := range e.Columns {
		limits.Start = append(limits.Start, start[v])
	}
	result, err := r.Engine.Solve(ctx, &ir.Problem{Vars: e.Vars, Rows: e.Rows, Objective: ir.Objective{Expr: e.Local(objective.Expr())}}, limits)
	if err != nil || result.Point == nil {
		return nil, result.Nodes, cmp.Or(err, ctx.Err())
	}
	point = slices.Clone(start)
	for i, value := range result.Point {
		point[e.Columns[i]] = value
	}
	return point, result.Nodes, ctx.Err()
}

// Conclude ends a handler's Enforce, once it has settled the node's decision and added
// its rows. The incumbent closes the node if its point was bilevel feasible. A point
// that the rows do not clearly cut off is left behind by branching.
func (r *Run) Conclude(node *tree.Node, cutOff bool) {
	lower, upper := node.Bounds()
	switch node.RaiseBound(node.Objective()); {
	case node.Closed():
	case !slices.ContainsFunc(r.Linking, func(v int) bool { return lower[v] < upper[v] }):
		node.Prune()
	case !cutOff:
		node.BranchOn(r.Linking)
	}
}
