package nonlinear

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
)

const (
	// maxRootTightenings is how often the root's bounds are tightened by LPs.
	maxRootTightenings = 3
	// tighteningWork limits the LPs of one tightening, times their rows and columns.
	tighteningWork = 2_000_000
)

// tightenRoot bounds the arguments of all terms that need branching.
func (h *handler) tightenRoot(ctx context.Context, node *tree.Node) bool {
	h.rootTightenings++
	var columns []int
	b := boxOf(node)
	for _, c := range h.columns {
		if c.needsBranching(b) {
			columns = append(columns, c.term.args()...)
		}
	}
	changed, _ := h.tightenByLP(ctx, node, columns)
	return changed
}

func (c *column) needsBranching(b box) bool {
	t, ok := c.term.(relaxed)
	return ok && (c.needs.under && !t.isConvex(b, under) || c.needs.over && !t.isConvex(b, over))
}

// tightenForFaults tightens bounds by LPs where that comes before branching: at the root, and
// for an argument without bounds. It reports whether the node's point is cut off as a result.
func (h *handler) tightenForFaults(ctx context.Context, node *tree.Node) bool {
	b, changed, branches := boxOf(node), false, false
	var unbounded []int
	for _, f := range h.faults.list {
		if t := h.column(f.column).term.(relaxed); !t.isConvex(b, f.side) {
			branches = true
			unbounded = append(unbounded, slices.DeleteFunc(slices.Clone(t.args()), func(c int) bool { return isFinite(b.width(c)) })...)
		}
	}
	if branches && h.smooth && node.Depth() == 0 && h.rootTightenings < maxRootTightenings {
		changed = h.tightenRoot(ctx, node)
	} else if len(unbounded) > 0 {
		changed, _ = h.tightenByLP(ctx, node, unbounded)
	}
	if !changed || node.Closed() {
		return false
	}
	point := node.Point()
	for j, value := range point {
		if math.Abs(b.clamp(j, value)-value) > ir.ZeroTol {
			return true
		}
	}
	return h.cutFaults(node)
}

// tightenByLP minimizes and maximizes columns over the node's LP, among the points that are
// not beyond the cutoff. It returns the directions in which it finds one of them unbounded.
func (h *handler) tightenByLP(ctx context.Context, node *tree.Node, columns []int) (changed bool, rays [][]float64) {
	b := boxOf(node)
	slices.Sort(columns)
	columns = slices.DeleteFunc(slices.Compact(columns), func(c int) bool { return h.whole[c] && b.width(c) <= 1 })
	if len(columns) == 0 {
		return false, nil
	}
	lp := h.copyLP(node)
	defer lp.Close()
	// A bound that some solution has reached needs no LP of its own.
	reached := make([][2]bool, len(columns))
	budget := tighteningWork / (len(b.lower) + node.RowCount())
	for k, c := range columns {
		for end, sign := range [...]float64{1, -1} {
			if budget--; reached[k][end] || budget < 0 && isFinite(b.width(c)) || node.Closed() {
				continue
			}
			lp.SetCost(c, sign)
			switch lp.Solve(ctx, math.Inf(1), 0) {
			case mip.Optimal:
				for i, other := range columns {
					value := lp.Values()[other]
					reached[i] = [2]bool{reached[i][0] || value <= b.lower[other], reached[i][1] || value >= b.upper[other]}
				}
				changed = h.restrict(node, c, span(loosened(lp.Objective(), b.width(c)), math.Inf(1)).Times(only(sign))) || changed
			case mip.Unbounded:
				rays = append(rays, slices.Clone(lp.Ray()))
			case mip.Infeasible:
				node.Prune()
			}
			lp.SetCost(c, 0)
		}
	}
	return changed, rays
}

// loosened lowers an LP's optimal value by what its tolerances may have added.
func loosened(value, width float64) float64 {
	if whole := math.Round(value); math.Abs(value-whole) <= 100*roundoff {
		return whole
	}
	if !isFinite(width) {
		width = 0
	}
	return value - ir.LPTol*max(1, math.Abs(value), min(width, 1e3))
}

// copyLP returns the node's LP with its objective turned into a row.
func (h *handler) copyLP(node *tree.Node) mip.LP {
	b := boxOf(node)
	columns, rows := make([]mip.Column, len(b.lower)), make([]mip.Row, node.RowCount(), node.RowCount()+1)
	for j := range columns {
		columns[j] = mip.Column{Lower: b.lower[j], Upper: b.upper[j]}
	}
	for i := range rows {
		rows[i] = *node.Row(i)
	}
	if cutoff := node.Cutoff(); isFinite(cutoff) {
		rows = append(rows, mip.LinearRow(ir.AtMost(h.linear.Objective.Expr, cutoff+ir.LPTol*max(1, math.Abs(cutoff)))))
	}
	return h.newLP(columns, rows)
}
