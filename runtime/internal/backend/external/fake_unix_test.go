//go:build unix

package external_test

import (
	"context"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/conformance"
)

func fakeCbc(t *testing.T, script string) *counted {
	install(t, "cbc", script)
	return start(t, "cbc")
}

// smallProblem has its minimum −3 at x = 3.
func smallProblem() *ir.Problem {
	return &ir.Problem{
		Vars:      []ir.Var{{Name: "x", Upper: 9, Integer: true}},
		Objective: ir.Objective{Expr: ir.Variable(0).Scaled(-1)},
		Rows:      []ir.Row{ir.AtMost(ir.Variable(0).Scaled(2), 7)},
	}
}

func TestWrongClaimsAreCaught(t *testing.T) {
	for name, script := range map[string]string{
		"a worse point":       `printf 'Optimal - objective value -2\n0 x 2 0\n' > master.sol`,
		"an infeasible point": `printf 'Optimal - objective value -4\n0 x 4 0\n' > master.sol`,
		"a wrong value":       `printf 'Optimal - objective value -3.5\n0 x 3 0\n' > master.sol`,
		"infeasible":          `printf 'Infeasible - objective value 0\n' > master.sol`,
		"unbounded":           `printf 'Unbounded - objective value 0\n' > master.sol`,
		"an infinite value":   `printf 'Optimal - objective value -3\n0 x inf 0\n' > master.sol`,
		"a failure":           `printf 'Stopped on difficulties - objective value 0\n' > master.sol`,
		"a crash":             `printf 'Optimal - objective value 0\n' > master.sol; exit 139`,
	} {
		got, err := fakeCbc(t, script).Solve(t.Context(), smallProblem(), mip.Limits{})
		require.NoError(t, err, name)
		conformance.RequireResult(t, smallProblem(), mip.Result{Status: mip.Optimal, Objective: -3}, got, name)
	}
}

func TestADeathIsWarnedOfOnce(t *testing.T) {
	solver := fakeCbc(t, "kill -9 $$")
	for range 2 {
		_, err := solver.Solve(t.Context(), smallProblem(), mip.Limits{})
		require.NoError(t, err)
	}
	require.Equal(t, []string{"the solver cbc died (signal: killed), so the built-in solver took over its problem"}, solver.Warnings())
}

func TestBrokenExecutableIsNoFaultOfTheInput(t *testing.T) {
	for script, wanted := range map[string]string{"echo no licence": "no licence", "echo rubbish > master.sol": "cannot be read"} {
		_, err := fakeCbc(t, script).Solve(t.Context(), smallProblem(), mip.Limits{})
		require.ErrorContains(t, err, wanted)
		require.NotErrorAs(t, err, new(*ir.Diagnostic))
	}
}

// interruptAt returns a context that ends once a script has run the returned command.
func interruptAt(t *testing.T) (context.Context, string) {
	ready := filepath.Join(t.TempDir(), "ready")
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		for _, err := os.Stat(ready); err != nil && ctx.Err() == nil; _, err = os.Stat(ready) {
			time.Sleep(time.Millisecond)
		}
		cancel()
	}()
	return ctx, ": > '" + ready + "'"
}

// The scripts print what the real programs did when they were stopped. Our own searches find nothing here.
func TestAStoppedExecutableGivesWhatItHas(t *testing.T) {
	const progress = `printf '+  8: mip =  -2.000000000e+00 >=  -3.500000000e+00  75.0%% (3; 1)\n'; `
	for name, c := range map[string]struct {
		solver, executable, script string
		point                      []float64
	}{
		"interrupted cbc": {"cbc", "cbc", `trap 'printf "Result - User ctrl-cuser ctrl-c\nLower bound:    -3.500\n"; exit' INT
			printf 'Stopped on iterations - objective value -2\n0 x 2 0\n' > master.sol; READY; while :; do :; done`, []float64{2}},
		"interrupted scip": {"scip", "scip", `trap 'printf "SCIP Status        : solving was interrupted [user interrupt]\nDual Bound         : -3.5e+00\n"; exit' INT
			printf 'solution status: user interrupt\nobjective value: -2\nx 2 (obj:-1)\n' > master.sol; READY; while :; do :; done`, []float64{2}},
		"killed glpsol": {"glpk", "glpsol", progress + "READY; exec sleep 600", nil},
		"glpsol at its limit": {"glpk", "glpsol", progress + `echo 'TIME LIMIT EXCEEDED; SEARCH TERMINATED'
			printf 'c Problem:    model\ns mip 1 1 f -2\ni 1 4\nj 1 2\ne o f\n' > master.sol`, []float64{2}},
	} {
		ctx, ready := interruptAt(t)
		install(t, c.executable, strings.ReplaceAll(c.script, "READY", ready))
		s := start(t, c.solver)
		s.blind = true
		got, err := s.Solve(ctx, smallProblem(), mip.Limits{})
		require.NoError(t, err, name)
		require.Equal(t, mip.Stopped, got.Status, name)
		require.Equal(t, c.point, got.Point, name)
		require.InDelta(t, -3.505, got.Bound, 0.005, name)
	}
}

func TestAStopKeepsOurOwnPointAndBound(t *testing.T) {
	for name, script := range map[string]string{
		"deaf":          "trap '' INT; READY; exec sleep 600",
		"a wrong bound": `trap 'printf "Result - User ctrl-c\nLower bound: -2\n"; exit' INT; echo 'Stopped on time - objective value 0' > master.sol; READY; while :; do :; done`,
		"a wrong proof": `trap exit INT; printf 'Optimal - objective value -2\n0 x 2 0\n' > master.sol; READY; while :; do :; done`,
	} {
		ctx, ready := interruptAt(t)
		got, err := fakeCbc(t, strings.ReplaceAll(script, "READY", ready)).Solve(ctx, smallProblem(), mip.Limits{})
		require.NoError(t, err, name)
		require.Equal(t, []float64{3}, got.Point, name)
		require.InDelta(t, -3, got.Bound, 1e-9, name)
	}
}

// The test runs itself as the parent that is killed.
func TestChildEndsWithUs(t *testing.T) {
	if os.Getenv("BILEVELC_TEST_PARENT") != "" {
		_, _ = start(t, "cbc").Solve(t.Context(), smallProblem(), mip.Limits{})
		return
	}
	// The script's own child holds this pipe open for as long as it lives.
	alive := filepath.Join(t.TempDir(), "alive")
	require.NoError(t, exec.Command("mkfifo", alive).Run())
	fakeCbc(t, "sleep 60 > '"+alive+"'; exit")
	parent := exec.Command(os.Args[0], "-test.run=^TestChildEndsWithUs$")
	parent.Env = append(os.Environ(), "BILEVELC_TEST_PARENT=1", "TMPDIR="+t.TempDir())
	require.NoError(t, parent.Start())
	pipe, err := os.Open(alive)
	require.NoError(t, err)
	defer pipe.Close()
	require.NoError(t, parent.Process.Kill())
	require.Error(t, parent.Wait())
	ended := make(chan struct{})
	go func() { _, _ = io.ReadAll(pipe); close(ended) }()
	select {
	case <-ended:
	case <-time.After(30 * time.Second):
		t.Fatal("the executable has outlived its parent")
	}
}
