package simplex

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

const (
	scalingPasses = 4
	// maxColumnScale keeps a few stray coefficients from moving a column's values far from 1.
	maxColumnScale = 1 << 12
	// wellScaled is the spread within a row up to which the columns are left alone.
	wellScaled = 128
	// finestTol is the least tolerance on scaled numbers that rounding errors allow.
	finestTol = 1e-11
	// roundoff is the error of a sum relative to the size of its terms, with a wide margin.
	roundoff = 1e-13
	// negligible is the size below which an entry of a computed vector is dropped.
	negligible = 1e-14
)

// primalTolerance is ir.LPTol in the scaled or the caller's terms, whichever is stricter.
func primalTolerance(inverseScale float64) float64 {
	if inverseScale >= 1 {
		return ir.LPTol
	}
	return max(ir.LPTol*inverseScale, finestTol)
}

// dualTolerance is stricter than ir.LPTol, since a reduced cost counts times its variable's range.
func dualTolerance(scale float64) float64 { return max(ir.LPTol/10*min(scale, 1), finestTol) }

// sharpness returns the share of the dual tolerances that suits an LP. It is below 1 where tiny
// coefficients meet large ranges, since a reduced cost of 1e-10 is then worth a visible part of the objective.
func sharpness(columns []mip.Column, rows []mip.Row) float64 {
	const spread, ordinaryReach, sharpest = 1e6, 1e3, 1e-4
	var costs, reach span
	includeFinite := func(bounds ...float64) {
		for _, bound := range bounds {
			if !math.IsInf(bound, 0) {
				reach.include(math.Abs(bound))
			}
		}
	}
	for _, column := range columns {
		costs.include(math.Abs(column.Cost))
		includeFinite(column.Lower, column.Upper)
	}
	for _, row := range rows {
		includeFinite(row.Lower, row.Upper)
	}
	isSpread := func(row mip.Row) bool {
		var s span
		for _, t := range row.Terms {
			s.include(math.Abs(t.Coef))
		}
		return s.most > spread*s.least
	}
	if reach.most <= ordinaryReach || costs.most <= spread*costs.least && !slices.ContainsFunc(rows, isSpread) {
		return 1
	}
	return max(ordinaryReach/reach.most, sharpest)
}

// span is the range of some positive numbers.
type span struct{ least, most float64 }

func (s *span) include(size float64) {
	if size > s.most {
		s.most = size
	}
	if size > 0 && (size < s.least || s.least == 0) {
		s.least = size
	}
}

// balancer is the factor that centres the numbers on 1.
func (s span) balancer() float64 {
	if s.most == 0 {
		return 1
	}
	return 1 / (math.Sqrt(s.least) * math.Sqrt(s.most))
}

func nearestPowerOfTwo(x float64) float64 {
	const exponentBits = 0x7ff << 52
	return math.Float64frombits(math.Float64bits(x*math.Sqrt2) & exponentBits)
}

// columnScales balances rows and columns in turn by their geometric means.
func columnScales(n int, rows []mip.Row) []float64 {
	scales, spans := make([]float64, n), make([]span, n)
	for j := range scales {
		scales[j] = 1
	}
	for range scalingPasses {
		clear(spans)
		balanced := true
		for _, row := range rows {
			var s span
			for _, t := range row.Terms {
				s.include(math.Abs(t.Coef) * scales[t.Var])
			}
			balanced = balanced && s.most <= wellScaled*s.least
			factor := s.balancer()
			for _, t := range row.Terms {
				spans[t.Var].include(math.Abs(t.Coef) * factor)
			}
		}
		if balanced {
			break
		}
		for j, s := range spans {
			scales[j] = nearestPowerOfTwo(min(max(s.balancer(), 1.0/maxColumnScale), maxColumnScale))
		}
	}
	return scales
}

// rowFactor brings the largest scaled coefficient of a row near 1.
func (p *lp) rowFactor(terms []ir.Term) float64 {
	const smallest = 1e-100
	largest := 0.0
	for _, t := range terms {
		if size := math.Abs(t.Coef) * p.vars[t.Var].scale; size > largest {
			largest = size
		}
	}
	if largest < smallest || largest > 1/smallest {
		return 1
	}
	return 1 / nearestPowerOfTwo(largest)
}
