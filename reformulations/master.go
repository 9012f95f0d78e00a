// Package reformulations holds what all single-level reformulations share. Its
// subpackages build one each, as pure functions: they solve nothing, and take
// the bounds that the runtime has proved.
//
// The first variables of every master problem are those of the bilevel model,
// in the same order, so a point maps back by cutting it short.
//
// To get a Master, call runtime.Reformulate, which proves those bounds. The rest of
// this package and its subpackages are plumbing, exported because the runtime uses them.
package reformulations

import (
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

// Worth says what a solution of a master problem tells about the bilevel model.
type Worth string

const (
	// Exact means that its optimal points solve the bilevel model.
	Exact Worth = "exact"
	// Converged means that its optimal value is the bilevel optimum; a point needs a check.
	Converged Worth = "converged"
	// Relaxation means that its optimal value is a bound.
	Relaxation Worth = "relaxation"
	// Unproved means that it rests on a big-M that the user chose.
	Unproved Worth = "unproved"
)

// Master is a single-level problem that stands for a bilevel model.
type Master struct {
	// Reformulation is the name of the construction, such as "kkt".
	Reformulation string
	Problem       *ir.Problem
	Worth         Worth
	// Unfinished says that it is a relaxation only because a limit on the time or the work was reached.
	Unfinished bool
}

// HighPoint returns the high-point relaxation: the leader's objective over the
// constraints of all levels, with no follower optimizing. The leader's rows come
// first, then each follower's in turn.
func HighPoint(model *ir.Bilevel) *ir.Problem {
	problem := &ir.Problem{
		Name:      model.Name,
		Vars:      slices.Clone(model.Vars),
		Objective: model.Leader.Objective,
		Rows:      slices.Clone(model.Leader.Rows),
	}
	for _, follower := range model.Followers {
		problem.Rows = append(problem.Rows, follower.Rows...)
	}
	return problem
}
