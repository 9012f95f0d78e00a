package simplex_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/simplex"
	"github.com/bilevelc/bilevelc/runtime/internal/num/rational"
)

// The LPs have numbers from 1e-9 to 1e9, so that an optimum within the tolerances is often not the true one.
func TestSafeBoundsHoldInRationalArithmetic(t *testing.T) {
	overshoots, infeasible := 0, 0
	for seed := range uint64(1500) {
		random := rand.New(rand.NewPCG(seed, 5))
		draw := func() float64 {
			return float64(random.IntN(19)-9) * math.Pow10([]int{0, 0, 0, -9, -3, 4, 9}[random.IntN(7)])
		}
		exact, columns, rows := &rational.LP{}, make([]mip.Column, 2+random.IntN(5)), make([]mip.Row, 1+random.IntN(5))
		for j := range columns {
			columns[j] = mip.Column{Cost: draw(), Upper: math.Abs(draw())}
			exact.Ranges = append(exact.Ranges, rational.Between(0, columns[j].Upper, rational.Read))
			exact.Costs = append(exact.Costs, rational.Term{Var: j, Coef: rational.Read(columns[j].Cost)})
		}
		for i := range rows {
			var sum ir.Sum
			for j := range columns {
				sum.AddTerm(j, draw())
			}
			rows[i] = mip.LinearRow(ir.AtMost(sum.Expr(), draw()))
			exact.Rows, exact.Ranges = append(exact.Rows, rational.ReadTerms(rows[i].Terms)), append(exact.Ranges, rational.Between(rows[i].Lower, rows[i].Upper, rational.Read))
		}
		truth, values := exact.Solve(t.Context(), make([]float64, len(columns)), nil, new(math.MaxInt))
		lp := simplex.New(columns, rows).(mip.SafeLP)
		switch status := lp.Solve(t.Context(), math.Inf(1), 0); {
		case status == mip.Infeasible:
			infeasible++
			require.Equal(t, rational.Infeasible, truth, seed)
		case status == mip.Optimal && truth == rational.Optimal:
			optimum := rational.Dot(exact.Costs, values)
			bound, _ := lp.Bound()
			require.True(t, lp.IsSafe(), seed)
			require.LessOrEqual(t, rational.Exactly(bound).Cmp(optimum), 0, seed)
			if rational.Exactly(lp.Objective()).Cmp(optimum) > 0 {
				overshoots++
			}
			requireTableauHolds(t, lp, values)
		}
	}
	require.Positive(t, overshoots)
	require.Positive(t, infeasible)
}

func requireTableauHolds(t *testing.T, lp mip.SafeLP, point []rational.Q) {
	row := make([]float64, len(point))
	for basic, isBasic := range mip.AreBasic(lp) {
		if !isBasic {
			continue
		}
		lp.TableauRow(basic, row)
		sum := point[basic]
		for j, entry := range row {
			sum = sum.Add(rational.Exactly(entry).Mul(point[j]))
		}
		require.LessOrEqual(t, math.Abs(sum.Float()), lp.TableauError())
	}
}
