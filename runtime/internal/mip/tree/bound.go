package tree

import (
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

const (
	// stepMargin is the share of the objective's step that is left for rounding errors.
	stepMargin = 0.01
	// roundoff is the relative error of a value that the LP has computed.
	roundoff = 1e-12
)

// cutoff is the value that a point must beat.
func (s *search) cutoff() float64 {
	cutoff := math.Float64frombits(s.best.Load())
	if outside := s.tree.config.Cutoff; outside != nil {
		return min(cutoff, outside())
	}
	return cutoff
}

// threshold is the LP value above which a node holds no better point.
func (s *search) threshold() float64 {
	cutoff, t := s.cutoff(), s.tree
	if t.step == 0 || math.IsInf(cutoff, 0) {
		return cutoff
	}
	steps := math.Ceil((cutoff-t.constant)/t.step-ir.IntegralityTol) - 1
	return min(cutoff, t.constant+(steps+stepMargin)*t.step+roundoff*math.Abs(cutoff))
}

// roundUp lifts an LP value to the next that the objective can take.
func (s *search) roundUp(bound float64) float64 {
	t := s.tree
	if t.step == 0 || math.IsInf(bound, 0) {
		return bound
	}
	return t.constant + t.step*math.Ceil((bound-roundoff*math.Abs(bound)-t.constant)/t.step-stepMargin)
}

func (s *search) closesGap(bound float64) bool {
	cutoff, bound := s.cutoff(), s.roundUp(bound)
	// An exact solve tells neighbouring values apart, however large they are.
	if step := s.tree.step; s.limits.Gap == 0 && step > 0 && cutoff-bound > step/2 {
		return false
	}
	return ir.WithinGap(cutoff, bound, s.limits.Gap)
}

// discards reports whether a node of this bound needs no search, and keeps its
// bound if only the gap says so. The caller holds the lock.
func (s *search) discards(bound float64) bool {
	if !s.closesGap(bound) {
		return false
	}
	s.withinGap = min(s.withinGap, bound)
	return true
}

// bound returns the least value of all points that are not ruled out. The caller holds the lock.
func (s *search) bound() float64 {
	bound := min(s.withinGap, s.abandoned)
	if len(s.open) > 0 {
		bound = min(bound, s.open[0].bound)
	}
	for _, w := range s.workers {
		if w.active != nil {
			bound = min(bound, w.active.bound)
		}
		for _, sub := range w.plunge {
			bound = min(bound, sub.bound)
		}
	}
	return min(s.roundUp(bound), s.cutoff())
}

// improve makes a feasible point the incumbent if it beats the cutoff.
func (s *search) improve(point []float64) bool {
	value, better := s.tree.objectiveAt(point), false
	s.locked(func() {
		if better = value < s.cutoff(); better {
			s.incumbent = append([]float64{}, point...) // not nil, even without variables
			s.best.Store(math.Float64bits(value))
			// The caller learns of the point before any bound rests on it.
			if found := s.tree.config.Found; found != nil {
				found(s.incumbent)
			}
		}
	})
	if better && s.limits.First {
		s.stopped.Store(true)
	}
	return better
}
