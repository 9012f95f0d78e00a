// Package dual solves a min-max model with a linear follower as one problem over the decision and the follower's multipliers.
package dual

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/reformulations/dual"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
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
	problem := dual.Build(gameOf(ctx, run))
	return &reformulations.Master{Reformulation: name, Problem: problem, Worth: reformulations.Converged}, ctx.Err()
}

func gameOf(ctx context.Context, run *method.Run) dual.Game {
	shape, _ := run.MinMax()
	game := dual.Game{Model: run.Model, Own: shape.Own, Follower: &shape.Follower, AlwaysFeasible: isAlwaysFeasible(ctx, run, shape)}
	game.Limits, game.Proof = shape.Limits()
	return game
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

// solve first tries the smaller masters of a relaxation, each for the decisions within a wider gap of its bound.
func solve(ctx context.Context, run *method.Run) error {
	shape, _ := run.MinMax()
	game, step := gameOf(ctx, run), shape.Step()
	var r *relaxation
	if run.NeedLevers() == nil {
		r = newRelaxation(game)
	}
	if r != nil && r.solve(ctx) {
		noise := ir.LPTol * max(1, math.Abs(r.bound))
		run.RaiseBound(r.bound - noise)
		for gap := max(step, firstGap*math.Abs(r.bound), firstGap*r.unit); !run.Done() && ctx.Err() == nil; gap *= 3 {
			goal, _ := run.Goal(step)
			gap = min(gap, max(goal-r.bound, 0))
			small, isLarge := r.contracted(gap + 2*noise)
			if isLarge {
				break
			}
			s := &search{run: run, step: step, flows: r, limit: r.bound + gap + noise}
			if err := s.solve(ctx, small); err != nil || s.limit >= goal {
				return err
			}
		}
	}
	if run.Done() {
		return nil
	}
	return (&search{run: run, step: step, flows: r, limit: math.Inf(1)}).solve(ctx, game)
}

// firstGap is the first gap, as a share of the bound.
const firstGap = 1e-3
