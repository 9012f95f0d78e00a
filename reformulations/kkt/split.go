package kkt

import (
	"fmt"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// part is a block before it has conditions.
type part struct {
	name       string
	vars, rows []int
	objective  ir.Expr
}

// split returns the independent parts of a follower, such as the periods of a market
// without ramping limits. A row without the follower's variables is a part of its own.
func split(model *ir.Bilevel, follower *ir.Level) []part {
	owns := analysis.Owns(model, follower)
	// position numbers the follower's variables, so that the cost is its size and not the model's.
	position := func(v int) (int, bool) { return slices.BinarySearch(follower.Vars, v) }
	objective, _ := follower.Objective.Expr.Scaled(follower.Objective.Sign()).Split(owns)
	exprs := make([]ir.Expr, len(follower.Rows))
	for i, row := range follower.Rows {
		exprs[i] = row.Expr
	}
	// A linear term ties no variables together.
	exprs = append(exprs, analysis.Summands(ir.Expr{Quadratic: objective.Quadratic, Calls: objective.Calls})...)
	groups := make([][]int, len(exprs))
	for i, e := range exprs {
		for _, v := range e.Vars() {
			if at, own := position(v); own {
				groups[i] = append(groups[i], at)
			}
		}
	}
	labels, count := analysis.Components(len(follower.Vars), groups)

	parts, objectives := make([]part, count), make([]ir.Sum, count)
	for at, v := range follower.Vars {
		parts[labels[at]].vars = append(parts[labels[at]].vars, v)
	}
	for i, group := range groups {
		switch {
		case len(group) == 0:
			parts = append(parts, part{rows: []int{i}})
		case i < len(follower.Rows):
			parts[labels[group[0]]].rows = append(parts[labels[group[0]]].rows, i)
		default:
			objectives[labels[group[0]]].Add(1, exprs[i])
		}
	}
	for _, t := range objective.Linear {
		at, _ := position(t.Var)
		objectives[labels[at]].AddTerm(t.Var, t.Coef)
	}
	for p := range parts {
		if parts[p].name = follower.Name; count > 1 || p > 0 {
			parts[p].name = fmt.Sprintf("%s_part%d", follower.Name, p+1)
		}
		if p < count {
			parts[p].objective = objectives[p].Expr()
		}
	}
	return parts
}
