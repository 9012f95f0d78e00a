package check

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations/kkt"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/engine"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

// shadowPrices returns optimal dual values for the rows of follower k at its best
// reply that agree with the point's price variables, or reports that there are none.
// A follower that is not continuous and convex has no duals.
//
// A convex follower and its linearization at a best reply have the same optimal duals.
// So the rows with a price move into the objective at that price, and an LP finds how much
// the follower could then gain nearby: nothing, just when the prices are right.
func shadowPrices(ctx context.Context, e *engine.Engine, model *ir.Bilevel, k int, point []float64) (duals []float64, wrong bool, err error) {
	level := &model.Followers[k]
	given := map[int]float64{}
	for _, price := range model.Prices {
		if price.Follower != k {
			continue
		}
		value := point[price.Var] / price.Scale
		if other, twice := given[price.Row]; twice && math.Abs(other-value) > ir.FeasibilityTol*max(1, math.Abs(value)) {
			return nil, true, nil
		}
		given[price.Row] = value
	}
	if len(given) == 0 && !slices.ContainsFunc(level.Rows, func(row ir.Row) bool { return row.Name != "" }) {
		return nil, false, nil
	}
	lp, ok := linearize(model, level, point)
	if ok {
		duals, ok, err = lp.duals(ctx, e, given)
	}
	if !ok || err != nil {
		if len(given) == 0 && ctx.Err() == nil {
			err = nil // the reply stands without duals
		}
		return nil, len(given) > 0, err
	}
	return duals[:len(level.Rows)], false, nil
}

// linearization is a follower's problem in the steps that it can take from its reply.
type linearization struct {
	columns []mip.Column
	rows    []mip.Row
	// size is what the follower's objective is measured against.
	size float64
}

// linearize returns false for a follower that is not continuous and convex, or has no derivative at its reply.
func linearize(model *ir.Bilevel, level *ir.Level, point []float64) (*linearization, bool) {
	if slices.ContainsFunc(level.Vars, func(v int) bool { return model.Vars[v].Integer }) {
		return nil, false
	}
	problem := mip.Restrict(model.Vars, level, point)
	own := ir.Level{Objective: problem.Objective, Rows: problem.Rows}
	var reply []float64
	for j, v := range level.Vars {
		own.Vars, reply = append(own.Vars, j), append(reply, point[v])
	}
	own.Rows = withEpigraphs(problem)
	alone := &ir.Bilevel{Vars: problem.Vars, Followers: []ir.Level{own}}
	if !problem.IsLinear() {
		if implied, _ := analysis.Propagate(problem.Vars, problem.Rows); kkt.NeedConvex(alone, &own, implied) != nil {
			return nil, false
		}
	}
	smooth := kkt.Smooth(alone)
	own, reply = smooth.Model.Followers[0], smooth.Extend(reply)

	l := &linearization{columns: make([]mip.Column, len(reply)), size: 1}
	for j, value := range reply {
		// The steps are limited so that a rounding error in a gradient cannot make the LP unbounded.
		reach := 1 + math.Abs(value)
		l.columns[j] = mip.Column{Lower: -reach, Upper: reach}
		if j < len(problem.Vars) {
			l.columns[j].Lower = min(max(-reach, problem.Vars[j].Lower-value), 0)
			l.columns[j].Upper = max(min(reach, problem.Vars[j].Upper-value), 0)
		}
		l.size += reach
	}
	costs, ok := slope(own.Objective.Expr, smooth.Model.Vars, reply)
	for _, t := range costs {
		l.columns[t.Var].Cost = t.Coef
		l.size += math.Abs(t.Coef * reply[t.Var])
	}
	for _, row := range own.Rows {
		terms, defined := slope(row.Expr, smooth.Model.Vars, reply)
		value := row.Expr.Eval(reply)
		l.rows, ok = append(l.rows, mip.Row{Terms: terms, Lower: min(row.Lower-value, 0), Upper: max(row.Upper-value, 0)}), ok && defined
	}
	return l, ok
}

