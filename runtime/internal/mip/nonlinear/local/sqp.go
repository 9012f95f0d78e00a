package local

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

const (
	// maxSteps lets Newton's method finish even at a flat minimum, such as that of x⁴.
	maxSteps = 80
	// A step below finalStep ends the search, and one below noisyStep if it no longer shrinks.
	finalStep, noisyStep = 1e-12, 1e-8
	// A step below trustedStep is taken without a look at the merit, which rounding would blur.
	trustedStep = 1e-5
	// firstFloor and lastFloor are the relative curvature given to flat directions.
	firstFloor, lastFloor = 1e-7, 1e-13
	// rootEdge stands in for zero under a root, whose slope there is infinite.
	rootEdge = 1e-14
	// farAway is a distance at which the search is taken to diverge.
	farAway = 1e12
)

// sqp is sequential quadratic programming with exact second derivatives, over a
// smooth problem whose variables are all continuous.
type sqp struct {
	*ir.Problem
	x           []float64
	multipliers []float64
	hessian     matrix
	floors      []float64
	qp          *qp
	// floor and damping keep steps short: the first in flat directions, the second in all.
	floor, damping float64
	penalty        float64
	// before is the merit of the last point but one, which a step may also undercut.
	before merit
}

type merit struct{ objective, violation float64 }

func newSQP(problem *ir.Problem, start []float64) *sqp {
	n := len(start)
	s := &sqp{
		Problem: problem, x: start, multipliers: make([]float64, len(problem.Rows)), hessian: newMatrix(n),
		floors: make([]float64, n), qp: newQP(n, len(problem.Rows)+n), floor: firstFloor,
	}
	units := make([]ir.Term, n)
	for j := range units {
		units[j] = ir.Term{Var: j, Coef: 1}
		s.qp.constraints[len(problem.Rows)+j] = constraint{normal: units[j : j+1], length: 1}
	}
	if slices.ContainsFunc(problem.Rows, func(row ir.Row) bool { return !row.Expr.IsLinear() }) {
		s.damping = 1 // the rows' curvature counts only once they have multipliers
	}
	return s
}

// run improves x, and reports whether it ended at a stationary point.
func (s *sqp) run(ctx context.Context) bool {
	isQP := s.damping == 0 && len(s.Objective.Expr.Calls) == 0
	if !s.enterDomain() {
		return false
	}
	s.before = s.meritAt(s.x)
	last := math.Inf(1)
	for range maxSteps {
		gradient := s.linearize()
		exact, ok := s.factorize(gradient)
		if !ok || !s.qp.solve(ctx, gradient) {
			return false
		}
		clear(s.multipliers)
		for _, side := range s.qp.active {
			if side.index < len(s.Rows) {
				s.multipliers[side.index] = side.sign * side.multiplier
			}
		}
		size := largest(s.qp.step) / (1 + largest(s.x))
		if !s.advance(size) || largest(s.x) > farAway {
			return false
		}
		if size <= finalStep || size <= noisyStep && size > 0.9*last || isQP && exact && s.damping == 0 && size < 1e3 {
			return true
		}
		if size > last/2 {
			s.floor = max(s.floor/10, lastFloor)
		}
		last = size
	}
	return false
}

// enterDomain moves a start at which something is undefined towards the middle of the bounds.
func (s *sqp) enterDomain() bool {
	for _, share := range [...]float64{1e-3, 0.1, 1} {
		if m := s.meritAt(s.x); isFinite(m.objective + m.violation) {
			return true
		}
		for j, v := range s.Vars {
			s.x[j] += share * (Middle(v.Lower, v.Upper, s.x[j]) - s.x[j])
		}
	}
	m := s.meritAt(s.x)
	return isFinite(m.objective + m.violation)
}

// Middle returns a value well inside two bounds, and near a given one if they are far apart.
func Middle(lower, upper, near float64) float64 {
	margin := min((upper-lower)/2, 1)
	return min(max(near, lower+margin), upper-margin)
}

