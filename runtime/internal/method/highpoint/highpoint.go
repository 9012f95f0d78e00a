// Package highpoint is the search over the leader's decisions on the high-point
// relaxation, problem (11) of Bomze, Horländer and Schmidt.
package highpoint

import (
	"context"

	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
)

const name = "high-point"

// Method returns the method high-point.
func Method() method.Method {
	return method.Method{
		Name: name, Applies: applies, Solve: solve,
		Settings: method.DecisionSettings(),
		Exports:  []method.Export{{Name: name, Build: export}},
	}
}

func applies(ctx context.Context, run *method.Run) error {
	_, err := run.NeedDecisions(ctx)
	if method.IsRefusal(err) && run.Mixture() != nil {
		_, err = run.BoundedDomain(ctx, run.Mixture().Linking)
	}
	return err
}

func solve(ctx context.Context, run *method.Run) error {
	s, err := search(ctx, run)
	if method.IsRefusal(err) {
		s, err = searchMixture(ctx, run)
	}
	if err != nil {
		return err
	}
	return s.Solve(ctx)
}

func search(ctx context.Context, run *method.Run) (*method.Decisions, error) {
	domain, err := run.NeedDecisions(ctx)
	if err != nil {
		return nil, err
	}
	s := &method.Decisions{Run: run, Linking: run.Linking, Relaxation: reformulations.HighPoint(run.Model)}
	copy(s.Relaxation.Vars, domain)
	// This method and kkt are to differ in the relaxation alone.
	if c := nonconvexConditions(ctx, run); c != nil {
		copy(c.System.Problem.Vars, domain)
		s.Quadratic = run.IfQuadratic(c.System)
	}
	return s, nil
}

// nonconvexConditions returns nil unless the followers are continuous and one is not convex.
func nonconvexConditions(ctx context.Context, run *method.Run) *method.Conditions {
	if structure.Nonconvexity(run.Model, run.Model.Vars) != nil {
		if c, err := run.Conditions(ctx); err == nil && c.Nonconvex != nil {
			return c
		}
	}
	return nil
}

func export(ctx context.Context, run *method.Run, cuts method.Cuts) (*reformulations.Master, error) {
	master := &reformulations.Master{Reformulation: name, Problem: reformulations.HighPoint(run.Model), Worth: reformulations.Relaxation}
	// Only a nonconvex follower has a cut loop that is this method's own. For any other
	// model, one who asks for the high-point relaxation wants just that.
	if cuts == method.InitialCuts || cuts == method.ConvergedCuts && nonconvexConditions(ctx, run) == nil {
		return master, nil
	}
	s, err := search(ctx, run)
	if err != nil {
		return nil, err
	}
	return master, s.Export(ctx, master, cuts, false)
}
