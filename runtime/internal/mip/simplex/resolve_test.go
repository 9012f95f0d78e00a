package simplex_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/simplex"
)

// resolver returns one pass of what a tree does to a dense packing LP: for each basic
// column it tries a bound and returns to the basis, and then it adds a cut and drops it.
func resolver(tb testing.TB, n, m int) (lp mip.LP, pass func()) {
	random, ctx, inf := rand.New(rand.NewPCG(1, 1)), context.Background(), math.Inf(1)
	columns, rows := make([]mip.Column, n), make([]mip.Row, m+1)
	for j := range columns {
		columns[j] = mip.Column{Cost: -1 - random.Float64(), Upper: 1}
	}
	for i := range rows {
		rows[i] = mip.Row{Lower: -inf, Upper: float64(n) / 8}
		for j := range n {
			rows[i].Terms = append(rows[i].Terms, ir.Term{Var: j, Coef: random.Float64()})
		}
	}
	lp = simplex.New(columns, rows[:m])
	require.Equal(tb, mip.Optimal, lp.Solve(ctx, inf, 0))
	basis, drop := lp.Basis(nil), append(make([]bool, m), true)
	return lp, func() {
		lp.Solve(ctx, inf, 0)
		basis = lp.Basis(basis[:0])
		for j, state := range basis[:n] {
			if state == mip.Basic {
				lp.SetBounds(j, 0, 0)
				lp.Solve(ctx, inf, 0)
				lp.SetBounds(j, 0, 1)
				lp.SetBasis(basis)
			}
		}
		lp.AddRows(rows[m:]...)
		lp.Solve(ctx, inf, 0)
		lp.DeleteRows(drop)
	}
}

func TestResolveAllocatesNothing(t *testing.T) {
	lp, pass := resolver(t, 40, 20)
	for range 20 {
		pass()
	}
	before := lp.Iterations()
	require.Zero(t, testing.AllocsPerRun(20, pass))
	require.Greater(t, lp.Iterations(), before)
}

func BenchmarkResolve(b *testing.B) {
	for _, size := range [][2]int{{20, 10}, {100, 30}, {1000, 100}} {
		b.Run(fmt.Sprintf("%dx%d", size[1], size[0]), func(b *testing.B) {
			lp, pass := resolver(b, size[0], size[1])
			before := lp.Iterations()
			for b.Loop() {
				pass()
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(lp.Iterations()-before), "ns/pivot")
		})
	}
}
