package nonlinear

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
)

var (
	inf        = math.Inf(1)
	x, y, z    = ir.Variable(0), ir.Variable(1), ir.Variable(2)
	free, plus = span(-inf, inf), span(0, inf)
)

func call(op ir.Op, args ...ir.Expr) ir.Expr { return ir.Apply(ir.Call{Coef: 1, Op: op, Args: args}) }

func pow(e ir.Expr, p float64) ir.Expr {
	return ir.Apply(ir.Call{Coef: 1, Op: ir.Pow, Args: []ir.Expr{e}, Exponent: p})
}

func shifted(e ir.Expr, by float64) ir.Expr { return e.Plus(ir.Const(by)) }

func problemOf(bounds []interval, objective ir.Expr, rows ...ir.Row) *ir.Problem {
	problem := &ir.Problem{Objective: ir.Objective{Expr: objective}, Rows: rows}
	for j, b := range bounds {
		problem.AddVar(ir.Var{Name: string(rune('x' + j)), Lower: b.Lower, Upper: b.Upper})
	}
	return problem
}

func TestOptimaAreExact(t *testing.T) {
	disc := pow(x, 2).Plus(pow(y, 2))
	complementary := problemOf([]interval{span(0, 5), plus, plus}, x.Times(y).Scaled(-1), ir.Equal(y.Minus(z), 2), ir.AtMost(x, 4))
	complementary.SOS1 = []ir.SOS1{{Vars: []int{0, 2}}}
	for name, c := range map[string]struct {
		problem *ir.Problem
		want    []float64
	}{
		"free QP":           {problemOf([]interval{free, free}, pow(shifted(x.Minus(y), -1e3), 2).Plus(pow(shifted(y, 0.1), 2))), []float64{999.9, -0.1}},
		"QP on a row":       {problemOf([]interval{free, free}, disc, ir.AtLeast(x.Plus(y.Scaled(2)), 1)), []float64{0.2, 0.4}},
		"steep QP":          {problemOf([]interval{free, free}, pow(x.Minus(y), 2).Scaled(1e6).Plus(pow(shifted(y, -1.0/3), 2))), []float64{1.0 / 3, 1.0 / 3}},
		"large weight":      {problemOf([]interval{span(0, 0.04), span(0, 400)}, pow(x.Scaled(600).Plus(y.Scaled(0.06)), 2).Minus(x.Scaled(1400))), []float64{7.0 / 3600, 0}},
		"disc":              {problemOf([]interval{free, free}, x.Scaled(3).Plus(y.Scaled(4)), ir.AtMost(disc, 1)), []float64{-0.6, -0.8}},
		"circle":            {problemOf([]interval{free, free}, pow(shifted(x, -0.3), 2).Plus(pow(shifted(y, -0.4), 2)), ir.Equal(disc, 1)), []float64{0.6, 0.8}},
		"exp":               {problemOf([]interval{free}, call(ir.Exp, x).Minus(x.Scaled(3))), []float64{math.Log(3)}},
		"log":               {problemOf([]interval{free}, x.Minus(call(ir.Log, x).Scaled(700))), []float64{700}},
		"reciprocal":        {problemOf([]interval{plus}, x.Plus(pow(x, -1).Scaled(2))), []float64{math.Sqrt2}},
		"root":              {problemOf([]interval{free}, x.Minus(pow(x, 0.5))), []float64{0.25}},
		"edge of a root":    {problemOf([]interval{span(-1, 1)}, pow(x, 0.5).Minus(x.Scaled(0.5))), []float64{0}},
		"entropy":           {problemOf([]interval{plus}, x.Times(call(ir.Log, x))), []float64{1 / math.E}},
		"norm":              {problemOf([]interval{free, free}, pow(disc, 0.5), ir.AtLeast(x.Plus(y), 2)), []float64{1, 1}},
		"geometric mean":    {problemOf([]interval{plus, plus}, pow(x.Times(y), 0.5).Scaled(-1), ir.AtMost(x.Plus(y.Scaled(2)), 4)), []float64{2, 1}},
		"kink":              {problemOf([]interval{free}, call(ir.Max, pow(x, 2), pow(shifted(x, -0.2), 2))), []float64{0.1}},
		"flat":              {problemOf([]interval{free}, pow(shifted(x, -0.3), 4)), []float64{0.3}},
		"convex where free": {problemOf([]interval{span(0, 3), free}, pow(y, 2).Minus(x.Times(y))), []float64{3, 1.5}},
		"bounded by rows":   {problemOf([]interval{free, free}, x.Times(y).Plus(x.Scaled(0.1)), ir.Between(-1, x.Plus(y), 1), ir.Between(-2, x.Minus(y), 2)), []float64{-1.05, 0.95}},
		"bounded by a set":  {complementary, []float64{4, 2, 0}},
	} {
		got, err := solve(t, c.problem, tree.Config{}, mip.Limits{})
		if assert.NoError(t, err, name) && assert.Equal(t, "optimal", got.Status.String(), name) {
			assert.InDeltaSlice(t, c.want, got.Point, 1e-10, name)
		}
	}
}

