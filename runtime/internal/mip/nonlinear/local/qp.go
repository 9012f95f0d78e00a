package local

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

const (
	// qpTol is the distance from a constraint at which a step still meets it.
	qpTol = 1e-14
	// dependentTol is the squared share of a normal that must lie outside the active ones.
	dependentTol = 1e-20
)

// constraint is lower ≤ normal·step ≤ upper.
type constraint struct {
	normal       []ir.Term
	length       float64
	lower, upper float64
}

// activeSide is a constraint that holds with equality: at lower if sign is 1, at upper if it is −1.
type activeSide struct {
	index            int
	sign, multiplier float64
}

// qp minimizes a strictly convex quadratic by the dual active-set method of Goldfarb
// and Idnani, which needs no feasible start and copes with dependent constraints.
type qp struct {
	constraints []constraint
	// basis starts as the inverse Cholesky factor of the Hessian. Its first rows are
	// rotated to span the active normals, whose coordinates are the triangle's columns.
	basis, triangle matrix
	active          []activeSide
	settled         []bool
	step            []float64

	coordinates, change []float64
}

func newQP(n, constraints int) *qp {
	return &qp{
		constraints: make([]constraint, constraints), settled: make([]bool, constraints), basis: newMatrix(n), triangle: newMatrix(n),
		step: make([]float64, n), coordinates: make([]float64, n), change: make([]float64, n),
	}
}

// solve reports whether the constraints can hold, and leaves the optimum in step.
func (q *qp) solve(ctx context.Context, gradient []ir.Term) bool {
	q.active = q.active[:0]
	clear(q.settled)
	clear(q.step)
	for _, row := range q.basis {
		addMultiple(q.step, -dot(gradient, row), row)
	}
	for range 4*len(q.constraints) + 10 {
		side, found := q.mostViolated()
		if !found {
			q.correct()
			return true
		}
		work.Spend(ctx, len(q.step)*(len(q.constraints)+3*len(q.basis))/4)
		if ctx.Err() != nil || !q.enforce(side) {
			break
		}
	}
	return false
}

// shortfall is how far the step is from reaching a side.
func (q *qp) shortfall(side activeSide) float64 {
	c := &q.constraints[side.index]
	if side.sign > 0 {
		return c.lower - dot(c.normal, q.step)
	}
	return dot(c.normal, q.step) - c.upper
}

func (q *qp) mostViolated() (worst activeSide, found bool) {
	most := qpTol
	for i := range q.constraints {
		c := &q.constraints[i]
		if q.settled[i] {
			continue
		}
		value, side := dot(c.normal, q.step), activeSide{index: i, sign: 1}
		if value > c.upper {
			side.sign = -1
		}
		if distance := max(c.lower-value, value-c.upper) / c.length; distance > most {
			if worst, most, found = side, distance, true; c.lower == c.upper {
				break
			}
		}
	}
	return worst, found
}

// enforce moves the step onto a side, and releases those whose multipliers reach zero on the way.
func (q *qp) enforce(side activeSide) bool {
	c := &q.constraints[side.index]
	q.settled[side.index] = true
	for {
		count, outside, total := len(q.active), 0.0, 0.0
		for k, row := range q.basis {
			q.coordinates[k] = side.sign * dot(c.normal, row)
			if total += q.coordinates[k] * q.coordinates[k]; k >= count {
				outside += q.coordinates[k] * q.coordinates[k]
			}
		}
		full := math.Inf(1)
		if outside > dependentTol*total {
			full = q.shortfall(side) / outside
		} else if side.multiplier == 0 && q.shortfall(side) <= ir.ZeroTol*max(c.length, 1) {
			return true // implied by the active sides, but for rounding
		}
		leaving, partial := q.firstToLeave()
		length := min(full, partial)
		if !isFinite(length) {
			return false
		}
		for k := count; k < len(q.basis) && isFinite(full); k++ {
			addMultiple(q.step, length*q.coordinates[k], q.basis[k])
		}
		for k := range q.active {
			q.active[k].multiplier -= length * q.change[k]
		}
		if side.multiplier += length; full <= partial {
			q.activate(side)
			return true
		}
		q.release(leaving)
	}
}

// firstToLeave finds the rates at which the multipliers change, and the first to reach zero.
func (q *qp) firstToLeave() (leaving int, length float64) {
	length = math.Inf(1)
	for k := len(q.active) - 1; k >= 0; k-- {
		rest := q.coordinates[k]
		for j := k + 1; j < len(q.active); j++ {
			rest -= q.triangle[k][j] * q.change[j]
		}
		q.change[k] = rest / q.triangle[k][k]
		c := &q.constraints[q.active[k].index]
		if ratio := q.active[k].multiplier / q.change[k]; c.lower < c.upper && q.change[k] > 0 && ratio < length {
			leaving, length = k, ratio
		}
	}
	return leaving, length
}

func (q *qp) activate(side activeSide) {
	count, d := len(q.active), q.coordinates
	for k := count + 1; k < len(d); k++ {
		if d[k] != 0 {
			var cos, sin float64
			cos, sin, d[count] = rotation(d[count], d[k])
			rotate(cos, sin, q.basis[count], q.basis[k])
		}
	}
	for k := range count + 1 {
		q.triangle[k][count] = d[k]
	}
	q.active = append(q.active, side)
}

func (q *qp) release(leaving int) {
	q.settled[q.active[leaving].index] = false
	q.active = slices.Delete(q.active, leaving, leaving+1)
	count := len(q.active)
	for _, row := range q.triangle[:count+1] {
		copy(row[leaving:count], row[leaving+1:])
	}
	for k := leaving; k < count; k++ {
		cos, sin, _ := rotation(q.triangle[k][k], q.triangle[k+1][k])
		rotate(cos, sin, q.triangle[k][k:count], q.triangle[k+1][k:count])
		rotate(cos, sin, q.basis[k], q.basis[k+1])
	}
}

// correct removes the rounding errors by which the step misses its active sides.
func (q *qp) correct() {
	for k, side := range q.active {
		rest := q.shortfall(side)
		for j := range k {
			rest -= q.triangle[j][k] * q.change[j]
		}
		q.change[k] = rest / q.triangle[k][k]
	}
	for k := range q.active {
		addMultiple(q.step, q.change[k], q.basis[k])
	}
}
