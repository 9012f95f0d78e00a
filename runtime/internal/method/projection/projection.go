// Package projection is the exact projection method of Merkert, Orlinskaya and
// Weninger (2022), for followers with integer variables that are convex in their
// continuous ones. It is the one method that lets a continuous leader variable
// stand in the objective of such a follower.
package projection

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/reformulations/projection"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
)

const name = "projection"

const lazy, loop, plain = "lazy", "loop", "plain"

var (
	algorithm = method.Setting{
		Name: "algorithm", Values: []string{lazy, loop, plain},
		Help: "lazy adds packages during one search; loop solves the master again after each; plain is Algorithm 2 as printed",
	}
	tightening = method.Setting{
		Name: "tightening", Values: []string{"auto", "on", "off"},
		Help: "the KKT conditions of the followers' continuous variables: where they pay, always, or only where the answer needs them",
	}
)

// Method returns the method.
func Method() method.Method {
	return method.Method{
		Name: name, Applies: applies, Solve: solve,
		Settings: []method.Setting{algorithm, tightening},
		Exports:  []method.Export{{Name: name, Build: export}},
	}
}

func applies(ctx context.Context, run *method.Run) error {
	_, err := newMaster(ctx, run)
	return err
}

// master is the reformulation, with what the algorithms need to know about the model.
type master struct {
	*projection.Master
	run *method.Run
	// integers and prices are the linking variables that are integer and continuous.
	integers, prices []int
	// lazy says that the master is solved in one search.
	lazy bool
}

// newMaster checks the method's assumptions. It returns nil if the model's rows conflict.
func newMaster(ctx context.Context, run *method.Run) (*master, error) {
	if err := run.NeedIndependent(); err != nil {
		return nil, err
	}
	domain, feasible, err := run.Domain(ctx)
	if err != nil {
		return nil, err
	}
	if !feasible {
		return nil, projection.Check(run.Model, run.Model.Vars)
	}
	if err := projection.Check(run.Model, domain); err != nil {
		return nil, err
	}
	m := &master{run: run}
	for _, v := range run.Linking {
		if domain[v].Integer {
			m.integers = append(m.integers, v)
		} else {
			m.prices = append(m.prices, v)
		}
	}
	m.lazy = run.Setting(algorithm) == lazy && run.Target == nil && m.hasLinearLimits()
	if err := run.NeedBounded(domain, slices.Concat(run.Linking, m.repliesToBound())); err != nil {
		return nil, err
	}
	m.Master = projection.New(run.Model, domain)
	for k := range run.Model.Followers {
		if err := m.tighten(k); err != nil {
			return nil, err
		}
	}
	return m, nil
}

// repliesToBound returns the followers' variables that need bounds (Assumption 1). A
// search has no big-M, and so does without them where a variable stands in linear terms only.
func (m *master) repliesToBound() []int {
	replies := &m.run.Joint.Followers[0]
	if !m.lazy {
		return replies.Vars
	}
	var bent []int
	include := func(e ir.Expr) { bent = append(bent, ir.Expr{Quadratic: e.Quadratic, Calls: e.Calls}.Vars()...) }
	for _, level := range []*ir.Level{&m.run.Model.Leader, replies} {
		include(level.Objective.Expr)
		for _, row := range level.Rows {
			include(row.Expr)
		}
	}
	owns := analysis.Owns(m.run.Model, replies)
	return slices.DeleteFunc(bent, func(v int) bool { return !owns(v) })
}

// tighten adds the KKT tightening of follower k where the answer needs it, or it pays.
func (m *master) tighten(k int) error {
	level := &m.run.Model.Followers[k]
	priced, _ := level.Objective.Expr.Split(m.isPrice)
	// A curved follower would drift, unless (BF) settles each decision.
	needed := m.IsCurved(k) && !priced.IsConstant()
	wanted := m.IsCurved(k) && (!m.lazy || len(m.prices) > 0)
	switch m.run.Setting(tightening) {
	case "on":
		needed = true
	case "auto":
		// Complementarity makes a product of a price and a continuous variable exact, where spatial branching only nears it.
		moves := func(v int) bool { return !m.isPrice(v) && !m.Problem.Vars[v].Integer }
		wanted = wanted || m.lazy && priced.Uses(moves)
	}
	mustBeSmooth := needed || m.run.Setting(algorithm) == plain
	if !mustBeSmooth && !wanted {
		return nil
	}
	switch err := m.CheckSmooth(k); {
	case err != nil && mustBeSmooth:
		return err
	case err == nil && (needed || wanted):
		return m.Tighten(k)
	}
	return nil
}

func (m *master) isPrice(v int) bool {
	_, found := slices.BinarySearch(m.prices, v)
	return found
}

// hasLinearLimits reports whether a reply makes each follower's objective linear in the prices.
func (m *master) hasLinearLimits() bool {
	return !slices.ContainsFunc(m.run.Model.Followers, func(f ir.Level) bool { return degree(f.Objective.Expr, m.isPrice) > 1 })
}

// degree returns the degree of e as a polynomial in some variables, or +Inf if it is none.
func degree(e ir.Expr, in func(v int) bool) float64 {
	of := func(v int) float64 {
		if in(v) {
			return 1
		}
		return 0
	}
	most := 0.0
	for _, t := range e.Linear {
		most = max(most, of(t.Var))
	}
	for _, q := range e.Quadratic {
		most = max(most, of(q.I)+of(q.J))
	}
	for _, c := range e.Calls {
		if c.Op == ir.Mul {
			most = max(most, degree(c.Args[0], in)+degree(c.Args[1], in))
		} else if (ir.Expr{Calls: []ir.Call{c}}).Uses(in) {
			return math.Inf(1)
		}
	}
	return most
}

func solve(ctx context.Context, run *method.Run) error {
	m, err := newMaster(ctx, run)
	switch {
	case err != nil:
		return err
	case m == nil:
		run.RaiseBound(math.Inf(1))
		return nil
	case m.lazy:
		return m.search(ctx)
	}
	return m.iterate(ctx, func() bool { return true })
}

// An export that has not converged after so many passes or nodes is written as a relaxation.
const maxExportIterations, maxExportNodes = 500, 2_000_000

func export(ctx context.Context, run *method.Run, cuts method.Cuts) (*reformulations.Master, error) {
	if cuts == method.AllCuts {
		return nil, ir.Errorf(ir.Span{}, "the projection reformulation has a package for every reply of the follower, and does not enumerate them").
			Mendf("use --cuts converged or initial")
	}
	m, err := newMaster(ctx, run)
	if err != nil {
		return nil, err
	}
	if m == nil {
		return &reformulations.Master{Reformulation: name, Problem: reformulations.HighPoint(run.Model), Worth: reformulations.Exact}, nil
	}
	result := &reformulations.Master{Reformulation: name, Problem: m.Problem, Worth: reformulations.Relaxation}
	if cuts == method.InitialCuts {
		return result, nil
	}
	err = m.iterate(ctx, func() bool {
		state := run.State()
		return state.Iterations < maxExportIterations && state.Nodes < maxExportNodes
	})
	if run.Done() {
		result.Worth = reformulations.Converged
	}
	return result, err
}
