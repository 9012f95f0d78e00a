package kkt

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/combin"

	"github.com/bilevelc/bilevelc/compiler/analysis"
)

// The multipliers of a best reply may have no bound, but some of them do. By
// Carathéodory's theorem, a subset of the active sides with independent gradients is
// enough, and their multipliers solve a square system with the gradient of the objective.

// Alternatives returns groups of multipliers whose sides limit one and the same
// variable. One in each group can do the work of all, so the others may be zero.
func (b *Block) Alternatives() [][]int {
	groups, priced := make([][]int, len(b.Vars)), make([]bool, len(b.Vars))
	for _, side := range b.Sides {
		if j, is := b.limits(side); is {
			groups[j], priced[j] = append(groups[j], side.Multiplier), priced[j] || side.Priced
		}
	}
	for j := range groups {
		if priced[j] {
			groups[j] = nil
		}
	}
	return slices.DeleteFunc(groups, func(group []int) bool { return len(group) < 2 })
}

// limits returns the position of the one variable of the block that a linear side has.
func (b *Block) limits(side Side) (position int, is bool) {
	if len(side.gradient) == 1 && !side.Curved {
		return slices.BinarySearch(b.Vars, side.gradient[0].v)
	}
	return 0, false
}

// VertexLimits returns a limit on the size of each side's multiplier, and its proof. Every KKT
// point of a block without curved sides has multipliers within all these limits, given the range
// of each entry of Gradient. It tries at most so many bases, and returns nil if it finds no limits.
func (b *Block) VertexLimits(gradient []analysis.Interval, bases int) (limits []float64, proof string) {
	if b.IsCurved() {
		return nil, ""
	}
	m := b.matrix()
	ofRows, proof := m.byEnumeration(gradient, bases), "the largest value in any basis of the follower's dual"
	if ofRows == nil {
		ofRows, proof = m.byCramer(gradient)
	}
	if ofRows == nil {
		return nil, ""
	}
	level, spread := m.byPotentials(gradient)
	for i := range ofRows {
		ofRows[i] = min(ofRows[i], level)
	}
	left := make([]float64, len(b.Vars))
	for j, column := range m.columns {
		for _, e := range column {
			left[j] += math.Abs(e.value) * ofRows[e.index]
		}
		left[j] = size(gradient[j]) + min(left[j], spread)
	}
	limits = make([]float64, len(b.Sides))
	for s, side := range b.Sides {
		if j, is := b.limits(side); is {
			limits[s] = left[j] / math.Abs(side.gradient[0].constant)
		} else if i, is := m.rowOf[side.row]; is {
			limits[s] = ofRows[i]
		}
	}
	return limits, proof
}

func size(r analysis.Interval) float64 { return max(math.Abs(r.Lower), math.Abs(r.Upper)) }

// matrix holds the coefficients of the rows that have several variables of a block.
type matrix struct {
	rows, columns [][]entry
	rowOf         map[int]int
}

type entry struct {
	index int
	value float64
}

func (b *Block) matrix() *matrix {
	m := &matrix{columns: make([][]entry, len(b.Vars)), rowOf: map[int]int{}}
	for _, side := range b.Sides {
		if _, known := m.rowOf[side.row]; known || len(side.gradient) < 2 {
			continue
		}
		i := len(m.rows)
		m.rowOf[side.row], m.rows = i, append(m.rows, nil)
		for _, p := range side.gradient {
			j, _ := slices.BinarySearch(b.Vars, p.v)
			value := p.constant
			m.rows[i], m.columns[j] = append(m.rows[i], entry{j, value}), append(m.columns[j], entry{i, value})
		}
	}
	return m
}

// byEnumeration solves every square part of the matrix, if there are at most so many.
func (m *matrix) byEnumeration(gradient []analysis.Interval, bases int) []float64 {
	height, width := len(m.rows), len(m.columns)
	limits := make([]float64, height)
	if height == 0 {
		return limits
	}
	if combin.LogGeneralizedBinomial(float64(height+width), float64(height)) > math.Log(float64(bases)) {
		return nil
	}
	dense := mat.NewDense(height, width, nil)
	for i, row := range m.rows {
		for _, e := range row {
			dense.Set(i, e.index, e.value)
		}
	}
	for k := 1; k <= min(height, width); k++ {
		square, inverse := mat.NewDense(k, k, nil), mat.NewDense(k, k, nil)
		columnSets := combin.Combinations(width, k)
		for _, rows := range combin.Combinations(height, k) {
			for _, columns := range columnSets {
				square.Apply(func(a, b int, _ float64) float64 { return dense.At(rows[b], columns[a]) }, square)
				if !invert(inverse, square) {
					continue
				}
				for a, i := range rows {
					var value analysis.Interval
					for b, j := range columns {
						value = value.Plus(gradient[j].Times(analysis.Interval{Lower: inverse.At(a, b), Upper: inverse.At(a, b)}))
					}
					limits[i] = max(limits[i], size(value))
				}
			}
		}
	}
	return limits
}

