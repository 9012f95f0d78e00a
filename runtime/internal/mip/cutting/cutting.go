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
)

// Relaxation is a solved LP and what is known of its variables.
type Relaxation struct {
	LP mip.LP
	// Rows are the LP's rows. The first Own are the problem's, and the rest are cuts.
	Rows         []mip.Row
	Own          int
	Lower, Upper []float64
	Integer      []bool
	// Reach bounds the size of a column. Margin turns a bound on rounding errors, which may be +Inf, into what a cut gives up for them.
	Reach  func(column int) float64
	Margin func(errors float64) float64
}

// variable is a column or, from the number of columns on, the activity of a row.
type variable struct {
	value, lower, upper float64
	integer             bool
	// reach bounds its size.
	reach float64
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
		r.vars[j] = variable{values[j], r.Lower[j], r.Upper[j], r.Integer[j], r.Reach(j)}
	}
	for i, row := range r.Rows {
		v := variable{values[n+i], row.Lower, row.Upper, !slices.ContainsFunc(row.Terms, func(t ir.Term) bool {
			return !r.Integer[t.Var] || t.Coef != math.Trunc(t.Coef)
		}), 0}
		for _, t := range row.Terms {
			v.reach += math.Abs(t.Coef) * r.vars[t.Var].reach
		}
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
	side, norm = side+r.margin(&r.expansion, size), math.Sqrt(norm)
	efficacy := (activity - side) / norm
	if len(terms) == 0 || len(terms) > maxTerms || !(efficacy >= minEfficacy) {
		return false
	}
	slices.SortFunc(terms, func(a, b ir.Term) int { return a.Var - b.Var })
	r.found = append(r.found, cut{mip.Row{Terms: terms, Lower: math.Inf(-1), Upper: side / largest}, efficacy, norm / largest})
	return true
}

// margin bounds what the rounding errors in a sum's coefficients, and in a side of some size, are worth at any point.
func (r *round) margin(sum *accumulator, size float64) float64 {
	// Rounding divides by as little as minSideFraction.
	share := num.SumError(len(sum.indices)+sum.rows) + num.SumError(1)/minSideFraction
	reached, present := 0.0, 0.0
	for _, j := range sum.indices {
		if sum.sizes[j] > 0 {
			reached, present = reached+sum.sizes[j]*r.vars[j].reach, present+sum.sizes[j]*math.Abs(r.vars[j].value)
		}
	}
	return share * (size + max(r.Margin(reached), present))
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
	// sizes holds the sums of the magnitudes that were added, and rows counts the lists of terms.
	values, sizes []float64
	indices       []int
	isListed      []bool
	rows          int
}

func newAccumulator(size int) accumulator {
	return accumulator{values: make([]float64, size), sizes: make([]float64, size), isListed: make([]bool, size)}
}

func (a *accumulator) add(j int, value float64) {
	if !a.isListed[j] {
		a.isListed[j], a.indices = true, append(a.indices, j)
	}
	a.sizes[j] += math.Abs(value)
	// What is left of a cancellation is noise, and on an unbounded variable it would spoil the cut.
	if a.values[j] += value; math.Abs(a.values[j]) < num.SumError(1)*a.sizes[j] {
		a.values[j] = 0
	}
}

func (a *accumulator) addTerms(factor float64, terms []ir.Term) {
	a.rows++
	for _, t := range terms {
		a.add(t.Var, factor*t.Coef)
	}
}

func (a *accumulator) clear() {
	for _, j := range a.indices {
		a.values[j], a.sizes[j], a.isListed[j] = 0, 0, false
	}
	a.indices, a.rows = a.indices[:0], 0
}
