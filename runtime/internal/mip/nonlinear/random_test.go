package nonlinear

import (
	"context"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/conformance"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/simplex"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
)

var (
	seeds     = flag.Int("seeds", 200, "how many random problems of each kind to solve")
	firstSeed = flag.Int("first", 0, "the seed of the first random problem")
)

// recipe describes a family of random problems with finite bounds.
type recipe struct {
	integers, continuous, rows, products, calls int
	// logic adds an SOS1 set and an indicator, and edges lets arguments leave their domains.
	logic, edges, equations bool
}

type generator struct {
	recipe
	*rand.Rand
	anchor []float64
}

func (g generator) between(least, most int) float64 { return float64(least + g.IntN(most-least+1)) }

func (g generator) variable() ir.Expr { return ir.Variable(g.IntN(len(g.anchor))) }

func (g generator) argument(depth int) ir.Expr {
	e := g.variable().Scaled(g.between(0, 1)*1.5 - 0.5).Plus(ir.Const(g.between(-1, 1)))
	switch g.IntN(6) {
	case 0:
		return e.Plus(g.variable().Scaled(0.25))
	case 1:
		return e.Plus(g.variable().Times(g.variable()).Scaled(0.125))
	case 2:
		if depth > 0 {
			return e.Plus(g.call(depth - 1).Scaled(0.0625))
		}
	}
	return e
}

func (g generator) call(depth int) ir.Expr {
	a, b := g.argument(depth), g.argument(depth)
	positive := pow(a, 2).Plus(ir.Const(0.5))
	if g.edges && g.IntN(2) == 0 {
		positive = a.Plus(ir.Const(1))
	}
	// A pole within continuous bounds would leave most problems without an optimum.
	nonzero := positive
	if g.continuous > 0 {
		nonzero = call(ir.Abs, a).Plus(ir.Const(0.5))
	}
	return [...]ir.Expr{
		a.Times(b).Times(g.variable()).Scaled(0.25), pow(a, 3).Scaled(0.25), pow(a, 4).Scaled(0.125), pow(positive, 0.5), pow(positive, 1.5).Scaled(0.25),
		b.Times(pow(nonzero, -1)), pow(nonzero, -2), call(ir.Log, nonzero), call(ir.Exp, a.Scaled(0.5)),
		call(ir.Abs, a), call(ir.Min, a, b), call(ir.Max, a, b),
	}[g.IntN(12)]
}

func (g generator) expr() ir.Expr {
	var sum ir.Sum
	for j := range g.anchor {
		sum.AddTerm(j, g.between(-5, 5))
	}
	for range g.IntN(g.products + 1) {
		sum.Add(g.between(-4, 4), g.variable().Times(g.variable()))
	}
	for range g.IntN(g.calls + 1) {
		sum.Add(g.between(-4, 4), g.call(1))
	}
	return sum.Expr()
}

func (g generator) row() ir.Row {
	for {
		e := g.expr()
		value := math.Round(e.Eval(g.anchor))
		switch kind := g.IntN(5); {
		case !isFinite(value) || e.IsConstant():
		case kind == 0 && g.equations:
			return ir.Equal(e, value+0.01)
		case kind < 3:
			return ir.AtMost(e, value+g.between(-1, 4)+0.37)
		default:
			return ir.AtLeast(e, value-g.between(-1, 4)-0.37)
		}
	}
}

func (r recipe) problem(seed int) *ir.Problem {
	g := generator{r, rand.New(rand.NewPCG(uint64(seed), 5)), make([]float64, r.integers+r.continuous)}
	problem := &ir.Problem{}
	for j := range g.anchor {
		v := ir.Var{Name: fmt.Sprintf("x%d", j), Lower: g.between(-3, 0), Upper: g.between(1, 3), Integer: j < r.integers}
		if v.Integer && j == 0 {
			v.Lower, v.Upper = 0, 1
		}
		g.anchor[problem.AddVar(v)] = g.between(int(v.Lower), int(v.Upper))
	}
	for e := &problem.Objective.Expr; e.IsLinear() || !e.IsFinite(); {
		*e = g.expr()
	}
	for range r.rows {
		problem.Rows = append(problem.Rows, g.row())
	}
	if r.logic {
		problem.SOS1 = []ir.SOS1{{Vars: g.Perm(len(g.anchor))[:2]}}
		problem.Indicators = []ir.Indicator{{Negated: g.IntN(2) == 0, Row: g.row()}}
	}
	return problem
}

