package conformance

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/simplex"
)

// Recipe describes a family of random linear problems to minimize.
type Recipe struct {
	// Integers are bounded, and the first half of them binary.
	Integers, Continuous, Rows, Sets, Indicators int
	// Unbounded leaves out some bounds of the continuous variables.
	Unbounded bool
}

// Problem returns the family's problem of a seed.
func (r Recipe) Problem(seed int) *ir.Problem {
	random := rand.New(rand.NewPCG(uint64(seed), 2))
	between := func(least, most int) float64 { return float64(least + random.IntN(most-least+1)) }
	problem, anchor := &ir.Problem{}, make([]float64, r.Integers+r.Continuous)
	for j := range anchor {
		v := ir.Var{Lower: between(-2, 0), Upper: between(1, 2), Integer: j < r.Integers}
		if 2*j < r.Integers {
			v.Lower, v.Upper = 0, 1
		}
		anchor[j] = between(int(v.Lower), int(v.Upper))
		if !v.Integer && r.Unbounded {
			v.Lower, v.Upper = []float64{v.Lower, v.Lower, -inf}[random.IntN(3)], []float64{v.Upper, inf}[random.IntN(2)]
		}
		v.Name = fmt.Sprintf("x[%d]", j)
		problem.AddVar(v)
	}
	expr := func() ir.Expr {
		var sum ir.Sum
		for j := range anchor {
			if random.IntN(4) > 0 {
				sum.AddTerm(j, between(-9, 9))
			}
		}
		return sum.Expr()
	}
	row := func() ir.Row {
		e := expr()
		value := e.Eval(anchor)
		lower, upper := value-between(-1, 12)/2, value+between(1, 12)/2
		sides := [][2]float64{{-inf, upper}, {-inf, upper}, {lower, inf}, {lower, inf}, {lower, upper}, {value, value}}[random.IntN(6)]
		return ir.Between(sides[0], e, sides[1]).Scaled([]float64{1, 1, 0.1}[random.IntN(3)])
	}
	problem.Objective.Expr = expr().Plus(ir.Const(between(-3, 3)))
	for range r.Rows {
		problem.Rows = append(problem.Rows, row())
	}
	for range r.Sets {
		problem.SOS1 = append(problem.SOS1, ir.SOS1{Vars: random.Perm(len(anchor))[:2+random.IntN(2)]})
	}
	for range r.Indicators {
		problem.Indicators = append(problem.Indicators, ir.Indicator{Var: random.IntN((r.Integers + 1) / 2), Negated: random.IntN(2) == 0, Row: row()})
	}
	return problem
}

// Enumerate minimizes a small linear problem by trying all values of its integer variables
// and all members of its sets, with an LP for what is left.
func Enumerate(problem *ir.Problem) mip.Result {
	e := enumeration{problem: problem, best: mip.Result{Status: mip.Infeasible, Objective: inf}}
	for _, v := range problem.Vars {
		e.columns = append(e.columns, mip.Column{Lower: v.Lower, Upper: v.Upper})
	}
	for _, term := range problem.Objective.Expr.Linear {
		e.columns[term.Var].Cost = term.Coef
	}
	e.chooseMembers(0)
	return e.best
}

type enumeration struct {
	problem *ir.Problem
	columns []mip.Column
	best    mip.Result
}

func (e *enumeration) chooseMembers(set int) {
	if set == len(e.problem.SOS1) {
		e.chooseIntegers(0)
		return
	}
	for _, member := range e.problem.SOS1[set].Vars {
		saved := slices.Clone(e.columns)
		for _, v := range e.problem.SOS1[set].Vars {
			if c := &e.columns[v]; v != member {
				c.Lower, c.Upper = max(c.Lower, 0), min(c.Upper, 0)
			}
		}
		e.chooseMembers(set + 1)
		e.columns = saved
	}
}

func (e *enumeration) chooseIntegers(j int) {
	switch {
	case j == len(e.columns):
		e.solveRest()
	case !e.problem.Vars[j].Integer:
		e.chooseIntegers(j + 1)
	default:
		saved := e.columns[j]
		for value := saved.Lower; value <= saved.Upper; value++ {
			e.columns[j].Lower, e.columns[j].Upper = value, value
			e.chooseIntegers(j + 1)
		}
		e.columns[j] = saved
	}
}

func (e *enumeration) solveRest() {
	var rows []mip.Row
	add := func(row ir.Row) { rows = append(rows, mip.LinearRow(row)) }
	for _, row := range e.problem.Rows {
		add(row)
	}
	for _, indicator := range e.problem.Indicators {
		if (e.columns[indicator.Var].Lower == 0) == indicator.Negated {
			add(indicator.Row)
		}
	}
	point, isFixed := make([]float64, len(e.columns)), true
	for j, column := range e.columns {
		point[j], isFixed = column.Lower, isFixed && column.Lower == column.Upper
	}
	if isFixed {
		if !slices.ContainsFunc(rows, func(row mip.Row) bool { return row.Violation(point) > ir.ZeroTol }) {
			e.consider(point)
		}
		return
	}
	switch lp := simplex.New(e.columns, rows); lp.Solve(context.Background(), inf, 0) {
	case mip.Optimal:
		e.consider(lp.Values()[:len(point)])
	case mip.Unbounded:
		e.best = mip.Result{Status: mip.Unbounded, Objective: -inf}
	}
}

func (e *enumeration) consider(point []float64) {
	if value := e.problem.Objective.Expr.Eval(point); value < e.best.Objective {
		e.best = mip.Result{Status: mip.Optimal, Point: point, Objective: value, Bound: value}
	}
}

// RequireResult fails unless a result has the wanted status and value, with a feasible point and a bound that proves it.
func RequireResult(t testing.TB, problem *ir.Problem, want, got mip.Result, label any) {
	t.Helper()
	require.Equal(t, want.Status.String(), got.Status.String(), label)
	if want.Status != mip.Optimal {
		return
	}
	margin := 10 * tolerance * max(1, math.Abs(want.Objective))
	require.InDelta(t, want.Objective, got.Objective, margin, label)
	require.InDelta(t, want.Objective, got.Bound, margin, label)
	require.InDelta(t, want.Objective, problem.Objective.Expr.Eval(got.Point), margin, label)
	require.LessOrEqual(t, Violation(problem, got.Point), tolerance, label)
}

// Violation is the most by which a point breaks any condition of a problem.
func Violation(problem *ir.Problem, point []float64) (worst float64) {
	for j, v := range problem.Vars {
		if worst = max(worst, v.Lower-point[j], point[j]-v.Upper); v.Integer {
			worst = max(worst, math.Abs(point[j]-math.Round(point[j])))
		}
	}
	for _, row := range problem.Rows {
		worst = max(worst, row.Violation(point))
	}
	for _, set := range problem.SOS1 {
		largest := 0.0
		for _, v := range set.Vars {
			worst, largest = max(worst, min(largest, math.Abs(point[v]))), max(largest, math.Abs(point[v]))
		}
	}
	for _, indicator := range problem.Indicators {
		if (point[indicator.Var] < 0.5) == indicator.Negated {
			worst = max(worst, indicator.Row.Violation(point))
		}
	}
	return worst
}
