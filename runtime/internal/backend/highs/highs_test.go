package highs

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/conformance"
)

func library(t *testing.T) *Library {
	l, err := Load()
	conformance.SkipAbsent(t, err)
	return l
}

func TestRandomEdits(t *testing.T) {
	conformance.RandomEdits(t, library(t).NewLP, conformance.Shape{Columns: 10, Rows: 10, Decades: 3}, 50)
	conformance.RandomEdits(t, library(t).NewLP, conformance.Shape{Columns: 5, Rows: 5}, 150)
	conformance.RandomEdits(t, library(t).NewLP, conformance.Shape{Columns: 20, Rows: 20}, 50)
}

func TestProblems(t *testing.T) { conformance.Problems(t, library(t).Solve, 60, "sos1", "indicators") }

func TestMissingLibrarySaysHowToInstallIt(t *testing.T) {
	notLibrary := filepath.Join(t.TempDir(), "libhighs.so")
	require.NoError(t, os.WriteFile(notLibrary, []byte("text"), 0o600))
	for _, path := range []string{notLibrary, notLibrary + ".missing", "libhighs.so", "./libhighs.so"} {
		_, err := load(path)
		require.ErrorAs(t, err, new(*ir.Diagnostic), path)
		require.ErrorContains(t, err, "conda-forge", path)
		require.ErrorContains(t, err, PathVariable, path)
	}
}

func TestSearchLeavesOutWorkingDirectory(t *testing.T) {
	folder := t.TempDir()
	require.Equal(t, []string{filepath.Join(folder, "lib")}, inFolders([]string{"", ".", "relative", folder}, "lib"))
}

func TestOtherBuildsAreRefused(t *testing.T) {
	require.NoError(t, checkBuild(1, 15, 4))
	require.ErrorContains(t, checkBuild(1, 15, 8), "64-bit integers")
	require.ErrorContains(t, checkBuild(1, 2, 4), "version")
	require.ErrorContains(t, checkBuild(2, 15, 4), "version")
}

func TestLibraryMakesThePivots(t *testing.T) {
	problem := conformance.Recipe{Continuous: 40, Rows: 25}.Problem(1)
	columns, rows := jobOf(problem).relaxation()
	p := library(t).NewLP(columns, rows).(*lp)
	defer p.Close()
	require.Equal(t, mip.Optimal, p.Solve(t.Context(), math.Inf(1), 0))
	require.Positive(t, p.pivots)
	require.Zero(t, p.LP.Iterations())
}

// The library's own optimum is −2.0000001, at a point that breaks the second row.
func TestPointDoesNotUseTolerance(t *testing.T) {
	y, z, s := ir.Variable(0), ir.Variable(1), ir.Variable(2)
	problem := &ir.Problem{
		Vars:      []ir.Var{{Upper: 1, Integer: true}, {Upper: 2}, {Upper: math.Inf(1)}},
		Objective: ir.Objective{Expr: y.Minus(z.Scaled(7))},
		Rows:      []ir.Row{ir.AtMost(z.Scaled(3).Minus(y.Scaled(1.5)), 1.5), ir.Equal(y.Scaled(4).Plus(z.Scaled(7)).Plus(s), 2)},
	}
	result, err := library(t).Solve(t.Context(), problem, mip.Limits{})
	require.NoError(t, err)
	require.InDelta(t, -2, result.Objective, 1e-12)
}

func jobOf(problem *ir.Problem) job {
	return job{problem: problem, objective: problem.Objective.Expr, cutoff: math.Inf(1)}
}

// The watch holds the answer for a run that is slow to stop.
func TestWatchFollowsThePointAndTheBound(t *testing.T) {
	l, bounds := library(t), 0
	for seed := range 10 {
		j := jobOf(conformance.Recipe{Integers: 20, Continuous: 3, Rows: 10}.Problem(seed))
		w := l.newWatch(len(j.problem.Vars))
		final := j.solve(t.Context(), l, w)
		if final.Status != mip.Optimal {
			continue
		}
		seen := j.resultOf(w.best())
		require.NotNil(t, seen.Point, seed)
		require.InDelta(t, final.Objective, seen.Objective, 1e-5, seed)
		require.LessOrEqual(t, seen.Bound, final.Objective+1e-5, seed)
		if seen.Bound > math.Inf(-1) {
			bounds++
		}
	}
	require.Positive(t, bounds)
}

// nearestInBox minimizes Σ (x² − 2x) over pairs that sum to at most 1. The optimum has all x = ½.
func nearestInBox(pairs int) *ir.Problem {
	problem := &ir.Problem{}
	var objective ir.Sum
	for range pairs {
		x, y := ir.Variable(problem.AddVar(ir.Var{Upper: 2})), ir.Variable(problem.AddVar(ir.Var{Upper: 2}))
		objective.Add(1, x.Times(x).Plus(y.Times(y)).Minus(x.Plus(y).Scaled(2)))
		problem.Rows = append(problem.Rows, ir.AtMost(x.Plus(y), 1))
	}
	problem.Objective.Expr = objective.Expr()
	return problem
}

func TestQPStopsAndResumesBetweenSlices(t *testing.T) {
	const pairs = sliceIterations / 2
	l, j := library(t), jobOf(nearestInBox(pairs))
	in := j.pass(l, l.newWatch(0))
	defer in.close()
	if in.slices == 0 {
		t.Skipf("HiGHS %s cannot resume a QP", l.version)
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	require.EqualValues(t, modelInterrupt, in.optimize(ended))
	require.EqualValues(t, modelOptimal, in.optimize(t.Context()))
	require.InDelta(t, -1.5*pairs, j.read(in, modelOptimal).Objective, 1e-6)
}

func TestInterruptedSolveLeavesNoGoroutine(t *testing.T) {
	l := library(t)
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	ctx, cancel := context.WithCancel(t.Context())
	time.AfterFunc(20*time.Millisecond, cancel)
	result, err := l.Solve(ctx, conformance.MarketSplit(8), mip.Limits{})
	require.NoError(t, err)
	require.Equal(t, mip.Stopped, result.Status)
}

// The library drops a coefficient of 1e-12 or less, overlooks a tiny cost, and takes a cost from 1e20 on for a ban.
func TestNumbersThatTheLibraryChangesGiveNoFalseProof(t *testing.T) {
	n, z := ir.Variable(0), ir.Variable(1)
	vars := []ir.Var{{Upper: 1e8, Integer: true}, {Upper: 1e15}}
	for name, c := range map[string]struct {
		objective ir.Expr
		row       ir.Row
		optimum   float64
	}{
		"a row that only seems infeasible": {n, ir.AtLeast(z.Scaled(1e-13), 1), 0},
		"a row that only seems to bind":    {n, ir.AtLeast(z.Scaled(1e-13).Plus(n), 1), 0},
		"tiny costs":                       {n.Scaled(-1e-9).Plus(z.Scaled(-2e-9)), ir.AtMost(n.Plus(z), 1e8), -0.2},
		"a huge cost":                      {n.Scaled(1e20), ir.AtLeast(n, 0.5), 1e20},
	} {
		got, err := library(t).Solve(t.Context(), &ir.Problem{Vars: vars, Objective: ir.Objective{Expr: c.objective}, Rows: []ir.Row{c.row}}, mip.Limits{})
		require.NoError(t, err, name)
		require.NotEqual(t, mip.Infeasible, got.Status, name)
		require.LessOrEqual(t, got.Bound, c.optimum, name)
	}
}
