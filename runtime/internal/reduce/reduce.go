// Package reduce rewrites a bilevel model into the form that the searches see. Each
// pass carries its own way back, so no caller undoes one by hand.
package reduce

import (
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/num/scaling"
)

// Pass returns a model with the same optimum, and the way between the two. It leaves the given model as it is.
type Pass func(*ir.Bilevel) (*ir.Bilevel, Undo)

// Undo ties the result of a pass to the model before it. Shadow prices need no way
// back, since the answer check finds them on the model as written.
type Undo struct {
	// Back maps a bilevel-feasible point of the result to one of the same value, and Forth
	// one of the earlier model to one that is no worse. Neither changes its argument.
	Back, Forth func(point []float64) []float64
	// Factor times the leader's earlier objective is the new one.
	Factor float64
	// Presolved says that the variables or the constraints are no longer the modeler's, one for one.
	Presolved bool
}

func unchanged() Undo {
	same := func(point []float64) []float64 { return point }
	return Undo{Back: same, Forth: same, Factor: 1}
}

// then joins the ways back from a pass and from the one after it.
func (u Undo) then(next Undo) Undo {
	return Undo{
		Back:   func(point []float64) []float64 { return u.Back(next.Back(point)) },
		Forth:  func(point []float64) []float64 { return next.Forth(u.Forth(point)) },
		Factor: u.Factor * next.Factor, Presolved: u.Presolved || next.Presolved,
	}
}

// Chain returns the pass that makes several in turn.
func Chain(passes ...Pass) Pass {
	return func(model *ir.Bilevel) (*ir.Bilevel, Undo) {
		all := unchanged()
		for _, pass := range passes {
			var next Undo
			model, next = pass(model)
			all = all.then(next)
		}
		return model, all
	}
}

// Scale normalizes a model (see scaling.Model). It keeps the modeler's variables, as an export must.
func Scale(model *ir.Bilevel) (*ir.Bilevel, Undo) {
	undo := unchanged()
	model, undo.Factor = scaling.Model(model)
	return model, undo
}

// Centre moves the far-off variables of a normalized model near zero, and normalizes it again.
func Centre(model *ir.Bilevel) (*ir.Bilevel, Undo) {
	centred, origin := scaling.Centre(model)
	if origin == nil {
		return model, unchanged()
	}
	centred, undo := Scale(centred)
	undo.Back, undo.Forth = origin.Add, origin.Remove
	return centred, undo
}
