package disjunctive

import (
	"context"
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/engine"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

const (
	// margin weakens a cut by what the subproblems cannot resolve.
	margin = 10 * ir.FeasibilityTol
	// minDepth is the least violation of a hyperplane, whose largest coefficient is 1, that makes a cut.
	minDepth = 100 * margin
	// minCoefficient is the size below which a coefficient is dropped, before the hyperplane is proved.
	minCoefficient = 1e-6
)

// cutProblem is the relaxed cut-generating problem (RCGP), with the point to cut off as the origin.
// That keeps the norm from weighing how far the point lies from zero. Its columns are −τ, and then
// the positive and the negative part of the coefficient of each variable that is not fixed.
type cutProblem struct {
	lp    mip.LP
	point []float64
	free  []int
	kept  [][]float64
}

// hyperplane is normal·z ≤ side, which the point breaks by depth.
type hyperplane struct {
	normal      ir.Expr
	side, depth float64
}

func newCutProblem(e *engine.Engine, vars []ir.Var, point []float64) *cutProblem {
	c := &cutProblem{point: point}
	columns := []mip.Column{{Cost: -1, Upper: 1}}
	norm := mip.Row{Terms: []ir.Term{{Var: 0, Coef: 1}}, Lower: math.Inf(-1), Upper: 1}
	for j, v := range vars {
		if v.Lower < v.Upper {
			norm.Terms = append(norm.Terms, ir.Term{Var: len(columns), Coef: 1}, ir.Term{Var: len(columns) + 1, Coef: 1})
			c.free, columns = append(c.free, j), append(columns, mip.Column{Upper: 1}, mip.Column{Upper: 1})
		}
	}
	c.lp = e.NewLP(columns, []mip.Row{norm})
	return c
}

// keep adds points to 𝒵, the set that the cut must not remove.
func (c *cutProblem) keep(points [][]float64) {
	rows := make([]mip.Row, len(points))
	for i, z := range points {
		rows[i] = mip.Row{Terms: []ir.Term{{Var: 0, Coef: 1}}, Lower: math.Inf(-1)}
		for k, j := range c.free {
			if offset := z[j] - c.point[j]; offset != 0 {
				rows[i].Terms = append(rows[i].Terms, ir.Term{Var: 2*k + 1, Coef: offset}, ir.Term{Var: 2*k + 2, Coef: -offset})
			}
		}
	}
	c.lp.AddRows(rows...)
	c.kept = append(c.kept, points...)
}

// solve returns the deepest hyperplane, or false if the point lies within the hull of those kept.
func (c *cutProblem) solve(ctx context.Context) (hyperplane, bool) {
	if c.lp.Solve(ctx, math.Inf(1), 0) != mip.Optimal {
		return hyperplane{}, false
	}
	values, largest := c.lp.Values(), 0.0
	for k := range c.free {
		largest = max(largest, math.Abs(values[2*k+1]-values[2*k+2]))
	}
	if largest <= ir.ZeroTol {
		return hyperplane{}, false
	}
	plane := hyperplane{side: math.Inf(-1)}
	for k, j := range c.free {
		if coef := (values[2*k+1] - values[2*k+2]) / largest; math.Abs(coef) >= minCoefficient {
			plane.normal.Linear = append(plane.normal.Linear, ir.Term{Var: j, Coef: coef})
		}
	}
	// Taken from the points themselves, the side keeps them whatever the LP's rounding.
	for _, z := range c.kept {
		plane.side = max(plane.side, plane.normal.Eval(z))
	}
	plane.depth = plane.normal.Eval(c.point) - plane.side
	return plane, plane.depth >= minDepth
}

func (c *cutProblem) close() { c.lp.Close() }
