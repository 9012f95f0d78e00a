package probe

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/simplex"
)

func TestNoFeasiblePointMovesAShutVariable(t *testing.T) {
	const binaries, others = 4, 4
	shut := 0
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 3))
		problem := &ir.Problem{Vars: slices.Repeat([]ir.Var{{Upper: 1, Integer: true}}, binaries)}
		// used measures a variable from the end of its range that is the cheaper one.
		var used []ir.Expr
		for v := range binaries + others {
			if v >= binaries {
				problem.AddVar(ir.Var{Lower: -1, Upper: 2})
			}
			x := problem.Vars[v]
			used = append(used, []ir.Expr{ir.Variable(v).Minus(ir.Const(x.Lower)), ir.Const(x.Upper).Minus(ir.Variable(v))}[random.IntN(2)])
		}
		var budget ir.Sum
		for v := range binaries {
			budget.Add(float64(1+random.IntN(2)), used[v])
			sum := used[binaries+random.IntN(others)].Plus(used[binaries+random.IntN(others)])
			problem.Rows = append(problem.Rows, ir.AtLeast(used[v].Scaled(2).Minus(sum), -float64(random.IntN(5)/4)))
		}
		problem.Rows = append(problem.Rows, ir.AtMost(budget.Expr(), float64(1+random.IntN(4))))
		for v, x := range Shut(problem.Vars, problem.Rows) {
			if x.Lower < x.Upper {
				continue
			}
			shut++
			problem.Objective.Expr = ir.Variable(v).Scaled(math.Copysign(1, x.Lower))
			lp := mip.Relaxation(simplex.New, problem)
			for bits := range 1 << binaries {
				for b := range binaries {
					lp.SetBounds(b, float64(bits>>b&1), float64(bits>>b&1))
				}
				if lp.Solve(t.Context(), math.Inf(1), 0) == mip.Optimal {
					require.InDelta(t, x.Lower, lp.Values()[v], 1e-9, seed)
				}
			}
		}
	}
	require.Greater(t, shut, 50)
}
