package check

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/runtime/internal/check/exact"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

// nearby returns another point within rounding distance of a rejected one,
// or nil. It moves the point onto the rows and
// bounds that it nearly meets: a reply is optimal by virtue of those that are tight.
func (w *Written) nearby(ctx context.Context, given []float64) []float64 {
	problem, point := reformulations.HighPoint(w.scaled), slices.Clone(given)
	reach, written := make([]float64, len(point)), w.origin.Add(point)
	for j, v := range problem.Vars {
		if whole := math.Round(point[j]); !v.Integer {
			reach[j] = exact.Reach(written[j])
			problem.Rows = append(problem.Rows, ir.Between(v.Lower, ir.Variable(j), v.Upper))
		} else if math.Abs(point[j]-whole) <= num.Reach {
			point[j] = whole
		}
	}
	moves, err := w.engine.Solve(ctx, movesProblem(problem.Rows, point, reach), mip.Limits{})
	if err != nil || moves.Point == nil {
		return nil
	}
	for j := range point {
		point[j] += reach[j] * (moves.Point[2*j] - moves.Point[2*j+1])
	}
	point = Snap(w.scaled, point)
	if slices.Equal(point, given) {
		return nil
	}
	return point
}

// movesProblem is the LP that makes the rows within reach hold, as tightly as it can.
// Its variables 2j and 2j+1 are the shares of its reach by which variable j rises and falls.
func movesProblem(rows []ir.Row, point, reach []float64) *ir.Problem {
	const moveCost = 1e-4
	problem := &ir.Problem{}
	var cost ir.Sum
	for range 2 * len(point) {
		cost.AddTerm(problem.AddVar(ir.Var{Upper: 1}), moveCost)
	}
	for _, row := range rows {
		change, most := changeOf(row.Expr, point, reach)
		value := row.Expr.Eval(point)
		below, above := (row.Lower-value)/most, (row.Upper-value)/most
		if !(most > 0 && math.Abs(min(-below, above)) <= 1) {
			// No move matters to this row. If it is broken, the check says so.
			continue
		}
		change = change.Scaled(1 / most)
		problem.Rows = append(problem.Rows, ir.Between(max(below, -2), change, min(above, 2)))
		cost.Add(math.Copysign(1, above+below), change)
	}
	problem.Objective.Expr = cost.Expr()
	return problem
}

// changeOf returns, to first order, how an expression changes with the moves, and the most that it can.
func changeOf(e ir.Expr, point, reach []float64) (change ir.Expr, most float64) {
	var sum ir.Sum
	add := func(j int, step float64) {
		sum.AddTerm(2*j, step)
		sum.AddTerm(2*j+1, -step)
		most += math.Abs(step)
	}
	for _, t := range e.Linear {
		add(t.Var, t.Coef*reach[t.Var])
	}
	curved := ir.Expr{Quadratic: e.Quadratic, Calls: e.Calls}
	before := curved.Eval(point)
	for _, j := range curved.Vars() {
		value := point[j]
		point[j] += reach[j]
		if step := curved.Eval(point) - before; !math.IsNaN(step) && !math.IsInf(step, 0) {
			add(j, step)
		}
		point[j] = value
	}
	return sum.Expr(), most
}