// Rounding in the row itself leaves the root of the machine's precision, but no tolerance adds to it.
func TestARowWithoutInteriorAllowsNoDrift(t *testing.T) {
	got, err := solve(t, problemOf([]interval{free}, x, ir.AtMost(pow(shifted(x, -0.7), 2), 0)), tree.Config{}, mip.Limits{})
	require.NoError(t, err)
	assert.InDelta(t, 0.7, got.Point[0], 2e-8)
}

func TestAStartWithinTheGapIsPolished(t *testing.T) {
	got, err := solve(t, problemOf([]interval{span(0, 1)}, pow(shifted(x, -0.5), 2)), tree.Config{}, mip.Limits{Start: []float64{0.50001}})
	require.NoError(t, err)
	assert.InDelta(t, 0.5, got.Point[0], 1e-14)
}

func TestUnboundedProblems(t *testing.T) {
	for name, problem := range map[string]*ir.Problem{
		"concave":           problemOf([]interval{plus}, pow(x, 2).Scaled(-1)),
		"product":           problemOf([]interval{span(1, 2), free}, x.Times(y)),
		"log":               problemOf([]interval{span(1, inf)}, call(ir.Log, x).Scaled(-1)),
		"flat direction":    problemOf([]interval{free, free}, pow(x.Minus(y), 2).Minus(x)),
		"beside a curve":    problemOf([]interval{free, free}, y, ir.AtMost(pow(shifted(x, -30), 2), 2)),
		"root against line": problemOf([]interval{plus}, pow(x, 0.5).Minus(x)),
	} {
		got, err := solve(t, problem, tree.Config{}, mip.Limits{})
		assert.NoError(t, err, name)
		assert.Equal(t, "unbounded", got.Status.String(), name)
	}
}

func TestNoOptimumIsClaimedAtAPole(t *testing.T) {
	for _, objective := range []ir.Expr{call(ir.Log, x), pow(x, -1), pow(x, -2).Scaled(-1)} {
		got, err := solve(t, problemOf([]interval{span(-1, 1)}, objective), tree.Config{}, mip.Limits{Nodes: 10000})
		require.NoError(t, err)
		assert.Equal(t, "numerical", got.Status.String())
	}
}

func TestRefusesANonconvexTermWithoutBounds(t *testing.T) {
	// The objective falls without bound, but only along a curve.
	_, err := solve(t, problemOf([]interval{free, free}, x, ir.Equal(x.Times(y), 1)), tree.Config{}, mip.Limits{})
	var refusal *ir.Diagnostic
	require.ErrorAs(t, err, &refusal)
	assert.Contains(t, refusal.Message, "the term x*y is not convex, and no bound on")
}

func TestRefusesAnOptimumThatIsOnlyApproached(t *testing.T) {
	decay := call(ir.Exp, x.Scaled(-1))
	for _, problem := range []*ir.Problem{
		problemOf([]interval{plus}, decay),
		problemOf([]interval{span(1, inf)}, pow(x, -2)),
		problemOf([]interval{plus, free}, y, ir.AtMost(decay.Minus(y), 0)),
	} {
		_, err := solve(t, problem, tree.Config{}, mip.Limits{})
		assert.ErrorContains(t, err, "tends to zero and never gets there")
	}
	got, err := solve(t, problemOf([]interval{span(30, inf)}, decay.Plus(x)), tree.Config{}, mip.Limits{})
	require.NoError(t, err)
	assert.Equal(t, []float64{30}, got.Point)
}

func denseQP(n int, shift float64) *ir.Problem {
	random := rand.New(rand.NewPCG(1, 1))
	bounds := make([]interval, n)
	linear := func() ir.Expr {
		var sum ir.Sum
		for j := range n {
			sum.AddTerm(j, random.NormFloat64())
		}
		return sum.Expr()
	}
	objective := linear().Scaled(5)
	for j := range n {
		bounds[j], objective = span(0, 1), objective.Plus(pow(linear(), 2)).Minus(pow(ir.Variable(j), 2).Scaled(shift))
	}
	return problemOf(bounds, objective, ir.AtMost(linear(), 1), ir.AtMost(linear(), 1))
}

func BenchmarkSolve(b *testing.B) {
	for _, c := range []struct {
		name    string
		problem *ir.Problem
	}{{"convex3", denseQP(3, 0)}, {"convex50", denseQP(50, 0)}, {"nonconvex3", denseQP(3, 3)}, {"nonconvex12", denseQP(12, 6)}} {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				got, err := solve(b, c.problem, tree.Config{}, mip.Limits{})
				require.NoError(b, err)
				require.Equal(b, mip.Optimal, got.Status)
				b.ReportMetric(float64(got.Nodes), "nodes")
			}
		})
	}
}