// singularTol is the share of its largest possible size below which a determinant is rounding noise.
const singularTol = 1e-14

// invert reports whether a matrix is regular, by a test that is blind to the scale of its rows and columns.
func invert(inverse, square *mat.Dense) bool {
	if square.RawMatrix().Rows == 1 {
		inverse.Set(0, 0, 1/square.At(0, 0))
		return square.At(0, 0) != 0
	}
	var lu mat.LU
	if lu.Factorize(square); lu.Det() == 0 {
		return false
	}
	_ = inverse.Inverse(square) // a warning of a large condition number, which the next test judges
	var sensitivity mat.Dense
	sensitivity.MulElem(square, inverse.T())
	return mat.Norm(&sensitivity, math.Inf(1))*singularTol < 1
}

// byCramer limits the multipliers of a matrix of whole numbers, whose regular parts
// have a determinant of at least 1, by the largest determinant that it can have.
func (m *matrix) byCramer(gradient []analysis.Interval) (limits []float64, proof string) {
	sizes, lengths := make([]float64, len(m.columns)), make([]float64, len(m.columns))
	for j, column := range m.columns {
		for _, e := range column {
			if e.value != math.Trunc(e.value) {
				return nil, ""
			}
			sizes[j], lengths[j] = size(gradient[j]), math.Hypot(lengths[j], e.value)
		}
	}
	slices.Sort(sizes)
	slices.Sort(lengths)
	rank, total, determinant := min(len(m.rows), len(m.columns)), 0.0, 1.0
	for k := 1; k <= rank; k++ {
		if total += sizes[len(sizes)-k]; k < rank {
			determinant *= max(lengths[len(lengths)-k], 1)
		}
	}
	proof = "Cramer's rule and Hadamard's inequality at a vertex of the follower's dual"
	if networkSigns(m.columns, len(m.rows)) != nil || networkSigns(m.rows, len(m.columns)) != nil {
		determinant, proof = 1, "the follower's rows are totally unimodular, so a vertex of its dual adds up costs"
	}
	return slices.Repeat([]float64{total * determinant}, len(m.rows)), proof
}

// byPotentials limits the multipliers of rows that are the nodes of a network, and the
// difference of any two; otherwise both limits are infinite. A basis is a forest. Each tree
// starts from 0 or from the cost of one arc with a single end, and adds costs along paths.
func (m *matrix) byPotentials(gradient []analysis.Interval) (level, spread float64) {
	signs := networkSigns(m.columns, len(m.rows))
	if signs == nil {
		return math.Inf(1), math.Inf(1)
	}
	var start analysis.Interval
	paths := 0.0
	for j, column := range m.columns {
		switch len(column) {
		case 1:
			sign := signs[column[0].index] * column[0].value
			a, b := sign*gradient[j].Lower, sign*gradient[j].Upper
			start.Lower, start.Upper = min(start.Lower, a, b), max(start.Upper, a, b)
		case 2:
			paths += size(gradient[j])
		}
	}
	return size(start) + paths, start.Upper - start.Lower + paths
}

// networkSigns returns signs for the indices under which each line has at most one 1, at
// most one −1 and nothing else, or nil. Such a matrix is totally unimodular.
func networkSigns(lines [][]entry, indices int) []float64 {
	// Item 2i is index i as it stands, and item 2i+1 is its negative.
	var same [][]int
	for _, line := range lines {
		if len(line) > 2 || slices.ContainsFunc(line, func(e entry) bool { return math.Abs(e.value) != 1 }) {
			return nil
		}
		if len(line) == 2 {
			a, b := 2*line[0].index, 2*line[1].index
			if line[0].value == line[1].value {
				b++
			}
			same = append(same, []int{a, b}, []int{a ^ 1, b ^ 1})
		}
	}
	labels, _ := analysis.Components(2*indices, same)
	signs := make([]float64, indices)
	for i := range signs {
		if signs[i] = float64(cmp.Compare(labels[2*i], labels[2*i+1])); signs[i] == 0 {
			return nil
		}
	}
	return signs
}
