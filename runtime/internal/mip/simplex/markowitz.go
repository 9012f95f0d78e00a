package simplex

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

const (
	// markowitzFrom is the number of columns, after the singletons, from which the order of their pivots repays its search.
	markowitzFrom = 100 / work.Shrink
	// markowitzColumns is how many of the sparsest columns are searched for a pivot (Zlatev 1980).
	markowitzColumns = 4
)

// active is the part of a matrix that has no pivots yet.
type active struct {
	// columns[j][:upper[j]] lies in rows with a pivot, and the rest is active.
	columns [][]entry
	upper   []int32
	// rows lists, for each row, at least the columns that are active in it.
	rows [][]int32
	// byCount lists the columns by their number of active entries. A column whose count has changed may linger.
	byCount  [][]int32
	shortest int
	// place is one more than the position of each row in the column in hand, and else zero.
	place []int32
}

// eliminateSparse factorizes what the singletons have left, looking right. Each pivot is one of
// those that cause least fill by the count of Markowitz, "The elimination form of the inverse" (1957).
func (f *lu) eliminateSparse(columns *sparseMatrix, threshold float64) {
	a := &f.active
	a.load(f, columns)
	for {
		j, at := a.choosePivot(f, threshold)
		if j == outside {
			return
		}
		column := a.columns[j]
		pivot := column[at]
		for _, e := range column[a.upper[j]:] {
			f.rowCount[e.index]--
		}
		f.record(j, pivot, column)
		lower := f.lowerColumns.vector(f.lowerColumns.count() - 1)
		for _, other := range a.rows[pivot.index] {
			if f.columnCount[other] > 0 {
				a.update(f, other, pivot.index, lower)
			}
		}
	}
}

func (a *active) load(f *lu, columns *sparseMatrix) {
	rows := len(f.rowCount)
	a.columns, a.rows, a.byCount = emptied(a.columns, columns.count()), emptied(a.rows, rows), emptied(a.byCount, rows+1)
	a.upper, a.place, a.shortest = resized(a.upper, columns.count()), zeroed(a.place, rows), 1
	clear(f.rowCount)
	for _, j := range slices.Backward(f.queue) {
		column := append(a.columns[j], columns.vector(int(j))...)
		a.upper[j] = 0
		for at, e := range column {
			if f.pivotOfRow[e.index] != outside {
				column[at], column[a.upper[j]] = column[a.upper[j]], e
				a.upper[j]++
			} else {
				a.rows[e.index] = append(a.rows[e.index], j)
				f.rowCount[e.index]++
			}
		}
		a.columns[j] = column
		a.file(f, j)
	}
}

// emptied returns so many empty lists, in the memory of the old ones.
func emptied[T any](lists [][]T, count int) [][]T {
	lists = slices.Grow(lists[:cap(lists)], max(count-cap(lists), 0))[:count]
	for i := range lists {
		lists[i] = lists[i][:0]
	}
	return lists
}

func (a *active) file(f *lu, j int32) {
	count := len(a.columns[j]) - int(a.upper[j])
	if f.columnCount[j] = int32(count); count > 0 {
		a.byCount[count], a.shortest = append(a.byCount[count], j), min(a.shortest, count)
	}
}

// choosePivot returns a column and the position of its pivot, or outside. It gives up the columns that have no large entry.
func (a *active) choosePivot(f *lu, threshold float64) (column int32, position int) {
	column = outside
	least, searched := math.MaxInt, 0
	for count := a.shortest; count < len(a.byCount); count++ {
		for k := len(a.byCount[count]) - 1; k >= 0; k-- {
			j := a.byCount[count][k]
			at, ok := outside, int(f.columnCount[j]) == count
			if ok {
				if at, ok = f.choosePivot(a.columns[j][a.upper[j]:], threshold); !ok {
					a.giveUp(f, j)
				}
			}
			if !ok {
				a.byCount[count] = slices.Delete(a.byCount[count], k, k+1)
				continue
			}
			at += int(a.upper[j])
			if fill := (count - 1) * int(f.rowCount[a.columns[j][at].index]-1); fill < least {
				column, position, least = j, at, fill
			}
			if searched++; searched == markowitzColumns || least == 0 {
				return column, position
			}
		}
		if searched == 0 {
			a.shortest = count + 1
		}
	}
	return column, position
}

func (a *active) giveUp(f *lu, j int32) {
	for _, e := range a.columns[j][a.upper[j]:] {
		f.rowCount[e.index]--
	}
	f.columnCount[j] = 0
}

// update eliminates a pivot's row from another column.
func (a *active) update(f *lu, j, row int32, lower []entry) {
	column, first := a.columns[j], int(a.upper[j])
	at := first + slices.IndexFunc(column[first:], func(e entry) bool { return e.index == row })
	column[first], column[at] = column[at], column[first]
	if factor := column[first].value; math.Abs(factor) > negligible && len(lower) > 0 {
		for k := first + 1; k < len(column); k++ {
			a.place[column[k].index] = int32(k + 1)
		}
		for _, e := range lower {
			if place := a.place[e.index]; place > 0 {
				column[place-1].value -= factor * e.value
			} else {
				column, a.rows[e.index] = append(column, entry{e.index, -factor * e.value}), append(a.rows[e.index], j)
				f.rowCount[e.index]++
			}
		}
		for _, e := range column[first+1:] {
			a.place[e.index] = 0
		}
	}
	f.work += 8 + 2*(len(column)-first+len(lower))
	before := f.columnCount[j]
	if a.columns[j], a.upper[j] = column, int32(first+1); int(before) != len(column)-first-1 {
		a.file(f, j)
	}
}
