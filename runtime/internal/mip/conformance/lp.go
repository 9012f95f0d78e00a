// Package conformance is the one suite of tests that every solver passes.
package conformance

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

var inf = math.Inf(1)

// Shape describes a family of random LPs.
type Shape struct {
	Columns, Rows int
	// Decades is how many powers of ten the scales of rows, and of columns, reach to either side of 1.
	Decades float64
}

// RandomEdits solves random LPs, each after a series of random changes, and checks every
// answer by its certificate: multipliers for an optimum, and the rays otherwise.
func RandomEdits(t *testing.T, newLP mip.NewLP, shape Shape, count int) {
	const edits = 25
	seen := map[mip.Status]int{}
	for seed := range count {
		m := newModel(t, shape, seed)
		lp := newLP(m.columns, m.rows)
		for range edits {
			seen[m.solveAndCheck(lp)]++
			m.edit(lp)
		}
		lp.Close()
	}
	require.Positive(t, seen[mip.Optimal])
	require.Positive(t, seen[mip.Infeasible])
	t.Log(seen)
}

// model mirrors the LP under test. Its data are small integers, which makes it degenerate, times scales.
type model struct {
	t       *testing.T
	seed    int
	random  *rand.Rand
	shape   Shape
	columns []mip.Column
	rows    []mip.Row
	// unit is the scale of each column, and anchor a point that most rows and bounds admit.
	unit, anchor []float64
	saved        []mip.State
}

func newModel(t *testing.T, shape Shape, seed int) *model {
	m := &model{t: t, seed: seed, shape: shape, random: rand.New(rand.NewPCG(uint64(seed), 1))}
	for j := range 1 + m.random.IntN(shape.Columns) {
		m.unit = append(m.unit, m.scale())
		m.anchor = append(m.anchor, m.small()*m.unit[j])
		lower, upper := m.around(m.anchor[j], m.unit[j])
		m.columns = append(m.columns, mip.Column{Cost: m.small() / m.unit[j], Lower: lower, Upper: upper})
	}
	for range m.random.IntN(shape.Rows + 1) {
		m.rows = append(m.rows, m.newRow())
	}
	return m
}

func (m *model) small() float64 { return float64(m.random.IntN(9) - 4) }

func (m *model) scale() float64 { return math.Pow(10, m.shape.Decades*(2*m.random.Float64()-1)) }

// around returns an interval that is often tight at a value and seldom misses it.
func (m *model) around(value, unit float64) (lower, upper float64) {
	if m.random.IntN(m.shape.Columns+m.shape.Rows) == 0 {
		value += 3 * m.small() * unit
	}
	lower, upper = value-unit*float64(m.random.IntN(3)), value+unit*float64(m.random.IntN(3))
	if m.random.IntN(3) == 0 {
		lower = -inf
	}
	if m.random.IntN(3) == 0 {
		upper = inf
	}
	return lower, upper
}

func (m *model) newRow() (row mip.Row) {
	density, scale := m.random.Float64(), m.scale()
	for j, unit := range m.unit {
		if coef := m.small(); coef != 0 && m.random.Float64() < density {
			row.Terms = append(row.Terms, ir.Term{Var: j, Coef: coef * scale / unit})
		}
	}
	row.Lower, row.Upper = m.around(row.Activity(m.anchor), scale)
	return row
}

func (m *model) edit(lp mip.LP) {
	n := len(m.columns)
	for range 1 + m.random.IntN(3) {
		switch j := m.random.IntN(n); m.random.IntN(8) {
		case 0, 1:
			m.columns[j].Lower, m.columns[j].Upper = m.around(m.anchor[j], m.unit[j])
			lp.SetBounds(j, m.columns[j].Lower, m.columns[j].Upper)
		case 2:
			m.columns[j].Cost = m.small() / m.unit[j]
			lp.SetCost(j, m.columns[j].Cost)
		case 3:
			added := []mip.Row{m.newRow(), m.newRow()}
			m.rows = append(m.rows, added...)
			lp.AddRows(added...)
		case 4:
			m.deleteRows(lp)
		case 5:
			if len(m.rows) > 0 {
				i := m.random.IntN(len(m.rows))
				row := &m.rows[i]
				row.Lower, row.Upper = m.around(row.Activity(m.anchor), m.rowUnit(row))
				lp.SetBounds(n+i, row.Lower, row.Upper)
			}
		case 6:
			m.saved = lp.Basis(m.saved[:0])
		case 7:
			// The saved basis may be for other rows, and so singular or of the wrong size.
			if len(m.saved) == n+len(m.rows) {
				lp.SetBasis(m.saved)
			}
		}
	}
}

func (m *model) deleteRows(lp mip.LP) {
	drop, old := make([]bool, len(m.rows)), slices.Clone(m.rows)
	m.rows = m.rows[:0]
	for i, row := range old {
		if drop[i] = m.random.IntN(len(old)) < 2; !drop[i] {
			m.rows = append(m.rows, row)
		}
	}
	lp.DeleteRows(drop)
}

// rowUnit is the size of a row's activity.
func (m *model) rowUnit(row *mip.Row) float64 {
	if len(row.Terms) == 0 {
		return 1
	}
	return math.Abs(row.Terms[0].Coef) * m.unit[row.Terms[0].Var]
}
