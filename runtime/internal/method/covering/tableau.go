package covering

import (
	"context"
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// tableau gives the basic variables of an LP in terms of the others.
type tableau struct {
	entries [][]float64
	// basic is the variable of each row. place is each variable's row or, if it is not basic, its column.
	basic, place []int
	isBasic      []bool
}

// newTableau takes into the basis as many variables as it can, in the order of rising ranks.
func newTableau(ctx context.Context, matrix []mip.Row, ranks []float64) *tableau {
	n := len(ranks) - len(matrix)
	t := &tableau{place: make([]int, len(ranks)), isBasic: make([]bool, len(ranks))}
	order := make([]int, len(ranks))
	for j := range order {
		order[j], t.place[j] = j, j
	}
	for i, row := range matrix {
		t.entries, t.basic, t.place[n+i], t.isBasic[n+i] = append(t.entries, make([]float64, n)), append(t.basic, n+i), i, true
		for _, term := range row.Terms {
			t.entries[i][term.Var] = term.Coef
		}
	}
	sortBy(order, ranks)
	isKept := make([]bool, len(matrix))
	for _, j := range order {
		if ctx.Err() != nil {
			return nil
		}
		if !t.isBasic[j] {
			if i := t.leaving(t.place[j], isKept, ranks); i >= 0 {
				work.Spend(ctx, t.exchange(i, j))
			}
		}
		if t.isBasic[j] {
			isKept[t.place[j]] = true
		}
	}
	return t
}

// leaving returns the row of highest rank with a sound pivot in a column, or −1.
func (t *tableau) leaving(column int, isKept []bool, ranks []float64) int {
	const threshold = 0.1
	largest, allowed, best := 0.0, 0.0, -1
	for i, row := range t.entries {
		if largest = max(largest, math.Abs(row[column])); !isKept[i] {
			allowed = max(allowed, math.Abs(row[column]))
		}
	}
	for i, row := range t.entries {
		if size := math.Abs(row[column]); !isKept[i] && size > max(threshold*allowed, leastPivot*largest) && (best < 0 || ranks[t.basic[i]] > ranks[t.basic[best]]) {
			best = i
		}
	}
	return best
}

// exchange makes a variable basic in a row, and returns its effort.
func (t *tableau) exchange(i, entering int) (effort int) {
	pivotRow, column, leaving := t.entries[i], t.place[entering], t.basic[i]
	factor := -1 / pivotRow[column]
	pivotRow[column] = -1
	var terms []ir.Term
	for k, value := range pivotRow {
		if value != 0 {
			pivotRow[k], terms = value*factor, append(terms, ir.Term{Var: k, Coef: value * factor})
		}
	}
	for k, row := range t.entries {
		if by := row[column]; by != 0 && k != i {
			row[column], effort = 0, effort+2*len(terms)
			for _, term := range terms {
				sum := row[term.Var] + by*term.Coef
				if math.Abs(sum) <= num.Noise*math.Abs(row[term.Var]) {
					sum = 0
				}
				row[term.Var] = sum
			}
		}
	}
	t.basic[i], t.place[entering], t.place[leaving], t.isBasic[entering], t.isBasic[leaving] = entering, i, column, true, false
	return effort + 10*len(t.entries)
}

// rate returns how a variable moves with one that is not basic.
func (t *tableau) rate(j, moving int) float64 {
	switch {
	case t.isBasic[j]:
		return t.entries[t.place[j]][t.place[moving]]
	case j == moving:
		return 1
	}
	return 0
}
