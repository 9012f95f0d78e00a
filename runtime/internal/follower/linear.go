package follower

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/engine"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// linearFollower is a linear follower of which the leader moves only the sides and, if it is
// continuous, the costs, so that one tree serves all decisions and starts each from the last basis.
type linearFollower struct {
	tree *tree.Tree
	vars []ir.Var
	rows []shiftedRow
	// limits are the rows with at most one of the follower's variables. They act as bounds.
	limits       []shiftedRow
	lower, upper []float64
	// moving are the rows and limits that the leader shifts.
	moving []shiftedRow
	// objective is set where the leader moves the costs, and own then lists the follower's variables.
	objective *ir.Expr
	own       []int
	// priced indexes the rows whose shadow prices the leader uses.
	priced []int
	// recall is nil for an LP, which is quicker solved than looked up.
	recall *recall
}

// shiftedRow is own + shift within two sides, with own in the follower's numbering.
type shiftedRow struct {
	own   ir.Row
	shift ir.Expr
	step  float64
}

// newLinearFollower returns nil if the follower is not of that kind.
func newLinearFollower(model *ir.Bilevel, follower *ir.Level, prices []ir.Price, e *engine.Engine) (*linearFollower, error) {
	owns, objective := analysis.Owns(model, follower), follower.Objective.Expr
	renumber := func(v int) ir.Expr { k, _ := slices.BinarySearch(follower.Vars, v); return ir.Variable(k) }
	isDiscrete := slices.ContainsFunc(follower.Vars, func(v int) bool { return model.Vars[v].Integer })
	if len(objective.Calls) > 0 || slices.ContainsFunc(objective.Quadratic, func(q ir.Product) bool { return isDiscrete || owns(q.I) == owns(q.J) }) {
		return nil, nil
	}
	problem := &ir.Problem{Objective: ir.Objective{Expr: ir.Expr{Linear: objective.Linear}.Substitute(renumber)}}
	for _, v := range follower.Vars {
		problem.Vars = append(problem.Vars, model.Vars[v])
	}
	f := &linearFollower{vars: problem.Vars, lower: make([]float64, len(problem.Vars)), upper: make([]float64, len(problem.Vars))}
	if !objective.IsLinear() {
		f.objective, f.own = &objective, follower.Vars
	}
	places := map[int]int{}
	for _, price := range prices {
		places[price.Row] = 0
	}
	for i, row := range follower.Rows {
		own, shift := row.Expr.Split(owns)
		if !own.IsLinear() {
			return nil, nil
		}
		row.Expr = own.Substitute(renumber)
		shifted := shiftedRow{own: row, shift: shift, step: analysis.Step(own, model.Vars)}
		if !shift.IsConstant() {
			f.moving = append(f.moving, shifted)
		}
		_, isPriced := places[i]
		if isPriced {
			places[i] = len(f.rows)
		}
		if len(own.Linear) <= 1 && !isPriced {
			f.limits = append(f.limits, shifted)
		} else {
			f.rows, problem.Rows = append(f.rows, shifted), append(problem.Rows, row)
		}
	}
	if isDiscrete {
		f.recall = &recall{}
	} else {
		for _, price := range prices {
			f.priced = append(f.priced, places[price.Row])
		}
	}
	var err error
	f.tree, err = e.NewTree(problem, tree.Config{})
	return f, err
}

// sides returns the sides of the row's own part at a point, rounded to values that it can take.
func (r *shiftedRow) sides(point []float64) (lower, upper float64) {
	shift := r.shift.Eval(point)
	lower, upper = r.own.Lower-shift, r.own.Upper-shift
	if r.step > 0 {
		lower, upper = r.step*math.Ceil((lower-ir.LPTol)/r.step), r.step*math.Floor((upper+ir.LPTol)/r.step)
	}
	return lower, upper
}

