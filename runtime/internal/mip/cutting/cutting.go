// Package cutting finds the general cuts of mixed-integer programming: mixed-integer
// rounding of rows, of sums of rows and of tableau rows (Gomory), lifted covers and cliques.
//
// A cut holds for every point that meets the relaxation's rows, bounds and integrality. None
// uses the objective, so they are valid in a tree whose handlers impose further conditions.
package cutting

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

const (
	// minEfficacy is the least distance by which a cut must remove the point.
	minEfficacy = 1e-3
	// maxSpread is the greatest ratio of two coefficients of a cut.
	maxSpread = 1e5
	// maxCosine is how parallel two cuts of one round may be.
	maxCosine = 0.9
	// cutsPerRound limits what one call returns.
	cutsPerRound = 100
	// minFraction is how far from whole a value must be for a cut to aim at it.
	minFraction = 1e-3
	// safety is the share of the size of its terms by which a cut is relaxed against rounding errors.
	safety = 1e-11
)

// Relaxation is a solved LP and what is known of its variables.
type Relaxation struct {
	LP mip.LP
	// Rows are the LP's rows. The first Own are the problem's, and the rest are cuts.
	Rows         []mip.Row
	Own          int
	Lower, Upper []float64
	Integer      []bool
}

// variable is a column or, from the number of columns on, the activity of a row.
type variable struct {
	value, lower, upper float64
	integer             bool
}

func (v *variable) isBinary() bool { return v.integer && v.upper-v.lower == 1 }

func (v *variable) isFractional() bool {
	return v.integer && math.Abs(v.value-math.Round(v.value)) > minFraction
}

type cut struct {
	row            mip.Row
	efficacy, norm float64
}

// round is the work on one point.
type round struct {
	Relaxation
	vars  []variable
	found []cut
	// equation and expansion are scratch sums over all variables and over the columns.
	equation, expansion accumulator
	shifted             []shiftedTerm
}

// Find returns cuts that remove the LP's optimum, the deepest first.
func Find(ctx context.Context, relaxation Relaxation) []mip.Row {
	r := newRound(relaxation)
	knapsacks := r.knapsacks()
	r.findCovers(knapsacks)
	r.findCliques(knapsacks)
	r.roundRows(ctx)
	r.roundTableau(ctx)
	return r.selection()
}

func newRound(relaxation Relaxation) *round {
	values, n := relaxation.LP.Values(), len(relaxation.Lower)
	r := &round{Relaxation: relaxation, vars: make([]variable, len(values)), equation: newAccumulator(len(values)), expansion: newAccumulator(n)}
	for j := range n {
		r.vars[j] = variable{values[j], r.Lower[j], r.Upper[j], r.Integer[j]}
	}
	for i, row := range r.Rows {
		v := variable{values[n+i], row.Lower, row.Upper, !slices.ContainsFunc(row.Terms, func(t ir.Term) bool {
			return !r.Integer[t.Var] || t.Coef != math.Trunc(t.Coef)
		})}
		if v.integer {
			v.lower, v.upper = num.Inward(v.lower, v.upper)
		}
		r.vars[n+i] = v
	}
	return r
}

// offer keeps the cut expansion ≤ side if it is deep and numerically sound, and clears the expansion.
// The side was summed from terms of the given size.
func (r *round) offer(side, size float64, maxTerms int) bool {
	defer r.expansion.clear()
	largest := 0.0
	for _, j := range r.expansion.indices {
		if r.Lower[j] < r.Upper[j] {
			largest = max(largest, math.Abs(r.expansion.values[j]))
		}
	}
	var terms []ir.Term
	activity, norm := 0.0, 0.0
	for _, j := range r.expansion.indices {
		switch coef, v := r.expansion.values[j], &r.vars[j]; {
		case coef == 0:
		case v.lower == v.upper || math.Abs(coef)*maxSpread < largest:
			least := min(coef*v.lower, coef*v.upper)
			side, size = side-least, size+math.Abs(least)
		default:
			terms = append(terms, ir.Term{Var: j, Coef: coef / largest})
			activity, norm, size = activity+coef*v.value, norm+coef*coef, size+math.Abs(coef*v.value)
		}
	}
	side, norm = side+safety*size, math.Sqrt(norm)
	efficacy := (activity - side) / norm
	if len(terms) == 0 || len(terms) > maxTerms || !(efficacy >= minEfficacy) {
		return false
	}
	slices.SortFunc(terms, func(a, b ir.Term) int { return a.Var - b.Var })
	r.found = append(r.found, cut{mip.Row{Terms: terms, Lower: math.Inf(-1), Upper: side / largest}, efficacy, norm / largest})
	return true
}

// selection takes the deepest cuts and leaves out those that are nearly parallel to one taken.
func (r *round) selection() (rows []mip.Row) {
	slices.SortStableFunc(r.found, func(a, b cut) int { return cmp.Compare(b.efficacy, a.efficacy) })
	dense := r.expansion.values
	for rest := r.found; len(rest) > 0 && len(rows) < cutsPerRound; {
		taken := rest[0]
		rows = append(rows, taken.row)
		for _, t := range taken.row.Terms {
			dense[t.Var] = t.Coef
		}
		rest = slices.DeleteFunc(rest[1:], func(c cut) bool { return c.row.Activity(dense) > maxCosine*c.norm*taken.norm })
		for _, t := range taken.row.Terms {
			dense[t.Var] = 0
		}
	}
	return rows
}

// accumulator is a sparse sum.
type accumulator struct {
	values   []float64
	indices  []int
	isListed []bool
}

func newAccumulator(size int) accumulator {
	return accumulator{values: make([]float64, size), isListed: make([]bool, size)}
}

func (a *accumulator) add(j int, value float64) {
	if !a.isListed[j] {
		a.isListed[j], a.indices = true, append(a.indices, j)
	}
	// What is left of a cancellation is noise, and on an unbounded variable it would spoil the cut.
	if a.values[j] += value; math.Abs(a.values[j]) < 1e-14*math.Abs(value) {
		a.values[j] = 0
	}
}

func (a *accumulator) addTerms(factor float64, terms []ir.Term) {
	for _, t := range terms {
		a.add(t.Var, factor*t.Coef)
	}
}

func (a *accumulator) clear() {
	for _, j := range a.indices {
		a.values[j], a.isListed[j] = 0, false
	}
	a.indices = a.indices[:0]
}
