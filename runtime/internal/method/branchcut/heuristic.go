package branchcut

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
)

const (
	// Rounding may spend so many nodes of subproblems for each node of the search, before and after the first point.
	blindShare, informedShare = 1, 0.1
	// roundingCost is what a rounding is charged besides those nodes.
	roundingCost = 4
)

// seekPoints rounds the node's point if that is due. Its effort is counted in nodes, so that runs repeat.
func (h *handler) seekPoints(ctx context.Context, node *tree.Node) (err error) {
	share := informedShare
	if math.IsInf(h.run.Cutoff(), 1) {
		share = blindShare
	}
	if float64(h.spent) < share*float64(h.nodes) {
		err = h.round(ctx, node.Point())
	}
	if node.RaiseBound(node.Objective()); errors.Is(err, mip.ErrNumerical) {
		return nil
	}
	return err
}

// round settles the decision nearest to a point.
func (h *handler) round(ctx context.Context, point []float64) error {
	decision := slices.Clone(point)
	for _, v := range h.run.Linking {
		decision[v] = math.Round(point[v])
	}
	h.spent++
	if slices.ContainsFunc(h.decisionRows, func(row ir.Row) bool { return row.Violation(decision) > ir.FeasibilityTol }) {
		return nil
	}
	before := h.run.Follower.Nodes()
	err := h.settleDecision(ctx, decision, h.run.TrySettle)
	h.spent += roundingCost + h.run.Follower.Nodes() - before
	return err
}
