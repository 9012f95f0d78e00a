package dantzigwolfe_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/modeltest"
)

// named returns the variables whose names begin so.
func named(problem *ir.Problem, prefix string) (found []int) {
	for v, x := range problem.Vars {
		if strings.HasPrefix(x.Name, prefix) {
			found = append(found, v)
		}
	}
	return found
}

func setBounds(problem *ir.Problem, prefix string, lower, upper float64) {
	for _, v := range named(problem, prefix) {
		problem.Vars[v].Lower, problem.Vars[v].Upper = lower, upper
	}
}

const (
	eitherSpares = `leader { var a binary; var b binary; minimize a + b; } follower { var y binary; minimize y; y >= 1 - a - b; }`
	allForce     = `leader { var a binary; var b binary; var c binary; maximize a + b + c; } follower { var y binary; minimize y; y >= a + b + c - 2; }`
)

// Each case solves the exact master (8), and then again with one formula as the paper prints it.
func TestPrintedFormulasGiveWrongOptima(t *testing.T) {
	for _, c := range []struct {
		name, text     string
		asPrinted      func(*ir.Problem)
		optimum, wrong float64
	}{
		{"the 1-norm of λ is at most u − ℓ", eitherSpares, func(p *ir.Problem) {
			lambda := named(p, "lambda_")
			p.Rows = append(p.Rows, ir.AtLeast(ir.Variable(lambda[0]).Plus(ir.Variable(lambda[1])), -1))
		}, 0, 1},
		{"π lies between 2ℓ − u and 2u − ℓ", allForce, func(p *ir.Problem) { setBounds(p, "pi_", -1, 2) }, 3, 2},
		{"ℓ is the least of the follower's worst values, so M = 0", allForce, func(p *ir.Problem) { setBounds(p, "lambda_", 0, 0) }, 3, 2},
		{"(15c) adds λᵀ(1 − x)", `leader { var x binary; minimize 2*x + y; } follower { var y binary; minimize -y; x + y <= 1; }`, func(p *ir.Problem) {
			setBounds(p, "lambda_", -10, 0)
			duality := &p.Rows[slices.IndexFunc(p.Rows, func(row ir.Row) bool { return !row.Expr.IsLinear() })]
			term, rest := duality.Expr.Split(func(v int) bool { return v == named(p, "lambda_")[0] })
			duality.Expr = rest.Minus(term)
		}, 1, 0},
	} {
		problem := reformulate(t, modeltest.Compile(t, c.text), "dantzig-wolfe-bilinear", "all").Problem
		assert.InDelta(t, c.optimum, solveMaster(t, problem).Objective, 1e-6, c.name)
		c.asPrinted(problem)
		assert.InDelta(t, c.wrong, solveMaster(t, problem).Objective, 1e-6, c.name)
	}
}

func TestInterdictedContinuousVariableTakesTheGeneralForm(t *testing.T) {
	model := modeltest.Compile(t, `
		leader { var x binary; minimize z + 0.5*x; }
		follower { var y >= 0, <= 1; var z >= 0, <= 1; minimize -z; z <= 100*y; y <= 1 - x; }`)
	assert.InDelta(t, 0.5, solveMaster(t, reformulate(t, model, "dantzig-wolfe", "all").Problem).Objective, 1e-6)

	// (15) at x = 1 with M = u − ℓ = 1: the most that π reaches below the extreme points
	// (y, z) = (0, 0) and (0.01, 1) is −0.99, so the only reply, with −z = 0, is lost.
	pi, lambda := ir.Variable(0), ir.Variable(1)
	printed := solveMaster(t, &ir.Problem{
		Vars:      []ir.Var{{Lower: math.Inf(-1), Upper: math.Inf(1)}, {Upper: 1}},
		Objective: ir.Objective{Expr: pi, Maximize: true},
		Rows:      []ir.Row{ir.AtMost(pi, 0), ir.AtMost(pi.Minus(lambda.Scaled(0.01)), -1)},
	})
	require.Equal(t, mip.Optimal, printed.Status)
	assert.InDelta(t, -0.99, printed.Objective, 1e-9)
}

func TestEachMultiplierHasItsOwnBounds(t *testing.T) {
	for text, want := range map[string][][2]float64{
		// Either variable only relaxes the row, so no multiplier is positive.
		eitherSpares: {{-1, 0}, {-1, 0}},
		// Blocking an item costs the follower its profit at most.
		`leader { var a binary; var b binary; minimize 5*p + 3*q; a + b <= 1; }
		 follower { var p binary; var q binary; maximize 5*p + 3*q; p <= 1 - a; q <= 1 - b; }`: {{-5, 0}, {-3, 0}},
		// The range is 0 to 9, but with a = 1 the objective is at most 2.
		`leader { var a binary; minimize -y; } follower { var y integer >= 0, <= 9; minimize y; y >= a; y <= 9 - 7*a; }`: {{0, 2}},
	} {
		problem := reformulate(t, modeltest.Compile(t, text), "dantzig-wolfe", "initial").Problem
		var got [][2]float64
		for _, v := range named(problem, "lambda_") {
			got = append(got, [2]float64{problem.Vars[v].Lower, problem.Vars[v].Upper})
		}
		assert.Equal(t, want, got, text)
	}
}
