package nonlinear

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/nonlinear/local"
)

// lagrangianBound bounds the objective within a box without the LP, whose tolerance counts times the
// weight of a term. It is the least value of the Lagrangian's tangent at a local optimum near
// the point, or −Inf unless that function is convex within the box.
func (l *lifting) lagrangianBound(ctx context.Context, b box, point []float64) float64 {
	within := *l.original
	within.Vars = slices.Clone(within.Vars)
	for j := range within.Vars {
		within.Vars[j].Lower, within.Vars[j].Upper = b.lower[j], b.upper[j]
	}
	optimum := local.Polish(ctx, &within, point)
	function := lagrangian(&within, optimum.Multipliers).Substitute(func(v int) ir.Expr {
		if b.width(v) == 0 {
			return ir.Const(b.lower[v])
		}
		return ir.Variable(v)
	})
	if !analysis.Curvature(function, within.Vars, nil).Convex {
		return math.Inf(-1)
	}
	// The steep slopes against rows and bounds leave noise in the point, which a search without them removes.
	for j, value := range optimum.Point {
		if value == b.lower[j] || value == b.upper[j] {
			within.Vars[j].Lower, within.Vars[j].Upper = value, value
		}
	}
	refined := local.Polish(ctx, &ir.Problem{Vars: within.Vars, Objective: ir.Objective{Expr: function}}, optimum.Point)
	return max(leastOfTangent(function, b, optimum.Point), leastOfTangent(function, b, refined.Point))
}

// leastOfTangent returns the least value within a box of a function's tangent at a point, or −Inf if it has none.
func leastOfTangent(function ir.Expr, b box, point []float64) float64 {
	function = withFactoredNorms(function)
	tangent, ok := local.Tangent(function, point)
	if !ok {
		return math.Inf(-1)
	}
	total := function.Eval(point)
	for _, t := range tangent.Linear {
		at := point[t.Var]
		least := min(t.Coef*(b.lower[t.Var]-at), t.Coef*(b.upper[t.Var]-at))
		if math.IsInf(least, -1) && math.Abs(t.Coef) <= ir.ZeroTol/100 {
			least = -math.Abs(t.Coef) * max(1, math.Abs(at)) // as in the LP, a slope of rounding noise asks for no bound
		}
		total += least
	}
	return total
}

// lagrangian returns a function that is at most the objective at every feasible point, whatever the multipliers.
func lagrangian(problem *ir.Problem, multipliers []float64) ir.Expr {
	var total ir.Sum
	total.Add(1, problem.Objective.Expr)
	for i, row := range problem.Rows {
		side := row.Lower
		if multipliers[i] < 0 {
			side = row.Upper
		}
		if multipliers[i] != 0 && isFinite(multipliers[i]*side) {
			total.Add(-multipliers[i], row.Expr.Minus(ir.Const(side)))
		}
	}
	return total.Expr()
}
