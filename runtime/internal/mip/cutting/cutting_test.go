package cutting

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/conformance"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/simplex"
)

func relax(problem *ir.Problem) Relaxation {
	r := Relaxation{
		Own: len(problem.Rows), Margin: func(errors float64) float64 {
			if math.IsInf(errors, 1) {
				return 0
			}
			return errors
		},
		Reach: func(j int) float64 { return max(-problem.Vars[j].Lower, problem.Vars[j].Upper) },
	}
	var columns []mip.Column
	for _, v := range problem.Vars {
		columns = append(columns, mip.Column{Lower: v.Lower, Upper: v.Upper})
		r.Lower, r.Upper, r.Integer = append(r.Lower, v.Lower), append(r.Upper, v.Upper), append(r.Integer, v.Integer)
	}
	for _, t := range problem.Objective.Expr.Linear {
		columns[t.Var].Cost = t.Coef
	}
	for _, row := range problem.Rows {
		r.Rows = append(r.Rows, mip.LinearRow(row))
	}
	r.LP = simplex.New(columns, r.Rows)
	return r
}

// packing has binary variables, some shifted or negated, under knapsack rows and pairwise conflicts.
func packing(seed int) *ir.Problem {
	const size = 8
	random, problem := rand.New(rand.NewPCG(uint64(seed), 0)), &ir.Problem{}
	var items []ir.Expr
	for j := range size {
		lower := float64(random.IntN(3) - 1)
		problem.AddVar(ir.Var{Lower: lower, Upper: lower + 1, Integer: true})
		items = append(items, []ir.Expr{ir.Variable(j).Minus(ir.Const(lower)), ir.Const(lower + 1).Minus(ir.Variable(j))}[random.IntN(2)])
	}
	weighted := func() (sum ir.Expr) {
		for _, item := range items {
			sum = sum.Plus(item.Scaled(float64(random.IntN(20))))
		}
		return sum
	}
	problem.Objective.Expr = weighted().Scaled(-1)
	for range 2 {
		problem.Rows = append(problem.Rows, ir.AtMost(weighted(), float64(15+random.IntN(40))))
	}
	for range 14 * (seed % 2) {
		pair := random.Perm(size)
		problem.Rows = append(problem.Rows, ir.AtMost(items[pair[0]].Plus(items[pair[1]]), 1))
	}
	return problem
}

// fixedCharge has flows that only open arcs may carry, through two nodes.
func fixedCharge(seed int) *ir.Problem {
	const arcs = 4
	random, problem := rand.New(rand.NewPCG(uint64(seed), 0)), &ir.Problem{}
	var flows []ir.Expr
	for range arcs {
		open, flow := ir.Variable(problem.AddVar(ir.Var{Upper: 1, Integer: true})), ir.Variable(problem.AddVar(ir.Var{Upper: math.Inf(1)}))
		problem.Rows = append(problem.Rows, ir.AtMost(flow.Minus(open.Scaled(5+20*random.Float64())), 0))
		problem.Objective.Expr = problem.Objective.Expr.Plus(flow).Plus(open.Scaled(30 * random.Float64()))
		flows = append(flows, flow)
	}
	problem.Rows = append(problem.Rows,
		ir.Equal(flows[0].Plus(flows[1]).Minus(flows[2]), 8*random.Float64()), ir.AtLeast(flows[2].Plus(flows[3]), 12*random.Float64()))
	return problem
}

// Each cut is maximized over the problem by enumeration.
func TestCutsRemoveThePointAndNoSolution(t *testing.T) {
	mixed := conformance.Recipe{Integers: 3, Continuous: 2, Rows: 3, Unbounded: true}.Problem
	integer := conformance.Recipe{Integers: 5, Rows: 3}.Problem
	for name, c := range map[string]struct {
		find     func(*round)
		families []func(int) *ir.Problem
	}{
		"gomory":   {func(r *round) { r.roundTableau(t.Context()) }, []func(int) *ir.Problem{mixed, integer, packing, fixedCharge}},
		"rounding": {func(r *round) { r.roundRows(t.Context()) }, []func(int) *ir.Problem{mixed, integer, packing, fixedCharge}},
		"cover":    {func(r *round) { r.findCovers(r.knapsacks()) }, []func(int) *ir.Problem{packing, integer}},
		"clique":   {func(r *round) { r.findCliques(r.knapsacks()) }, []func(int) *ir.Problem{packing}},
	} {
		t.Run(name, func(t *testing.T) {
			for _, family := range c.families {
				cuts := 0
				for seed := range 100 {
					cuts += checkRounds(t, family(seed), c.find, seed)
				}
				require.Positive(t, cuts)
			}
		})
	}
}

func checkRounds(t *testing.T, problem *ir.Problem, find func(*round), seed int) (count int) {
	relaxation := relax(problem)
	for range 3 {
		if relaxation.LP.Solve(t.Context(), math.Inf(1), 0) != mip.Optimal {
			break
		}
		r := newRound(relaxation)
		find(r)
		cuts := r.selection()
		for _, cut := range cuts {
			require.Positive(t, cut.Violation(relaxation.LP.Values()), seed)
			problem.Objective.Expr = ir.Expr{Linear: cut.Terms}.Scaled(-1)
			require.LessOrEqual(t, -conformance.Enumerate(problem).Objective, cut.Upper+ir.ZeroTol, seed)
		}
		relaxation.LP.AddRows(cuts...)
		relaxation.Rows, count = append(relaxation.Rows, cuts...), count+len(cuts)
	}
	return count
}
