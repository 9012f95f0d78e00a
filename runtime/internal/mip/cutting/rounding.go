package cutting

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

// Mixed-integer rounding follows Marchand and Wolsey, "Aggregation and mixed integer rounding to solve MIPs" (2001).
const (
	// minSideFraction keeps the rounded side away from a whole number, where errors would decide the cut.
	minSideFraction = 0.01
	// maxQuotient is the largest size of the terms, per divisor, whose fraction can be trusted.
	maxQuotient = 1e7
	maxDivisors = 6
)

// shiftedTerm is coef·t, for t = sign·(variable − origin), which runs from 0 to width.
type shiftedTerm struct {
	variable           int
	coef, value, width float64
	sign, origin       float64
	integer            bool
}

// inequality is terms ≤ side. Size is that of the numbers that the side was summed from.
type inequality struct {
	terms      []shiftedTerm
	side, size float64
}

// shift writes sign·equation ≤ 0 in the distances of its variables from their nearer bounds.
func (r *round) shift(sign float64) (q inequality, ok bool) {
	q.terms = r.shifted[:0]
	for _, j := range r.equation.indices {
		coef, v := sign*r.equation.values[j], &r.vars[j]
		if coef == 0 {
			continue
		}
		t := shiftedTerm{variable: j, width: v.upper - v.lower, sign: 1, origin: v.lower, integer: v.integer}
		if v.upper-v.value < v.value-v.lower {
			t.sign, t.origin = -1, v.upper
		}
		if math.IsInf(t.origin, 0) {
			return q, false
		}
		q.side, q.size = q.side-coef*t.origin, q.size+math.Abs(coef*t.origin)
		if t.coef, t.value = coef*t.sign, max(t.sign*(v.value-t.origin), 0); t.width > 0 {
			q.terms = append(q.terms, t)
		}
	}
	r.shifted, q.side = q.terms, q.side+r.margin(&r.equation, q.size)
	return q, true
}

// complement measures a term from its other bound.
func (q *inequality) complement(k int) {
	t := &q.terms[k]
	q.side, q.size = q.side-t.coef*t.width, q.size+math.Abs(t.coef*t.width)
	t.coef, t.value, t.origin, t.sign = -t.coef, t.width-t.value, t.origin+t.sign*t.width, -t.sign
}

// rounded returns a term's coefficient in the cut from the inequality divided by divisor, whose side has this fraction.
func (t *shiftedTerm) rounded(divisor, fraction float64) float64 {
	coef := t.coef / divisor
	if !t.integer {
		return min(coef, 0) / (1 - fraction)
	}
	whole := math.Floor(coef)
	return whole + max(coef-whole-fraction, 0)/(1-fraction)
}

// efficacy is that of the cut by a divisor, in the shifted variables.
func (q *inequality) efficacy(divisor float64) float64 {
	side := math.Floor(q.side / divisor)
	fraction := q.side/divisor - side
	if fraction < minSideFraction || fraction > 1-minSideFraction || q.size+math.Abs(q.side) > maxQuotient*divisor {
		return 0
	}
	activity, norm := 0.0, ir.ZeroTol
	for k := range q.terms {
		coef := q.terms[k].rounded(divisor, fraction)
		activity, norm = activity+coef*q.terms[k].value, norm+coef*coef
	}
	return (activity - side) / math.Sqrt(norm)
}

// chooseDivisor tries the coefficients of the integer terms that are off their bound, halves
// of the best one, and then complements. It returns 0 if no cut removes the point.
func (q *inequality) chooseDivisor() float64 {
	best, bestEfficacy := 0.0, ir.FeasibilityTol
	try := func(divisor float64) bool {
		efficacy := q.efficacy(divisor)
		if efficacy <= bestEfficacy {
			return false
		}
		best, bestEfficacy = divisor, efficacy
		return true
	}
	tried, inside := make([]float64, 0, maxDivisors), make([]int, 0, 2*maxDivisors)
	for k, t := range q.terms {
		if !t.integer || t.value < minFraction || len(inside) == cap(inside) {
			continue
		}
		inside = append(inside, k)
		if size := math.Abs(t.coef); size > ir.FeasibilityTol && len(tried) < cap(tried) && !slices.Contains(tried, size) {
			tried = append(tried, size)
			try(size)
		}
	}
	if best == 0 {
		return 0
	}
	for _, divisor := range [...]float64{best / 2, best / 4, best / 8} {
		try(divisor)
	}
	for _, k := range inside {
		if math.Abs(q.terms[k].coef)*q.terms[k].width > maxQuotient*best {
			continue
		}
		if q.complement(k); !try(best) {
			q.complement(k)
		}
	}
	return best
}

// offerRounded writes the cut by a divisor in the columns.
func (r *round) offerRounded(q inequality, divisor float64, maxTerms int) bool {
	if !(q.efficacy(divisor) > 0) {
		return false
	}
	side := math.Floor(q.side / divisor)
	fraction, size := q.side/divisor-side, q.size/divisor
	for _, t := range q.terms {
		coef := t.sign * t.rounded(divisor, fraction)
		side, size = side+coef*t.origin, size+math.Abs(coef*t.origin)
		switch n := len(r.Lower); {
		case coef == 0:
		case t.variable < n:
			r.expansion.add(t.variable, coef)
		default:
			r.expansion.addTerms(coef, r.Rows[t.variable-n].Terms)
		}
	}
	return r.offer(side+r.margin(&r.equation, q.size)/divisor, size, maxTerms)
}
