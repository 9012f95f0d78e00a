// Package dual solves a min-max model with a linear follower as one problem over the decision and the follower's multipliers.
package dual

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/reformulations/dual"
	"github.com/bilevelc/bilevelc/runtime/internal/check"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
)

const name = "dual"

// Search returns the search.
func Search() method.Method {
	return method.Method{Name: "dual search", Applies: applies, Solve: solve}
}

// Export returns the reformulation dual.
func Export() method.Export { return method.Export{Name: name, Build: export} }

func applies(_ context.Context, run *method.Run) error {
	if fault := run.NeedDual(); fault != nil {
		return ir.Errorf(fault.Span, "%s, and %s takes only min-max models with linear followers", fault.Message, name)
	}
	return nil
}

func export(ctx context.Context, run *method.Run, _ method.Cuts) (*reformulations.Master, error) {
	if err := applies(ctx, run); err != nil {
		return nil, err
	}
	problem, _ := build(ctx, run)
	return &reformulations.Master{Reformulation: name, Problem: problem, Worth: reformulations.Converged}, ctx.Err()
}

func build(ctx context.Context, run *method.Run) (*ir.Problem, dual.Game) {
	shape, _ := run.MinMax()
	game := dual.Game{Model: run.Model, Own: shape.Own, Follower: &shape.Follower, AlwaysFeasible: isAlwaysFeasible(ctx, run, shape)}
	game.Limits, game.Proof = shape.Limits()
	return dual.Build(game), game
}

// isAlwaysFeasible looks for one reply that suits all decisions.
func isAlwaysFeasible(ctx context.Context, run *method.Run, shape *structure.MinMax) bool {
	follows, tightest := analysis.Owns(run.Model, &shape.Follower), &ir.Problem{Vars: slices.Clone(run.Model.Vars)}
	origin := make([]float64, len(tightest.Vars))
	for v, x := range tightest.Vars {
		if origin[v] = min(max(0, x.Lower), x.Upper); !follows(v) {
			tightest.Vars[v], origin[v] = ir.Var{}, 0
		}
	}
	for _, row := range shape.Follower.Rows {
		own, shift := row.Expr.Split(follows)
		span := analysis.Range(shift, run.Model.Vars)
		if row = ir.Between(row.Lower-span.Lower, own, row.Upper-span.Upper); !own.IsLinear() || !(row.Lower <= row.Upper) {
			return false
		}
		tightest.Rows = append(tightest.Rows, row)
	}
	if !slices.ContainsFunc(tightest.Rows, func(row ir.Row) bool { return row.Violation(origin) > 0 }) {
		return true
	}
	lp := mip.Relaxation(run.Engine.NewLP, tightest)
	defer lp.Close()
	return lp.Solve(ctx, math.Inf(1), 0) == mip.Optimal
}

func solve(ctx context.Context, run *method.Run) error {
	master, game := build(ctx, run)
	shape, _ := run.MinMax()
	if game.AlwaysFeasible {
		for _, v := range shape.Follower.Vars {
			master.Vars[v] = ir.Var{}
		}
	}
	s := &search{run: run, step: shape.Step()}
	limits := mip.Limits{Gap: run.Gap / 2, Threads: run.Threads}
	var result mip.Result
	var err error
	if run.Engine.Accepts() == nil {
		goal := func() float64 { goal, _ := run.Goal(s.step); return goal }
		found := func(point []float64) { s.settle(ctx, point) }
		result, err = run.Engine.Search(ctx, master, tree.Config{Cutoff: goal, Found: found, Progress: s.report}, limits)
	} else if result, err = run.Engine.SolveMaster(ctx, master, limits); result.Point != nil {
		s.settle(ctx, result.Point)
	}
	if err = cmp.Or(err, s.err); err != nil {
		return err
	}
	switch s.report(result.Bound, result.Nodes, result.Cuts); result.Status {
	case mip.Unbounded:
		run.ProveUnbounded()
	case mip.Numerical:
		return mip.ErrNumerical
	}
	return nil
}

// search passes on what the tree finds. The tree calls it from one thread at a time.
type search struct {
	run         *method.Run
	step        float64
	nodes, cuts int
	err         error
}

// settle offers the decision of a master's point with the follower's reply. The tree takes the point's value on trust, so a
// decision that is worth less than that leaves the bound short of the incumbent.
func (s *search) settle(ctx context.Context, point []float64) {
	reply, err := s.run.Follower.Reply(ctx, check.Snap(s.run.Model, point))
	if s.err = cmp.Or(s.err, err); err == nil && reply.Status == mip.Optimal {
		s.run.Offer(reply.Point)
	}
}

func (s *search) report(bound float64, nodes, cuts int) {
	if goal, proved := s.run.Goal(s.step); bound >= goal {
		bound = proved
	}
	s.run.RaiseBound(s.run.RoundBound(bound, s.step))
	s.run.Count(nodes-s.nodes, cuts-s.cuts)
	s.nodes, s.cuts = nodes, cuts
}