func (s *sqp) meritAt(x []float64) merit {
	m := merit{objective: s.Objective.Expr.Eval(x)}
	for _, row := range s.Rows {
		m.violation += row.Violation(x)
	}
	return m
}

// linearize sets the constraints on the step and the Hessian of the Lagrangian, and returns the objective's gradient.
func (s *sqp) linearize() []ir.Term {
	at := calculus{point: s.x, edge: rootEdge}
	s.hessian.clear()
	at.addHessian(s.hessian, 1, s.Objective.Expr)
	for i, row := range s.Rows {
		c, value := constraint{normal: at.gradient(row.Expr), length: ir.ZeroTol}, row.Expr.Eval(s.x)
		for _, t := range c.normal {
			c.length = max(c.length, math.Abs(t.Coef))
		}
		c.lower, c.upper = row.Lower-value, row.Upper-value
		s.qp.constraints[i] = c
		if s.multipliers[i] != 0 {
			at.addHessian(s.hessian, -s.multipliers[i], row.Expr)
		}
	}
	for j, v := range s.Vars {
		c := &s.qp.constraints[len(s.Rows)+j]
		c.lower, c.upper = v.Lower-s.x[j], v.Upper-s.x[j]
	}
	return at.gradient(s.Objective.Expr)
}

// factorize gives the QP a positive definite Hessian, and reports whether it is the true one.
func (s *sqp) factorize(gradient []ir.Term) (exact, ok bool) {
	reach, bend := 1+largest(s.x), s.hessian.largest()
	clear(s.floors)
	for _, t := range gradient {
		s.floors[t.Var] = math.Abs(t.Coef) / reach
	}
	slope := largest(s.floors)
	scale := max(slope, bend)
	if scale == 0 {
		scale = 1
	}
	for j := range s.floors {
		own := s.hessian[j][j]
		if own <= 0 {
			own = scale
		}
		s.floors[j] = s.floor * max(s.floors[j], own)
	}
	shift := s.damping * slope
	if exact, ok = s.qp.basis.invertFactor(s.hessian, shift, s.floors); ok {
		return exact, true
	}
	// Curvature across the active sides changes no step along them, so Newton's rate is kept.
	for _, side := range s.qp.active {
		c := &s.qp.constraints[side.index]
		s.hessian.addOuter(1e3*bend/(c.length*c.length), c.normal, c.normal)
	}
	for extra := 0.0; extra <= 10*float64(len(s.x))*bend && isFinite(bend) && !ok; extra = max(4*extra, 1e-3*scale) {
		_, ok = s.qp.basis.invertFactor(s.hessian, shift+extra, s.floors)
	}
	return false, ok
}

// advance takes as much of the QP's step as lowers the objective plus a penalty on the violation.
func (s *sqp) advance(size float64) bool {
	s.penalty = max(s.penalty/2, 2*largest(s.multipliers), ir.FeasibilityTol)
	worth := func(m merit) float64 { return m.objective + s.penalty*m.violation }
	now, trial := s.meritAt(s.x), make([]float64, len(s.x))
	for share := 1.0; share == 1 || share*size > finalStep/1e3; {
		s.move(trial, share)
		value := worth(s.meritAt(trial))
		switch {
		case isFinite(value) && (share*size <= trustedStep || value < max(worth(now), worth(s.before))):
			s.x, s.before = trial, now
			if share < 0.2 {
				s.damping = max(10*s.damping, 1e-2)
			} else if s.damping /= 10; s.damping < 1e-4 {
				s.damping = 0
			}
			return true
		case !isFinite(value) && share == 1:
			share = 0.999 // the step may have ended on the very edge of a domain
		default:
			share /= 3
		}
	}
	return size <= noisyStep
}

func (s *sqp) move(trial []float64, share float64) {
	for j, v := range s.Vars {
		trial[j] = min(max(s.x[j]+share*s.qp.step[j], v.Lower), v.Upper)
	}
	for _, side := range s.qp.active {
		if j := side.index - len(s.Rows); j >= 0 && share == 1 {
			if trial[j] = s.Vars[j].Lower; side.sign < 0 {
				trial[j] = s.Vars[j].Upper
			}
		}
	}
}
