// Package check decides whether a point is bilevel feasible. It shares no state
// with the search that found the point.
package check

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

// Violation is a bound, an integrality, a row or an objective's domain that a point breaks.
type Violation struct {
	// Var is the variable whose bound or integrality is broken, or −1.
	Var int
	// Level is −1 for the leader and else a follower. Row is −1 for its objective.
	Level, Row int
}

// Snap returns the model's part of a point, with the values that lie within
// rounding noise of a whole number or outside a bound moved onto it.
func Snap(model *ir.Bilevel, point []float64) []float64 {
	point = slices.Clone(point[:len(model.Vars)])
	for j, v := range model.Vars {
		tolerance := noise * max(1, math.Abs(point[j]))
		if v.Integer {
			tolerance = ir.IntegralityTol
		}
		if whole := math.Round(point[j]); math.Abs(point[j]-whole) <= tolerance {
			point[j] = whole + 0
		}
		if inside := min(max(point[j], v.Lower), v.Upper); math.Abs(inside-point[j]) <= ir.ZeroTol {
			point[j] = inside
		}
	}
	return point
}

// noise is the relative error that a short calculation leaves in a value.
const noise = 1e-13

// Violations evaluates all bounds and rows of a normalized model at a point.
func Violations(model *ir.Bilevel, point []float64) []Violation {
	var found []Violation
	for j, v := range model.Vars {
		value := point[j]
		slack := ir.FeasibilityTol + ir.ZeroTol*math.Abs(value)
		if math.IsInf(value, 0) || !(value >= v.Lower-slack && value <= v.Upper+slack) || v.Integer && value != math.Round(value) {
			found = append(found, Violation{Var: j})
		}
	}
	inLevel := func(index int, level *ir.Level) {
		if value := level.Objective.Expr.Eval(point); math.IsNaN(value) || math.IsInf(value, 0) {
			found = append(found, Violation{Var: -1, Level: index, Row: -1})
		}
		for i, row := range level.Rows {
			if violation := row.Violation(point); violation > ir.FeasibilityTol && !(violation <= ir.FeasibilityTol+noise*num.Size(row.Expr, point)) {
				found = append(found, Violation{Var: -1, Level: index, Row: i})
			}
		}
	}
	inLevel(-1, &model.Leader)
	for k := range model.Followers {
		inLevel(k, &model.Followers[k])
	}
	return found
}
