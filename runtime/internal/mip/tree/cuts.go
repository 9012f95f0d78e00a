package tree

import (
	"cmp"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

const (
	// minViolation is the least violation that the LP is sure to notice.
	minViolation = 10 * ir.LPTol
	// maxIdle is the number of pool scans that a cut survives without being violated.
	maxIdle = 200
	// rowsPerScan limits the pooled rows that return to the LP at once.
	rowsPerScan = 30
	// purgeEvery is the number of rounds at one node after which slack cuts leave the LP.
	purgeEvery = 8
)

// cutStore holds the rows that handlers have added, as one worker sees them.
type cutStore struct {
	// active are in the LP, after the problem's rows; pending enter at the next solve.
	active, pending []*mip.Row
	// pool holds the global rows, and local the lasting rows of the node and its ancestors.
	pool  []pooledCut
	local []*mip.Row
	// imported counts the entries of search.shared that this worker has seen.
	imported int

	batch    []mip.Row
	drop     []bool
	basis    []mip.State
	violated []violatedCut
}

type pooledCut struct {
	row     *mip.Row
	lasting bool
	idle    int
}

type sharedCut struct {
	pooledCut
	finder int
}

type violatedCut struct {
	row       *mip.Row
	violation float64
}

func (w *worker) addRow(row *mip.Row, scope Scope, lasting bool) bool {
	c, s := &w.cuts, w.search
	w.debugRow(row, scope)
	s.cuts.Add(1)
	if scope == Global {
		w.pool(row, lasting)
	} else if lasting && !w.closed {
		w.sub.rows = append(w.sub.rows, row)
		c.local = append(c.local, row)
	}
	cutsOff := w.violation(row) > minViolation
	if !w.closed {
		c.pending = append(c.pending, row)
		w.moved = w.moved || cutsOff
	}
	return cutsOff
}

// pool stores a global row, for the other threads too.
func (w *worker) pool(row *mip.Row, lasting bool) {
	cut, s := pooledCut{row: row, lasting: lasting}, w.search
	w.cuts.pool = append(w.cuts.pool, cut)
	if s.limits.Threads > 1 {
		s.locked(func() { s.shared = append(s.shared, sharedCut{cut, w.id}) })
	}
}

// violation is that of the node's point, or infinite if its ray leaves the row.
func (w *worker) violation(row *mip.Row) float64 {
	if w.ray != nil {
		slope := row.Activity(w.ray)
		if slope > ir.ZeroTol && !math.IsInf(row.Upper, 1) || slope < -ir.ZeroTol && !math.IsInf(row.Lower, -1) {
			return math.Inf(1)
		}
	}
	return row.Violation(w.point)
}

// addViolatedRows returns to the LP the stored rows that its point breaks most.
func (w *worker) addViolatedRows() bool {
	c := &w.cuts
	c.violated = c.violated[:0]
	note := func(row *mip.Row) bool {
		violation := w.violation(row)
		if violation <= minViolation || slices.Contains(c.active, row) {
			return violation > -minViolation
		}
		c.violated = append(c.violated, violatedCut{row, violation})
		return true
	}
	for _, row := range c.local {
		note(row)
	}
	w.importCuts()
	kept := c.pool[:0]
	for _, cut := range c.pool {
		if cut.idle++; note(cut.row) {
			cut.idle = 0
		}
		if cut.lasting || cut.idle <= maxIdle {
			kept = append(kept, cut)
		}
	}
	c.pool = kept
	slices.SortStableFunc(c.violated, func(a, b violatedCut) int { return cmp.Compare(b.violation, a.violation) })
	for _, cut := range c.violated[:min(len(c.violated), rowsPerScan)] {
		c.pending = append(c.pending, cut.row)
	}
	return len(c.violated) > 0
}

func (w *worker) importCuts() {
	c, s := &w.cuts, w.search
	if s.limits.Threads <= 1 {
		return
	}
	s.locked(func() {
		for _, cut := range s.shared[c.imported:] {
			if cut.finder != w.id {
				c.pool = append(c.pool, cut.pooledCut)
			}
		}
		c.imported = len(s.shared)
	})
}

func (w *worker) loadLocalRows(sub *subproblem) {
	c := &w.cuts
	if sub.parent == nil || sub.parent != w.sub {
		c.local, c.pending = c.local[:0], c.pending[:0]
		for ancestor := sub.parent; ancestor != nil; ancestor = ancestor.parent {
			c.local = append(c.local, ancestor.rows...)
		}
	}
	c.local = append(c.local, sub.rows...)
	c.pending = append(c.pending, sub.rows...)
}

func (w *worker) flushRows() {
	c := &w.cuts
	if len(c.pending) == 0 {
		return
	}
	// Purging only after the bound has risen keeps the same cuts from cycling.
	if w.round%purgeEvery == purgeEvery-1 && w.objective > w.purgedAt {
		w.purgedAt = w.objective + stallGain*max(1, math.Abs(w.objective))
		w.purgeSlackCuts()
	}
	c.batch = c.batch[:0]
	for _, row := range c.pending {
		c.batch = append(c.batch, *row)
	}
	w.lp.AddRows(c.batch...)
	c.active, c.pending = append(c.active, c.pending...), c.pending[:0]
}

// dropCuts removes from the LP the active cuts, by position, that satisfy test.
func (w *worker) dropCuts(test func(k int) bool) {
	c, own := &w.cuts, len(w.tree.rows)
	c.drop = append(c.drop[:0], make([]bool, own)...)
	kept := 0
	for k, row := range c.active {
		c.drop = append(c.drop, test(k))
		if !c.drop[own+k] {
			c.active[kept] = row
			kept++
		}
	}
	if kept < len(c.active) {
		w.lp.DeleteRows(c.drop)
		c.active = c.active[:kept]
	}
}

func (w *worker) purgeSlackCuts() {
	c, first := &w.cuts, len(w.tree.columns)+len(w.tree.rows)
	if len(c.active) == 0 {
		return
	}
	c.basis = w.lp.Basis(c.basis[:0])
	w.dropCuts(func(k int) bool {
		return c.basis[first+k] == mip.Basic && c.active[k].Violation(w.point) < -ir.FeasibilityTol
	})
}

func (w *worker) forgetCuts() {
	c := &w.cuts
	w.dropCuts(func(int) bool { return true })
	c.pending, c.pool, c.local, c.imported = c.pending[:0], c.pool[:0], c.local[:0], 0
}

// snapshot records the LP, less its slack cuts, for the node's children.
func (w *worker) snapshot() *warmStart {
	w.purgeSlackCuts()
	w.flushRows()
	size := len(w.tree.columns) + w.node.RowCount()
	return &warmStart{cuts: slices.Clone(w.cuts.active), basis: w.lp.Basis(make([]mip.State, 0, size))}
}

// restore gives the LP the rows and the basis of a snapshot.
func (w *worker) restore(start *warmStart) {
	c, matched := &w.cuts, 0
	w.dropCuts(func(k int) bool {
		if matched < len(start.cuts) && c.active[k] == start.cuts[matched] {
			matched++
			return false
		}
		return true
	})
	c.batch = c.batch[:0]
	for _, row := range start.cuts[matched:] {
		c.batch = append(c.batch, *row)
	}
	if len(c.batch) > 0 {
		w.lp.AddRows(c.batch...)
	}
	c.active = append(c.active, start.cuts[matched:]...)
	w.lp.SetBasis(start.basis)
}

// renewLP replaces an LP that has failed by a fresh one of the same rows and bounds.
func (w *worker) renewLP() {
	columns := slices.Clone(w.tree.columns)
	for j := range columns {
		columns[j].Lower, columns[j].Upper = w.domain.lpLower[j], w.domain.lpUpper[j]
	}
	w.earlierPivots = w.pivots()
	w.lp.Close()
	w.lp = w.tree.newLP(columns, w.lpRows())
	w.encloseLP()
}

func (w *worker) lpRows() []mip.Row {
	rows := slices.Clone(w.tree.rows)
	for _, row := range w.cuts.active {
		rows = append(rows, *row)
	}
	return rows
}
