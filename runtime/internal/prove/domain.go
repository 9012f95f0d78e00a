package prove

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
)

// Domain returns the model's variables with implied bounds, and false if it finds
// the model infeasible. The leader's bounds follow from all linear rows. A follower's
// follow from its own rows and the leader's bounds alone, so they hold for every
// feasible reply, best or not, and a coupling constraint never changes its problem.
// It fails when the context ends, since an unfinished bound is no reason to refuse.
func Domain(ctx context.Context, newLP mip.NewLP, p *structure.Profile) (vars []ir.Var, feasible bool, err error) {
	vars = slices.Clone(p.Model.Vars)
	feasible = tighten(ctx, newLP, vars, p.Model.Leader.Vars, reformulations.HighPoint(p.Model).Rows)
	if p.Joint != nil && feasible {
		followers := &p.Joint.Followers[0]
		feasible = tighten(ctx, newLP, vars, followers.Vars, followers.Rows)
	}
	if ctx.Err() != nil {
		return nil, false, ctx.Err()
	}
	return vars, feasible, nil
}

// heldBack returns, for each variable, whether some row can keep it from falling and from rising.
func heldBack(vars int, rows []ir.Row) (down, up []bool) {
	down, up = make([]bool, vars), make([]bool, vars)
	for _, row := range rows {
		below, above := !math.IsInf(row.Lower, -1), !math.IsInf(row.Upper, 1)
		for _, t := range row.Expr.Linear {
			down[t.Var] = down[t.Var] || below && t.Coef > 0 || above && t.Coef < 0
			up[t.Var] = up[t.Var] || above && t.Coef > 0 || below && t.Coef < 0
		}
	}
	return down, up
}

// tighten gives some of the variables the bounds that rows imply: by propagation,
// and by an LP where that leaves a bound infinite.
func tighten(ctx context.Context, newLP mip.NewLP, vars []ir.Var, which []int, rows []ir.Row) bool {
	implied, feasible := analysis.Propagate(vars, rows)
	if !feasible {
		return false
	}
	for _, v := range which {
		vars[v] = implied[v]
	}
	if !slices.ContainsFunc(which, func(v int) bool { return math.IsInf(vars[v].Upper-vars[v].Lower, 1) }) {
		return true
	}
	relaxation := New(newLP, implied, rows, nil)
	defer relaxation.Close()
	if math.IsInf(relaxation.Min(ctx, ir.Expr{}), 1) {
		return false
	}
	down, up := heldBack(len(vars), rows)
	for _, v := range which {
		if ctx.Err() != nil {
			break
		}
		x := &vars[v]
		outward := func(bound float64) float64 {
			if math.IsInf(bound, 0) {
				return math.Inf(1)
			}
			if x.Integer {
				return num.FloorOfSolved(bound)
			}
			return bound
		}
		if math.IsInf(x.Lower, -1) && down[v] {
			x.Lower = 0 - outward(-relaxation.Min(ctx, ir.Variable(v)))
		}
		if math.IsInf(x.Upper, 1) && up[v] {
			x.Upper = outward(relaxation.Max(ctx, ir.Variable(v)))
		}
		if x.Integer && x.Lower > x.Upper {
			return false
		}
		x.Lower = min(x.Lower, x.Upper)
	}
	return true
}
