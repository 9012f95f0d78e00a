package tree

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

const (
	// sharpenings limits the corrections of one point, and maxMagnification the scale of each.
	sharpenings, maxMagnification = 3, 1e9
	// magnifiedError is the size to which a correction scales the worst error.
	magnifiedError = 1e-3
)

// tightRow is a row of the problem that has to hold more exactly than the feasibility tolerance; see num.Leeways.
type tightRow struct {
	index  int
	leeway float64
}

func tightRowsOf(problem *ir.Problem) (tight []tightRow) {
	for i, leeway := range num.Leeways(problem.Vars, problem.Rows) {
		if leeway < ir.FeasibilityTol/2 {
			tight = append(tight, tightRow{i, leeway})
		}
	}
	return tight
}

// worstLeak returns the largest violation among the tight rows that a point breaks beyond their leeway, or 0.
func (t *Tree) worstLeak(point []float64) (worst float64) {
	for _, tight := range t.tightRows {
		if row := &t.rows[tight.index]; row.Violation(point) > tight.leeway/2 {
			if excess, allowed := num.Excess(row.Terms, row.Lower, row.Upper, tight.leeway, point); excess > 0 {
				worst = max(worst, excess+allowed)
			}
		}
	}
	return worst
}

// leak returns the size of an error in the node's point that is within the LP's tolerance and yet
// matters, or 0. At a point that is branched on anyway, it only weakens the bound.
func (w *worker) leak() float64 {
	t := w.tree
	switch {
	case len(t.tightRows) == 0 && w.clipped == 0, slices.ContainsFunc(t.integers, w.isFractional):
		return 0
	case w.clipped > 0 && slices.ContainsFunc(t.rows, func(row mip.Row) bool { return row.Violation(w.point) > ir.FeasibilityTol/2 }):
		return w.clipped
	}
	return t.worstLeak(w.point)
}

// sharpen moves the node's LP, whose optimum has a leak, on to the true one. It solves
// for a correction on a magnified scale: Gleixner, Steffy and Wolter, "Iterative refinement for linear programming" (2016).
func (w *worker) sharpen(ctx context.Context, leak float64) mip.Status {
	status, point := mip.Optimal, slices.Clone(w.point)
	for round := 0; round < sharpenings && status == mip.Optimal && leak > 0; round++ {
		scale := math.Ldexp(1, math.Ilogb(min(max(magnifiedError/leak, 1), maxMagnification)))
		// Data that conflict only by their rounding errors do not make a node infeasible.
		if status = w.correct(ctx, point, scale, false); status == mip.Infeasible {
			status = w.correct(ctx, point, scale, true)
		}
		leak = w.tree.worstLeak(point)
	}
	for j := range w.point {
		w.lp.SetBounds(j, w.domain.lower[j], w.domain.upper[j])
	}
	for i := range w.node.RowCount() {
		row := w.node.Row(i)
		w.lp.SetBounds(len(w.point)+i, row.Lower, row.Upper)
	}
	if status == mip.Infeasible {
		return status
	}
	// The handlers read the LP, so it is solved again from the basis that the corrections have reached.
	if again := w.lp.Solve(ctx, math.Inf(1), 0); again != mip.Optimal {
		return again
	}
	if w.objective = w.lp.Objective() + w.tree.constant; status == mip.Optimal {
		copy(w.point, point)
		w.clipped = 0
	}
	return mip.Optimal
}

// correct adds to a point the optimal step to the node's feasible set. If lenient, that set includes what rounding errors explain.
func (w *worker) correct(ctx context.Context, point []float64, scale float64, lenient bool) mip.Status {
	d := &w.domain
	for j, value := range point {
		w.lp.SetBounds(j, scale*(d.lower[j]-value), scale*(d.upper[j]-value))
	}
	leeways := map[int]float64{}
	for _, tight := range w.tree.tightRows {
		leeways[tight.index] = tight.leeway
	}
	for i := range w.node.RowCount() {
		row := w.node.Row(i)
		activity, _ := num.Activity(row.Terms, point)
		room := 0.0
		if lenient {
			_, allowed := num.Excess(row.Terms, row.Lower, row.Upper, min(cmp.Or(leeways[i], ir.LPTol), ir.LPTol), point)
			room = allowed / 2
		}
		w.lp.SetBounds(len(point)+i, scale*(row.Lower-activity-room), scale*(row.Upper-activity+room))
	}
	status := w.lp.Solve(ctx, math.Inf(1), 0)
	if status == mip.Optimal {
		for j, step := range w.lp.Values()[:len(point)] {
			point[j] = min(max(point[j]+step/scale, d.lower[j]), d.upper[j])
		}
	}
	return status
}
