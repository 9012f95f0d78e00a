package emit_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/emit"
	"github.com/bilevelc/bilevelc/emit/emittest"
	"github.com/bilevelc/bilevelc/reformulations"
)

var inf = math.Inf(1)

// convention is a problem whose optimum changes if a reader takes one feature of a format differently.
type convention struct {
	name    string
	needs   func(ir.Features) bool
	problem ir.Problem
	// optimum is derived without a solver, or NaN for an infeasible problem.
	optimum float64
}

// dense returns the linear expression with these coefficients.
func dense(coefs ...float64) ir.Expr {
	var sum ir.Sum
	for j, coef := range coefs {
		sum.AddTerm(j, coef)
	}
	return sum.Expr()
}

// box returns variables from pairs of bounds.
func box(integer bool, bounds ...float64) (vars []ir.Var) {
	for pair := range slices.Chunk(bounds, 2) {
		vars = append(vars, ir.Var{Name: fmt.Sprintf("x[%d]", len(vars)), Lower: pair[0], Upper: pair[1], Integer: integer})
	}
	return vars
}

func minimize(e ir.Expr) ir.Objective { return ir.Objective{Expr: e} }
func maximize(e ir.Expr) ir.Objective { return ir.Objective{Expr: e, Maximize: true} }

func linearConventions() []convention {
	bounds := []float64{-inf, -2, -inf, inf, 0, inf, -5, -3, 4, 4, 2, inf, -inf, 7, 0, 1}
	boundRows := []ir.Row{ir.AtLeast(dense(0, 2), -13), ir.AtMost(dense(0, 0, 2), 19), ir.AtLeast(dense(0, 0, 0, 0, 0, 0, 1), -8)}
	boundCosts := minimize(dense(-1, 1, -1, 1, 1, 1, 1, -1))
	return []convention{
		{name: "continuous bounds", optimum: -22, problem: ir.Problem{Vars: box(false, bounds...), Rows: boundRows, Objective: boundCosts}},
		{name: "integer bounds", optimum: -21, problem: ir.Problem{Vars: box(true, bounds...), Rows: boundRows, Objective: boundCosts}},
		{name: "fractional integer bounds", optimum: -1, problem: ir.Problem{Vars: box(true, 0.5, 9, 0, 2.5), Objective: minimize(dense(1, -1))}},
		{name: "constant minimized", optimum: 8, problem: ir.Problem{Vars: box(false, 1, 2), Objective: minimize(dense(1).Plus(ir.Const(7)))}},
		{name: "constant maximized", optimum: -5, problem: ir.Problem{Vars: box(true, 1, 2), Objective: maximize(dense(1).Plus(ir.Const(-7)))}},
		{name: "only a constant", optimum: 3, problem: ir.Problem{Objective: maximize(ir.Const(3))}},
		{name: "ranges", optimum: 2 - 5 + 0.1 - 0.3, problem: ir.Problem{
			Vars:      box(false, -inf, inf, -inf, inf, -inf, inf, -inf, inf),
			Objective: minimize(dense(1, -1, 1, -1)),
			Rows: []ir.Row{
				ir.Between(2, dense(1), 5), ir.Between(2, dense(0, 1), 5),
				ir.Between(0.1, dense(0, 0, 1), 1e6/3), ir.Between(-1e6/3, dense(0, 0, 0, 1), 0.3),
			},
		}},
		{name: "empty and free rows, unused columns", optimum: 1, problem: ir.Problem{
			Vars:      append(box(false, 1, 2, -3, 4), ir.Var{Name: "unused", Upper: 1, Integer: true}, ir.Var{Name: "plain", Upper: inf}),
			Objective: minimize(dense(1)),
			Rows:      []ir.Row{ir.AtMost(ir.Expr{}, 1), ir.Between(-inf, dense(1), inf), ir.Equal(ir.Expr{}, 0)},
		}},
		{name: "exponents", optimum: 2.5, problem: ir.Problem{
			Vars: box(false, 0, inf), Objective: minimize(dense(1e-5)), Rows: []ir.Row{ir.AtLeast(dense(4e-5), 10)},
		}},
		{name: "empty row that fails", optimum: math.NaN(), problem: ir.Problem{Vars: box(false, 0, 1), Rows: []ir.Row{ir.AtLeast(ir.Expr{}, 1)}}},
		{name: "crossed bounds", optimum: math.NaN(), problem: ir.Problem{Vars: box(false, 0, -1), Objective: minimize(dense(1))}},
		{name: "crossed sides", optimum: math.NaN(), problem: ir.Problem{Vars: box(false, 0, 9), Rows: []ir.Row{ir.Between(3, dense(1), 2)}}},
		awkwardNames(),
	}
}