func (f *linearFollower) solve(ctx context.Context, point []float64, limits mip.Limits) (mip.Result, error) {
	if !f.moveTo(point) {
		return mip.Result{Status: mip.Infeasible, Bound: math.Inf(1)}, nil
	}
	work.Spend(ctx, 30*(len(f.vars)+len(f.rows)+len(f.limits)))
	if f.recall != nil && limits.Cutoff == nil && !limits.First {
		return f.solveWithRecall(ctx, point, limits)
	}
	if f.objective != nil {
		f.tree.SetCosts(f.costs(point))
	}
	result, err := f.tree.Solve(ctx, limits)
	if result.Status == mip.Optimal {
		for _, row := range f.priced {
			result.Duals = append(result.Duals, f.tree.Dual(row))
		}
	}
	return result, err
}

// costs returns the objective at a decision.
func (f *linearFollower) costs(point []float64) []float64 {
	costs, sizes := make([]float64, len(f.own)), make([]float64, len(f.own))
	add := func(v int, cost float64) {
		if k, own := slices.BinarySearch(f.own, v); own {
			costs[k], sizes[k] = costs[k]+cost, sizes[k]+math.Abs(cost)
		}
	}
	for _, t := range f.objective.Linear {
		add(t.Var, t.Coef)
	}
	for _, q := range f.objective.Quadratic {
		add(q.I, q.Coef*point[q.J])
		add(q.J, q.Coef*point[q.I])
	}
	for k, size := range sizes {
		if num.AreEqual(size+costs[k], size) {
			costs[k] = 0 // a price has cancelled the cost
		}
	}
	return costs
}

// solveWithRecall searches only for replies that beat the best past one that still fits.
func (f *linearFollower) solveWithRecall(ctx context.Context, point []float64, limits mip.Limits) (mip.Result, error) {
	var room, used []float64
	for _, row := range f.moving {
		lower, upper := row.sides(point)
		room = append(room, -lower, upper)
	}
	past, proved := f.recall.best(room)
	if proved {
		return *past, nil
	}
	if past != nil {
		limits.Cutoff = &past.Objective
	}
	result, err := f.tree.Solve(ctx, limits)
	if past != nil && result.Point == nil {
		if result.Point, result.Objective = past.Point, past.Objective; result.Status == mip.Infeasible {
			result.Status = mip.Optimal
		}
	}
	if err == nil && result.Status == mip.Optimal && limits.Gap == 0 {
		for _, row := range f.moving {
			activity := row.own.Expr.Eval(result.Point)
			used = append(used, -activity, activity)
		}
		kept := result
		kept.Nodes, kept.Cuts = 0, 0
		f.recall.add(pastSolve{room, used, kept})
	}
	return result, err
}

// moveTo sets the sides and bounds for a decision, and reports whether they can hold.
func (f *linearFollower) moveTo(point []float64) bool {
	for i := range f.rows {
		lower, upper := f.rows[i].sides(point)
		if !canHold(lower, upper) {
			return false
		}
		f.tree.SetSides(i, lower, upper)
	}
	for k, v := range f.vars {
		f.lower[k], f.upper[k] = v.Lower, v.Upper
	}
	for i := range f.limits {
		lower, upper := f.limits[i].sides(point)
		terms := f.limits[i].own.Expr.Linear
		if !canHold(lower, upper) || len(terms) == 0 && (lower > ir.LPTol || upper < -ir.LPTol) {
			return false
		}
		for _, t := range terms {
			a, b := lower/t.Coef, upper/t.Coef
			f.lower[t.Var], f.upper[t.Var] = max(f.lower[t.Var], min(a, b)), min(f.upper[t.Var], max(a, b))
		}
	}
	for k := range f.vars {
		if f.lower[k] > f.upper[k]+ir.LPTol {
			return false
		}
		f.tree.SetBounds(k, min(f.lower[k], f.upper[k]), f.upper[k])
	}
	return true
}

func canHold(lower, upper float64) bool {
	return lower <= upper && lower < math.Inf(1) && upper > math.Inf(-1)
}
