package structure

import (
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/reduce"
)

// Crowd describes followers that are LPs, in which the leader's variables are costs or right-hand sides.
type Crowd struct {
	// Blocks counts their parts that share no variable of a follower, and Decisions the leader's variables.
	Blocks, Decisions int
	// Coupled says that a row of the leader holds a follower's variable or a shadow price.
	Coupled bool
	// Steered lists the followers' variables that have a price or a limit of their own, by which the leader all but sets them.
	Steered []int
	// Periods counts the parts that are left without those, if only rows of the leader's and the steered variables tie them.
	Periods int
	// Stages counts the parts that only inequalities tie, such as hours by ramping limits. Stage holds that of each
	// variable, or −1 for one that stands in no equation of a follower.
	Stages int
	Stage  []int
}

// FindCrowd returns nil for a model of another shape.
func (p *Profile) FindCrowd() *Crowd {
	model := p.Model
	if p.Nash != nil || p.Class.FollowerIntegers > 0 && reduce.Relaxed(model) == nil || !p.Class.quadratic {
		return nil
	}
	leads := analysis.Owns(model, &model.Leader)
	for _, follower := range model.Followers {
		if slices.ContainsFunc(follower.Objective.Expr.Quadratic, func(q ir.Product) bool { return leads(q.I) == leads(q.J) }) ||
			slices.ContainsFunc(follower.Rows, func(row ir.Row) bool { return !row.Expr.IsLinear() }) {
			return nil
		}
	}
	c := &Crowd{Decisions: len(model.Leader.Vars) - len(model.Prices), Coupled: len(p.OwnRows()) < len(model.Leader.Rows), Steered: steered(model, leads)}
	_, c.Blocks = blocksOf(model, leads)
	c.Periods = periods(model, leads, c.Steered)
	c.Stage, c.Stages = stages(model, leads)
	return c
}

func stages(model *ir.Bilevel, leads func(v int) bool) (stage []int, count int) {
	var groups [][]int
	for _, follower := range model.Followers {
		for _, row := range follower.Rows {
			if row.Lower == row.Upper {
				groups = append(groups, slices.DeleteFunc(row.Expr.Vars(), leads))
			}
		}
	}
	labels, all := analysis.Components(len(model.Vars), groups)
	stage, numbers := slices.Repeat([]int{-1}, len(model.Vars)), slices.Repeat([]int{-1}, all)
	for _, group := range groups {
		for _, v := range group {
			if numbers[labels[v]] < 0 {
				numbers[labels[v]], count = count, count+1
			}
			stage[v] = numbers[labels[v]]
		}
	}
	return stage, count
}

// blocksOf labels the variables that are not outer by the rows of followers that join them.
func blocksOf(model *ir.Bilevel, isOuter func(v int) bool) (labels []int, count int) {
	var groups [][]int
	for _, follower := range model.Followers {
		for _, row := range follower.Rows {
			groups = append(groups, slices.DeleteFunc(row.Expr.Vars(), isOuter))
		}
	}
	labels, count = analysis.Components(len(model.Vars), groups)
	for v := range model.Vars {
		if isOuter(v) {
			count--
		}
	}
	return labels, count
}

// steered returns the variables whose price stands nowhere else, and those in the leader's rows that have such a limit.
func steered(model *ir.Bilevel, leads func(v int) bool) (vars []int) {
	uses, isWatched := make([]int, len(model.Vars)), make([]bool, len(model.Vars))
	for _, row := range model.Leader.Rows {
		for _, t := range row.Expr.Linear {
			uses[t.Var], isWatched[t.Var] = uses[t.Var]+1, true
		}
	}
	var pairs [][2]int
	for _, follower := range model.Followers {
		for _, row := range follower.Rows {
			terms := row.Expr.Linear
			for _, t := range terms {
				uses[t.Var]++
			}
			if len(terms) == 2 && (isWatched[terms[0].Var] || isWatched[terms[1].Var]) {
				pairs = append(pairs, [2]int{terms[0].Var, terms[1].Var})
			}
		}
		for _, q := range follower.Objective.Expr.Quadratic {
			uses[q.I], uses[q.J], pairs = uses[q.I]+1, uses[q.J]+1, append(pairs, [2]int{q.I, q.J})
		}
	}
	for _, pair := range pairs {
		for i, lever := range pair {
			if v := pair[1-i]; leads(lever) && uses[lever] == 1 && !leads(v) {
				vars = append(vars, v)
			}
		}
	}
	slices.Sort(vars)
	return slices.Compact(vars)
}

func periods(model *ir.Bilevel, leads func(v int) bool, steered []int) int {
	outer := make([]bool, len(model.Vars))
	for v := range outer {
		_, isSteered := slices.BinarySearch(steered, v)
		outer[v] = leads(v) || isSteered
	}
	isInner := func(v int) bool { return !outer[v] }
	if slices.ContainsFunc(model.Leader.Rows, func(row ir.Row) bool { return row.Expr.Uses(isInner) }) {
		return 0
	}
	labels, count := blocksOf(model, func(v int) bool { return outer[v] })
	// seenBy holds the block that sees an outer variable, plus one.
	seenBy, isShared := make([]int, len(model.Vars)), false
	see := func(vars ...int) {
		at := slices.IndexFunc(vars, isInner)
		for _, v := range vars {
			if at >= 0 && outer[v] {
				isShared, seenBy[v] = isShared || seenBy[v] != 0 && seenBy[v] != labels[vars[at]]+1, labels[vars[at]]+1
			}
		}
	}
	for _, follower := range model.Followers {
		for _, row := range follower.Rows {
			see(row.Expr.Vars()...)
		}
		for _, q := range follower.Objective.Expr.Quadratic {
			see(q.I, q.J)
		}
	}
	if isShared {
		return 0
	}
	return count
}
