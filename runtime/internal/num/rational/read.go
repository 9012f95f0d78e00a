package rational

import (
	"math"
	"math/big"
	"strconv"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

const (
	// A number of up to typedDigits digits, or typedPlaces decimals, is taken to be meant as it
	// stands. A longer one may be a computed or a cut-off one, such as 0.3333333333.
	typedDigits, typedPlaces = 8, 4
	// mostDigits is the size up to which a short form is too unlikely to be chance.
	mostDigits = 1e13
)

// Read returns the number that a finite datum stands for: the shortest decimal or
// fraction within its rounding error. So 0.1 + 0.2 is 3/10, and 1.0/3 is a third.
func Read(x float64) Q {
	q, _ := shortest(x, 2*num.Ulps*math.Abs(x))
	return q
}

// IsShort reports whether Read leaves no doubt about what a datum stands for.
func IsShort(x float64) bool {
	_, short := shortest(x, 2*num.Ulps*math.Abs(x))
	return short
}

// Near returns a short number within the rounding errors of a value that a solver has computed.
func Near(x float64) Q {
	q, _ := shortest(x, num.Noise*max(1, math.Abs(x)))
	return q
}

func shortest(x, tolerance float64) (q Q, isShort bool) {
	size, sign := math.Abs(x), int64(math.Copysign(1, x))
	if x == math.Trunc(x) && size < 1<<53 {
		return Whole(int64(x)), true
	}
	if math.IsInf(x, 0) || math.IsNaN(x) {
		return Q{}, true
	}
	// A few binary places leave no room for an error, however large the number is.
	if sixtyFourths := x * 64; sixtyFourths == math.Trunc(sixtyFourths) && size < 1<<40 {
		return fraction(int64(sixtyFourths), 64), true
	}
	// A decimal is as long as its digits, and a fraction as those of both its parts.
	height := mostDigits
	for places, scale := 0, 1.0; size*scale < height && scale <= 1e18; places, scale = places+1, 10*scale {
		if digits := math.Round(size * scale); math.Abs(digits/scale-size) <= tolerance {
			q, height, isShort = fraction(sign*int64(digits), int64(scale)), digits, digits < math.Pow10(typedDigits) || places <= typedPlaces
		}
	}
	if isShort {
		return q, true
	}
	// These are the convergents of its continued fraction.
	top, bottom, lastTop, lastBottom := math.Floor(size), 1.0, 1.0, 0.0
	for rest := size - top; max(top, 1)*bottom < height; {
		if math.Abs(top/bottom-size) <= tolerance {
			return fraction(sign*int64(top), int64(bottom)), top*bottom < math.Pow10(typedDigits)
		}
		step := math.Floor(1 / rest)
		rest, top, bottom, lastTop, lastBottom = 1/rest-step, step*top+lastTop, step*bottom+lastBottom, top, bottom
	}
	if height < mostDigits {
		return q, false
	}
	// What is left is long, or lies far from 1.
	text := strconv.FormatFloat(x, 'e', typedDigits-1, 64)
	rounded, _ := strconv.ParseFloat(text, 64)
	if isShort = math.Abs(rounded-x) <= tolerance; !isShort {
		text = strconv.FormatFloat(x, 'e', -1, 64)
	}
	decimal, _ := new(big.Rat).SetString(text)
	return fromBig(decimal), isShort
}

// ReadTerms reads the coefficients of some terms, which may come in any order.
func ReadTerms(terms []ir.Term) []Term {
	read := make([]Term, 0, len(terms))
	for _, t := range terms {
		read = append(read, Term{t.Var, Read(t.Coef)})
	}
	return Merged(read)
}
