package external_test

import (
	"context"
	"flag"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/engine"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/external"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/conformance"
	"github.com/bilevelc/bilevelc/runtime/internal/prove"
)

var problems = flag.Int("problems", 12, "random problems of each family")

// counted is an external solver that counts the problems that it left to the built-in one.
type counted struct {
	*external.Solver
	doubts int
	// blind makes the built-in solver's searches find nothing.
	blind bool
}

// install puts a shell script in the place of an executable.
func install(t *testing.T, executable, script string) {
	folder := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(folder, executable), []byte("#!/bin/sh\n"+script+"\n"), 0o700))
	t.Setenv("PATH", folder+string(os.PathListSeparator)+os.Getenv("PATH"))
}

func start(t *testing.T, name string) *counted {
	t.Setenv(external.PythonVariable, os.Getenv("BILEVELC_TEST_PYTHON"))
	builtin, err := engine.New("builtin", prove.Relax)
	require.NoError(t, err)
	c := &counted{}
	c.Solver, err = external.New(name, external.Inside{
		Relax: prove.Relax,
		Solve: func(ctx context.Context, problem *ir.Problem, limits mip.Limits) (mip.Result, error) {
			// A repair has no discrete choice left, and the short searches have a limit on nodes.
			isSearch := len(problem.SOS1) > 0 || slices.ContainsFunc(problem.Vars, func(v ir.Var) bool { return v.Integer })
			if isSearch && c.blind {
				return mip.Result{Bound: math.Inf(-1)}, nil
			}
			result, err := builtin.Solve(ctx, problem, limits)
			if isSearch && limits.Nodes == 0 && result.Status == mip.Optimal {
				c.doubts++
			}
			return result, err
		},
	})
	conformance.SkipAbsent(t, err)
	return c
}

func eachSolver(t *testing.T, test func(t *testing.T, s *counted)) {
	for _, name := range []string{"scip", "cbc", "glpk", "gurobi", "cplex", "xpress"} {
		t.Run(name, func(t *testing.T) { test(t, start(t, name)) })
	}
}

func TestConformance(t *testing.T) {
	eachSolver(t, func(t *testing.T, s *counted) {
		var refused []string
		count := *problems
		switch s.Name() {
		case "gurobi", "cplex", "xpress":
			count = (count + 2) / 3 // each problem starts a Python
		case "scip":
			refused = []string{"convex objective"}
		case "cbc", "glpk":
			// The suite's sets have unbounded members. TestBoundedSets has those that can be lowered.
			refused = []string{"convex objective", "sos1"}
		}
		conformance.Problems(t, s.Solve, count, refused...)
	})
}

func TestBoundedSets(t *testing.T) {
	eachSolver(t, func(t *testing.T, s *counted) {
		for seed := range *problems {
			problem := conformance.Recipe{Integers: 2, Continuous: 4, Rows: 3, Sets: 2, Indicators: 1}.Problem(seed)
			got, err := s.Solve(t.Context(), problem, mip.Limits{})
			require.NoError(t, err, seed)
			conformance.RequireResult(t, problem, conformance.Enumerate(problem), got, seed)
		}
		require.LessOrEqual(t, s.doubts, *problems/10, "the executable, not the built-in solver, should give the proofs")
	})
}

// Cbc 2.10.8 gets each of these wrong, with its default options or without its preprocessing.
func TestProblemsThatMisleadCbc(t *testing.T) {
	s := start(t, "cbc")
	integer := conformance.Recipe{Integers: 6, Rows: 4}
	for k, problem := range []*ir.Problem{
		integer.Problem(37), integer.Problem(53), integer.Problem(107), integer.Problem(35),
		conformance.Recipe{Integers: 3, Continuous: 2, Rows: 1, Indicators: 2}.Problem(30),
		conformance.Recipe{Integers: 3, Continuous: 3, Rows: 3, Unbounded: true}.Problem(87),
	} {
		got, err := s.Solve(t.Context(), problem, mip.Limits{})
		require.NoError(t, err, k)
		conformance.RequireResult(t, problem, conformance.Enumerate(problem), got, k)
	}
	require.Zero(t, s.doubts)
}

