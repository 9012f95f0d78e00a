package tree

import (
	"errors"
	"fmt"
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// ErrLostOptimum reports that the search has removed Config.KnownOptimum.
var ErrLostOptimum = errors.New("the known optimum is lost")

// debugTol allows for a known optimum that is itself only feasible within tolerance.
const debugTol = 10 * ir.FeasibilityTol

// debugRemoval fails the search if a step at a node that holds the known optimum removes it.
func (w *worker) debugRemoval(step string, removes bool) {
	if removes && w.sub.holdsKnown {
		w.lose(step)
	}
}

// lose fails the search, unless a point as good as the known optimum has been found.
func (w *worker) lose(step string) {
	if value := w.tree.objectiveAt(w.tree.config.KnownOptimum); w.lost == nil && value < w.search.cutoff()-debugTol*max(1, math.Abs(value)) {
		w.lost = fmt.Errorf("%w to %s at depth %d", ErrLostOptimum, step, w.sub.depth)
	}
}

func (w *worker) debugRow(row *mip.Row, scope Scope) {
	known := w.tree.config.KnownOptimum
	if known != nil && (scope == Global || w.sub.holdsKnown) && row.Violation(known) > debugTol {
		w.lose(fmt.Sprintf("the cut %v", *row))
	}
}

func (w *worker) debugTightening(b Bound) {
	if w.sub.holdsKnown && !w.keepsKnown(Child{Bounds: []Bound{b}}) {
		w.lose(fmt.Sprintf("the bound %+v", b))
	}
}

func (w *worker) debugBound() {
	if w.sub.holdsKnown {
		value := w.tree.objectiveAt(w.tree.config.KnownOptimum)
		w.debugRemoval("the node's bound", w.bound > value+debugTol*max(1, math.Abs(value)))
	}
}

// keepsKnown reports whether a child of the node in hand holds the known optimum.
func (w *worker) keepsKnown(child Child) bool {
	if !w.sub.holdsKnown {
		return false
	}
	known := w.tree.config.KnownOptimum
	for _, b := range child.Bounds {
		if known[b.Var] < b.Lower-ir.ZeroTol || known[b.Var] > b.Upper+ir.ZeroTol {
			return false
		}
	}
	for _, row := range child.Rows {
		if row.Violation(known) > ir.ZeroTol {
			return false
		}
	}
	return true
}
