// Package dantzigwolfe solves the Dantzig-Wolfe reformulation of Lefebvre and
// Schmidt (2025) exactly, by generating its rows as they are needed.
package dantzigwolfe

import (
	"context"
	"errors"
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/reformulations/dantzigwolfe"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/method/envelope"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// The work spent on the bounds of the multipliers, whose tightness decides the master's strength.
const boundNodes, boundPivots = 400, 50_000

// Method returns the method dantzig-wolfe.
func Method() method.Method {
	return method.Method{
		Name: "dantzig-wolfe", Applies: envelope.Applies, Solve: solve,
		Exports: []method.Export{export("dantzig-wolfe", dantzigwolfe.McCormick), export("dantzig-wolfe-bilinear", dantzigwolfe.Bilinear)},
	}
}

func solve(ctx context.Context, run *method.Run) error {
	reformulation, err := envelope.Prepare(ctx, run)
	var g *generator
	if err == nil {
		g, err = newGenerator(ctx, run, reformulation)
	}
	switch {
	case errors.Is(err, envelope.ErrInfeasible):
		run.RaiseBound(math.Inf(1))
		return nil
	case err != nil:
		return err
	case run.Engine.HasLazyRows():
		return run.Search(ctx, g.master.Problem, g.config())
	}
	return g.resolve(ctx)
}

// resolve is Algorithm 1 for a solver without lazy rows: it solves the master again after each round.
func (g *generator) resolve(ctx context.Context) error {
	run, master := g.run, g.master.Problem.Clone()
	for !run.Done() {
		result, err := run.SolveMaster(ctx, master, run.Cutoff())
		if err = mip.Unfinished(ctx, result, err); err != nil {
			return err
		}
		if result.Status == mip.Infeasible {
			run.RaiseBound(math.Inf(1))
			return nil
		}
		point := result.Point
		for _, v := range run.Linking {
			point[v] = math.Round(point[v])
		}
		// The solver's tolerances, times a large bound, can let a decision slip past its own row.
		if run.IsSettled(point) {
			master.Rows = append(master.Rows, ir.AtLeast(reformulations.Distance(g.reformulation.Expansions, point), 1))
		}
		rows, err := g.separate(ctx, point)
		if err != nil {
			return err
		}
		master.Rows = append(master.Rows, rows...)
		run.Count(0, len(rows))
		run.Iterate()
	}
	return nil
}
