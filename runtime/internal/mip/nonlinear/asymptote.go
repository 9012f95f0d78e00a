package nonlinear

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
)

const (
	// vanishing is the size of an exp or a negative power that the tolerances may take for zero.
	vanishing = 10 * ir.FeasibilityTol
	// asymptoteNodes limits the search for a point farther out.
	asymptoteNodes = 200
)

// refuseAsymptote refuses an optimum that may be only approached, as that of exp(−z) is: a term
// that counts has all but vanished, and its argument can go much farther at no cost.
func refuseAsymptote(ctx context.Context, problem *ir.Problem, newLP mip.NewLP, optimum mip.Result) error {
	scale := max(1, math.Abs(optimum.Objective))
	suspects := vanished(nil, problem.Objective.Expr, optimum.Point, vanishing*scale)
	for _, row := range problem.Rows {
		if len(row.Expr.Calls) == 0 {
			continue
		}
		if value := row.Expr.Eval(optimum.Point); min(row.Upper-value, value-row.Lower) <= vanishing {
			suspects = vanished(suspects, row.Expr, optimum.Point, vanishing*scale)
		}
	}
	if len(suspects) == 0 {
		return nil
	}
	vars, _ := impliedBounds(problem)
	for _, c := range suspects {
		arg := c.Args[0]
		at, r := arg.Eval(optimum.Point), analysis.Range(arg, vars)
		farther := ir.AtMost(arg, 2*min(at, -1))
		if c.Op == ir.Pow && at > 0 {
			farther, r.Lower = ir.AtLeast(arg, 2*max(at, 1)), -r.Upper
		}
		if isFinite(r.Lower) {
			continue
		}
		probe := problem.Clone()
		probe.Rows = append(probe.Rows, farther)
		limits := mip.Limits{Cutoff: new(optimum.Objective + ir.DefaultGap*scale), First: true, Nodes: asymptoteNodes}
		if result, err := minimize(ctx, probe, newLP, tree.Config{}, limits); ctx.Err() != nil {
			return ctx.Err()
		} else if err == nil && result.Status == mip.Infeasible {
			continue
		}
		c.Coef = 1
		variables := arg.Vars()
		x := vars[variables[max(slices.IndexFunc(variables, func(v int) bool { return !isFinite(vars[v].Upper - vars[v].Lower) }), 0)]]
		return ir.Errorf(c.Span, "the term %s tends to zero and never gets there, so there may be no optimum while %s is unbounded",
			ir.Expr{Calls: []ir.Call{c}}.Format(vars), x.Name).Mendf("give %s a lower and an upper bound", x.Name)
	}
	return nil
}

// vanished appends the calls of exp and of negative powers in e that are below a size at a point.
func vanished(calls []ir.Call, e ir.Expr, point []float64, size float64) []ir.Call {
	for _, c := range e.Calls {
		if (c.Op == ir.Exp || c.Op == ir.Pow && c.Exponent < 0) && math.Abs(c.Eval(point)) <= size*max(1, math.Abs(c.Coef)) {
			calls = append(calls, c)
		}
		for _, arg := range c.Args {
			calls = vanished(calls, arg, point, size)
		}
	}
	return calls
}
