package regimes

import (
	"math"
	"slices"
)

// cancelled is the share of its two terms below which a sum is zero.
const cancelled = 1e-11

// The costs and the right-hand sides of a tableau each have these tiers, and then one for each parameter.
// A tier counts only where those before it tie, so that every decision has one optimal basis.
const (
	// own is the follower's, less what the parameters add.
	own = iota
	// thrift keeps spare variables at zero.
	thrift
	// leaders makes the follower break its ties as the leader wishes.
	leaders
	// noise breaks the rest.
	noise
	tiers
)

// tableau is Tucker's condensed form of an LP to minimize: each row is a sum of the columns, which are zero.
// Rows of costs and columns of right-hand sides follow those that have a label.
type tableau struct {
	cells         []float64
	height, width int
	rows, columns []int
	// isSigned tells the labels that must not be negative. The others are carried along to read their values.
	isSigned []bool
	nonzeros []int
	// effort counts the cells that pivots have touched.
	effort int
}

func (t *tableau) row(i int) []float64 { return t.cells[i*t.width : (i+1)*t.width] }
func (t *tableau) at(i, j int) float64 { return t.cells[i*t.width+j] }

func (t *tableau) cost(tier int) []float64  { return t.row(len(t.rows) + tier) }
func (t *tableau) side(i, tier int) float64 { return t.at(i, len(t.columns)+tier) }

func (t *tableau) clone() *tableau {
	c := *t
	c.cells, c.rows, c.columns, c.nonzeros = slices.Clone(t.cells), slices.Clone(t.rows), slices.Clone(t.columns), nil
	return &c
}

// pivot exchanges a row and a column.
func (t *tableau) pivot(r, s int) {
	pivotRow := t.row(r)
	inverse := 1 / pivotRow[s]
	t.nonzeros, pivotRow[s] = t.nonzeros[:0], 0
	for j, value := range pivotRow {
		if value != 0 {
			pivotRow[j], t.nonzeros = -value*inverse, append(t.nonzeros, j)
		}
	}
	for i := range t.height {
		row := t.row(i)
		factor := row[s]
		if factor == 0 {
			continue
		}
		for _, j := range t.nonzeros {
			sum := row[j] + factor*pivotRow[j]
			if math.Abs(sum) < cancelled*math.Abs(row[j]) {
				sum = 0
			}
			row[j] = sum
		}
		row[s] = factor * inverse
		t.effort += len(t.nonzeros)
	}
	pivotRow[s], t.rows[r], t.columns[s] = inverse, t.columns[s], t.rows[r]
	t.effort += 4*t.height + t.width
}

// dual returns the tableau of the dual LP, with the same labels.
func (t *tableau) dual() *tableau {
	d := &tableau{cells: make([]float64, len(t.cells)), height: t.width, width: t.height, rows: t.columns, columns: t.rows, isSigned: t.isSigned, effort: t.effort}
	for i := range t.height {
		for j, value := range t.row(i) {
			if (i < len(t.rows)) == (j < len(t.columns)) {
				value = 0 - value
			}
			d.cells[j*d.width+i] = value
		}
	}
	return d
}

// basis says for each label whether it is a column, one bit each.
type basis string

func (b basis) has(label int) bool { return b[label/8]>>(label%8)&1 == 1 }

// exchanged returns the basis after a pivot on two labels.
func (b basis) exchanged(one, other int) basis {
	bits := []byte(b)
	bits[one/8] ^= 1 << (one % 8)
	bits[other/8] ^= 1 << (other % 8)
	return basis(bits)
}

func (t *tableau) basis() basis {
	bits := make([]byte, len(t.isSigned)/8+1)
	for _, label := range t.columns {
		bits[label/8] |= 1 << (label % 8)
	}
	return basis(bits)
}

// moveTo pivots to a basis, and returns the number of pivots, or false if that basis is singular.
func (t *tableau) moveTo(b basis) (pivots int, ok bool) {
	for s, label := range t.columns {
		if b.has(label) {
			continue
		}
		r, largest := -1, 0.0
		for i, other := range t.rows {
			if b.has(other) && math.Abs(t.at(i, s)) > largest {
				r, largest = i, math.Abs(t.at(i, s))
			}
		}
		if largest < cancelled {
			return pivots, false
		}
		t.pivot(r, s)
		pivots++
	}
	return pivots, true
}
