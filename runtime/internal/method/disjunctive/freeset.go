package disjunctive

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/nonlinear/local"
)

// scoopNodes limits the scoop problem: any of its points with t > 0 gives a valid set.
const scoopNodes = 500

// disjunction is the complement (7) of a bilevel-free set S(ŷ): every bilevel-feasible
// point satisfies one of its rows. The first is D₀, where y is as good as ŷ.
type disjunction []ir.Row

func (d disjunction) holds(point []float64) bool {
	return slices.ContainsFunc(d, func(row ir.Row) bool { return row.Violation(point) <= ir.FeasibilityTol })
}

// newDisjunction returns the disjunction of a follower's reply within a point. A row without
// a leader variable holds at the reply whatever the decision, so it gives no disjunct.
func newDisjunction(model *ir.Bilevel, level *ir.Level, point []float64) disjunction {
	owns := analysis.Owns(model, level)
	atReply := func(v int) ir.Expr {
		if owns(v) {
			return ir.Const(point[v])
		}
		return ir.Variable(v)
	}
	value := level.Objective.Expr.Substitute(atReply)
	d := disjunction{ir.AtMost(level.Objective.Expr.Minus(value), tie(value.Constant))}
	d = appendUndefined(d, value)
	for _, row := range level.Rows {
		if row = row.Substitute(atReply); row.Expr.IsConstant() {
			continue
		}
		step := analysis.Step(row.Expr, model.Vars)
		if !math.IsInf(row.Upper, 1) {
			d = append(d, ir.AtLeast(row.Expr, beyond(row.Upper, step)))
		}
		if !math.IsInf(row.Lower, -1) {
			d = append(d, ir.AtMost(row.Expr, -beyond(-row.Lower, step)))
		}
		d = appendUndefined(d, row.Expr)
	}
	return d
}

// beyond returns the least value above a side that a row can take, if its values are
// multiples of a step. Without a step it is the side itself, as in the paper.
func beyond(side, step float64) float64 {
	if step == 0 {
		return side
	}
	return step * (math.Floor((side+ir.ZeroTol)/step) + 1)
}

// appendUndefined adds the decisions at which e may be undefined, as the reply is infeasible there too.
func appendUndefined(d disjunction, e ir.Expr) disjunction {
	for _, c := range e.Calls {
		for _, arg := range c.Args {
			d = appendUndefined(d, arg)
		}
		if local.NeedsPositive(c) {
			d = append(d, ir.AtMost(c.Args[0], 0))
		} else if c.Op == ir.Pow && c.Exponent < 0 {
			d = append(d, ir.Equal(c.Args[0], 0))
		}
	}
	return d
}

// solveScoop solves (16) for a follower that regrets a point. It returns the point with the reply
// whose bilevel-free set holds it most deeply, or the best reply if it finds no other.
func (h *handler) solveScoop(ctx context.Context, level *ir.Level, point, best []float64) ([]float64, error) {
	model := h.run.Model
	owns := analysis.Owns(model, level)
	problem := mip.Restrict(model.Vars, level, point)
	start := make([]float64, len(level.Vars)+1)
	for i, v := range level.Vars {
		// These bounds only narrow the choice among feasible replies, and make it finite.
		start[i] = best[v]
		problem.Vars[i].Lower, problem.Vars[i].Upper = min(h.master.Vars[v].Lower, best[v]), max(h.master.Vars[v].Upper, best[v])
	}
	t := ir.Variable(problem.AddVar(ir.Var{Name: "t", Upper: math.Inf(1)}))
	first := len(problem.Rows)
	problem.Rows = append(problem.Rows, ir.AtMost(problem.Objective.Expr.Plus(t), level.Objective.Expr.Eval(point)))
	for i, original := range level.Rows {
		if !original.Expr.Uses(func(v int) bool { return !owns(v) }) {
			continue // it only has to hold
		}
		row, step := problem.Rows[i], analysis.Step(original.Expr, model.Vars)
		if !math.IsInf(row.Upper, 1) {
			problem.Rows = append(problem.Rows, ir.AtMost(row.Expr.Plus(t), row.Upper+step))
		}
		if !math.IsInf(row.Lower, -1) {
			problem.Rows = append(problem.Rows, ir.AtLeast(row.Expr.Minus(t), row.Lower-step))
		}
	}
	depth := math.Inf(1)
	for _, row := range problem.Rows[first:] {
		value := row.Expr.Eval(start)
		depth = min(depth, row.Upper-value, value-row.Lower)
	}
	start[len(level.Vars)], problem.Objective = max(depth, 0), ir.Objective{Expr: t, Maximize: true}
	result, err := h.run.Engine.Solve(ctx, problem, mip.Limits{Start: start, Nodes: scoopNodes, Gap: ir.DefaultGap})
	if err != nil || result.Point == nil || result.Objective <= max(depth, ir.FeasibilityTol) {
		return best, err
	}
	scooped := slices.Clone(best)
	for i, v := range level.Vars {
		scooped[v] = result.Point[i]
	}
	return scooped, nil
}
