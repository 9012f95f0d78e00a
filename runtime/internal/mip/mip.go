// Package mip and its subpackages solve single-level problems, and know no follower.
// It defines what the runtime asks of a solver: an incremental LP
// that drives the tree, and the solve of a whole problem.
package mip

import (
	"context"
	"errors"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

// ErrNumerical reports that a solver could not reach an answer that it trusts.
var ErrNumerical = errors.New("numerical trouble")

// Status is how a solve ended.
type Status uint8

const (
	// Stopped means that a limit or the context ended the solve before a proof.
	Stopped Status = iota
	// Optimal means that the point is optimal.
	Optimal
	// Infeasible means that there is no point, or none better than the cutoff.
	Infeasible
	// Unbounded means that there are feasible points and no bound on their objective.
	Unbounded
	// Numerical means that rounding errors kept the solver from a proof.
	Numerical
)

func (s Status) String() string {
	return [...]string{"stopped", "optimal", "infeasible", "unbounded", "numerical"}[s]
}

// Limits says how far a whole problem is to be solved. The zero value asks for
// the exact optimum on one thread. Time is limited by the context.
type Limits struct {
	// Gap is the relative distance of point and bound that counts as optimal.
	Gap float64
	// Nodes limits the search if positive.
	Nodes int
	// Threads is how many a solver may use; zero means one.
	Threads int
	// Cutoff, if set, asks only for points that are better than it.
	Cutoff *float64
	// First stops the search at its first point, with the status Stopped.
	First bool
	// Start is a point to try first. It may be nil or infeasible.
	Start []float64
	// Found, if set, may be told of feasible points before the solve ends.
	Found func(point []float64)
}

// Result is the outcome of a whole solve, in the problem's own sense.
type Result struct {
	Status Status
	// Point is the best feasible point found, or nil. Objective is its value.
	Point     []float64
	Objective float64
	// Bound is valid under every status: no point is better. It may be infinite.
	Bound float64
	// Duals holds the shadow prices of the rows that the caller has asked for, if any.
	Duals []float64
	// Nodes and Cuts count the work, where the solver tells.
	Nodes, Cuts int
}

// Solver solves whole problems. It is safe for concurrent use.
type Solver interface {
	Name() string
	// Accepts says what a problem may hold.
	Accepts() ir.Features
	// Solve ends with the status Stopped, and no error, when the context ends.
	// A problem that the solver does not accept gives an *ir.Diagnostic.
	Solve(ctx context.Context, problem *ir.Problem, limits Limits) (Result, error)
}

// Unfinished returns the error of a solve that had to end with a proof.
func Unfinished(ctx context.Context, result Result, err error) error {
	switch {
	case err != nil || result.Status != Stopped && result.Status != Numerical:
		return err
	case ctx.Err() != nil:
		return ctx.Err()
	}
	return ErrNumerical
}
