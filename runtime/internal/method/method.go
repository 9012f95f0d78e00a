// Package method is the frame of the solution methods, which are its subpackages.
// A method never states a status. It offers points and proves bounds on a Run,
// and the runtime calls a checked point optimal only where the bound meets it.
package method

import (
	"context"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
)

// Method is a way to solve bilevel models.
type Method struct {
	Name string
	// Applies returns nil, or an *ir.Diagnostic that says which assumption fails where.
	// It is quick: it may solve LPs, but does not search. It is nil where the plan has seen to that.
	Applies func(ctx context.Context, run *Run) error
	// Solve is called only where the method applies. It may return the context's
	// error, or mip.ErrNumerical: what the run holds by then is still reported.
	Solve func(ctx context.Context, run *Run) error
	// Heuristic says that a point is all that the method is asked for.
	Heuristic bool
	// InTree says that it steers the search itself, which an executable does not allow.
	InTree   bool
	Settings []Setting
	Exports  []Export
}

// Check returns the refusal of a method that does not apply to a run's model or solver.
func (m Method) Check(ctx context.Context, run *Run) error {
	if m.Applies != nil {
		if err := m.Applies(ctx, run); err != nil {
			return err
		}
	}
	if m.InTree && run.Engine.Accepts() != nil {
		return ir.Errorf(ir.Span{}, "%s adds cuts during the search, which the executable of %s cannot do", run.Name, run.Engine.Name()).
			Mendf("use --solver builtin or highs, or another method")
	}
	return nil
}

// Setting is a choice within a method, made with --option name=value.
type Setting struct {
	Name, Help string
	// Values lists what it may be; the first is the default.
	Values []string
}

// Cuts says how many of a reformulation's generated rows an export holds.
type Cuts string

const (
	// InitialCuts is the master before any cut.
	InitialCuts Cuts = "initial"
	// ConvergedCuts is the last master of the cut loop.
	ConvergedCuts Cuts = "converged"
	// AllCuts is every row, within a stated limit.
	AllCuts Cuts = "all"
)

// Export is a reformulation that can be written to a file.
type Export struct {
	Name string
	// Build returns the master of run.Model, to be minimized, or refuses with an
	// *ir.Diagnostic. It must not depend on time, so that its result repeats. When the
	// context ends, it may return the master so far beside that error, which then counts as a relaxation.
	Build func(ctx context.Context, run *Run, cuts Cuts) (*reformulations.Master, error)
}
