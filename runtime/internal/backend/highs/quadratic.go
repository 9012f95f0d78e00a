package highs

import (
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

// sliceIterations is how far a QP runs between two looks at the context, as its solver calls no
// callback. Each slice factorizes anew, which makes much shorter ones slow.
const sliceIterations = 500

// passQuadratic gives the library the lower triangle of Q, by column, for the objective ½·xᵀ·Q·x.
func (in *instance) passQuadratic(objective ir.Expr, columns, rows int) {
	start := make([]int32, columns+1)
	var index []int32
	var value []float64
	for _, q := range objective.Quadratic {
		if start[q.I+1]++; q.I == q.J {
			q.Coef *= 2
		}
		index, value = append(index, int32(q.J)), append(value, q.Coef)
	}
	for j := range columns {
		start[j+1] += start[j]
	}
	in.check(in.passHessian(in.handle, int32(columns), int32(len(index)), hessianTriangular, start, index, value))
	// The active-set method can cycle, and by default it solves a slightly different problem.
	iterations := min(1000+50*(columns+rows), math.MaxInt32)
	in.trySet("qp_regularization_value", 1e-12)
	if in.trySet("qp_allow_hot_start", true) {
		in.slices, iterations = iterations/sliceIterations, sliceIterations
	}
	in.set("qp_iteration_limit", iterations)
}

// isStationary reports whether the library's multipliers prove a feasible point of a convex QP optimal.
func (j job) isStationary(in *instance, point []float64) bool {
	duals, reduced := make([]float64, len(j.problem.Rows)), make([]float64, len(point))
	in.getSolution(in.handle, nil, nil, nil, duals)
	for _, t := range j.objective.Linear {
		reduced[t.Var] += t.Coef
	}
	for _, q := range j.objective.Quadratic {
		reduced[q.I] += q.Coef * point[q.J]
		reduced[q.J] += q.Coef * point[q.I]
	}
	// gain is what the tangent plane could still gain, where a rate within the tolerance counts for one unit.
	gain := 0.0
	include := func(rate, value, lower, upper float64) {
		room := value - lower
		if rate < 0 {
			room = upper - value
		}
		if math.Abs(rate) <= ir.LPTol {
			room = min(room, 1)
		}
		gain += math.Abs(rate) * max(room, 0)
	}
	for i, row := range j.problem.Rows {
		include(duals[i], row.Expr.Eval(point), row.Lower, row.Upper)
		for _, t := range row.Expr.Linear {
			reduced[t.Var] -= duals[i] * t.Coef
		}
	}
	for k, v := range j.problem.Vars {
		include(reduced[k], point[k], v.Lower, v.Upper)
	}
	value := j.objective.Eval(point)
	return ir.WithinGap(value, value-gain, ir.DefaultGap/10)
}