// awkwardNames gives each variable its own optimal value, and puts all into one long row.
func awkwardNames() convention {
	names := strings.Fields(`x[1] x_1 x[-1] X_1 e1 E energy inflow inf nan nancy 2x .5 st s.t. End free bounds min MAX S1 sos RHS
		BOUND MARKER NAME ROWS RANGES objective constant_one λ Δ[é] 東京 y,1 a+b <= \ * $x @x buyer[1].y[a] x[1] general integer bin to that subjectto suchthat`)
	names = append(names, "", `flow["New York",b]`, "two\nlines", strings.Repeat("long", 80), strings.Repeat("long", 81))
	c := convention{name: "names"}
	var all ir.Sum
	for j, name := range names {
		c.problem.AddVar(ir.Var{Name: name, Upper: 1000, Integer: j%2 == 0})
		c.problem.Rows = append(c.problem.Rows, ir.Between(float64(j), ir.Variable(j), 999).Named(name, ir.Origin{Role: "a role"}))
		all.AddTerm(j, 1)
		c.optimum += float64(j)
	}
	c.problem.Name, c.problem.Objective = "a name\nROWS", minimize(all.Expr())
	c.problem.Rows = append(c.problem.Rows, ir.AtMost(c.problem.Objective.Expr, 1e6))
	return c
}

func otherConventions() []convention {
	x, y, z := ir.Variable(0), ir.Variable(1), ir.Variable(2)
	// x² + xy + y² − 3x has its minimum −3 at (2, −1).
	bowl := x.Times(x).Plus(x.Times(y)).Plus(y.Times(y))
	tilted := bowl.Plus(dense(-3))
	plane := box(false, -9, 9, -9, 9)
	mixed := append(box(false, 0, 4, 0, 5, 0, 6), ir.Var{Name: "on", Upper: 1, Integer: true}, ir.Var{Name: "fixed", Lower: 1, Upper: 1, Integer: true})
	sets := []ir.SOS1{{Vars: []int{0, 1}}, {Name: "S1", Vars: []int{1, 2}}}
	indicators := []ir.Indicator{
		{Var: 3, Row: ir.Between(1, x, 2)}, {Var: 3, Negated: true, Row: ir.Equal(x.Plus(y), 0)},
		{Var: 4, Row: ir.AtMost(z, 3)}, {Var: 4, Negated: true, Row: ir.AtMost(z, 0)},
	}
	convexObjective := func(f ir.Features) bool { return f.ConvexObjective }
	convex := func(f ir.Features) bool { return f.ConvexQuadratics }
	return []convention{
		{"quadratic objective", convexObjective, ir.Problem{Vars: plane, Objective: minimize(tilted.Plus(ir.Const(1)))}, -2},
		{"concave objective", convexObjective, ir.Problem{Vars: plane, Objective: maximize(tilted.Scaled(-1))}, 3},
		{"quadratic row", convex, ir.Problem{Vars: plane, Objective: maximize(dense(1, 1)), Rows: []ir.Row{ir.AtMost(bowl, 3)}}, 2},
		{"concave row", convex, ir.Problem{Vars: plane, Objective: maximize(dense(1, 1)), Rows: []ir.Row{ir.AtLeast(bowl.Scaled(-1), -3)}}, 2},
		{"bilinear range", func(f ir.Features) bool { return f.Quadratics }, ir.Problem{
			Vars: box(false, 0, 9, 0, 9), Objective: minimize(dense(1, 1)), Rows: []ir.Row{ir.Between(4, x.Times(y), 5)},
		}, 4},
		{"sets", func(f ir.Features) bool { return f.SOS1 }, ir.Problem{Vars: mixed, Objective: maximize(dense(1, 1, 1)), SOS1: sets}, 10},
		{"indicators", func(f ir.Features) bool { return f.Indicators }, ir.Problem{Vars: mixed, Objective: maximize(dense(1, 1, 1)), Indicators: indicators}, 10},
		{"nonconvex objective", func(f ir.Features) bool { return f.Quadratics || f.NonconvexObjective }, ir.Problem{
			Vars: mixed, Objective: maximize(x.Times(x).Plus(y.Times(z))), SOS1: sets, Indicators: indicators, Rows: []ir.Row{ir.AtMost(x.Plus(z), 9)},
		}, 4},
		{"quadratic row before indicators", convex, ir.Problem{
			Vars: mixed, Objective: maximize(dense(1, 1, 1)), Indicators: indicators, Rows: []ir.Row{ir.AtMost(y.Times(y), 9), ir.AtMost(z, 2)},
		}, 7},
		{"all sections", convex, ir.Problem{
			Vars: mixed, Objective: maximize(dense(3, 1, 1).Minus(x.Times(x))), SOS1: sets, Indicators: indicators,
			Rows: []ir.Row{ir.AtMost(z.Times(z), 4), ir.Between(-1, x.Plus(z), 50)},
		}, 4.25},
	}
}

