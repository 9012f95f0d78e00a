package engine

import (
	"context"
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// Relaxation proves bounds on linear expressions over a set of linear rows.
type Relaxation struct {
	lp mip.LP
}

// Relax returns the LP over these variables and those of the rows that are linear.
func (e *Engine) Relax(vars []ir.Var, rows []ir.Row) *Relaxation {
	columns := make([]mip.Column, len(vars))
	for j, v := range vars {
		columns[j] = mip.Column{Lower: v.Lower, Upper: v.Upper}
	}
	var linear []mip.Row
	for _, row := range rows {
		if row.Expr.IsLinear() {
			linear = append(linear, mip.LinearRow(row))
		}
	}
	return &Relaxation{e.newLP(columns, linear)}
}

// Min returns a lower bound on a linear expression: +Inf if the rows cannot hold,
// and −Inf if there is none or the LP did not finish.
func (r *Relaxation) Min(ctx context.Context, e ir.Expr) float64 {
	for _, t := range e.Linear {
		r.lp.SetCost(t.Var, t.Coef)
	}
	bound := math.Inf(-1)
	switch r.lp.Solve(ctx, math.Inf(1), 0) {
	case mip.Optimal:
		bound = r.lp.Objective() + e.Constant
	case mip.Infeasible:
		bound = math.Inf(1)
	}
	for _, t := range e.Linear {
		r.lp.SetCost(t.Var, 0)
	}
	return bound
}

// Max returns an upper bound, as Min does a lower one.
func (r *Relaxation) Max(ctx context.Context, e ir.Expr) float64 { return 0 - r.Min(ctx, e.Scaled(-1)) }

// Close frees the LP.
func (r *Relaxation) Close() { r.lp.Close() }
