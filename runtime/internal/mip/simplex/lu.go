package simplex

import (
	"cmp"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// singularTol is the least pivot of a factorization.
const singularTol = 1e-11

// lu is a sparse factorization L·U of the largest regular part of a matrix, with
// rows and columns numbered in the order of their pivots.
type lu struct {
	// L has a unit diagonal. Neither triangle stores its diagonal.
	lowerColumns, lowerRows, upperColumns, upperRows sparseMatrix
	inverseDiagonal                                  []float64
	// pivotRow and pivotColumn give each pivot's place in the matrix.
	pivotRow, pivotColumn []int32
	// leastPivot is the size below which a column counts as dependent.
	leastPivot float64
	// work counts the operations of the factorization.
	work int

	byRow                 sparseMatrix
	rowCount, columnCount []int32
	// pivotOfRow is outside for a row without a pivot. A done column's count is outside too.
	pivotOfRow    []int32
	queue, filled []int32
	dense         []float64
	isFilled      []bool
	active        active
}

// factorize takes the singletons first, which cause no fill, and eliminates the rest
// column by column, sparsest first. A pivot is at least threshold times its column's largest entry.
func (f *lu) factorize(columns *sparseMatrix, rows int, threshold float64) {
	f.lowerColumns.reset()
	f.upperColumns.reset()
	f.inverseDiagonal, f.pivotRow, f.pivotColumn = f.inverseDiagonal[:0], f.pivotRow[:0], f.pivotColumn[:0]
	f.byRow.transpose(columns, rows)
	f.rowCount, f.pivotOfRow, f.columnCount = resized(f.rowCount, rows), resized(f.pivotOfRow, rows), resized(f.columnCount, columns.count())
	for i := range rows {
		f.rowCount[i], f.pivotOfRow[i] = int32(len(f.byRow.vector(i))), outside
	}
	for j := range f.columnCount {
		f.columnCount[j] = int32(len(columns.vector(j)))
	}
	f.work = 4 * len(columns.entries)
	f.takeColumnSingletons(columns)
	f.takeRowSingletons(columns)
	f.eliminate(columns, threshold)
	f.renumberLower()
	f.lowerRows.transpose(&f.lowerColumns, len(f.pivotRow))
	f.upperRows.transpose(&f.upperColumns, len(f.pivotRow))
	f.work += 4 * (len(f.lowerRows.entries) + len(f.upperRows.entries))
}

func (f *lu) queueSingletons(counts []int32) {
	f.queue = f.queue[:0]
	for i, count := range counts {
		if count == 1 {
			f.queue = append(f.queue, int32(i))
		}
	}
}

func (f *lu) takeColumnSingletons(columns *sparseMatrix) {
	f.queueSingletons(f.columnCount)
	for next := 0; next < len(f.queue); next++ {
		j := f.queue[next]
		column := columns.vector(int(j))
		at := slices.IndexFunc(column, func(e entry) bool { return f.pivotOfRow[e.index] == outside })
		if at < 0 || math.Abs(column[at].value) < f.leastPivot {
			continue
		}
		f.record(j, column[at], column)
		for _, e := range f.byRow.vector(int(column[at].index)) {
			if f.columnCount[e.index] > 0 {
				if f.columnCount[e.index]--; f.columnCount[e.index] == 1 {
					f.queue = append(f.queue, e.index)
				}
			}
		}
	}
}

func (f *lu) takeRowSingletons(columns *sparseMatrix) {
	f.queueSingletons(f.rowCount)
	for next := 0; next < len(f.queue); next++ {
		i := f.queue[next]
		row := f.byRow.vector(int(i))
		at := slices.IndexFunc(row, func(e entry) bool { return f.columnCount[e.index] != outside })
		if f.pivotOfRow[i] != outside || at < 0 || math.Abs(row[at].value) < f.leastPivot {
			continue
		}
		column := columns.vector(int(row[at].index))
		f.record(row[at].index, entry{i, row[at].value}, column)
		for _, e := range column {
			if f.rowCount[e.index]--; f.rowCount[e.index] == 1 {
				f.queue = append(f.queue, e.index)
			}
		}
	}
}

// record makes a column, to which all earlier pivots have been applied, the next of L and U.
func (f *lu) record(j int32, pivot entry, column []entry) {
	inverse := 1 / pivot.value
	for _, e := range column {
		if e.value == 0 {
			continue
		}
		if earlier := f.pivotOfRow[e.index]; earlier != outside {
			f.upperColumns.add(earlier, e.value)
		} else if e.index != pivot.index {
			f.lowerColumns.add(e.index, e.value*inverse)
		}
	}
	f.lowerColumns.endVector()
	f.upperColumns.endVector()
	f.pivotOfRow[pivot.index], f.columnCount[j] = int32(len(f.pivotRow)), outside
	f.pivotRow, f.pivotColumn = append(f.pivotRow, pivot.index), append(f.pivotColumn, j)
	f.inverseDiagonal = append(f.inverseDiagonal, inverse)
}

// eliminate factorizes what the singletons have left, looking left.
func (f *lu) eliminate(columns *sparseMatrix, threshold float64) {
	f.queue = f.queue[:0]
	entries := 0
	for j, count := range f.columnCount {
		if count > 0 {
			f.queue, entries = append(f.queue, int32(j)), entries+int(count)
		}
	}
	// A matrix that is a tenth full fills up whatever the order.
	if size := len(f.queue); size >= markowitzFrom && 10*entries < work.Shrink*size*size {
		f.eliminateSparse(columns, threshold)
		return
	}
	slices.SortFunc(f.queue, func(a, b int32) int {
		return cmp.Or(cmp.Compare(f.columnCount[a], f.columnCount[b]), cmp.Compare(a, b))
	})
	f.dense, f.isFilled = zeroed(f.dense, len(f.rowCount)), zeroed(f.isFilled, len(f.rowCount))
	first := len(f.pivotRow)
	for _, j := range f.queue {
		column := f.applyPivots(columns.vector(int(j)), first)
		if at, ok := f.choosePivot(column, threshold); ok {
			f.record(j, column[at], column)
		}
		for _, e := range columns.vector(int(j)) {
			f.rowCount[e.index]--
		}
	}
}

// applyPivots returns a column after the eliminations from first on. It holds until the next call.
func (f *lu) applyPivots(column []entry, first int) []entry {
	dense, isFilled, filled := f.dense, f.isFilled, f.filled[:0]
	for _, e := range column {
		dense[e.index], isFilled[e.index] = e.value, true
		filled = append(filled, e.index)
	}
	for t, i := range f.pivotRow[first:] {
		factor := dense[i]
		if factor == 0 {
			continue
		}
		lower := f.lowerColumns.vector(first + t)
		f.work += len(lower)
		for _, e := range lower {
			dense[e.index] -= factor * e.value
			if !isFilled[e.index] {
				isFilled[e.index] = true
				filled = append(filled, e.index)
			}
		}
	}
	f.work += (len(f.pivotRow) - first) / 2
	reduced := f.byRow.entries[:0] // the singletons were its last readers
	for _, i := range filled {
		if math.Abs(dense[i]) > negligible {
			reduced = append(reduced, entry{i, dense[i]})
		}
		dense[i], isFilled[i] = 0, false
	}
	f.filled, f.byRow.entries = filled, reduced
	return reduced
}

// choosePivot takes, of the entries that are large enough, that of the sparsest row.
func (f *lu) choosePivot(column []entry, threshold float64) (at int, ok bool) {
	largest := 0.0
	for _, e := range column {
		if size := math.Abs(e.value); size > largest && f.pivotOfRow[e.index] == outside {
			largest = size
		}
	}
	fewest := int32(math.MaxInt32)
	for k, e := range column {
		size, count := math.Abs(e.value), f.rowCount[e.index]
		if f.pivotOfRow[e.index] == outside && size >= threshold*largest &&
			(count < fewest || count == fewest && size > math.Abs(column[at].value)) {
			at, fewest = k, count
		}
	}
	return at, largest >= f.leastPivot
}

// renumberLower numbers the entries of L by pivot and drops the rows that got none.
func (f *lu) renumberLower() {
	l, kept, from := &f.lowerColumns, int32(0), int32(0)
	for t := range l.count() {
		for _, e := range l.entries[from:l.start[t+1]] {
			if pivot := f.pivotOfRow[e.index]; pivot != outside {
				l.entries[kept] = entry{pivot, e.value}
				kept++
			}
		}
		from, l.start[t+1] = l.start[t+1], kept
	}
	l.entries = l.entries[:kept]
}

// solve overwrites w by (L·U)⁻¹·w.
func (f *lu) solve(w *vector) {
	w.substitute(&f.lowerColumns, nil, true)
	w.substitute(&f.upperColumns, f.inverseDiagonal, false)
}

// solveTransposed overwrites w by (L·U)⁻ᵀ·w.
func (f *lu) solveTransposed(w *vector) {
	w.substitute(&f.upperRows, f.inverseDiagonal, true)
	w.substitute(&f.lowerRows, nil, false)
}
