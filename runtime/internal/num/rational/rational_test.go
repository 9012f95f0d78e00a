package rational_test

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/simplex"
	"github.com/bilevelc/bilevelc/runtime/internal/num/rational"
)

func TestArithmeticAgainstBigRat(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	draw := func() (rational.Q, *big.Rat) {
		top, bottom := random.Int64N(2<<random.IntN(61))*int64(1-2*random.IntN(2)), 1+random.Int64N(1<<random.IntN(61))
		return rational.Whole(top).Div(rational.Whole(bottom)), big.NewRat(top, bottom)
	}
	for range 5000 {
		a, x := draw()
		b, y := draw()
		c, z := draw()
		want, _ := new(big.Rat).Sub(new(big.Rat).Mul(x, y), z).Float64()
		require.Equal(t, want, a.Mul(b).Sub(c).Float())
		require.Equal(t, x.Cmp(y), a.Cmp(b))
		require.Zero(t, a.Add(b).Sub(b).Cmp(a))
		if step := a.GCD(b); !step.IsZero() {
			require.Zero(t, a.Div(step).Floor().Mul(step).Cmp(a))
			require.Zero(t, a.Div(step).GCD(b.Div(step)).Cmp(rational.Whole(1)))
		}
	}
}

func TestDataAreReadAsMeant(t *testing.T) {
	tenth, fifth, third := 0.1, 0.2, 1.0/3
	for _, c := range []struct {
		datum       float64
		top, bottom int64
		isShort     bool
	}{
		{tenth + fifth, 3, 10, true}, {-third, -1, 3, true}, {third + third + third, 1, 1, true}, {1e-9, 1, 1e9, true},
		{12345678.91, 1234567891, 100, true}, {tenth / 1024, 1, 10240, true}, {0.3333333333, 3333333333, 1e10, false},
		{math.Pi, 3141592653589793, 1e15, false},
	} {
		require.Zero(t, rational.Read(c.datum).Cmp(rational.Whole(c.top).Div(rational.Whole(c.bottom))), c.datum)
		require.Equal(t, c.isShort, rational.IsShort(c.datum), c.datum)
	}
	require.True(t, rational.IsShort(7e-19*(tenth+fifth)) && rational.IsShort(8.8665e16))
	require.Equal(t, 1e300, rational.Read(1e300).Float())
	require.Equal(t, 1e-300, rational.Read(1e-300).Float())
}

func TestSimplexAgainstFloats(t *testing.T) {
	statuses := map[mip.Status]rational.Status{mip.Optimal: rational.Optimal, mip.Infeasible: rational.Infeasible, mip.Unbounded: rational.Unbounded}
	seen := map[rational.Status]bool{}
	for seed := range uint64(1000) {
		random := rand.New(rand.NewPCG(seed, 3))
		small := func() float64 { return float64(random.IntN(11) - 5) }
		interval := func() (lower, upper float64) {
			lower = small()
			return []float64{lower, lower, math.Inf(-1)}[random.IntN(3)], []float64{lower + float64(random.IntN(9)), math.Inf(1)}[random.IntN(2)]
		}
		lp, columns, rows := &rational.LP{}, make([]mip.Column, 1+random.IntN(7)), make([]mip.Row, random.IntN(7))
		var start []float64
		for j := range columns {
			c := &columns[j]
			c.Lower, c.Upper = interval()
			c.Cost, start = small(), append(start, small())
			lp.Ranges, lp.Costs = append(lp.Ranges, rational.Between(c.Lower, c.Upper, rational.Read)), append(lp.Costs, rational.Term{Var: j, Coef: rational.Read(c.Cost)})
		}
		for i := range rows {
			var terms []rational.Term
			for j := range columns {
				if coef := small() / 10; coef != 0 && random.IntN(3) > 0 {
					rows[i].Terms, terms = append(rows[i].Terms, ir.Term{Var: j, Coef: coef}), append(terms, rational.Term{Var: j, Coef: rational.Read(coef)})
				}
			}
			rows[i].Lower, rows[i].Upper = interval()
			lp.Ranges, lp.Rows = append(lp.Ranges, rational.Between(rows[i].Lower, rows[i].Upper, rational.Read)), append(lp.Rows, terms)
		}
		floats := simplex.New(columns, rows)
		want := statuses[floats.Solve(t.Context(), math.Inf(1), 0)]
		status, values := lp.Solve(t.Context(), start, nil, new(math.MaxInt))
		require.Equal(t, want, status, seed)
		if seen[status] = true; status == rational.Optimal {
			require.InDelta(t, floats.Objective(), rational.Dot(lp.Costs, values).Float(), 1e-7, seed)
		}
	}
	require.Len(t, seen, 3)
}
