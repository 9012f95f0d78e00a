// Package rational is exact arithmetic: fractions, the reading of floats as the
// numbers that they stand for, and a simplex method without tolerances.
package rational

import (
	"cmp"
	"math"
	"math/big"
	"math/bits"
)

// Q is a fraction. The zero value is 0. Most are small, and need no allocation.
type Q struct {
	// A small one is top/(1+extra), in lowest terms.
	top, extra int64
	large      *big.Rat
}

// smallBits is the length of the parts of a small fraction, so that two products of that length can be added.
const smallBits = 62

// Whole returns a whole number of at most 62 bits.
func Whole(n int64) Q { return Q{top: n} }

func fraction(top, bottom int64) Q {
	if bottom > 1 {
		divisor := gcd(max(top, -top), bottom)
		top, bottom = top/divisor, bottom/divisor
	}
	return Q{top: top, extra: bottom - 1}
}

func gcd(a, b int64) int64 {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

func fromBig(r *big.Rat) Q {
	if r.Num().BitLen() <= smallBits && r.Denom().BitLen() <= smallBits {
		return Q{top: r.Num().Int64(), extra: r.Denom().Int64() - 1}
	}
	return Q{large: r}
}

func (a Q) big() *big.Rat {
	if a.large != nil {
		return a.large
	}
	return big.NewRat(a.top, a.extra+1)
}

func length(n int64) int { return bits.Len64(uint64(max(n, -n))) }

// crossFits reports whether both are small, and so are the products that bring them to one denominator.
func crossFits(a, b Q) bool {
	return a.large == nil && b.large == nil && max(length(a.top), length(a.extra+1))+max(length(b.top), length(b.extra+1)) < smallBits
}

// Add returns a + b.
func (a Q) Add(b Q) Q {
	switch {
	case b.IsZero():
		return a
	case a.IsZero():
		return b
	case crossFits(a, b):
		return fraction(a.top*(b.extra+1)+b.top*(a.extra+1), (a.extra+1)*(b.extra+1))
	}
	return fromBig(new(big.Rat).Add(a.big(), b.big()))
}

// Sub returns a − b.
func (a Q) Sub(b Q) Q { return a.Add(b.Neg()) }

// Neg returns −a.
func (a Q) Neg() Q {
	if a.large != nil {
		return Q{large: new(big.Rat).Neg(a.large)}
	}
	return Q{top: -a.top, extra: a.extra}
}

// Mul returns a·b.
func (a Q) Mul(b Q) Q {
	switch {
	case a.IsZero() || b.IsZero():
		return Q{}
	case crossFits(a, b):
		return fraction(a.top*b.top, (a.extra+1)*(b.extra+1))
	}
	return fromBig(new(big.Rat).Mul(a.big(), b.big()))
}

// Div returns a/b, for a b that is not zero.
func (a Q) Div(b Q) Q {
	if b.large != nil {
		return a.Mul(Q{large: new(big.Rat).Inv(b.large)})
	}
	sign := int64(b.Sign())
	return a.Mul(Q{top: sign * (b.extra + 1), extra: sign*b.top - 1})
}

// IsZero reports whether a is 0.
func (a Q) IsZero() bool { return a.top == 0 && a.large == nil }

// Sign returns −1, 0 or 1.
func (a Q) Sign() int {
	if a.large != nil {
		return a.large.Sign()
	}
	return cmp.Compare(a.top, 0)
}

// Cmp returns the sign of a − b.
func (a Q) Cmp(b Q) int {
	if crossFits(a, b) {
		return cmp.Compare(a.top*(b.extra+1), b.top*(a.extra+1))
	}
	return a.big().Cmp(b.big())
}

// Floor returns the largest whole number that is at most a.
func (a Q) Floor() Q {
	if a.large == nil && a.extra == 0 {
		return a
	}
	r := a.big()
	return fromBig(new(big.Rat).SetInt(new(big.Int).Div(r.Num(), r.Denom())))
}

// GCD returns the largest number of which both a and b are whole multiples, or 0 if both are 0.
func (a Q) GCD(b Q) Q {
	if crossFits(a, b) {
		return fraction(gcd(max(a.top, -a.top)*(b.extra+1), max(b.top, -b.top)*(a.extra+1)), (a.extra+1)*(b.extra+1))
	}
	x, y := a.big(), b.big()
	top := new(big.Int).GCD(nil, nil, new(big.Int).Mul(x.Num(), y.Denom()), new(big.Int).Mul(y.Num(), x.Denom()))
	return fromBig(new(big.Rat).SetFrac(top, new(big.Int).Mul(x.Denom(), y.Denom())))
}

// Float returns the nearest float.
func (a Q) Float() float64 {
	const floatBits = 53
	if a.large == nil && length(a.top) <= floatBits && length(a.extra+1) <= floatBits {
		return float64(a.top) / float64(a.extra+1)
	}
	value, _ := a.big().Float64()
	return value
}

// cost estimates the work of an operation that gives a, in the units of package work.
func (a Q) cost() int {
	if a.large == nil {
		return 40
	}
	words := (a.large.Num().BitLen() + a.large.Denom().BitLen()) / bits.UintSize
	return 1000 + words*(400+4*words)
}

// Exactly returns the value of a finite float's bits.
func Exactly(x float64) Q {
	if x == math.Trunc(x) && math.Abs(x) < 1<<smallBits {
		return Whole(int64(x))
	}
	return fromBig(new(big.Rat).SetFloat64(x))
}
