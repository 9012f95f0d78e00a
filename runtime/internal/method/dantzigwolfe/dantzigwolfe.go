// Package dantzigwolfe solves the Dantzig-Wolfe reformulation of Lefebvre and
// Schmidt (2025) exactly, by generating its rows as they are needed.
package dantzigwolfe

import (
	"context"
	"errors"
	"math"

	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/reformulations/dantzigwolfe"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/prove"
)

// The work spent on the bounds of the multipliers, whose tightness decides the master's strength.
const boundNodes, boundPivots = 400, 50_000

// Method returns the method dantzig-wolfe.
func Method() method.Method {
	return method.Method{
		Name: "dantzig-wolfe", Applies: applies, Solve: solve,
		Exports: []method.Export{export("dantzig-wolfe", dantzigwolfe.McCormick), export("dantzig-wolfe-bilinear", dantzigwolfe.Bilinear)},
	}
}

func applies(ctx context.Context, run *method.Run) error { return run.NeedDantzigWolfe(ctx) }

func solve(ctx context.Context, run *method.Run) error {
	reformulation, err := run.DantzigWolfe(ctx)
	var g *generator
	if err == nil {
		g, err = newGenerator(ctx, run, reformulation, boundPivots)
	}
	switch {
	case errors.Is(err, prove.ErrInfeasible):
		run.RaiseBound(math.Inf(1))
		return nil
	case err != nil:
		return err
	}
	return run.Generate(ctx, method.Master{Problem: g.master.Problem, Tree: g.config(), Separate: g.addRows})
}

// addRows is a round of Algorithm 1 for a solver that takes no rows during its search.
func (g *generator) addRows(ctx context.Context, result mip.Result) (bool, error) {
	master, point := g.master.Problem, result.Point
	for _, v := range g.run.Linking {
		point[v] = math.Round(point[v])
	}
	// The solver's tolerances, times a large bound, can let a decision slip past its own row.
	if g.run.IsSettled(point) {
		master.Rows = append(master.Rows, reformulations.NoGood(g.reformulation.Expansions, point, len(master.Rows)))
	}
	rows, err := g.separate(ctx, point)
	master.Rows = append(master.Rows, rows...)
	g.run.Count(0, len(rows))
	return true, err
}
