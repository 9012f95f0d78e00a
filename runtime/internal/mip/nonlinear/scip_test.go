package nonlinear

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/conformance"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
)

func TestAgreesWithSCIP(t *testing.T) {
	python := cmp.Or(os.Getenv("BILEVELC_TEST_PYTHON"), "python3")
	if err := exec.Command(python, "-c", "import pyscipopt").Run(); err != nil {
		conformance.SkipAbsent(t, fmt.Errorf("pyscipopt: %w", err))
	}
	recipes := []recipe{
		{continuous: 5, rows: 2, products: 8},
		{integers: 2, continuous: 3, rows: 3, products: 5, equations: true},
		{continuous: 3, rows: 2, products: 2, calls: 2, equations: true},
		{integers: 2, continuous: 2, rows: 2, products: 3, calls: 2},
	}
	var problems []*ir.Problem
	var input bytes.Buffer
	for seed := *firstSeed; len(problems) < *seeds; seed++ {
		problem := recipes[seed%len(recipes)].problem(seed)
		if analysis.Curvature(problem.Objective.Expr, problem.Vars, nil).Convex {
			continue
		}
		rows := []string{problem.Objective.Expr.Format(problem.Vars) + " <= value"}
		for _, row := range problem.Rows {
			rows = append(rows, row.Format(problem.Vars))
		}
		require.NoError(t, json.NewEncoder(&input).Encode(map[string]any{"Vars": problem.Vars, "Rows": rows}))
		problems = append(problems, problem)
	}
	scip := exec.CommandContext(t.Context(), python, "testdata/scip.py")
	var log bytes.Buffer
	scip.Stdin, scip.Stderr = &input, &log
	output, err := scip.Output()
	require.NoError(t, err, log.String())

	answers, optimal := json.NewDecoder(bytes.NewReader(output)), 0
	for _, problem := range problems {
		var want struct {
			Status    string
			Objective float64
		}
		require.NoError(t, answers.Decode(&want))
		got, err := solve(t, problem, tree.Config{}, mip.Limits{})
		require.NoError(t, err, describe(problem))
		if got.Status.String() != want.Status || math.Abs(got.Objective-want.Objective) > 1e-5*max(1, math.Abs(want.Objective)) {
			t.Errorf("got %+v, and SCIP %+v, for\n%s", got, want, describe(problem))
		}
		if got.Status == mip.Optimal {
			optimal++
		}
	}
	require.Greater(t, optimal, len(problems)/2)
	t.Logf("%d of %d are feasible", optimal, len(problems))
}