// withEpigraphs returns a problem's rows, with an inequality in place of each nonlinear equation that only defines
// a variable of the objective. That keeps the best replies and the prices, and shows a convex objective as one.
func withEpigraphs(problem *ir.Problem) []ir.Row {
	if !slices.ContainsFunc(problem.Rows, func(row ir.Row) bool { return !row.Expr.IsLinear() }) {
		return problem.Rows
	}
	rows, uses, costs := slices.Clone(problem.Rows), make([]int, len(problem.Vars)), make([]float64, len(problem.Vars))
	count := func(v int) bool { uses[v]++; return false }
	for _, row := range rows {
		row.Expr.Uses(count)
	}
	problem.Objective.Expr.Uses(count)
	for _, t := range problem.Objective.Expr.Linear {
		costs[t.Var] = t.Coef
	}
	for i, row := range rows {
		at := slices.IndexFunc(row.Expr.Linear, func(t ir.Term) bool {
			x := problem.Vars[t.Var]
			return uses[t.Var] == 2 && (costs[t.Var] > 0 && math.IsInf(x.Lower, -1) || costs[t.Var] < 0 && math.IsInf(x.Upper, 1))
		})
		switch {
		case at < 0 || row.Expr.IsLinear():
		case costs[row.Expr.Linear[at].Var]*row.Expr.Linear[at].Coef > 0:
			rows[i].Upper = math.Inf(1)
		default:
			rows[i].Lower = math.Inf(-1)
		}
	}
	return rows
}

// slope returns the gradient of e at a point, and false if it has none.
func slope(e ir.Expr, vars []ir.Var, point []float64) ([]ir.Term, bool) {
	if e.IsLinear() {
		return e.Linear, true
	}
	partials, err := analysis.Gradient(e, vars, nil)
	var terms []ir.Term
	for v, partial := range partials {
		value := partial.Eval(point)
		if math.IsNaN(value) || math.IsInf(value, 0) {
			return nil, false
		}
		terms = append(terms, ir.Term{Var: v, Coef: value})
	}
	return ir.Linear(terms...).Linear, err == nil
}

// duals returns the given duals with those that the LP finds for the other rows,
// and whether they close the duality gap.
func (l *linearization) duals(ctx context.Context, e *engine.Engine, given map[int]float64) (duals []float64, optimal bool, err error) {
	gap := 0.0
	for i := range l.rows {
		price, has := given[i]
		if !has {
			continue
		}
		row := &l.rows[i]
		for _, t := range row.Terms {
			l.columns[t.Var].Cost -= price * t.Coef
		}
		// A positive dual belongs to the lower side, and must be zero if that has room.
		room := row.Upper
		if price > 0 {
			room = -row.Lower
		}
		if math.Abs(price) > ir.FeasibilityTol {
			gap += math.Abs(price) * room
		}
		row.Lower, row.Upper = math.Inf(-1), math.Inf(1)
	}
	bounding := l.rowsToBounds()
	lp := e.NewLP(l.columns, l.rows)
	defer lp.Close()
	lp.SetBasis(mip.BasisAt(l.columns, l.rows, make([]float64, len(l.columns))))
	if status := lp.Solve(ctx, math.Inf(1), 0); status != mip.Optimal {
		return nil, false, mip.Unfinished(ctx, mip.Result{Status: mip.Numerical}, nil)
	}
	duals = slices.Clone(lp.ReducedCosts()[len(l.columns):])
	for j, cost := range lp.ReducedCosts()[:len(l.columns)] {
		side := bounding[j][0]
		if cost < 0 {
			side = bounding[j][1]
		}
		if side.Coef != 0 {
			duals[side.Var] = cost / side.Coef
		}
	}
	for i := range duals {
		if price, has := given[i]; has {
			duals[i] = price
		} else if math.Abs(duals[i]) <= num.Noise {
			duals[i] = 0
		}
	}
	return duals, gap-lp.Objective() <= ir.RegretTol*l.size, nil
}

// rowsToBounds frees the rows of one variable, as withBounds does. It returns for the lower
// and the upper bound of each column the number of the row that gives it, if any, with its coefficient.
func (l *linearization) rowsToBounds() [][2]ir.Term {
	bounding := make([][2]ir.Term, len(l.columns))
	for i := range l.rows {
		row := &l.rows[i]
		if len(row.Terms) != 1 {
			continue
		}
		t := row.Terms[0]
		column, a, b := &l.columns[t.Var], row.Lower/t.Coef, row.Upper/t.Coef
		if min(a, b) >= column.Lower {
			column.Lower, bounding[t.Var][0] = min(a, b), ir.Term{Var: i, Coef: t.Coef}
		}
		if max(a, b) <= column.Upper {
			column.Upper, bounding[t.Var][1] = max(a, b), ir.Term{Var: i, Coef: t.Coef}
		}
		*row = mip.Row{Lower: math.Inf(-1), Upper: math.Inf(1)}
	}
	return bounding
}
