package simplex

import (
	"math"

	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// scratch holds the work vectors, so that a solve allocates nothing.
type scratch struct {
	// column is B⁻¹ times the entering column, and other any further solve.
	column, other direction
	// multipliers is the leaving variable's row of B⁻¹, by slot, and weighted its nonzeros by row.
	multipliers []float64
	weighted    []entry
	// movable lists the columns that are not fixed. Pivots keep only their reduced costs up to date.
	movable         []int32
	movableNonzeros int
	staleMovable    bool
	// pivotRow is that variable's row of the tableau, on the nonbasic variables.
	pivotRow []entry
	// combined is a sum of rows. It is zero between uses.
	combined []float64
	// moves holds, by row, what the moves of nonbasic variables have added to A·x − s.
	// It is zero unless moved.
	moves []float64
	moved bool

	byRow, bySlot []float64
	breakpoints   []breakpoint
	devex         []float64
	renumbered    []int32
}

// direction is a solution z of B·z = b.
type direction struct {
	bySlot []float64
	// byRow holds −b before the solve. After it, it holds z for the rows whose activity is basic.
	byRow []float64
}

func (p *lp) fitScratch() {
	if len(p.moves) != p.m || len(p.combined) != p.n {
		p.combined, p.moves, p.byRow = zeroed(p.combined, p.n), zeroed(p.moves, p.m), resized(p.byRow, p.m)
		p.column.byRow, p.other.byRow = resized(p.column.byRow, p.m), resized(p.other.byRow, p.m)
	}
}

// addColumn adds a multiple of a variable's column in A·x − s to a vector by row.
func (p *lp) addColumn(byRow []float64, factor float64, j int) {
	if j < p.n {
		addMultiple(byRow, factor, p.columns[j])
	} else {
		byRow[j-p.n] -= factor
	}
}

func (p *lp) solveDirection(z *direction) {
	k := &p.kernel
	z.bySlot = resized(z.bySlot, len(k.row))
	for slot, i := range k.row {
		if z.bySlot[slot] = 0; i != outside {
			z.bySlot[slot] = -z.byRow[i]
		}
	}
	k.solve(z.bySlot)
	for slot, value := range z.bySlot {
		if j := k.basic[slot]; math.Abs(value) <= negligible {
			z.bySlot[slot] = 0
		} else if p.isColumn(j) {
			addMultiple(z.byRow, value, p.columns[j])
		}
	}
	for _, i := range k.row {
		if i != outside && p.state[p.n+int(i)] != mip.Basic {
			z.byRow[i] = 0
		}
	}
}

func (p *lp) isColumn(j int32) bool { return uint(j) < uint(p.n) }

func (p *lp) computeColumn(entering int) {
	clear(p.column.byRow)
	p.addColumn(p.column.byRow, -1, entering)
	p.solveDirection(&p.column)
}

// advance subtracts a multiple of a direction from the basic variables.
func (p *lp) advance(z *direction, step float64) {
	change := 0.0
	for slot, value := range z.bySlot {
		if j := p.kernel.basic[slot]; value != 0 && p.isColumn(j) {
			p.x[j] -= step * value
			change += p.cost[j] * value
		}
	}
	p.objective -= step * change
	activities := p.x[p.n:][:len(z.byRow)]
	for i, value := range z.byRow {
		activities[i] -= step * value
	}
}

// shiftValue changes a variable alone.
func (p *lp) shiftValue(j int, to float64) {
	if j < p.n {
		p.objective += p.cost[j] * (to - p.x[j])
	}
	p.x[j] = to
}

// move changes a nonbasic variable. The basic ones follow in applyMoves.
func (p *lp) move(j int, to float64) {
	p.addColumn(p.moves, to-p.x[j], j)
	p.shiftValue(j, to)
	p.moved = true
}

func (p *lp) applyMoves() {
	if !p.moved {
		return
	}
	p.other.byRow, p.moves, p.moved = p.moves, p.other.byRow, false
	clear(p.moves)
	p.solveDirection(&p.other)
	p.advance(&p.other, -1)
}

// computeMultipliers solves for a basic variable's row of B⁻¹. It returns the variable's
// slot and the number of nonzeros in the rows that have a multiplier.
func (p *lp) computeMultipliers(basic int) (slot, nonzeros int) {
	k := &p.kernel
	slot = p.slotFor(basic)
	p.multipliers = zeroed(p.multipliers, len(k.row))
	p.multipliers[slot] = 1
	k.solveTransposed(p.multipliers)
	p.weighted = p.weighted[:0]
	for at, y := range p.multipliers {
		if y == 0 {
			continue
		}
		if i := int(k.row[at]); i != outside && math.Abs(y) > negligible && (p.state[p.n+i] != mip.Basic || p.n+i == basic) {
			p.weighted, nonzeros = append(p.weighted, entry{int32(i), y}), nonzeros+len(p.rows.vector(i))
		}
	}
	return slot, nonzeros
}

// computePivotRow fills weighted and pivotRow for a basic variable, and returns its slot.
// It leaves out the fixed columns, and goes by row or by column, whichever reads less.
func (p *lp) computePivotRow(basic int) int {
	slot, nonzeros := p.computeMultipliers(basic)
	row, size := resized(p.pivotRow, len(p.weighted)+len(p.movable)), 0
	for _, e := range p.weighted {
		if j := p.n + int(e.index); j != basic {
			row[size] = entry{int32(j), -e.value}
			size++
		}
	}
	state := p.state
	if p.movableNonzeros < nonzeros {
		y := p.byRow
		clear(y)
		addMultiple(y, 1, p.weighted)
		for _, j := range p.movable {
			if state[j] == mip.Basic {
				continue
			}
			value := dot(y, p.columns[j])
			row[size] = entry{j, value}
			size += count(math.Abs(value) > negligible)
		}
	} else {
		combined := p.combineRows()
		for _, j := range p.movable {
			value := combined[j]
			row[size] = entry{j, value}
			size += count(math.Abs(value) > negligible) & count(state[j] != mip.Basic)
		}
		clear(combined)
	}
	p.pivotRow = row[:size]
	return slot
}

// count turns a condition into a number, which spares the hottest loops a branch that cannot be predicted.
func count(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// combineRows returns the sum of the weighted rows. The caller clears it.
func (p *lp) combineRows() []float64 {
	for _, e := range p.weighted {
		addMultiple(p.combined, e.value, p.rows.vector(int(e.index)))
	}
	return p.combined
}

// agrees reports whether the pivot is the same by row and by column, as far as
// the state of the factors lets one expect.
func (p *lp) agrees(byRow, byColumn float64) bool {
	tolerance := 1e-8
	if p.run.pivotsSinceFactors == 0 {
		tolerance = 1e-2
	}
	return math.Abs(byRow-byColumn) < tolerance*math.Abs(byColumn)
}

// exchange moves the entering variable by step and gives it the slot of the leaving one.
// The pivot row and the column have been computed.
func (p *lp) exchange(slot, entering int, step, pivot float64, leavesTo mip.State) {
	leaving := p.kernel.basic[slot]
	p.advance(&p.column, step)
	p.shiftValue(entering, p.x[entering]+step)
	if dualStep := p.d[entering] / pivot; dualStep != 0 {
		addMultiple(p.d, -dualStep, p.pivotRow)
		p.d[leaving] = -dualStep
	}
	p.d[entering], p.state[entering], p.state[leaving] = 0, mip.Basic, leavesTo
	p.kernel.replace(slot, entering, p.column.bySlot)
	p.iterations++
	p.run.pivotsSinceFactors++
	p.checkedDuals = false
}
