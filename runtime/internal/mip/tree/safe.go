package tree

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
	"github.com/bilevelc/bilevelc/runtime/internal/num/rational"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// A tree may spend so much on rational arithmetic at first, and so much more for each pivot in floating point.
const firstRationalWork, rationalWorkPerPivot = 10 * work.Millisecond, 200

// lpBound returns the bound that the solved LP proves, and whether it holds under outward rounding.
func (w *worker) lpBound() (bound float64, rates []float64, isSafe bool) {
	safe, ok := w.lp.(mip.SafeLP)
	if !ok {
		return w.lp.Objective() + w.tree.constant, w.lp.ReducedCosts(), false
	}
	bound, rates = safe.Bound()
	return bound + w.tree.constant - num.Ulps*math.Abs(w.tree.constant), rates, safe.IsSafe()
}

// mayPrune reports whether the LP's status Infeasible is as sure as this search needs.
func (w *worker) mayPrune() bool {
	safe, ok := w.lp.(mip.SafeLP)
	return ok && safe.IsSafe() || !w.tree.config.Ledger.IsExact()
}

// secure takes the node's objective from what its LP proves, and not from the LP's point, which is optimal only
// within a tolerance. Where that falls short and matters, the basis is solved in rationals.
func (w *worker) secure(ctx context.Context, status mip.Status) mip.Status {
	if status == mip.Infeasible && w.mayPrune() {
		return status
	}
	value := w.objective
	if status == mip.Optimal {
		bound, rates, isSafe := w.lpBound()
		if (isSafe || !w.tree.config.Ledger.IsExact()) && !w.fallsShort(value, bound) {
			w.objective, w.rates = min(value, bound), rates
			return status
		}
	}
	reason := "bounds in floating point fell short more often than rational arithmetic could make up for"
	if safe, ok := w.lp.(mip.SafeLP); ok && !safe.IsSafe() {
		reason = mip.NoBounds
	}
	switch solved, values := w.solveInRationals(ctx); {
	case solved == rational.Optimal:
		return w.takeExact(values, status)
	case solved == rational.Infeasible:
		// If the LP has a point, its data conflict by less than the tolerance. The answer check judges such a point.
	case solved == rational.Unbounded && status == mip.Optimal:
		return mip.Numerical
	default:
		w.tree.config.Ledger.Note(reason)
	}
	return status
}

// fallsShort reports whether a proved bound lies so far below an LP's value that the node could not be closed by it.
func (w *worker) fallsShort(value, bound float64) bool {
	s, step := w.search, w.tree.step
	if ir.WithinGap(value, 2*bound-value, s.limits.Gap) && (step == 0 || value-bound < step/4) {
		return false
	}
	return math.IsInf(bound, -1) || !s.closesGap(bound) && (s.closesGap(value) || !slices.ContainsFunc(w.tree.integers, w.isFractional))
}

// solveInRationals solves the node's LP from its present basis.
func (w *worker) solveInRationals(ctx context.Context) (rational.Status, []rational.Q) {
	d := &w.domain
	budget := firstRationalWork + rationalWorkPerPivot*w.pivots() - w.rationalWork
	given := budget
	if budget -= 300 * (len(w.point) + w.tree.nonzeros); budget < given/2 {
		return rational.Unfinished, nil
	}
	defer func() {
		w.rationalWork += given - budget
		work.Spend(ctx, given-budget)
	}()
	lp := &rational.LP{}
	for j, column := range w.tree.columns {
		if lp.Ranges = append(lp.Ranges, rational.Between(d.lower[j], d.upper[j], rational.Read)); column.Cost != 0 {
			lp.Costs = append(lp.Costs, rational.Term{Var: j, Coef: rational.Read(column.Cost)})
		}
	}
	for _, row := range w.lpRows() {
		lp.Rows, lp.Ranges = append(lp.Rows, rational.ReadTerms(row.Terms)), append(lp.Ranges, rational.Between(row.Lower, row.Upper, rational.Read))
	}
	status, values := lp.Solve(ctx, w.lp.Values()[:len(w.point)], mip.AreBasic(w.lp), &budget)
	if status == rational.Optimal {
		values = append(values[:len(w.point)], rational.Dot(lp.Costs, values))
	}
	return status, values
}

// takeExact makes an exact optimum, which is followed by its value, the node's point.
func (w *worker) takeExact(values []rational.Q, status mip.Status) mip.Status {
	value := values[len(w.point)].Float()
	w.objective, w.clipped = value+w.tree.constant-num.Ulps*(math.Abs(value)+math.Abs(w.tree.constant)), 0
	if status == mip.Infeasible {
		if w.objective > w.search.threshold() {
			return status
		}
		return mip.Numerical
	}
	for j := range w.point {
		w.point[j] = min(max(values[j].Float(), w.domain.lower[j]), w.domain.upper[j])
	}
	return status
}
