package branchcut

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
)

const (
	// farAlong is the distance along a ray at which a point stands for the rest of it.
	farAlong = 1000
	// maxRays is the number of rays with an unbounded linking variable at which the search gives up.
	maxRays = 5000
)

// enforceRay deals with a node whose LP is unbounded. It proves the model unbounded,
// or else branches: on a linking variable or, as that may never end where one is
// unbounded, on a disjunction that the far end of the ray breaks.
func (h *handler) enforceRay(ctx context.Context, node *tree.Node) error {
	ray, longest := node.Ray(), 0.0
	for _, slope := range ray {
		longest = max(longest, math.Abs(slope))
	}
	lower, upper := node.Bounds()
	endless := slices.IndexFunc(h.run.Linking, func(v int) bool { return math.IsInf(upper[v]-lower[v], 1) })
	if endless >= 0 {
		if h.rays++; h.rays > maxRays {
			return h.run.NeedBounded(h.vars, h.run.Linking[endless:endless+1])
		}
	}
	far := slices.Clone(node.Point())
	for j := range far {
		far[j] += ray[j] * farAlong / longest
	}
	decision := slices.Clone(far)
	for _, v := range h.run.Model.Leader.Vars {
		if h.vars[v].Integer {
			decision[v] = math.Round(far[v])
		}
	}
	reply, err := h.run.TrySettle(ctx, decision)
	if err != nil {
		return err
	}
	if reply.Status == mip.Unbounded {
		node.Prune()
		return nil
	}
	if reply.Status == mip.Optimal {
		h.pool.keepReply(reply.Point)
		if proved, err := h.staysFeasible(ctx, reply.Point, ray, ir.ZeroTol*longest); err != nil {
			return err
		} else if proved {
			h.run.ProveUnbounded()
			node.Abandon()
			return nil
		}
	}
	h.pool.moveTo(node, far, nil)
	h.pool.scan()
	if h.pool.tryDirections(); len(h.pool.broken) > 0 && endless >= 0 {
		h.branch(node, h.pool.narrowest().disjunction)
	} else {
		node.BranchOn(h.run.Linking)
	}
	return nil
}

// staysFeasible reports whether whole steps along a ray of the high-point relaxation
// keep a point bilevel feasible. They do if its reply stays best without the sides and
// bounds that the ray moves away from: the rest of the follower's problem is only shifted.
func (h *handler) staysFeasible(ctx context.Context, point, ray []float64, flat float64) (bool, error) {
	if !h.run.Offer(point) {
		return false, nil
	}
	loosen := func(lower, upper *float64, slope float64) {
		if slope > flat {
			*lower = math.Inf(-1)
		} else if slope < -flat {
			*upper = math.Inf(1)
		}
	}
	for _, f := range h.followers {
		problem := mip.Restrict(h.run.Model.Vars, f.level, point)
		for k, v := range f.level.Vars {
			loosen(&problem.Vars[k].Lower, &problem.Vars[k].Upper, ray[v])
		}
		for i, row := range f.level.Rows {
			loosen(&problem.Rows[i].Lower, &problem.Rows[i].Upper, dot(row.Expr.Linear, ray))
		}
		// The loosened problem may have unbounded integers, and so no end.
		result, err := h.run.Engine.Solve(ctx, problem, mip.Limits{Nodes: maxRays})
		value := f.level.Objective.Expr.Eval(point)
		if err != nil || result.Status != mip.Optimal || result.Objective < value-ir.ZeroTol*max(1, math.Abs(value)) {
			return false, err
		}
	}
	return true, nil
}