func describe(problem *ir.Problem) string {
	lines := []string{"minimize " + problem.Objective.Expr.Format(problem.Vars), fmt.Sprint(problem.SOS1)}
	for _, row := range problem.Rows {
		lines = append(lines, row.Format(problem.Vars))
	}
	for _, i := range problem.Indicators {
		lines = append(lines, fmt.Sprintf("x0 == 1 is %t: %s", !i.Negated, i.Row.Format(problem.Vars)))
	}
	for _, v := range problem.Vars {
		lines = append(lines, fmt.Sprintf("%s in [%g, %g], integer: %t", v.Name, v.Lower, v.Upper, v.Integer))
	}
	return strings.Join(lines, "\n")
}

// bestOnGrid returns the best feasible point with continuous variables at multiples of a step, or nil.
func bestOnGrid(problem *ir.Problem, step float64) (best []float64) {
	point, least := make([]float64, len(problem.Vars)), math.Inf(1)
	var visit func(j int)
	visit = func(j int) {
		if j == len(point) {
			if value := problem.Objective.Expr.Eval(point); isFinite(value) && value < least && conformance.Violation(problem, point) <= 0 {
				best, least = slices.Clone(point), value
			}
			return
		}
		stride := step
		if problem.Vars[j].Integer {
			stride = 1
		}
		for point[j] = problem.Vars[j].Lower; point[j] <= problem.Vars[j].Upper; point[j] += stride {
			visit(j + 1)
		}
	}
	visit(0)
	return best
}

func solve(t testing.TB, problem *ir.Problem, config tree.Config, limits mip.Limits) (mip.Result, error) {
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
	defer cancel()
	return Solve(ctx, problem, simplex.New, config, limits)
}

// TestNoGridPointIsBetter is a full enumeration where all variables are integer.
func TestNoGridPointIsBetter(t *testing.T) {
	for name, r := range map[string]recipe{
		"integer":    {integers: 4, rows: 2, products: 4, calls: 2, logic: true, edges: true},
		"large":      {integers: 6, rows: 3, products: 9},
		"quadratic":  {integers: 1, continuous: 2, rows: 2, products: 5, logic: true, equations: true},
		"continuous": {continuous: 2, rows: 1, products: 2, calls: 3, edges: true},
		"mixed":      {integers: 2, continuous: 2, rows: 1, products: 3, calls: 2, logic: true, edges: true, equations: true},
	} {
		t.Run(name, func(t *testing.T) {
			nodes := 0
			for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
				problem := r.problem(seed)
				known := bestOnGrid(problem, 0.25)
				config := tree.Config{KnownOptimum: known}
				if seed%2 == 0 {
					config.Handlers = func() []tree.Handler { return nil } // as under a method: no enumeration
				}
				got, err := solve(t, problem, config, mip.Limits{Nodes: 100000})
				nodes += got.Nodes
				switch {
				case err != nil:
				case got.Status == mip.Infeasible && known == nil:
				case got.Status != mip.Optimal:
					err = fmt.Errorf("the status is %v after %d nodes", got.Status, got.Nodes)
				case conformance.Violation(problem, got.Point) > ir.FeasibilityTol:
					err = fmt.Errorf("%v is infeasible", got.Point)
				case known != nil && !ir.WithinGap(got.Objective, problem.Objective.Expr.Eval(known), ir.DefaultGap):
					err = fmt.Errorf("%v is better than %v", known, got.Point)
				}
				if err != nil {
					t.Errorf("seed %d: %v\n%s", seed, err, describe(problem))
				}
			}
			require.Positive(t, nodes)
			t.Logf("%d nodes", nodes)
		})
	}
}
