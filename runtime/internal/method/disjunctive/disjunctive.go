// Package disjunctive solves convex integer nonlinear bilevel problems by the branch-and-cut of
// Horländer, Ljubić and Schmidt, "Using disjunctive cuts in a branch-and-cut method to solve convex
// integer nonlinear bilevel problems". Sections, equations and lines in comments are that paper's.
package disjunctive

import (
	"context"
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
)

// techniques are the choices of Section 5, and two more.
type techniques struct {
	siblings, knownPoints, refinement, recycling, earlyTermination, selective bool
	scoop, cutoff                                                             bool
}

// option is a setting that turns a technique on or off.
type option struct {
	method.Setting
	flag *bool
}

func (t *techniques) options() []option {
	on, off := []string{"on", "off"}, []string{"off", "on"}
	of := func(flag *bool, name string, values []string, help string) option {
		return option{method.Setting{Name: name, Help: help, Values: values}, flag}
	}
	return []option{
		of(&t.siblings, "sibling-pruning", off, "test a pruned node's sibling against the same bilevel-free set"),
		of(&t.knownPoints, "known-points", on, "start each cut from the known points that it must keep"),
		of(&t.refinement, "refinement", on, "find the leader's best among the follower's best replies"),
		of(&t.recycling, "recycling", on, "use an earlier bilevel-free set that holds the point"),
		of(&t.earlyTermination, "early-termination", off, "stop a subproblem at its first point beyond the hyperplane"),
		of(&t.selective, "selective", on, "solve again only the subproblems that moved the hyperplane, and the rest at the end"),
		of(&t.scoop, "scoop", off, "solve the scoop problem even where the best reply's bilevel-free set will do"),
		of(&t.cutoff, "cutoff", on, "let a cut remove points that are no better than the incumbent"),
	}
}

// Method returns the branch-and-cut with disjunctive cuts, the paper's B+DC.
func Method() method.Method {
	m := method.Method{Name: "disjunctive", InTree: true, Applies: applies, Solve: func(ctx context.Context, run *method.Run) error { return solve(ctx, run, nil) }}
	for _, o := range new(techniques).options() {
		m.Settings = append(m.Settings, o.Setting)
	}
	return m
}

// solve runs Algorithm 1. A test may observe each cut and pruning.
func solve(ctx context.Context, run *method.Run, observe observer) error {
	master, err := boundedHighPoint(ctx, run)
	if master == nil || err != nil {
		return conclude(run, err)
	}
	h := &handler{run: run, master: master, observe: observe}
	for _, o := range h.options() {
		*o.flag = run.Setting(o.Setting) == "on"
	}
	return run.Search(ctx, master, tree.Config{Handlers: func() []tree.Handler { return []tree.Handler{h} }})
}

// conclude ends a run without a master, whose constraints cannot hold unless there is an error.
func conclude(run *method.Run, err error) error {
	if err == nil {
		run.RaiseBound(math.Inf(1))
	}
	return err
}

// boundedHighPoint returns the high-point relaxation (4) with finite bounds, as Assumption 2.1
// asks, or nil if it is found infeasible. No follower is ever solved within these bounds.
func boundedHighPoint(ctx context.Context, run *method.Run) (*ir.Problem, error) {
	master := reformulations.HighPoint(run.Model)
	vars, feasible, err := run.Domain(ctx)
	if !feasible {
		return nil, err
	}
	master.Vars = vars
	if feasible, err := boundByAllRows(ctx, run, master); !feasible || err != nil {
		return nil, err
	}
	return master, run.NeedBounded(master.Vars, allOf(master.Vars))
}

func allOf(vars []ir.Var) []int {
	all := make([]int, len(vars))
	for j := range all {
		all[j] = j
	}
	return all
}
