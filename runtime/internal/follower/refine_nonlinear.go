package follower

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
)

// refineNonlinear is Refine for a model with nonlinear terms.
//
// Where a follower is curved, the row f ≤ φ holds within a tolerance ε at replies that are
// √ε from a best one, and the leader would choose those. So that row only finds the regions
// in which best replies lie. The leader chooses within each from an exact description.
func (o *Oracle) refineNonlinear(ctx context.Context, reply Reply, cutoff float64) (mip.Result, error) {
	r := &refinement{oracle: o, reply: reply, best: mip.Result{Status: mip.Infeasible, Objective: cutoff, Bound: cutoff}}
	problem := reformulations.HighPoint(o.model)
	if mip.Fix(problem, o.linking, reply.Point); !mip.IsDefined(problem) {
		return r.best, nil
	}
	region, err := r.explore(ctx, reply.Point, true)
	if err != nil || len(region) == 0 || r.best.Status == mip.Unbounded {
		return r.result(mip.Result{Status: mip.Infeasible, Bound: cutoff}), err
	}
	for k := range o.model.Followers {
		problem.Rows = append(problem.Rows, r.valueRow(k, tieTol).Substitute(mip.Fixing(o.linking, reply.Point)))
	}
	r.explored = [][]tree.Bound{region}
	config := tree.Config{Handlers: func() []tree.Handler { return []tree.Handler{r} }, Cutoff: func() float64 { return r.best.Objective }}
	search, err := o.engine.Search(ctx, problem, config, mip.Limits{})
	return r.result(search), err
}

// refinement is the search of refineNonlinear, and its handler.
type refinement struct {
	oracle *Oracle
	reply  Reply
	// best has the best point so far, or else the cutoff as its objective. Its bound covers the explored regions.
	best     mip.Result
	explored [][]tree.Bound
}

// result joins the explored regions with the search of the rest.
func (r *refinement) result(rest mip.Result) mip.Result {
	result := r.best
	result.Bound = min(result.Bound, rest.Bound)
	switch {
	case result.Status != mip.Optimal && result.Status != mip.Infeasible:
	case rest.Status != mip.Infeasible:
		result.Status = rest.Status
	case result.Point != nil:
		result.Status = mip.Optimal
	}
	return result
}

func (r *refinement) valueRow(k int, allowance float64) ir.Row {
	return ValueRow(r.oracle.model, &r.oracle.model.Followers[k], r.reply.Point, allowance)
}

// explore lets the leader choose among the best replies around a point, which may be known to be
// one. It returns the region that this has dealt with: no bounds at all, if that is everything.
func (r *refinement) explore(ctx context.Context, point []float64, isBest bool) ([]tree.Bound, error) {
	model := r.oracle.model
	point = slices.Clone(point[:len(model.Vars)])
	problem := &ir.Problem{Vars: slices.Clone(model.Vars), Objective: model.Leader.Objective, Rows: slices.Clone(model.Leader.Rows)}
	fixed := slices.Clone(r.oracle.linking)
	var region []tree.Bound
	for k := range model.Followers {
		face, err := r.faceAt(ctx, k, point, isBest)
		if err != nil || face.empty {
			return face.region, err
		}
		problem.Rows, region = append(problem.Rows, face.rows...), append(region, face.region...)
	}
	for _, bound := range region {
		fixed = append(fixed, bound.Var)
	}
	slices.Sort(fixed)
	if mip.Fix(problem, fixed, point); !mip.IsDefined(problem) {
		return region, nil
	}
	result, err := r.oracle.engine.Solve(ctx, problem, mip.Limits{Cutoff: new(r.best.Objective), Start: point})
	if result.Point != nil {
		r.best.Point, r.best.Objective = result.Point, result.Objective
	}
	if r.best.Bound = min(r.best.Bound, result.Bound); result.Status != mip.Optimal && result.Status != mip.Infeasible {
		r.best.Status = result.Status
	}
	return region, err
}

func (r *refinement) Check(context.Context, []float64) (bool, error) { return false, nil }

// Separate need not wait for the rows to converge where the regions are those of whole numbers.
func (r *refinement) Separate(ctx context.Context, node *tree.Node) error {
	point := slices.Clone(node.Point())
	for _, bound := range r.explored[0] {
		value := point[bound.Var]
		if point[bound.Var] = math.Round(value); !node.IsInteger(bound.Var) || math.Abs(value-point[bound.Var]) > ir.IntegralityTol {
			return nil
		}
	}
	return r.leave(ctx, node, point)
}

func (r *refinement) Enforce(ctx context.Context, node *tree.Node) (bool, error) {
	return false, r.leave(ctx, node, node.Point())
}

// leave explores the region of a point, and branches into all that lies outside it.
func (r *refinement) leave(ctx context.Context, node *tree.Node, point []float64) error {
	at := slices.IndexFunc(r.explored, func(region []tree.Bound) bool {
		return !slices.ContainsFunc(region, func(b tree.Bound) bool {
			margin := (b.Upper - b.Lower) / 8
			return point[b.Var] < b.Lower+margin || point[b.Var] > b.Upper-margin
		})
	})
	if at < 0 {
		region, err := r.explore(ctx, point, false)
		if err != nil {
			return err
		}
		at, r.explored = len(r.explored), append(r.explored, region)
	}
	var children []tree.Child
	lower, upper := node.Bounds()
	for k, b := range r.explored[at] {
		gap := 0.0
		if node.IsInteger(b.Var) {
			gap = 1
		}
		for _, outside := range []tree.Bound{{Var: b.Var, Lower: lower[b.Var], Upper: b.Lower - gap}, {Var: b.Var, Lower: b.Upper + gap, Upper: upper[b.Var]}} {
			if outside.Lower < outside.Upper+gap && r.best.Status != mip.Unbounded {
				children = append(children, tree.Child{Bounds: append(slices.Clone(r.explored[at][:k]), outside)})
			}
		}
		if b.Lower > upper[b.Var] || b.Upper < lower[b.Var] {
			break
		}
	}
	node.Branch(children...)
	return nil
}
