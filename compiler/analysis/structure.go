// Package analysis finds out what a model is like: which variables link its
// levels, how its functions bend, and which bounds its rows imply.
//
// It is plumbing, exported because the reformulations, the emitters and the runtime
// share it. To learn what a model is like, call runtime.Describe.
package analysis

import (
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

// Owns returns the test whether a variable belongs to a level of the model.
func Owns(model *ir.Bilevel, level *ir.Level) func(v int) bool {
	if len(level.Vars) < len(model.Vars)/64 {
		// With many small followers, a table for each would cost quadratic time.
		return func(v int) bool { _, found := slices.BinarySearch(level.Vars, v); return found }
	}
	owned := make([]bool, len(model.Vars))
	for _, v := range level.Vars {
		owned[v] = true
	}
	return func(v int) bool { return v < len(owned) && owned[v] }
}

// Inputs returns the variables of other levels that can change a follower's reply:
// those in its rows, and those that share a term of its objective with its own.
func Inputs(model *ir.Bilevel, follower *ir.Level) []int {
	owns := Owns(model, follower)
	var vars []int
	note := func(v int) bool {
		if !owns(v) {
			vars = append(vars, v)
		}
		return false
	}
	// A linear term of another's variable is a constant to the follower.
	objective, _ := ir.Expr{Quadratic: follower.Objective.Expr.Quadratic, Calls: follower.Objective.Expr.Calls}.Split(owns)
	objective.Uses(note)
	for _, row := range follower.Rows {
		row.Expr.Uses(note)
	}
	slices.Sort(vars)
	return slices.Compact(vars)
}

// Linking returns the leader's variables among the Inputs of all followers, in rising order.
func Linking(model *ir.Bilevel) []int {
	leads := Owns(model, &model.Leader)
	var linking []int
	for k := range model.Followers {
		linking = append(linking, slices.DeleteFunc(Inputs(model, &model.Followers[k]), func(v int) bool { return !leads(v) })...)
	}
	slices.Sort(linking)
	return slices.Compact(linking)
}

// Joint returns the model with its followers merged into one, which minimizes the
// sum of their objectives and so gives the same replies. If the followers play a
// Nash game there is no such model, and the diagnostic names a variable that ties them.
func Joint(model *ir.Bilevel) (*ir.Bilevel, error) {
	if len(model.Followers) == 1 {
		return model, nil
	}
	leads := Owns(model, &model.Leader)
	joint, merged := *model, ir.Level{Name: "followers"}
	firstRow := make([]int, len(model.Followers))
	var objective ir.Sum
	for k := range model.Followers {
		follower := &model.Followers[k]
		for _, v := range Inputs(model, follower) {
			if !leads(v) {
				return nil, ir.Errorf(follower.Span, "%s depends on %s of another follower, so the followers play a Nash game", follower.Name, model.Vars[v].Name).
					Mendf("only the method kkt solves such games, and needs each follower continuous and convex")
			}
		}
		own, _ := follower.Objective.Expr.Split(Owns(model, follower))
		objective.Add(follower.Objective.Sign(), own)
		firstRow[k] = len(merged.Rows)
		merged.Vars, merged.Rows = append(merged.Vars, follower.Vars...), append(merged.Rows, follower.Rows...)
		merged.Span, merged.Objective.Span = follower.Span, follower.Objective.Span
	}
	slices.Sort(merged.Vars)
	merged.Objective.Expr = objective.Expr()
	joint.Followers, joint.Prices = []ir.Level{merged}, nil
	for _, p := range model.Prices {
		scale := p.Scale * model.Followers[p.Follower].Objective.Sign()
		joint.Prices = append(joint.Prices, ir.Price{Var: p.Var, Row: firstRow[p.Follower] + p.Row, Scale: scale})
	}
	return &joint, nil
}
