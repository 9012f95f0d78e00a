package tree

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// enclosure bounds the size of each column by what the rows imply, since a rounding error in a
// coefficient counts times its variable's value. It covers the bounds and sides of all solves so far.
type enclosure struct {
	vars  []ir.Var
	rows  []ir.Row
	reach []float64
}

// cover widens the enclosure to the present bounds and sides, where some column has no bound.
func (e *enclosure) cover(t *Tree) {
	isWider := e.vars == nil
	if isWider {
		e.vars, e.rows = make([]ir.Var, len(t.columns)), make([]ir.Row, len(t.rows))
	}
	isNew := isWider
	widen := func(lower, upper *float64, toLower, toUpper float64) {
		if isNew {
			*lower, *upper = toLower, toUpper
		} else if toLower < *lower || toUpper > *upper {
			// Going twice as far keeps a slow drift from costing a propagation each time.
			*lower, *upper, isWider = beyond(*lower, toLower), -beyond(-*upper, -toUpper), true
		}
	}
	for j, column := range t.columns {
		widen(&e.vars[j].Lower, &e.vars[j].Upper, column.Lower, column.Upper)
	}
	for i, row := range t.rows {
		e.rows[i].Expr.Linear = row.Terms
		widen(&e.rows[i].Lower, &e.rows[i].Upper, row.Lower, row.Upper)
	}
	if !isWider {
		return
	}
	// A few rows often bound all columns.
	implied := e.vars
	for count := 1; count < 4*len(e.rows) && slices.ContainsFunc(implied, func(v ir.Var) bool { return math.IsInf(v.Upper-v.Lower, 1) }); count *= 4 {
		if narrower, isFeasible := analysis.Propagate(implied, e.rows[:min(count, len(e.rows))]); isFeasible {
			implied = narrower
		}
	}
	e.reach = make([]float64, len(implied))
	for j, v := range implied {
		e.reach[j] = 2*max(-v.Lower, v.Upper) + 1 // far more than propagation loses by rounding
	}
}

// beyond returns a lower end that holds another.
func beyond(end, other float64) float64 {
	if other >= end {
		return end
	}
	return other - min(end-other, math.Abs(other))
}

// Reach returns a bound on the size of a variable at the node's feasible points, which may be +Inf.
func (n *Node) Reach(v int) float64 {
	reach := max(-n.w.domain.lower[v], n.w.domain.upper[v])
	if enclosed := n.w.tree.enclosure.reach; enclosed != nil {
		return min(reach, enclosed[v])
	}
	return reach
}

// Margin returns a bound on rounding errors as it is, if it is finite. Otherwise it notes that the search is not exact, and returns 0.
func (n *Node) Margin(errors float64) float64 {
	if errors <= math.MaxFloat64 {
		return errors
	}
	n.w.tree.config.Ledger.Note(mip.NoBounds)
	return 0
}

func (w *worker) encloseLP() {
	if safe, ok := w.lp.(mip.SafeLP); ok {
		safe.Enclose(w.tree.enclosure.reach)
	} else {
		w.tree.config.Ledger.Note("the LPs were solved by an outside solver")
	}
}
