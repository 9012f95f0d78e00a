package engine_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/engine"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/conformance"
	"github.com/bilevelc/bilevelc/runtime/internal/prove"
)

func TestEverySolverConforms(t *testing.T) {
	for name, c := range map[string]struct {
		count   int
		refused []string
	}{
		"builtin": {count: 100},
		"auto":    {count: 10},
		"highs":   {count: 30},
	} {
		t.Run(name, func(t *testing.T) {
			e, err := engine.New(name, prove.Relax)
			conformance.SkipAbsent(t, err)
			conformance.Problems(t, e.SolveMaster, c.count, c.refused...)
		})
	}
}

// All points with x − y = ±1 are optimal.
func TestNonconvexQPWithAContinuumOfOptima(t *testing.T) {
	e, err := engine.New("builtin", prove.Relax)
	require.NoError(t, err)
	difference := ir.Variable(0).Minus(ir.Variable(1))
	problem := &ir.Problem{
		Vars:      []ir.Var{{Lower: -2, Upper: 2}, {Lower: -2, Upper: 2}},
		Rows:      []ir.Row{ir.Between(-1, difference, 1)},
		Objective: ir.Objective{Expr: difference.Times(difference), Maximize: true},
	}
	got, err := e.Solve(t.Context(), problem, mip.Limits{})
	require.NoError(t, err)
	conformance.RequireResult(t, problem, mip.Result{Status: mip.Optimal, Objective: 1}, got, "")
	require.Less(t, got.Nodes, 2000)
}

func TestUnknownSolver(t *testing.T) {
	_, err := engine.New("xpress", prove.Relax)
	require.ErrorAs(t, err, new(*ir.Diagnostic))
}
