package method

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

// Search solves a master in the tree, where the handlers of config make it exact:
// a point that they accept is bilevel feasible, and they remove only points that
// are not, or are no better than the incumbent. The run receives the points, the
// bound and the counts.
func (r *Run) Search(ctx context.Context, master *ir.Problem, config tree.Config) error {
	var nodes, cuts int
	report := func(bound float64, nodesNow, cutsNow int) {
		r.RaiseBound(bound)
		r.Count(nodesNow-nodes, cutsNow-cuts)
		nodes, cuts = nodesNow, cutsNow
	}
	if config.Cutoff, config.Progress = r.Cutoff, report; r.isExact {
		config.Ledger = r.ledger
	}
	config.Incumbent = r.decision
	config.Found = func(point []float64) { r.offerOrLeaveOpen(point) }
	if config.KnownOptimum == nil && len(r.KnownOptimum) == len(master.Vars) {
		config.KnownOptimum = r.KnownOptimum
	}
	result, err := r.Engine.Search(ctx, master, config, r.limits())
	if err != nil {
		return err
	}
	if result.Status == mip.Optimal && (!r.isExact || !r.ledger.IsExact()) {
		// Where the master's objective is a difference of large terms, its last digits are rounding errors.
		result.Bound += num.Ulps * num.Size(master.Objective.Expr, result.Point)
	}
	report(result.Bound, result.Nodes, result.Cuts)
	return r.conclude(result)
}

// SolveExact solves a master whose feasible points are the bilevel-feasible ones,
// on whichever solver the user chose. The handlers of config only speed up our tree.
func (r *Run) SolveExact(ctx context.Context, master *ir.Problem, config tree.Config) error {
	if r.Engine.SolvesMasterInTree(master) {
		return r.Search(ctx, master, config)
	}
	limits := r.limits()
	limits.First, limits.Found = r.First, func(point []float64) { r.Offer(point) }
	result, err := r.solveWhole(ctx, master, r.Cutoff(), limits)
	if err != nil {
		return err
	}
	if result.Point != nil {
		r.offerOrLeaveOpen(result.Point)
	}
	r.RaiseBound(result.Bound)
	return r.conclude(result)
}

// solveMaster solves, as one pass of the cut loop, a master that holds every
// bilevel-feasible point better than the incumbent. It raises the run's bound and
// offers nothing. The status Infeasible says that no point below the cutoff is left.
// An unbounded master comes with some point, so that the loop has a decision to go on with.
func (r *Run) solveMaster(ctx context.Context, master *ir.Problem, cutoff float64) (mip.Result, error) {
	result, err := r.solveWhole(ctx, master, cutoff, r.limits())
	if err == nil && result.Status == mip.Unbounded && result.Point == nil {
		feasibility := *master
		feasibility.Objective = ir.Objective{}
		some, err := r.solveWhole(ctx, &feasibility, math.Inf(1), mip.Limits{})
		if err != nil {
			return result, err
		}
		if result.Point = some.Point; some.Point == nil {
			result.Status = some.Status
		}
		if some.Status == mip.Infeasible {
			result.Bound = math.Inf(1)
		}
	}
	if err == nil {
		r.RaiseBound(result.Bound)
	}
	return result, err
}

func (r *Run) solveWhole(ctx context.Context, master *ir.Problem, cutoff float64, limits mip.Limits) (mip.Result, error) {
	if !math.IsInf(cutoff, 1) {
		limits.Cutoff = &cutoff
	}
	result, err := r.Engine.SolveMaster(ctx, master, limits)
	r.Count(result.Nodes, 0)
	return result, err
}

// limits leaves half of the gap for what polishing and rounding change in a point.
func (r *Run) limits() mip.Limits { return mip.Limits{Gap: r.Gap / 2, Threads: r.Threads} }

func (r *Run) offerOrLeaveOpen(point []float64) {
	if !r.Offer(point) {
		r.LeaveOpen(r.Model.Leader.Objective.Expr.Eval(point))
	}
}

func (r *Run) conclude(result mip.Result) error {
	switch result.Status {
	case mip.Unbounded:
		r.ProveUnbounded()
	case mip.Numerical:
		return mip.ErrNumerical
	}
	return nil
}

// decision returns the incumbent with NaN for the followers' variables, which must be free to reply, or nil.
func (r *Run) decision() []float64 {
	points := r.State().Points
	if len(points) == 0 {
		return nil
	}
	decision := slices.Repeat([]float64{math.NaN()}, len(r.Model.Vars))
	for _, v := range r.Model.Leader.Vars {
		decision[v] = points[len(points)-1][v]
	}
	return decision
}
