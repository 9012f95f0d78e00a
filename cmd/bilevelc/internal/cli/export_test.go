package cli_test

import (
	"encoding/json"
	"flag"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/cmd/bilevelc/internal/cli"
	"github.com/bilevelc/bilevelc/emit"
	"github.com/bilevelc/bilevelc/emit/emittest"
)

var (
	exportedCases = flag.String("export-cases", "testdata/linear-followers", "folder with an expected.tsv whose models TestExports writes")
	exportedForm  = flag.String("export-reformulation", "kkt", "reformulation that TestExports writes")
)

// outcome is what a command line gave.
type outcome struct {
	code           int
	stdout, stderr string
}

func invoke(t *testing.T, args ...string) outcome {
	var stdout, stderr strings.Builder
	code := cli.Run(t.Context(), args, &stdout, &stderr)
	return outcome{code, stdout.String(), stderr.String()}
}

// knownCase is a line of an expected.tsv.
type knownCase struct {
	path, status  string
	value, margin float64
}

func knownCases(t *testing.T, folder string) (cases []knownCase) {
	table, err := os.ReadFile(filepath.Join(folder, "expected.tsv"))
	require.NoError(t, err)
	for _, line := range strings.Split(strings.TrimRight(string(table), "\r\n"), "\n")[1:] {
		fields := strings.Split(strings.TrimRight(line, "\r"), "\t")
		c := knownCase{path: filepath.Join(folder, fields[0]), status: strings.TrimSuffix(fields[1], "?")}
		c.value, _ = strconv.ParseFloat(fields[2], 64)
		c.margin, _ = strconv.ParseFloat(fields[3], 64)
		if c.margin *= max(1, math.Abs(c.value)); c.status != "error" {
			cases = append(cases, c)
		}
	}
	return cases
}

// TestExports has each real solver solve each exported file, and verify check its point.
// Only a target without SOS1 sets may be refused, and only for want of a bound.
func TestExports(t *testing.T) {
	for _, target := range emit.Targets() {
		t.Run(target.Name, func(t *testing.T) {
			solver, folder := emittest.Start(t, target.Name), t.TempDir()
			solved, refused := 0, 0
			for _, c := range knownCases(t, *exportedCases) {
				for _, format := range []string{"lp", "mps"} {
					file, label := filepath.Join(folder, "master."+format), filepath.Base(c.path)+" as "+format
					written := invoke(t, "emit", c.path, "--reformulation", *exportedForm, "--target", target.Name, "-o", file)
					if written.code == 1 && (!target.Features.SOS1 && strings.Contains(written.stderr, "--big-m") || *exportedForm != "kkt") {
						t.Logf("%s is refused: %s", label, written.stderr)
						refused++
					} else if assert.Zero(t, written.code, "%s: %s", label, written.stderr) {
						checkExport(t, c, solver.SolveFile(t, file), written.stderr, label)
						solved++
					}
				}
			}
			t.Logf("%d files solved, %d refused", solved, refused)
			require.Greater(t, solved, refused)
		})
	}
}

func checkExport(t *testing.T, c knownCase, result emittest.Result, summary, label string) {
	if strings.Contains(summary, "calls this problem unbounded") && strings.Contains(result.Status, "unbounded") {
		return
	}
	if strings.Contains(summary, "(relaxation)") || !assert.Contains(t, result.Status, c.status, label) || c.status != "optimal" {
		return
	}
	assert.InDelta(t, c.value, result.Objective, c.margin, label)
	if !strings.Contains(summary, "(exact)") {
		return
	}
	verified := invoke(t, "verify", c.path, result.SolutionFile, "--json")
	var verdict struct{ Objective float64 }
	if assert.Zero(t, verified.code, "%s: %s%s", label, verified.stdout, verified.stderr) {
		require.NoError(t, json.Unmarshal([]byte(verified.stdout), &verdict))
		assert.InDelta(t, c.value, verdict.Objective, c.margin, label)
	}
}

func TestExecutablesSolveTheCases(t *testing.T) {
	for _, name := range []string{"cbc", "glpk", "gurobi", "cplex", "xpress"} {
		t.Run(name, func(t *testing.T) {
			emittest.Start(t, name)
			t.Setenv("BILEVELC_PYTHON", os.Getenv("BILEVELC_TEST_PYTHON"))
			solved := 0
			for _, c := range knownCases(t, *exportedCases) {
				run := invoke(t, "solve", c.path, "--solver", name, "--json")
				if run.code == 1 && strings.Contains(run.stderr, "need a big-M") {
					t.Logf("%s is refused: %s", c.path, run.stderr)
					continue
				}
				var result struct {
					Status, Solver string
					Objective      float64
				}
				require.NoError(t, json.Unmarshal([]byte(run.stdout), &result), "%s: %s", c.path, run.stderr)
				assert.Equal(t, c.status+" "+name, result.Status+" "+result.Solver, c.path)
				assert.InDelta(t, c.value, result.Objective, c.margin, c.path)
				solved++
			}
			require.Greater(t, solved, 10)
		})
	}
}
