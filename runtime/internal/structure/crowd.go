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
}

// FindCrowd returns nil for a model of another shape.
func (p *Profile) FindCrowd() *Crowd {
	model := p.Model
	if p.Nash != nil || p.Class.FollowerIntegers > 0 && reduce.Relaxed(model) == nil || !p.Class.quadratic {
		return nil
	}
	leads := analysis.Owns(model, &model.Leader)
	var groups [][]int
	for _, follower := range model.Followers {
		if slices.ContainsFunc(follower.Objective.Expr.Quadratic, func(q ir.Product) bool { return leads(q.I) == leads(q.J) }) {
			return nil
		}
		for _, row := range follower.Rows {
			if !row.Expr.IsLinear() {
				return nil
			}
			groups = append(groups, slices.DeleteFunc(row.Expr.Vars(), leads))
		}
	}
	_, count := analysis.Components(len(model.Vars), groups)
	return &Crowd{
		Blocks: count - len(model.Leader.Vars), Decisions: len(model.Leader.Vars) - len(model.Prices),
		Coupled: len(p.OwnRows()) < len(model.Leader.Rows),
	}
}
