package method

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/reformulations/kkt"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/reduce"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// Approach is how a master of optimality conditions is made exact.
type Approach uint8

const (
	// AtOnce is for a master that is exact as it stands.
	AtOnce Approach = iota
	// ByDecisions settles and removes the values of bounded integer linking variables.
	ByDecisions
	// ByReplies tests the master's optimum, and cuts it off with a better reply.
	ByReplies
)

// Conditions are the optimality conditions of continuous followers, with what they are good for.
type Conditions struct {
	Approach Approach
	// System is in Fritz John's form, which is the plain one where no side is curved.
	System *kkt.System
	// Domain is the model's variables, with implied bounds where the approach needs them.
	Domain []ir.Var
	// Nonconvex names a term that makes a follower nonconvex. It is nil if all are convex.
	Nonconvex *ir.Diagnostic
}

// Conditions builds them, or refuses a model for which no approach works.
func (r *Run) Conditions(ctx context.Context) (*Conditions, error) {
	system, err := r.BuildConditions(kkt.FritzJohn)
	work.Spend(ctx, 500*mip.Size(reformulations.HighPoint(r.Model)))
	if refusal, is := errors.AsType[*ir.Diagnostic](err); is && refusal.Mend == "" {
		return nil, refusal.Mendf("kkt takes continuous followers, with abs, min and max only where they are convex; `bilevelc check` lists the methods that apply")
	}
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return nil, err
	}
	c := &Conditions{System: system, Domain: r.Model.Vars}
	if c.Nonconvex = structure.Nonconvexity(r.Model, c.Domain); c.Nonconvex != nil {
		if c.Domain, _, err = r.Domain(ctx); err != nil {
			return nil, err
		}
		c.Nonconvex = structure.Nonconvexity(r.Model, c.Domain)
	}
	if c.Nonconvex != nil {
		return c, c.chooseForNonconvex(ctx, r)
	}
	if c.IsConvexAsSmoothed() && !slices.ContainsFunc(system.Blocks, func(b kkt.Block) bool { return b.IsCurved() }) {
		return c, nil
	}
	c.Approach = ByReplies
	if domain, err := r.NeedDecisions(ctx); err == nil {
		c.Approach, c.Domain = ByDecisions, domain
	}
	return c, nil
}

// BuildConditions is kkt.Build for the run's model. An integer follower whose relaxation has whole vertices
// has the conditions of that relaxation, and its variables stay integer.
func (r *Run) BuildConditions(form kkt.Form) (*kkt.System, error) {
	relaxed := reduce.Relaxed(r.Model)
	if relaxed == nil {
		return kkt.Build(r.Model, form)
	}
	system, err := kkt.Build(relaxed, form)
	if err == nil {
		copy(system.Problem.Vars, r.Model.Vars)
	}
	return system, err
}

// IsConvexAsSmoothed reports whether the followers are convex with their epigraph variables too.
func (c *Conditions) IsConvexAsSmoothed() bool {
	domain := slices.Concat(c.Domain, c.System.Problem.Vars[len(c.Domain):])
	for _, block := range c.System.Blocks {
		if !analysis.Curvature(block.Objective, domain, block.Owns).Convex ||
			slices.ContainsFunc(block.Sides, func(side kkt.Side) bool { return !analysis.Curvature(side.Room, domain, block.Owns).Concave }) {
			return false
		}
	}
	return true
}

func (c *Conditions) chooseForNonconvex(ctx context.Context, r *Run) error {
	switch {
	case len(r.Model.Prices) > 0:
		return c.Nonconvex.Mendf("dual(...) needs continuous and convex followers")
	case r.Joint == nil:
		return c.Nonconvex.Mendf("followers that depend on each other play a Nash game, which needs each to be continuous and convex")
	}
	// A follower that is not bounded may have a KKT point and no best reply.
	for _, block := range c.System.Blocks {
		for _, bent := range analysis.Blocks(block.Objective, block.Owns) {
			own := slices.DeleteFunc(bent.Vars(), func(v int) bool { return v >= len(c.Domain) || !block.Owns(v) })
			if err := r.NeedBounded(c.Domain, own); err != nil {
				return err
			}
		}
	}
	// Even in the objective alone, a continuous variable could use the tolerance on the
	// follower's value to pass a jump of the best reply.
	c.Approach = ByDecisions
	_, err := r.NeedDecisions(ctx)
	return err
}
