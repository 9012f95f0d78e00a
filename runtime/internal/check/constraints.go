// Package check decides whether a point is bilevel feasible. It shares no state
// with the search that found the point.
package check

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

// Violation is a bound, an integrality, a row or an objective's domain that a point breaks.
type Violation struct {
	// Var is the variable whose bound or integrality is broken, or −1.
	Var int
	// Level is −1 for the leader and else a follower. Row is −1 for its objective.
	Level, Row int
}

// OnlyWithinTolerance is the Row of a point that passes in floating point, but has no exactly feasible one near it.
const OnlyWithinTolerance = -2

// Snap returns the model's part of a point, with the values that lie within
// rounding noise of a whole number or outside a bound moved onto it.
func Snap(model *ir.Bilevel, point []float64) []float64 {
	point = slices.Clone(point[:len(model.Vars)])
	for j, v := range model.Vars {
		tolerance := num.Noise * max(1, math.Abs(point[j]))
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

// Constraints are the bounds and rows of a normalized model, with how exactly each row has to hold.
type Constraints struct {
	model   *ir.Bilevel
	leeways []float64
}

// ConstraintsOf returns those of a normalized model.
func ConstraintsOf(model *ir.Bilevel) Constraints {
	return Constraints{model, num.Leeways(model.Vars, reformulations.HighPoint(model).Rows)}
}

// Violations evaluates them at a point.
func (c Constraints) Violations(point []float64) []Violation {
	var found []Violation
	// A value just outside its bounds must not open a big-M row either.
	inside := make([]float64, len(c.model.Vars))
	for j, v := range c.model.Vars {
		value := point[j]
		slack := ir.FeasibilityTol + ir.ZeroTol*math.Abs(value)
		if math.IsInf(value, 0) || !(value >= v.Lower-slack && value <= v.Upper+slack) || v.Integer && value != math.Round(value) {
			found, inside[j] = append(found, Violation{Var: j}), value
		} else {
			inside[j] = min(max(value, v.Lower), v.Upper)
		}
	}
	leeways := c.leeways
	inLevel := func(index int, level *ir.Level) {
		if value := level.Objective.Expr.Eval(point); math.IsNaN(value) || math.IsInf(value, 0) {
			found = append(found, Violation{Var: -1, Level: index, Row: -1})
		}
		for i, row := range level.Rows {
			if num.Breaks(row, leeways[i], inside) {
				found = append(found, Violation{Var: -1, Level: index, Row: i})
			}
		}
		leeways = leeways[len(level.Rows):]
	}
	inLevel(-1, &c.model.Leader)
	for k := range c.model.Followers {
		inLevel(k, &c.model.Followers[k])
	}
	return found
}
