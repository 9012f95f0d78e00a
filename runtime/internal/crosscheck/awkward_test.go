package crosscheck_test

import (
	"math"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/runtime"
	"github.com/bilevelc/bilevelc/runtime/internal/modeltest"
)

func TestAwkwardModels(t *testing.T) {
	text, err := os.ReadFile("testdata/awkward.txt")
	require.NoError(t, err)
	for _, entry := range strings.Split(string(text), "\n== ")[1:] {
		heading, source, _ := strings.Cut(entry, "\n")
		name, outcome, _ := strings.Cut(heading, ": ")
		outcome, lenient := strings.CutPrefix(outcome, "? ")
		t.Run(name, func(t *testing.T) {
			model := modeltest.Compile(t, source)
			truth, named := map[string]float64{"infeasible": math.Inf(1), "unbounded": math.Inf(-1)}[outcome]
			if !named {
				value, err := strconv.ParseFloat(outcome, 64)
				require.NoError(t, err)
				truth = model.Leader.Objective.Sign() * value
			}
			for _, method := range methods() {
				for _, solver := range availableSolvers() {
					options := runtime.Options{Method: method.Name, Solver: solver, Threads: *threads, TimeLimit: *limit}
					if fault := (trial{options: options, mustApply: method.Name == "auto" && !lenient, mayGiveUp: lenient}).judge(t.Context(), model, truth); fault != "" {
						t.Errorf("%s on %s: %s", method.Name, solver, fault)
					}
				}
			}
		})
	}
}
