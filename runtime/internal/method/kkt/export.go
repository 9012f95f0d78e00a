package kkt

import (
	"context"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/reformulations/kkt"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/prove"
)

func exportKKT(ctx context.Context, run *method.Run, cuts method.Cuts) (*reformulations.Master, error) {
	c, err := run.Conditions(ctx)
	if err != nil {
		return nil, err
	}
	master := &reformulations.Master{Reformulation: "kkt", Worth: reformulations.Exact}
	system, err := exactSystem(ctx, run, c)
	switch {
	case err == nil:
		master.Problem = run.Strengthen(ctx, system, c.Domain).Problem
	case !method.IsRefusal(err) || slices.ContainsFunc(c.System.Blocks, func(b kkt.Block) bool { return b.IsCurved() && prove.IsPriced(b) }):
		return nil, err
	case c.Approach == method.ByDecisions:
		return master, kktSearch(ctx, run, c).Export(ctx, master, cuts, true)
	case cuts == method.AllCuts:
		return nil, ir.Errorf(ir.Span{}, "the value cuts of this model are infinitely many").Mendf("use --cuts converged")
	default:
		master.Problem, master.Worth = run.Strengthen(ctx, c.System, c.Domain).Problem, reformulations.Relaxation
		if cuts == method.ConvergedCuts {
			converged, err := cutByReplies(ctx, run, c, master.Problem)
			if converged {
				master.Worth = reformulations.Converged
			}
			return master, method.IgnoreNumerical(err)
		}
	}
	return master, nil
}

// exactSystem returns the plain KKT system, or says why that is not exact.
func exactSystem(ctx context.Context, run *method.Run, c *method.Conditions) (*kkt.System, error) {
	switch {
	case c.Nonconvex != nil:
		return nil, c.Nonconvex
	case c.Approach == method.AtOnce:
		return c.System, nil
	}
	system, err := qualified(ctx, run, c)
	if method.IsRefusal(err) && c.IsConvexAsSmoothed() && !slices.ContainsFunc(c.System.Blocks, func(b kkt.Block) bool { return !b.IsPolyhedral() }) {
		return run.BuildConditions(kkt.Complementarity)
	}
	return system, err
}

func exportStrongDuality(ctx context.Context, run *method.Run, _ method.Cuts) (*reformulations.Master, error) {
	c, err := run.Conditions(ctx)
	if err != nil {
		return nil, err
	}
	if c.Nonconvex != nil {
		return nil, c.Nonconvex.Mendf("strong duality needs a convex follower; the reformulation kkt does not")
	}
	plain, err := exactSystem(ctx, run, c)
	if err != nil {
		return nil, err
	}
	system, err := run.BuildConditions(kkt.StrongDuality)
	if err != nil {
		return nil, err
	}
	// Both systems have the same points, so the bounds that complementarity proves carry over.
	m := run.Strengthen(ctx, plain, c.Domain)
	m.BoundMultipliers(ctx)
	proved := m.Problem.Vars
	copy(system.Problem.Vars, proved[:len(run.Model.Vars)])
	for b, block := range system.Blocks {
		for s, side := range block.Sides {
			system.Problem.Vars[side.Multiplier] = proved[plain.Blocks[b].Sides[s].Multiplier]
		}
	}
	return &reformulations.Master{Reformulation: "strong-duality", Problem: system.Problem, Worth: reformulations.Exact}, nil
}
