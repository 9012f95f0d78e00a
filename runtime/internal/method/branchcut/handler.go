package branchcut

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/follower"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

// The rounds of intersection cuts at the root, at other nodes, and against integer points.
const rootRounds, nodeRounds, integerRounds = 20, 1, 10

// handler makes the followers optimal, in one thread of the tree.
type handler struct {
	*search
	pool        pool
	intersector intersector
	// nodes counts the nodes seen, and spent the nodes of the subproblems that heuristics solved.
	nodes, spent int
	rays         int
}

func (h *handler) Check(ctx context.Context, point []float64) (bool, error) {
	reply, err := h.run.Follower.Reply(ctx, point)
	if err != nil || reply.Status != mip.Optimal {
		return false, err
	}
	h.pool.keepReply(reply.Point)
	h.run.Offer(reply.Point)
	return h.isBest(point, reply), nil
}

// isBest reports whether each follower does as well at the point as in the reply, but for rounding noise.
func (h *handler) isBest(point []float64, reply follower.Reply) bool {
	return !slices.ContainsFunc(h.followers, func(f followerSystem) bool {
		gain := h.forms[f.gain].terms
		best := dot(gain, reply.Point)
		return dot(gain, point) < best-num.Noise*max(1, math.Abs(best))
	})
}

// look takes the node's point in view and finds the known disjunctions that it breaks.
func (h *handler) look(node *tree.Node) {
	h.pool.moveTo(node, node.Point(), node.LP().Values())
	h.intersector.moveTo(&h.pool.view, node)
	h.pool.scan()
}

func (h *handler) Separate(ctx context.Context, node *tree.Node) error {
	if node.Round() == 0 {
		h.nodes++
		if err := h.seekPoints(ctx, node); err != nil || node.Closed() {
			return err
		}
	}
	if h.look(node); len(h.pool.broken) == 0 {
		h.pool.tryDirections()
	}
	mayCut := !h.enumerates && (node.Round() < nodeRounds || node.Depth() == 0 && node.Round() < rootRounds)
	switch {
	case h.impose(node, mayCut):
	case h.linkingIsFixed(node):
		return h.settle(ctx, node, h.run.TrySettle)
	case h.enumerates && h.linkingIsWhole(node.Point()):
		node.BranchOn(h.run.Linking)
	}
	return nil
}

func (h *handler) Enforce(ctx context.Context, node *tree.Node) (bool, error) {
	if node.Ray() != nil && h.linkingIsFixed(node) {
		return false, h.settle(ctx, node, h.run.Settle)
	}
	if node.Ray() != nil {
		return false, h.enforceRay(ctx, node)
	}
	if h.look(node); len(h.pool.broken) == 0 {
		reply, err := h.run.Follower.Reply(ctx, node.Point())
		switch {
		case err != nil:
			return false, err
		case reply.Status == mip.Unbounded:
			// The leader moves only the sides, so no decision bounds this follower.
			node.Prune()
			return false, nil
		case reply.Status == mip.Optimal && h.isBest(node.Point(), reply):
			return true, nil
		case reply.Status == mip.Optimal:
			if _, err := h.run.TrySettle(ctx, node.Point()); err != nil {
				return false, err
			}
			h.pool.tryReply(reply.Point)
		}
	}
	// A new incumbent may have closed the node's gap.
	if node.RaiseBound(node.Objective()); node.Closed() || h.impose(node, node.Round() < integerRounds) || node.BranchOn(h.run.Linking) {
		return false, nil
	}
	return false, h.settle(ctx, node, h.run.Settle)
}

func (h *handler) linkingIsFixed(node *tree.Node) bool {
	lower, upper := node.Bounds()
	return !slices.ContainsFunc(h.run.Linking, func(v int) bool { return lower[v] < upper[v] })
}

func (h *handler) linkingIsWhole(point []float64) bool {
	return !slices.ContainsFunc(h.run.Linking, func(v int) bool { return math.Abs(point[v]-math.Round(point[v])) > ir.IntegralityTol })
}

// settler is Run.Settle or Run.TrySettle.
type settler func(context.Context, []float64) (follower.Reply, error)

// settle closes a node whose linking variables are fixed, by one refinement. One that
// proves too hard for TrySettle stays in this tree, where it has bounds and all threads.
func (h *handler) settle(ctx context.Context, node *tree.Node, settle settler) error {
	lower, _ := node.Bounds()
	decision := slices.Clone(node.Point())
	for _, v := range h.run.Linking {
		decision[v] = lower[v]
	}
	err := h.settleDecision(ctx, decision, settle)
	if err == nil && h.run.IsSettled(decision) {
		node.Prune()
	}
	return err
}

func (h *handler) settleDecision(ctx context.Context, decision []float64, settle settler) error {
	if h.run.IsSettled(decision) {
		return nil
	}
	solves := h.run.Follower.Solves()
	reply, err := settle(ctx, decision)
	if err == nil && reply.Status == mip.Optimal && h.run.Follower.Solves() > solves {
		h.pool.keepReply(reply.Point)
	}
	return err
}
