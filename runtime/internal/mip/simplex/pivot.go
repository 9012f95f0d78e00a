package simplex

import (
	"math"

	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// scratch holds the work vectors, so that a solve allocates nothing.
type scratch struct {
	// column is B⁻¹ times the entering column, and other any further solve.
	column, other direction
	// multipliers is the leaving variable's row of B⁻¹, by slot, and weighted its nonzeros by row.
	multipliers vector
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
	moves vector
	moved bool
	// touched marks the nonzeros of combined. suspects, if knowsSuspects, holds at least the variables
	// that break their bounds in the dual method, and those that improve in the primal one.
	touched, suspects marks
	knowsSuspects     bool
	listed            []int32
	// fill is the share of the rows that recent solves have reached, and isSparse says that vectors are to keep track of them.
	fill     float64
	isSparse bool

	byRow, bySlot []float64
	breakpoints   []breakpoint
	devex         []float64
	renumbered    []int32
}

// direction is a solution z of B·z = b.
type direction struct {
	bySlot vector
	// nonzeros lists those of bySlot.
	nonzeros []entry
	// byRow holds −b before the solve. After it, it holds z for the rows whose activity is basic, which are among rows.
	byRow vector
	rows  []int32
}

// Keeping track of nonzeros pays from sparseFrom rows, while solves reach less than sparseFill of them.
const sparseFrom, sparseFill = 300 / work.Shrink, 0.3 * work.Shrink

func (p *lp) fitScratch() {
	if len(p.moves.values) != p.m || len(p.combined) != p.n {
		p.combined, p.byRow = zeroed(p.combined, p.n), resized(p.byRow, p.m)
		p.isSparse = p.m >= sparseFrom && p.fill < sparseFill
		p.moves.reset(p.m, p.isSparse)
		p.touched, p.suspects = p.touched.fitted(p.n), zeroed(p.suspects, len(p.vars)/64+1)
	}
}

// addColumn adds a multiple of a variable's column in A·x − s to a vector by row.
func (p *lp) addColumn(byRow *vector, factor float64, j int) {
	if j < p.n {
		byRow.addMultiple(factor, p.columns[j])
	} else {
		byRow.set(int32(j-p.n), byRow.values[j-p.n]-factor)
	}
}

func (p *lp) solveDirection(z *direction) {
	k, byRow := &p.kernel, z.byRow.values
	z.bySlot.reset(len(k.row), z.byRow.isTracked)
	tight := k.row
	if z.byRow.isTracked {
		tight = z.byRow.places()
	}
	for _, i := range tight {
		if i != outside && k.rowSlot[i] != outside {
			z.bySlot.set(k.rowSlot[i], -byRow[i])
		}
	}
	k.solve(&z.bySlot)
	bySlot, nonzeros := z.bySlot.values, z.nonzeros[:0]
	for _, slot := range z.bySlot.places() {
		value := bySlot[slot]
		if math.Abs(value) <= negligible {
			bySlot[slot] = 0
			continue
		}
		if nonzeros = append(nonzeros, entry{slot, value}); p.isColumn(k.basic[slot]) {
			z.byRow.addMultiple(value, p.columns[k.basic[slot]])
		}
	}
	if z.nonzeros, z.rows = nonzeros, z.byRow.places(); z.byRow.isTracked {
		tight = z.rows
	}
	for _, i := range tight {
		if i != outside && p.state[p.n+int(i)] != mip.Basic {
			byRow[i] = 0
		}
	}
	p.unpaid += 4*len(z.rows) + 4*len(tight) + 25*len(nonzeros) + len(k.etas.entries)
	if p.m >= sparseFrom {
		const memory = 20
		p.fill += (float64(len(nonzeros))/float64(len(k.row)+1) - p.fill) / memory
		p.isSparse = p.fill < sparseFill
	}
}

func (p *lp) isColumn(j int32) bool { return uint(j) < uint(p.n) }

func (p *lp) computeColumn(entering int) {
	p.column.byRow.reset(p.m, p.isSparse)
	p.addColumn(&p.column.byRow, -1, entering)
	p.solveDirection(&p.column)
}

// advance subtracts a multiple of a direction from the basic variables.
func (p *lp) advance(z *direction, step float64) {
	p.knowsSuspects = p.knowsSuspects && z.byRow.isTracked
	change := 0.0
	for _, e := range z.nonzeros {
		if j := p.kernel.basic[e.index]; p.isColumn(j) {
			p.x[j] -= step * e.value
			if change += p.cost[j] * e.value; p.knowsSuspects {
				p.suspects.add(j)
			}
		}
	}
	p.objective -= step * change
	activities, byRow := p.x[p.n:][:p.m], z.byRow.values[:p.m]
	if !z.byRow.isTracked {
		for i, value := range byRow {
			activities[i] -= step * value
		}
		return
	}
	for _, i := range z.rows {
		activities[i] -= step * byRow[i]
		p.suspects.add(int32(p.n) + i)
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
	p.addColumn(&p.moves, to-p.x[j], j)
	p.shiftValue(j, to)
	p.moved = true
}

func (p *lp) applyMoves() {
	if !p.moved {
		return
	}
	p.other.byRow, p.moves, p.moved = p.moves, p.other.byRow, false
	p.moves.reset(p.m, p.isSparse)
	p.solveDirection(&p.other)
	p.advance(&p.other, -1)
}

// computeMultipliers solves for a basic variable's row of B⁻¹. It returns the variable's
// slot and the number of nonzeros in the rows that have a multiplier.
func (p *lp) computeMultipliers(basic int) (slot, nonzeros int) {
	k := &p.kernel
	slot = p.slotFor(basic)
	p.multipliers.reset(len(k.row), p.isSparse)
	p.multipliers.set(int32(slot), 1)
	k.solveTransposed(&p.multipliers)
	p.weighted = p.weighted[:0]
	for _, at := range p.multipliers.places() {
		y := p.multipliers.values[at]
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
	p.unpaid += 3*min(nonzeros, p.movableNonzeros) + 10*len(p.weighted)
	if p.isSparse && 8*nonzeros < len(p.movable) {
		combined := p.combineRows()
		for _, e := range p.weighted {
			p.touched.addAll(p.rows.vector(int(e.index)))
		}
		p.listed = p.touched.list(p.listed[:0])
		for _, j := range p.listed {
			if value := combined[j]; math.Abs(value) > negligible && state[j] != mip.Basic && p.vars[j].lower < p.vars[j].upper {
				row[size] = entry{j, value}
				size++
			}
			combined[j] = 0
		}
		clear(p.touched)
	} else if p.unpaid += 3 * len(p.movable); p.movableNonzeros < nonzeros {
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
	p.kernel.replace(slot, entering, &p.column)
	p.suspects.add(int32(entering))
	p.unpaid += 20 * len(p.pivotRow)
	p.iterations++
	p.run.pivotsSinceFactors++
	p.checkedDuals = false
}

// takeSuspects returns the suspects, or all variables if they are not known, and leaves none.
func (p *lp) takeSuspects() []int32 {
	if p.listed = p.listed[:0]; p.knowsSuspects {
		p.listed = p.suspects.list(p.listed)
	} else {
		for j := range p.vars {
			p.listed = append(p.listed, int32(j))
		}
	}
	clear(p.suspects)
	p.knowsSuspects, p.unpaid = true, p.unpaid+10*len(p.listed)+len(p.vars)/16
	return p.listed
}
