package cutting

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

const (
	// maxSummed is the number of rows, besides variable bounds, that one sum may hold.
	maxSummed = 5
	// maxMultiplier keeps a sum from drowning one of its rows.
	maxMultiplier = 1e4
	// tableauRows limits the Gomory cuts of one round.
	tableauRows = 50
	// maxSlack is the distance from the point beyond which a row starts no sum.
	maxSlack = 0.1
)

// addRow adds a multiple of the equation terms − activity = 0, which holds whatever the multiplier.
func (r *round) addRow(i int, multiplier float64) {
	r.equation.addTerms(multiplier, r.Rows[i].Terms)
	r.equation.add(len(r.Lower)+i, -multiplier)
}

// roundTableau finds Gomory cuts. It takes only the multipliers of the rows from the
// tableau and sums the rows anew, so an error in the LP's factors cannot make a cut invalid.
func (r *round) roundTableau(ctx context.Context) {
	n, states := len(r.Lower), r.LP.Basis(nil)
	var fractional []int
	for j := range n {
		if states[j] == mip.Basic && r.vars[j].isFractional() {
			fractional = append(fractional, j)
		}
	}
	distance := func(j int) float64 { return math.Abs(r.vars[j].value - math.Round(r.vars[j].value)) }
	slices.SortStableFunc(fractional, func(a, b int) int { return cmp.Compare(distance(b), distance(a)) })
	tableau := make([]float64, len(r.vars))
	for _, j := range fractional[:min(len(fractional), tableauRows)] {
		if ctx.Err() != nil {
			return
		}
		r.LP.TableauRow(j, tableau)
		for i, entry := range tableau[n:] {
			if math.Abs(entry) > ir.ZeroTol/1000 {
				r.addRow(i, -entry)
			}
		}
		if q, ok := r.shift(1); ok {
			r.offerRounded(q, 1, 50+n/5) // a denser cut costs the LP more than it gains
		}
		r.equation.clear()
	}
}

// occurrence is a continuous column's coefficient in a row.
type occurrence struct {
	row  int
	coef float64
}

// roundRows rounds each of the problem's rows that is nearly tight. While that
// fails, it adds a row that cancels a continuous variable which is off its bounds.
func (r *round) roundRows(ctx context.Context) {
	slacks, rowsOf := make([]float64, r.Own), make([][]occurrence, len(r.Lower))
	for i, row := range r.Rows[:r.Own] {
		v, norm := &r.vars[len(r.Lower)+i], 0.0
		for _, t := range row.Terms {
			if r.Lower[t.Var] < r.Upper[t.Var] {
				norm += t.Coef * t.Coef
			}
		}
		if slacks[i] = min(v.value-v.lower, v.upper-v.value) / math.Sqrt(norm); !(slacks[i] <= maxSlack) {
			continue
		}
		for _, t := range row.Terms {
			if v := &r.vars[t.Var]; !v.integer && (len(row.Terms) == 2 || v.lower < v.value && v.value < v.upper) {
				rowsOf[t.Var] = append(rowsOf[t.Var], occurrence{i, t.Coef})
			}
		}
	}
	for i, slack := range slacks {
		if !(slack <= maxSlack) || ctx.Err() != nil {
			continue
		}
		r.addRow(i, 1)
		for range maxSummed {
			if r.substituteVariableBounds(rowsOf, slacks); r.roundEquation() || !r.cancelContinuous(rowsOf, slacks) {
				break
			}
		}
		r.equation.clear()
	}
}

func (r *round) roundEquation() (found bool) {
	for _, sign := range [...]float64{1, -1} {
		if q, ok := r.shift(sign); ok {
			if divisor := q.chooseDivisor(); divisor > 0 && r.offerRounded(q, divisor, math.MaxInt) {
				found = true
			}
		}
	}
	return found
}

// cancels reports whether a row is new to the sum and can cancel column j in it.
func (r *round) cancels(o occurrence, j int) bool {
	ratio := math.Abs(r.equation.values[j] / o.coef)
	return !r.equation.isListed[len(r.Lower)+o.row] && ratio <= maxMultiplier && ratio >= 1/maxMultiplier
}

func (r *round) cancel(o occurrence, j int) { r.addRow(o.row, -r.equation.values[j]/o.coef) }

// substituteVariableBounds measures continuous variables from their tight rows such as x ≤ u·y.
func (r *round) substituteVariableBounds(rowsOf [][]occurrence, slacks []float64) {
	for _, j := range r.equation.indices {
		if j >= len(rowsOf) || r.Lower[j] == r.Upper[j] {
			continue
		}
		for _, o := range rowsOf[j] {
			terms := r.Rows[o.row].Terms
			if len(terms) == 2 && (r.Integer[terms[0].Var] || r.Integer[terms[1].Var]) && slacks[o.row] <= ir.FeasibilityTol &&
				r.vars[j].value > r.Lower[j]+ir.FeasibilityTol && r.cancels(o, j) {
				r.cancel(o, j)
			}
		}
	}
}

// cancelContinuous cancels the variable that is furthest from its bounds, by its tightest row.
func (r *round) cancelContinuous(rowsOf [][]occurrence, slacks []float64) bool {
	column, furthest, chosen := -1, ir.FeasibilityTol, occurrence{}
	for _, j := range r.equation.indices {
		if j >= len(rowsOf) {
			continue
		}
		distance := min(r.vars[j].value-r.Lower[j], r.Upper[j]-r.vars[j].value)
		if distance <= furthest {
			continue
		}
		for _, o := range rowsOf[j] {
			if r.cancels(o, j) && (column != j || slacks[o.row] < slacks[chosen.row]) {
				column, furthest, chosen = j, distance, o
			}
		}
	}
	if column >= 0 {
		r.cancel(chosen, column)
	}
	return column >= 0
}