// CPLEX's manual allows 560 characters in a line of an LP file.
func TestLongestNamesFitALine(t *testing.T) {
	long := strings.Repeat("long", 100)
	x, y := ir.Variable(0), ir.Variable(1)
	problem := &ir.Problem{
		Vars:       []ir.Var{{Name: long, Lower: -1e-7 / 3, Upper: 1e19 / 3}, {Name: long}, {Name: long, Upper: 1, Integer: true}},
		Objective:  minimize(x.Times(y).Scaled(1e-7 / 3)),
		Rows:       []ir.Row{ir.Between(1e-7/3, x.Times(y).Scaled(1e-7/3), 1).Named(long, ir.Origin{})},
		Indicators: []ir.Indicator{{Var: 2, Row: ir.Between(1e-7/3, dense(1e-7/3, 1), 1).Named(long, ir.Origin{})}},
		SOS1:       []ir.SOS1{{Name: long, Vars: []int{0, 1}}},
	}
	target, err := emit.LookupTarget("cplex")
	assert.NoError(t, err)
	var text strings.Builder
	assert.NoError(t, emit.WriteLP(&text, &reformulations.Master{Problem: problem}, target))
	for line := range strings.Lines(text.String()) {
		assert.LessOrEqual(t, len(line), 560, line)
	}
}

func TestRealSolversReadEachConvention(t *testing.T) {
	for _, target := range emit.Targets() {
		t.Run(target.Name, func(t *testing.T) {
			solver := emittest.Start(t, target.Name)
			for _, c := range append(linearConventions(), otherConventions()...) {
				if c.needs != nil && !c.needs(target.Features) {
					continue
				}
				for _, format := range []string{"lp", "mps"} {
					result := solver.Solve(t, &reformulations.Master{Reformulation: "kkt", Worth: reformulations.Exact, Problem: &c.problem}, format)
					label := c.name + " in " + format
					if math.IsNaN(c.optimum) {
						assert.Contains(t, []string{"infeasible", "infeasible or unbounded"}, result.Status, label)
					} else if assert.Equal(t, "optimal", result.Status, label) {
						assert.InDelta(t, c.optimum, result.Objective, 1e-3, label)
						assert.InDelta(t, c.optimum, c.problem.Objective.Expr.Eval(result.Point), 1e-3, "the point of "+label)
						for _, row := range c.problem.Rows {
							assert.Less(t, row.Violation(result.Point), 1e-4, "the point of "+label)
						}
					}
				}
			}
		})
	}
}
