package drive

import (
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

// validate refuses a model that the compiler cannot have made, as one built in Go may be.
func validate(model *ir.Bilevel) error {
	if model == nil || len(model.Followers) == 0 {
		return ir.Errorf(ir.Span{}, "a bilevel model needs a leader and at least one follower")
	}
	unknown := func(v int) bool { return v < 0 || v >= len(model.Vars) }
	owners := make([]int, len(model.Vars))
	for _, level := range append([]ir.Level{model.Leader}, model.Followers...) {
		for i, v := range level.Vars {
			if unknown(v) || i > 0 && v <= level.Vars[i-1] {
				return ir.Errorf(level.Span, "the variables of %s are not rising indices of the model's", level.Name)
			}
			owners[v]++
		}
		if e := level.Objective.Expr; e.Uses(unknown) || !e.IsFinite() {
			return ir.Errorf(level.Objective.Span, "the objective of %s has an unknown variable or a number that is not finite", level.Name)
		}
		for _, row := range level.Rows {
			if row.Expr.Uses(unknown) || !row.Expr.IsFinite() || math.IsNaN(row.Lower) || math.IsNaN(row.Upper) {
				return ir.Errorf(row.Origin.Span, "the constraint %s has an unknown variable or a number that is not finite", row.Name)
			}
		}
	}
	for j, v := range model.Vars {
		if owners[j] != 1 || math.IsNaN(v.Lower) || math.IsNaN(v.Upper) {
			return ir.Errorf(v.Origin.Span, "%s must belong to exactly one level and have numbers for bounds", v.Name)
		}
	}
	for _, let := range model.Lets {
		if let.Expr.Uses(unknown) {
			return ir.Errorf(let.Span, "%s has an unknown variable", let.Name)
		}
	}
	for _, p := range model.Prices {
		if unknown(p.Var) || p.Follower < 0 || p.Follower >= len(model.Followers) || p.Row < 0 || p.Row >= len(model.Followers[p.Follower].Rows) || p.Scale == 0 {
			return ir.Errorf(ir.Span{}, "a price must name a variable and a follower's constraint, and have a scale")
		}
	}
	return nil
}
