package tree

import (
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

const (
	// visitsPerSide ends propagation that creeps towards a limit.
	visitsPerSide = 4
	// continuousGain is the share of its range by which a continuous bound must improve.
	continuousGain = 0.05
	// maxDerived is the largest activity per coefficient whose rounding errors stay below ZeroTol.
	maxDerived = 1e6
)

// propagateRows tightens bounds by the queued sides of the problem's rows.
func (w *worker) propagateRows() {
	a := &w.activities
	for next := 0; next < len(a.pending) && next < visitsPerSide*len(a.sides) && !w.closed; next++ {
		k := int(a.pending[next])
		w.propagateSide(&a.sides[k], w.tree.rows[k/2].Terms, signOf(k))
		a.sides[k].isQueued = false
	}
	a.clearPending()
}

// propagateSide tightens bounds by sign·terms ≤ s.limit.
func (w *worker) propagateSide(s *side, terms []ir.Term, sign float64) {
	size, free := w.activities.measure(s, terms, sign, &w.domain)
	size += math.Abs(s.limit)
	switch slack := s.limit - s.least; {
	case s.unbounded > 1:
	case s.unbounded == 1:
		w.limitTerm(terms[free].Var, sign*terms[free].Coef, slack, size)
	case slack < -ir.FeasibilityTol-ir.ZeroTol*size:
		w.prune("bound propagation")
	case s.widest > slack:
		slack, s.widest = max(slack, 0), 0
		lower, upper := w.domain.lower, w.domain.upper
		for _, t := range terms {
			width := math.Abs(t.Coef) * (upper[t.Var] - lower[t.Var])
			if width > slack {
				coef := sign * t.Coef
				w.limitTerm(t.Var, coef, slack+min(coef*lower[t.Var], coef*upper[t.Var]), size)
				width = math.Abs(t.Coef) * (upper[t.Var] - lower[t.Var])
			}
			if width > s.widest && w.activities.tightens[t.Var] {
				s.widest = width
			}
		}
	}
}

// limitTerm tightens by coef·x[v] ≤ most, where most was summed from terms of the given size.
func (w *worker) limitTerm(v int, coef, most, size float64) {
	d := &w.domain
	if w.tree.integer[v] {
		most += ir.LPTol + ir.ZeroTol*size
	} else if !w.activities.tightens[v] || size > maxDerived*math.Abs(coef) {
		return
	}
	bound, gain := most/coef, 0.0
	if !w.tree.integer[v] {
		if gain = ir.FeasibilityTol * max(1, math.Abs(bound)); !math.IsInf(d.upper[v]-d.lower[v], 1) {
			gain = max(gain, continuousGain*(d.upper[v]-d.lower[v]))
		}
		if most < 0 && math.Abs(bound) < ir.FeasibilityTol {
			bound = 0 // noise must not part a variable from zero, where an SOS1 set may need it
		}
	}
	switch {
	case math.Abs(bound) > 1/ir.ZeroTol:
	case coef > 0 && bound < d.upper[v]-gain:
		w.tighten(v, math.Inf(-1), bound)
	case coef < 0 && bound > d.lower[v]+gain:
		w.tighten(v, bound, math.Inf(1))
	}
}
