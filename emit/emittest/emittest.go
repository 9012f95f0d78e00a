// Package emittest solves exported files with the real solvers, for tests. A round
// trip through our own reader cannot show a convention that both sides get wrong.
//
// HiGHS, Cbc and GLPK run as the executables highs, cbc and glpsol on the PATH. The others run through
// the Python that BILEVELC_TEST_PYTHON names, with the packages pyscipopt, gurobipy, cplex and xpress.
package emittest

import (
	"bytes"
	"cmp"
	_ "embed"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/emit"
	"github.com/bilevelc/bilevelc/emit/solution"
	"github.com/bilevelc/bilevelc/reformulations"
)

//go:embed solve.py
var script string

// Solver is a real solver. It serves one test at a time.
type Solver struct {
	Target emit.Target
	// solve writes the solution file of a model file.
	solve func(t testing.TB, modelFile, solutionFile string) Result
}

// Result is what a solver made of a file.
type Result struct {
	// Status is "optimal", "infeasible", "unbounded", "infeasible or unbounded", or else the solver's own words.
	Status string
	// Objective is the optimal value in the model's sense, even where the file's header says that it is negated.
	Objective float64
	// SolutionFile is the path of the solver's own file, if the status is optimal.
	SolutionFile string
	// Point is set by Solve, if the status is optimal. It has a value for each variable of the master.
	Point []float64
}

// Start returns the solver of a target, which ends with the test. If the solver
// is absent the test is skipped, or with CI=true fails.
func Start(t testing.TB, target string) *Solver {
	t.Helper()
	s := &Solver{}
	var err error
	s.Target, err = emit.LookupTarget(target)
	require.NoError(t, err)
	switch target {
	case "highs":
		_, err = exec.LookPath("highs")
		s.solve = runHiGHS
	case "cbc":
		_, err = exec.LookPath("cbc")
		s.solve = runCbc
	case "glpk":
		_, err = exec.LookPath("glpsol")
		s.solve = runGLPK
	default:
		err = s.startPython(t)
	}
	if err != nil && os.Getenv("CI") == "true" {
		t.Fatalf("%s is needed in CI: %v", target, err)
	} else if err != nil {
		t.Skipf("%s is not installed: %v", target, err)
	}
	return s
}

// Solve writes a master in a format, "lp" or "mps", and solves the file.
func (s *Solver) Solve(t testing.TB, master *reformulations.Master, format string) Result {
	t.Helper()
	write := emit.WriteLP
	if format == "mps" {
		write = emit.WriteMPS
	}
	var text bytes.Buffer
	require.NoError(t, write(&text, master, s.Target))
	path := filepath.Join(t.TempDir(), "master."+format)
	require.NoError(t, os.WriteFile(path, text.Bytes(), 0o600))
	result := s.SolveFile(t, path)
	if result.Status == "optimal" {
		result.Point = parse(t, result.SolutionFile, master.Problem.Vars).Point
	}
	return result
}

// SolveFile solves an .lp or .mps file.
func (s *Solver) SolveFile(t testing.TB, path string) Result {
	t.Helper()
	path, err := filepath.Abs(path)
	require.NoError(t, err)
	solutionFile := filepath.Join(t.TempDir(), "point.sol")
	result := s.solve(t, path, solutionFile)
	if result.Status == "optimal" {
		result.SolutionFile = solutionFile
	}
	if strings.Contains(read(t, path), "* The objective is negated") {
		result.Objective = -result.Objective
	}
	return result
}

func (s *Solver) startPython(t testing.TB) error {
	python := exec.Command(cmp.Or(os.Getenv("BILEVELC_TEST_PYTHON"), "python3"), "-c", script, s.Target.Name)
	python.Dir = t.TempDir()
	requests, err := python.StdinPipe()
	require.NoError(t, err)
	output, err := python.StdoutPipe()
	require.NoError(t, err)
	if err := python.Start(); err != nil {
		return err
	}
	t.Cleanup(func() {
		_ = python.Process.Kill()
		_ = python.Wait()
	})
	answers := json.NewDecoder(output)
	s.solve = func(t testing.TB, modelFile, solutionFile string) (result Result) {
		require.NoError(t, json.NewEncoder(requests).Encode([]string{modelFile, solutionFile}))
		require.NoError(t, answers.Decode(&result), "%s ended on %s", s.Target.Name, modelFile)
		return result
	}
	if answers.Decode(&Result{}) != nil {
		return ir.Errorf(ir.Span{}, "%s cannot import its package; set BILEVELC_TEST_PYTHON", python.Path)
	}
	return nil
}

func runHiGHS(t testing.TB, modelFile, solutionFile string) Result {
	command := exec.Command("highs", modelFile, "--solution_file", solutionFile, "--options_file", "options")
	command.Dir = t.TempDir() // it leaves a log there
	require.NoError(t, os.WriteFile(filepath.Join(command.Dir, "options"), []byte("threads = 1\nmip_rel_gap = 1e-9\n"), 0o600))
	// A mere warning makes its exit code nonzero.
	log, _ := command.CombinedOutput()
	if _, err := os.Stat(solutionFile); err != nil {
		return Result{Status: string(log)}
	}
	if strings.Contains(read(t, solutionFile), "infeasible or unbounded") {
		return Result{Status: "infeasible or unbounded"}
	}
	return resultIn(t, solutionFile)
}

func runCbc(t testing.TB, modelFile, solutionFile string) Result {
	// These are the options that docs/guide/exporting.md recommends.
	log, crash := exec.Command("cbc", modelFile, "preprocess", "off", "probing", "off", "solve", "solution", solutionFile).CombinedOutput()
	if crash != nil {
		// Without its preprocessing, Cbc 2.10.8 crashes on some infeasible problems.
		log, _ = exec.Command("cbc", modelFile, "solve", "solution", solutionFile).CombinedOutput()
	}
	// Cbc carries on after faults in a file, with made-up names or without the faulty lines.
	if _, err := os.Stat(solutionFile); err != nil || bytes.Contains(log, []byte("### ")) {
		return Result{Status: string(log)}
	}
	return resultIn(t, solutionFile)
}

func runGLPK(t testing.TB, modelFile, solutionFile string) Result {
	format := "--lp"
	if filepath.Ext(modelFile) == ".mps" {
		format = "--freemps"
	}
	output, err := exec.Command("glpsol", format, modelFile, "-w", solutionFile).CombinedOutput()
	switch log := string(output); {
	case err != nil:
		return Result{Status: log}
	case strings.Contains(log, "HAS NO PRIMAL FEASIBLE"):
		return Result{Status: "infeasible"}
	case strings.Contains(log, "HAS NO DUAL FEASIBLE"), strings.Contains(log, "HAS UNBOUNDED"):
		return Result{Status: "infeasible or unbounded"}
	}
	return resultIn(t, solutionFile)
}

func resultIn(t testing.TB, solutionFile string) Result {
	file := parse(t, solutionFile, nil)
	return Result{Status: string(file.Status), Objective: file.Objective}
}

func parse(t testing.TB, path string, vars []ir.Var) *solution.File {
	file, err := solution.Parse(&ir.Source{Name: path, Text: read(t, path)}, vars)
	require.NoError(t, err)
	return file
}

func read(t testing.TB, path string) string {
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(text)
}
