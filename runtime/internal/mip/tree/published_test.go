package tree_test

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/mps"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/conformance"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
)

// BenchmarkPublished solves the instances that optima.tsv lists in the folders netlib and miplib3
// of $BILEVELC_INSTANCES, on as many threads as -cpu says, and fails on any other value.
func BenchmarkPublished(b *testing.B) {
	root := os.Getenv("BILEVELC_INSTANCES")
	if root == "" {
		b.Skip("BILEVELC_INSTANCES does not name a folder of instances")
	}
	for _, set := range []string{"netlib", "miplib3"} {
		table, err := os.ReadFile(filepath.Join(root, set, "optima.tsv"))
		require.NoError(b, err)
		for _, line := range strings.Split(strings.TrimSpace(string(table)), "\n")[1:] {
			fields := strings.Fields(line)
			optimum, err := strconv.ParseFloat(fields[1], 64)
			require.NoError(b, err)
			b.Run(set+"/"+strings.TrimSuffix(fields[0], ".mps.gz"), func(b *testing.B) {
				benchmarkFile(b, filepath.Join(root, set, fields[0]), optimum)
			})
		}
	}
}

func benchmarkFile(b *testing.B, path string, optimum float64) {
	problem, err := mps.ReadProblem(b.Context(), path)
	require.NoError(b, err)
	for b.Loop() {
		ctx, cancel := context.WithTimeout(b.Context(), time.Minute)
		search := newTree(b, problem, tree.Config{})
		result, err := search.Solve(ctx, mip.Limits{Threads: runtime.GOMAXPROCS(0)})
		cancel()
		require.NoError(b, err)
		require.Equal(b, "optimal", result.Status.String())
		// The published values have six digits or more.
		require.InDelta(b, optimum, result.Objective, 2e-6*max(1, math.Abs(optimum)))
		require.LessOrEqual(b, conformance.Violation(problem, result.Point), 1e-6)
		b.ReportMetric(float64(result.Nodes), "nodes")
		b.ReportMetric(float64(search.Pivots()), "pivots")
	}
}
