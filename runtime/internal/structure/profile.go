// Package structure finds out, once for each model, what the plan and the methods
// want to know about its shape. It solves nothing.
package structure

import (
	"errors"
	"slices"
	"sync"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations/kkt"
)

// Profile is the structure of a normalized model. Its functions work their answer out
// when first called, and keep it. It is safe for concurrent use.
type Profile struct {
	// Model is normalized (see scaling.Model), so every level minimizes.
	Model *ir.Bilevel
	// Joint is Model with its followers merged into one. It is nil for a Nash game, and Nash then says why.
	Joint   *ir.Bilevel
	Nash    error
	Linking []int
	Class   Class
	// HasConvexPrograms reports whether all followers are linear or convex quadratic programs.
	HasConvexPrograms func() bool
	// These return nil for a model of another shape.
	Game     func() *Game
	Knapsack func() *Knapsack
	Mixture  func() *Mixture
	Nested   func() *Nested
	// MinMax also says why a model is of another shape.
	MinMax func() (*MinMax, *ir.Diagnostic)
}

// Of returns the profile of a normalized model.
func Of(model *ir.Bilevel) *Profile {
	p := &Profile{Model: model, Linking: analysis.Linking(model)}
	p.Joint, p.Nash = analysis.Joint(model)
	p.Class = classify(model, p.Nash != nil)
	p.HasConvexPrograms = sync.OnceValue(func() bool {
		return !slices.ContainsFunc(model.Followers, func(level ir.Level) bool { return !isConvexProgram(model, &level) })
	})
	blocks := sync.OnceValue(p.findBlocks)
	p.Game = sync.OnceValue(func() *Game { return findGame(p, blocks()) })
	p.Knapsack = sync.OnceValue(func() *Knapsack { return findKnapsack(model, blocks()) })
	p.Mixture = sync.OnceValue(func() *Mixture { return findMixture(model) })
	p.Nested = sync.OnceValue(func() *Nested { return findNested(p) })
	p.MinMax = sync.OnceValues(func() (*MinMax, *ir.Diagnostic) { return findMinMax(p) })
	return p
}

// AreIndependent reports whether a decision settles each follower's problem, and the leader uses no shadow price.
func (p *Profile) AreIndependent() bool { return p.Nash == nil && len(p.Model.Prices) == 0 }

// HasIntegerLinking reports whether all linking variables are integer.
func (p *Profile) HasIntegerLinking() bool {
	return !slices.ContainsFunc(p.Linking, func(v int) bool { return !p.Model.Vars[v].Integer })
}

func (p *Profile) findBlocks() *analysis.Interdiction {
	if len(p.Model.Followers) != 1 || !p.AreIndependent() || !p.Class.Linear {
		return nil
	}
	blocks, _ := analysis.FindInterdiction(p.Model, &p.Model.Followers[0])
	return blocks
}

func isConvexProgram(model *ir.Bilevel, level *ir.Level) bool {
	return len(level.Objective.Expr.Calls) == 0 && !slices.ContainsFunc(level.Rows, func(row ir.Row) bool { return !row.Expr.IsLinear() }) &&
		!slices.ContainsFunc(level.Vars, func(v int) bool { return model.Vars[v].Integer }) && kkt.NeedConvex(model, level, model.Vars) == nil
}

// Nonconvexity names a term that makes a follower nonconvex within some bounds, or is nil.
func Nonconvexity(model *ir.Bilevel, domain []ir.Var) *ir.Diagnostic {
	for k := range model.Followers {
		if fault, is := errors.AsType[*ir.Diagnostic](kkt.NeedConvex(model, &model.Followers[k], domain)); is {
			return fault
		}
	}
	return nil
}

// OwnRows returns the leader's rows that hold neither a follower's variable nor a price.
func (p *Profile) OwnRows() []ir.Row {
	decides := make([]bool, len(p.Model.Vars))
	for _, v := range p.Model.Leader.Vars {
		decides[v] = true
	}
	for _, price := range p.Model.Prices {
		decides[price.Var] = false
	}
	return slices.DeleteFunc(slices.Clone(p.Model.Leader.Rows), func(row ir.Row) bool { return row.Expr.Uses(func(v int) bool { return !decides[v] }) })
}

// IsFlat reports whether follower k is linear in its continuous variables at each decision.
func (p *Profile) IsFlat(k int) bool {
	level := &p.Model.Followers[k]
	owns := analysis.Owns(p.Model, level)
	return isFlat(level, func(v int) bool { return owns(v) && !p.Model.Vars[v].Integer })
}

// HasGatedCrowd reports whether a linear model has several followers, and only binary linking variables, one at most in a row.
func (p *Profile) HasGatedCrowd() bool {
	const several = 4
	if !p.Class.Linear || len(p.Model.Followers) < several || p.Joint == nil || slices.ContainsFunc(p.Linking, func(v int) bool { return !p.Model.Vars[v].IsBinary() }) {
		return false
	}
	leads := analysis.Owns(p.Model, &p.Model.Leader)
	return !slices.ContainsFunc(p.Joint.Followers[0].Rows, func(row ir.Row) bool {
		gates, _ := row.Expr.Split(leads)
		return len(gates.Linear) > 1
	})
}
