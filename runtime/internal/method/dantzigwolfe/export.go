package dantzigwolfe

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/reformulations/dantzigwolfe"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/prove"
)

// maxDecisions limits --cuts all, which solves a follower at each value of its linking variables.
const maxDecisions = 1 << 14

// boundWork limits the pivots for the bounds of multipliers, times the size of the model, so that an export has work left for its rows.
const boundWork = 100_000_000

func export(name string, form dantzigwolfe.Form) method.Export {
	return method.Export{Name: name, Build: func(ctx context.Context, run *method.Run, cuts method.Cuts) (*reformulations.Master, error) {
		if form == dantzigwolfe.Bilinear && run.Target != nil && !run.Target.Quadratics {
			return nil, ir.Errorf(ir.Span{}, "%s has quadratic rows, which this target does not take", name).
				Mendf("use --reformulation dantzig-wolfe, which is linear, or another --target")
		}
		problem, worth, err := build(ctx, run, form, cuts)
		if errors.Is(err, prove.ErrInfeasible) {
			problem, worth, err = reformulations.HighPoint(run.Model), reformulations.Exact, nil
		}
		if problem == nil {
			return nil, err
		}
		return &reformulations.Master{Reformulation: name, Problem: problem, Worth: worth}, err
	}}
}

func build(ctx context.Context, run *method.Run, form dantzigwolfe.Form, cuts method.Cuts) (*ir.Problem, reformulations.Worth, error) {
	reformulation, err := run.DantzigWolfe(ctx)
	if err == nil && cuts == method.AllCuts {
		err = needFewDecisions(run, reformulation)
	}
	if err != nil {
		return nil, "", err
	}
	g, err := newGenerator(ctx, run, reformulation, min(boundPivots, boundWork/(1+mip.Size(reformulation.HighPoint))))
	if err != nil {
		return nil, "", err
	}
	problem, seen := reformulation.Master(g.duals, form).Problem, map[string]bool{}
	g.made = func(row ir.Row) {
		if key := fmt.Sprint(row.Expr.Linear, row.Upper); !seen[key] {
			seen[key] = true
			problem.Rows = append(problem.Rows, row.Named(fmt.Sprintf("reply%d", len(seen)), row.Origin))
		}
	}
	worth := reformulations.Relaxation
	switch cuts {
	case method.AllCuts:
		worth, err = reformulations.Exact, g.enumerate(ctx)
	case method.ConvergedCuts:
		worth, err = g.converge(ctx)
	}
	return problem, worth, err
}

// converge runs the search. It closes every node by the rows made so far, so these
// prove the optimum to any other solver as well.
func (g *generator) converge(ctx context.Context) (reformulations.Worth, error) {
	config := g.config()
	config.Cutoff = g.run.Cutoff
	result, err := g.run.Engine.Search(ctx, g.master.Problem, config, mip.Limits{Gap: g.run.Gap / 2})
	switch state := g.run.State(); {
	case state.Unbounded:
		return reformulations.Converged, nil
	case err != nil || ctx.Err() != nil:
		return "", errors.Join(err, ctx.Err())
	case result.Status != mip.Numerical && ir.WithinGap(state.Value, result.Bound, g.run.Gap) && !state.Numerical,
		result.Status == mip.Infeasible && !state.Numerical:
		return reformulations.Converged, nil
	}
	return reformulations.Relaxation, nil
}

func needFewDecisions(run *method.Run, r *dantzigwolfe.Reformulation) error {
	total := 0.0
	for k, e := range r.Envelopes {
		decisions := 1.0
		for _, v := range e.Inputs {
			decisions *= r.HighPoint.Vars[v].Upper - r.HighPoint.Vars[v].Lower + 1
		}
		if total += decisions; total > maxDecisions {
			return ir.Errorf(run.Model.Followers[k].Span, "--cuts all needs a row for each value of the linking variables, and these are more than the limit of %d", maxDecisions).
				Mendf("use --cuts converged, which writes only the rows that the optimum needs")
		}
	}
	return nil
}

// enumerate makes the row of one best reply to each decision. That is enough for
// an exact master, and far less than a row for each extreme point of the set.
func (g *generator) enumerate(ctx context.Context) error {
	vars := g.reformulation.HighPoint.Vars
	for k, e := range g.reformulation.Envelopes {
		point := make([]float64, len(g.run.Model.Vars))
		for _, v := range g.run.Linking {
			point[v] = vars[v].Lower
		}
		for more := true; more; more = advance(point, e.Inputs, vars) {
			result, err := g.run.Follower.Solve(ctx, k, point, mip.Limits{})
			if err = mip.Unfinished(ctx, result, err); err != nil {
				return err
			}
			if result.Status == mip.Optimal {
				for i, v := range g.run.Model.Followers[k].Vars {
					point[v] = result.Point[i]
				}
				g.made(g.master.Row(k, g.reformulation.Complete(point)))
			}
		}
	}
	return nil
}

// advance moves some integer variables of a point to their next values, and is false after the last.
func advance(point []float64, which []int, vars []ir.Var) bool {
	return slices.ContainsFunc(which, func(v int) bool {
		if point[v]++; point[v] <= vars[v].Upper {
			return true
		}
		point[v] = vars[v].Lower
		return false
	})
}
