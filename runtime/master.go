package runtime

import (
	"context"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/runtime/internal/drive"
)

// Callbacks take part in the cut loop of SolveMaster. Each may be nil. They are called one at a
// time, by the goroutine that called SolveMaster. A point has a value for each variable of the master.
type Callbacks struct {
	// Cuts is given each optimum of the master, and every other point before that is accepted.
	// The rows that it returns join the master, and a point that breaks one is not accepted.
	Cuts func(point []float64) []ir.Row
	// Point is told of each optimum of the master, with the leader's objective and the verdict of the answer check.
	Point func(point []float64, objective float64, isBilevelFeasible bool)
	// Bound is told the bound after each solve of the master, in the model's own sense.
	Bound func(bound float64)
}

// SolveMaster runs the cut loop on a master that Reformulate has built for this model. It solves
// the master, checks its optimum against the model, adds the cuts that remove a rejected point, and repeats.
//
// The caller may have added rows and variables. The result is then the best bilevel-feasible point that
// the master still holds, and its proof is graded as trusted. Options.Method and Options.Settings must be
// empty. The given master is not changed.
func SolveMaster(ctx context.Context, model *ir.Bilevel, master *reformulations.Master, options Options, callbacks Callbacks) (result *Result, err error) {
	defer drive.Recover(&err)
	return solveBy(ctx, model, options, func(ctx context.Context, wanted drive.Options) (*drive.Answer, error) {
		m, err := drive.Bind(model, options.Solver)
		if err != nil {
			return nil, err
		}
		return m.SolveMaster(ctx, master, wanted, drive.Callbacks(callbacks))
	})
}
