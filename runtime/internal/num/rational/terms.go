package rational

import (
	"math"
	"slices"
)

// Term is Coef·x[Var].
type Term struct {
	Var  int
	Coef Q
}

// Dot returns the value of some terms.
func Dot(terms []Term, values []Q) (sum Q) {
	for _, t := range terms {
		sum = sum.Add(t.Coef.Mul(values[t.Var]))
	}
	return sum
}

// Merged sorts some terms in place, adds up those of one variable and drops zeros.
func Merged(terms []Term) []Term {
	slices.SortFunc(terms, func(a, b Term) int { return a.Var - b.Var })
	merged := terms[:0]
	for _, t := range terms {
		if last := len(merged) - 1; last >= 0 && merged[last].Var == t.Var {
			merged, t.Coef = merged[:last], t.Coef.Add(merged[last].Coef)
		}
		if !t.Coef.IsZero() {
			merged = append(merged, t)
		}
	}
	return merged
}

// Range holds the bounds of a variable. Nil stands for an absent one.
type Range struct{ Lower, Upper *Q }

// Between returns the range of two floats, which may be infinite, as a function reads them.
func Between(lower, upper float64, read func(float64) Q) (r Range) {
	if !math.IsInf(lower, 0) {
		r.Lower = new(read(lower))
	}
	if !math.IsInf(upper, 0) {
		r.Upper = new(read(upper))
	}
	return r
}

// Map returns the range with a rising function applied to its ends.
func (r Range) Map(f func(Q) Q) Range {
	if r.Lower != nil {
		r.Lower = new(f(*r.Lower))
	}
	if r.Upper != nil {
		r.Upper = new(f(*r.Upper))
	}
	return r
}

// IsEmpty reports whether the ends cross.
func (r Range) IsEmpty() bool { return r.Lower != nil && r.Upper != nil && r.Lower.Cmp(*r.Upper) > 0 }

// IsPoint reports whether the range holds one number.
func (r Range) IsPoint() bool { return r.Lower != nil && r.Upper != nil && r.Lower.Cmp(*r.Upper) == 0 }

// Within returns the common part of two ranges.
func (r Range) Within(other Range) Range {
	if r.Lower == nil || other.Lower != nil && other.Lower.Cmp(*r.Lower) > 0 {
		r.Lower = other.Lower
	}
	if r.Upper == nil || other.Upper != nil && other.Upper.Cmp(*r.Upper) < 0 {
		r.Upper = other.Upper
	}
	return r
}

// Inward returns the range of the whole numbers in a range.
func (r Range) Inward() Range {
	if r.Lower != nil {
		r.Lower = new(r.Lower.Neg().Floor().Neg())
	}
	if r.Upper != nil {
		r.Upper = new(r.Upper.Floor())
	}
	return r
}

// Floats returns the nearest floats to its ends.
func (r Range) Floats() (lower, upper float64) {
	lower, upper = math.Inf(-1), math.Inf(1)
	if r.Lower != nil {
		lower = r.Lower.Float()
	}
	if r.Upper != nil {
		upper = r.Upper.Float()
	}
	return lower, upper
}

// Side returns the upper bound for a positive direction, and else the lower.
func (r Range) Side(direction int) *Q {
	if direction > 0 {
		return r.Upper
	}
	return r.Lower
}

// Outside returns 1 for a value above the range, −1 for one below it, and else 0.
func (r Range) Outside(value Q) int {
	switch {
	case r.Lower != nil && value.Cmp(*r.Lower) < 0:
		return -1
	case r.Upper != nil && value.Cmp(*r.Upper) > 0:
		return 1
	}
	return 0
}
