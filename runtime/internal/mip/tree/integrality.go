package tree

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

const (
	// heavyCoef is the coefficient from which the LP's tolerances can hide that whole values break a row.
	heavyCoef = 1e3
	// sumError is the error of a short sum, relative to the size of its terms.
	sumError = 1e-13
)

// integrality is the handler of integer variables.
type integrality struct{ tree *Tree }

func (h integrality) Check(_ context.Context, point []float64) (bool, error) {
	for _, j := range h.tree.integers {
		if point[j] != math.Round(point[j]) {
			return false, nil
		}
	}
	return true, nil
}

// Enforce branches on a fractional variable, or else rounds the node's point.
func (h integrality) Enforce(ctx context.Context, node *Node) (bool, error) {
	w := node.w
	if h.collect(w, ir.IntegralityTol) {
		w.branchOnBest(ctx)
		return false, nil
	}
	inexact := h.collect(w, 0)
	for _, j := range h.tree.integers {
		w.point[j] = math.Round(w.point[j])
	}
	// With a large coefficient, a value within the tolerance can still carry weight.
	if inexact && (!w.survivesRounding(ir.FeasibilityTol/2) || w.ray == nil && h.tree.worstLeak(w.point) > 0) {
		offBy := func(c candidate) float64 { return min(c.distance[0], c.distance[1]) }
		w.split(slices.MaxFunc(w.history.candidates, func(a, b candidate) int { return cmp.Compare(offBy(a), offBy(b)) }))
		return false, nil
	}
	return h.enforceHeavyRows(w), nil
}

// isHeavy reports whether a row holds only integer variables, one with a large coefficient.
func (t *Tree) isHeavy(row mip.Row) bool {
	return slices.ContainsFunc(row.Terms, func(term ir.Term) bool { return math.Abs(term.Coef) >= heavyCoef }) &&
		!slices.ContainsFunc(row.Terms, func(term ir.Term) bool { return !t.integer[term.Var] })
}

// enforceHeavyRows reports whether the rounded point meets the heavy rows. If it
// breaks one, the row's variables are branched on until they are all fixed.
func (h integrality) enforceHeavyRows(w *worker) bool {
	for _, i := range h.tree.heavyRows {
		row := &h.tree.rows[i]
		violation := row.Violation(w.point)
		if violation <= ir.FeasibilityTol {
			continue
		}
		vars, size := make([]int, len(row.Terms)), 0.0
		for k, t := range row.Terms {
			vars[k], size = t.Var, size+math.Abs(t.Coef*w.point[t.Var])
		}
		if violation <= ir.FeasibilityTol+sumError*size {
			continue
		}
		if !w.node.BranchOn(vars) {
			w.prune("a row of fixed integers")
		}
		return false
	}
	return true
}

// survivesRounding reports whether the point, as it has been moved, keeps the LP's rows and value.
func (w *worker) survivesRounding(tolerance float64) bool {
	for i := range w.node.RowCount() {
		if w.node.Row(i).Violation(w.point) > tolerance {
			return false
		}
	}
	loss, step := w.tree.objectiveAt(w.point)-w.objective, w.tree.step
	return w.ray != nil || loss <= 10*ir.ZeroTol*max(1, math.Abs(w.objective)) && (step == 0 || loss < step/2)
}

// collect makes candidates of the variables of top priority that are further than tolerance from whole.
func (h integrality) collect(w *worker, tolerance float64) bool {
	candidates, top := w.history.candidates[:0], math.MinInt
	for _, j := range h.tree.integers {
		value := w.point[j]
		fraction := value - math.Floor(value)
		if min(fraction, 1-fraction) <= tolerance {
			continue
		}
		if priority := h.tree.config.Priority; priority != nil {
			rank := priority(j)
			if rank < top {
				continue
			}
			if rank > top {
				candidates, top = candidates[:0], rank
			}
		}
		candidates = append(candidates, candidate{key: j, at: value, distance: [2]float64{fraction, 1 - fraction}})
	}
	w.history.candidates = candidates
	return len(candidates) > 0
}
