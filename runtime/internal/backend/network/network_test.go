package network

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/simplex"
)

func TestTheNetworkSimplexAgreesWithTheGeneralOne(t *testing.T) {
	optimal := 0
	for seed := range uint64(1000) {
		random := rand.New(rand.NewPCG(seed, 1))
		pick := func(values ...float64) float64 { return values[random.IntN(len(values))] }
		columns, rows := make([]mip.Column, 5+random.IntN(25)), make([]mip.Row, 2+random.IntN(6))
		scales := make([]float64, len(rows))
		for i := range rows {
			side := pick(0, 0, 1, -2)
			scales[i], rows[i].Lower, rows[i].Upper = pick(1, -1, 0.5, -3), side-pick(0, 0, 1, math.Inf(1)), side+pick(0, 0, 2)
		}
		for j := range columns {
			columns[j] = mip.Column{Cost: pick(-2, 0, 1, 2.5, 7), Lower: pick(0, 0, 0, 0, 0, 0, -3, 1, math.Inf(-1)), Upper: pick(1, 2.5, 4, 9, math.Inf(1))}
			for end, i := range random.Perm(len(rows) + 1)[:2] {
				if i < len(rows) {
					rows[i].Terms = append(rows[i].Terms, ir.Term{Var: j, Coef: scales[i] * float64(1-2*end)})
				}
			}
		}
		flows, general := New(columns, rows), simplex.New(columns, rows)
		require.NotNil(t, flows)
		for range 4 {
			status, wanted := flows.Solve(t.Context(), math.Inf(1), 0), general.Solve(t.Context(), math.Inf(1), 0)
			require.Equal(t, wanted == mip.Optimal, status == mip.Optimal, seed)
			if status == mip.Optimal {
				optimal++
				require.InDelta(t, general.Objective(), flows.Objective(), 1e-9, seed)
				for i := range rows {
					require.Less(t, rows[i].Violation(flows.Values()), 1e-9, seed)
				}
			}
			j, value := random.IntN(len(columns)), pick(-1, 0, 3)
			flows.SetCost(j, value)
			if general.SetCost(j, value); value == 0 {
				flows.SetBounds(j, 0, 2)
				general.SetBounds(j, 0, 2)
			}
		}
	}
	require.Greater(t, optimal, 1000)
}
