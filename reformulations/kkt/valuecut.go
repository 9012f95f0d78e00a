package kkt

import (
	"fmt"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// cutScale makes a value cut tighter than the regret that the answer check allows.
const cutScale = 16

// AddValueCut adds f(x, y) ≤ f(x, ŷ) for follower k's part ŷ of a point, if that is feasible
// whatever the others do (Blankenship and Falk's scheme). It reports whether it is.
func AddValueCut(master *ir.Problem, model *ir.Bilevel, k int, reply []float64) bool {
	level := &model.Followers[k]
	owns := analysis.Owns(model, level)
	atReply := func(v int) ir.Expr {
		if owns(v) {
			return ir.Const(reply[v])
		}
		return ir.Variable(v)
	}
	value := level.Objective.Expr.Substitute(atReply)
	if mayBeUndefined(value, master.Vars) || slices.ContainsFunc(level.Rows, func(row ir.Row) bool {
		e := row.Expr.Substitute(atReply)
		values := analysis.Range(e, master.Vars)
		return mayBeUndefined(e, master.Vars) || !(values.Lower >= row.Lower-ir.LPTol && values.Upper <= row.Upper+ir.LPTol)
	}) {
		return false
	}
	regret := level.Objective.Expr.Minus(value)
	origin := ir.Origin{Span: level.Objective.Span, Role: "value cut"}
	master.Rows = append(master.Rows, ir.AtMost(regret, 0).Scaled(cutScale).Named(fmt.Sprintf("value[%d]", len(master.Rows)), origin))
	return true
}

// mayBeUndefined reports whether the bounds let an argument leave its function's domain.
// A cut with such a term would remove decisions at which the follower has other replies.
func mayBeUndefined(e ir.Expr, vars []ir.Var) bool {
	return slices.ContainsFunc(e.Calls, func(c ir.Call) bool {
		r := analysis.Range(c.Args[0], vars)
		needsSign := c.Op == ir.Log || c.Op == ir.Pow && c.Exponent != math.Trunc(c.Exponent)
		needsNonzero := c.Op == ir.Log || c.Op == ir.Pow && c.Exponent < 0
		return needsSign && r.Lower < 0 || needsNonzero && r.Lower <= 0 && r.Upper >= 0 ||
			slices.ContainsFunc(c.Args, func(arg ir.Expr) bool { return mayBeUndefined(arg, vars) })
	})
}
