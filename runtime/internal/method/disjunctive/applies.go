package disjunctive

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
	"github.com/bilevelc/bilevelc/runtime/internal/prove"
)

const (
	// stiffness is the relative weight of the leader's squares that may make a follower's objective convex.
	stiffness = 1e6
	// boundingNodes limits the search for one bound, of which a convex problem needs a single node.
	boundingNodes = 50
)

// applies checks the assumptions of Section 2.
func applies(ctx context.Context, run *method.Run) error {
	if err := run.NeedIndependent(); err != nil {
		return err
	}
	if at := slices.IndexFunc(run.Model.Vars, func(v ir.Var) bool { return !v.Integer }); at >= 0 {
		x := run.Model.Vars[at]
		return ir.Errorf(x.Origin.Span, "%s is continuous, and %s takes only models in which all variables are integer", x.Name, run.Name).
			Mendf("declare %s integer, or see `bilevelc check` for the methods that apply", x.Name)
	}
	vars, feasible, err := run.Domain(ctx)
	if !feasible {
		return err
	}
	if err := needConvex(run, vars); err != nil {
		return err
	}
	_, err = boundedHighPoint(ctx, run)
	return err
}

// needConvex refuses the first term that is not shown convex in all variables together.
func needConvex(run *method.Run, vars []ir.Var) error {
	model := run.Model
	refuse := func(span ir.Span, place string, term ir.Expr) error {
		if len(term.Calls) > 0 && term.Calls[0].Span.Source != nil {
			span = term.Calls[0].Span
		}
		return ir.Errorf(span, "%s is not shown to be convex, because of its term in %s, and %s needs convex functions", place, bare(term).Format(vars), run.Name).
			Mendf("the methods projection and high-point take nonconvex integer models")
	}
	for k, level := range append([]ir.Level{model.Leader}, model.Followers...) {
		objective := level.Objective.Expr
		if k > 0 {
			objective = objective.Plus(leaderSquares(objective, analysis.Owns(model, &level)))
		}
		if term, found := analysis.NonconvexTerm(1, objective, vars, nil); found {
			return refuse(level.Objective.Span, "the objective of "+level.Name, term)
		}
		for _, row := range level.Rows {
			if term, found := analysis.NonconvexRowTerm(row, vars, nil); found {
				return refuse(row.Origin.Span, method.Describe(row), term)
			}
		}
	}
	return nil
}

// bare returns a term without its coefficient, which normalization has changed.
func bare(term ir.Expr) ir.Expr {
	if len(term.Calls) > 0 {
		c := term.Calls[0]
		c.Coef = 1
		return ir.Expr{Calls: []ir.Call{c}}
	}
	return ir.Variable(term.Quadratic[0].I).Times(ir.Variable(term.Quadratic[0].J))
}

// leaderSquares stands in for the terms without the follower's variables, which change
// no reply and which normalization has dropped: y² − 2xy is as convex as (y − x)².
func leaderSquares(objective ir.Expr, owns func(v int) bool) ir.Expr {
	largest := 1.0
	for _, q := range objective.Quadratic {
		largest = max(largest, math.Abs(q.Coef))
	}
	var squares ir.Sum
	for _, v := range slices.DeleteFunc(ir.Expr{Quadratic: objective.Quadratic}.Vars(), owns) {
		squares.AddProduct(v, v, stiffness*largest)
	}
	return squares.Expr()
}

// boundByAllRows fills in the infinite bounds that the continuous relaxation (5) implies, and reports whether that is feasible.
func boundByAllRows(ctx context.Context, run *method.Run, master *ir.Problem) (feasible bool, err error) {
	relaxation := master.Clone()
	for j := range relaxation.Vars {
		relaxation.Vars[j].Integer = false
	}
	for j := range master.Vars {
		x := &master.Vars[j]
		for k, bound := range []*float64{&x.Lower, &x.Upper} {
			if !math.IsInf(*bound, 0) {
				continue
			}
			sign := float64(1 - 2*k)
			least, _, err := prove.BySearch(ctx, run.Engine, relaxation, ir.Variable(j).Scaled(sign), mip.Limits{Nodes: boundingNodes})
			if err != nil || math.IsInf(least, 1) || ctx.Err() != nil {
				return false, cmp.Or(err, ctx.Err())
			}
			if math.IsInf(least, -1) {
				return true, nil
			}
			*bound = 0 - sign*num.FloorOfSolved(-least)
		}
		if x.Lower > x.Upper {
			return false, nil
		}
	}
	return true, nil
}
