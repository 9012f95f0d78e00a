// Package kkt solves models with continuous followers through their optimality
// conditions.
//
// Convex followers with linear rows need one solve of an exact master. For all others
// the master is a relaxation, and each point that it gives is tested against the followers.
package kkt

import (
	"context"

	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
	"github.com/bilevelc/bilevelc/runtime/internal/prove"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// Method returns the method kkt.
func Method() method.Method {
	return method.Method{
		Name:     "kkt",
		Applies:  applies,
		Solve:    solve,
		Settings: method.DecisionSettings(),
		Exports:  []method.Export{{Name: "kkt", Build: exportKKT}, {Name: "strong-duality", Build: exportStrongDuality}},
	}
}

// largeMaster is the number of variables from which the root of the search may be a long wait.
const largeMaster = 1000 / work.Shrink

func applies(ctx context.Context, run *method.Run) error {
	if run.HasConvexPrograms() {
		return nil
	}
	_, err := run.Conditions(ctx)
	return err
}

func solve(ctx context.Context, run *method.Run) error {
	c, err := run.Conditions(ctx)
	if err != nil {
		return err
	}
	switch c.Approach {
	case method.ByDecisions:
		return kktSearch(ctx, run, c).Solve(ctx)
	case method.ByReplies:
		return solveByReplies(ctx, run, c)
	}
	if len(c.System.Problem.Vars) >= largeMaster || run.Target != nil {
		startEarly(ctx, run, c.System)
	}
	return solveExact(ctx, run, run.Strengthen(ctx, c.System, c.Domain))
}

// solveExact solves a master whose points are all bilevel feasible.
func solveExact(ctx context.Context, run *method.Run, master *prove.Conditions) error {
	heuristic := newHeuristic(run, master.System)
	defer heuristic.close()
	return run.SolveExact(ctx, master.Problem, tree.Config{Handlers: func() []tree.Handler {
		return []tree.Handler{method.Envelopes(master.Products), heuristic}
	}})
}

func kktSearch(ctx context.Context, run *method.Run, c *method.Conditions) *method.Decisions {
	master := run.Strengthen(ctx, c.System, c.Domain)
	return &method.Decisions{Run: run, Linking: run.Linking, Relaxation: master.Problem, Products: master.Products, Quadratic: run.IfQuadratic(c.System)}
}
