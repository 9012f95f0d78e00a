package crosscheck_test

import (
	"flag"
	"fmt"
	"strings"
	"testing"

	"github.com/bilevelc/bilevelc/runtime"
	"github.com/bilevelc/bilevelc/runtime/internal/crosscheck"
	"github.com/bilevelc/bilevelc/runtime/internal/modeltest"
)

var userModels = flag.Int("users", 24, "the number of models that are written as users do")

func TestModelsAsUsersWriteThem(t *testing.T) {
	for seed := *first; seed < *first+uint64(*userModels); seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			generated, solvers := crosscheck.GenerateUserModel(seed), availableSolvers()
			model := modeltest.Compile(t, generated.Text)
			for _, method := range []string{"auto", "branch-and-cut", "high-point", "projection"} {
				options := runtime.Options{Method: method, Solver: solvers[int(seed/2)%len(solvers)], Threads: *threads, TimeLimit: *limit}
				solve := trial{options: options, mustApply: method == "auto", mayGiveUp: method != "auto"}
				if !strings.HasPrefix(solve.name(), *only) {
					continue
				}
				fault, outcome := solve.solve(t.Context(), model, generated.Optimum)
				if t.Log(method, "ends", outcome); fault != "" {
					t.Errorf("seed %d, %s on %s: %s\n%s", seed, method, options.Solver, fault, generated.Text)
				}
			}
		})
	}
}