// With M = 1e9 a switch at 1e-9 counts as off, and still lets x reach 1.
func TestLargeBigMDoesNotLeak(t *testing.T) {
	x, y := ir.Variable(0), ir.Variable(1)
	problem := &ir.Problem{
		Vars:      []ir.Var{{Name: "x", Upper: 1e9}, {Name: "y", Upper: 1e9}, {Name: "gain", Upper: 2}},
		Objective: ir.Objective{Expr: ir.Variable(2), Maximize: true},
		Rows:      []ir.Row{ir.AtMost(ir.Variable(2).Minus(x), 1), ir.AtMost(ir.Variable(2).Minus(y), 1)},
		SOS1:      []ir.SOS1{{Vars: []int{0, 1}}},
	}
	eachSolver(t, func(t *testing.T, s *counted) {
		got, err := s.Solve(t.Context(), problem, mip.Limits{})
		require.NoError(t, err)
		conformance.RequireResult(t, problem, mip.Result{Status: mip.Optimal, Objective: 1}, got, "")
	})
}

func requireStoppedWithPoint(t *testing.T, problem *ir.Problem, got mip.Result, err error) {
	require.NoError(t, err)
	require.Equal(t, mip.Stopped, got.Status)
	require.NotNil(t, got.Point)
	require.Less(t, conformance.Violation(problem, got.Point), 1e-6)
	require.InDelta(t, 0, got.Bound, 0.01)
}

func TestStopsWithItsBestPointAndCleansUp(t *testing.T) {
	for _, name := range []string{"scip", "cbc", "gurobi", "cplex", "xpress"} {
		t.Run(name, func(t *testing.T) {
			s, problem, folder := start(t, name), conformance.MarketSplit(5), t.TempDir()
			t.Setenv("TMPDIR", folder)
			for _, limits := range []mip.Limits{{Nodes: 20}, {First: true}} {
				got, err := s.Solve(t.Context(), problem, limits)
				requireStoppedWithPoint(t, problem, got, err)
			}
			require.Zero(t, s.doubts)
			left, err := os.ReadDir(folder)
			require.NoError(t, err)
			require.Empty(t, left)
		})
	}
}

func TestInterruptLeavesAPointAndABound(t *testing.T) {
	eachSolver(t, func(t *testing.T, s *counted) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		problem := conformance.MarketSplit(7)
		got, err := s.Solve(ctx, problem, mip.Limits{Found: func([]float64) { time.AfterFunc(300*time.Millisecond, cancel) }})
		requireStoppedWithPoint(t, problem, got, err)
	})
}

// No solver lifts the bound of this problem above zero in so short a time.
func TestTimeLimitLeavesATrueBound(t *testing.T) {
	eachSolver(t, func(t *testing.T, s *counted) {
		ctx, cancel := context.WithTimeout(t.Context(), 600*time.Millisecond)
		defer cancel()
		got, err := s.Solve(ctx, conformance.MarketSplit(7), mip.Limits{})
		require.NoError(t, err)
		require.Equal(t, mip.Stopped, got.Status)
		require.LessOrEqual(t, got.Bound, 0.01)
	})
}

func TestRefusals(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	t.Setenv(external.PythonVariable, "")
	for name, wanted := range map[string]string{"gurobi": "emit MODEL --target gurobi", "cplex": "bilevelc verify", "xpress": "pip install xpress", "scip": "bilevelc verify", "glpk": "glpsol", "simplex": "unknown solver"} {
		_, err := external.New(name, external.Inside{})
		require.ErrorAs(t, err, new(*ir.Diagnostic))
		require.ErrorContains(t, err, wanted)
	}
}

// The packages on PyPI come with licences for at most 5,000 rows and columns.
func TestAProblemBeyondTheLicenceIsRefused(t *testing.T) {
	problem := &ir.Problem{}
	for v := range 3000 {
		problem.AddVar(ir.Var{Name: "x", Upper: 9, Integer: true})
		problem.Rows = append(problem.Rows, ir.AtMost(ir.Variable(v), 1))
	}
	for _, name := range []string{"gurobi", "cplex", "xpress"} {
		t.Run(name, func(t *testing.T) {
			s := start(t, name)
			got, err := s.Solve(t.Context(), problem, mip.Limits{})
			if err == nil && os.Getenv("CI") != "true" {
				require.Equal(t, mip.Optimal, got.Status)
				t.Skip("the licence is a full one")
			}
			require.ErrorAs(t, err, new(*ir.Diagnostic))
			require.ErrorContains(t, err, "the licence of "+name)
		})
	}
}
