package simplex

import (
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// outside marks what has no slot, pivot or new number.
const outside = -1

// kernel inverts the part of the basis that is not trivial: the basic columns on the
// rows that are tight. The activity of any other row follows from the columns, so
// such rows come and go without a new factorization.
//
// Each slot holds one row and one basic variable. A pivot appends its change in product
// form, after a border if its row had no slot. A row keeps its slot, with its activity as
// the basic variable of some slot, until the next factorization, even if it is deleted.
type kernel struct {
	slots
	// slotOf gives the slot of each variable, and rowSlot that of each row.
	slotOf, rowSlot []int32
	valid           bool
	// generation counts the factorizations.
	generation int

	lu      lu
	matrix  sparseMatrix
	etas    sparseMatrix
	updates []update
}

// slots is what pivots change in a kernel, besides appending updates.
type slots struct {
	// row and basic are outside once their row has been deleted.
	row, basic []int32
	// spent is the work that the updates have added to the solves.
	spent int
}

// update replaces the variable of a slot or, if inversePivot is zero, adds the slot as a border.
type update struct {
	slot         int32
	inversePivot float64
}

// factorize inverts the kernel afresh. Where the basis is singular or of the wrong size,
// columns without a pivot leave it and the activities of rows without one enter.
func (p *lp) factorize() {
	k := &p.kernel
	tight, basics := k.row[:0], k.basic[:0]
	for i, state := range p.state[p.n:] {
		if k.rowSlot[i] = outside; state != mip.Basic {
			k.rowSlot[i], tight = int32(len(tight)), append(tight, int32(i))
		}
	}
	k.matrix.reset()
	scanned := 0
	for j, state := range p.state[:p.n] {
		if state != mip.Basic {
			continue
		}
		basics, scanned = append(basics, int32(j)), scanned+len(p.columns[j])
		for _, e := range p.columns[j] {
			if slot := k.rowSlot[e.index]; slot != outside {
				k.matrix.add(slot, e.value)
			}
		}
		k.matrix.endVector()
	}
	k.lu.factorize(&k.matrix, len(tight), p.run.pivotThreshold())
	k.lu.work += scanned + 2*len(p.vars)
	p.unpaid += 5 * k.lu.work

	for t := range k.lu.pivotRow {
		k.lu.pivotRow[t], k.lu.pivotColumn[t] = tight[k.lu.pivotRow[t]], basics[k.lu.pivotColumn[t]]
	}
	if rank := len(k.lu.pivotRow); rank < len(tight) || rank < len(basics) {
		p.repairBasis(tight, basics)
	}
	k.row, k.basic = copied(tight, k.lu.pivotRow), copied(basics, k.lu.pivotColumn)
	k.index()
	k.etas.reset()
	k.updates, k.spent, k.valid = k.updates[:0], 0, true
	k.generation++
}

func (p *lp) repairBasis(tight, basics []int32) {
	f := &p.kernel.lu
	for at, i := range tight {
		if f.pivotOfRow[at] == outside {
			p.state[p.n+int(i)], p.weight[p.n+int(i)] = mip.Basic, 1
		}
	}
	for at, j := range basics {
		if f.columnCount[at] != outside {
			p.state[j] = p.vars[j].nearestBound(p.x[j])
		}
	}
	p.staleDuals, p.run.repaired = true, true
}

// index derives slotOf and rowSlot from the slots.
func (k *kernel) index() {
	for _, table := range [...][]int32{k.slotOf, k.rowSlot} {
		for i := range table {
			table[i] = outside
		}
	}
	for slot, i := range k.row {
		if i != outside {
			k.rowSlot[i] = int32(slot)
		}
		if j := k.basic[slot]; j != outside {
			k.slotOf[j] = int32(slot)
		}
	}
}

func (k *kernel) renumberRows(n int, first int32, renumbered []int32) {
	for slot, i := range k.row {
		if i >= first {
			k.row[slot] = renumbered[i]
		}
		if i := k.basic[slot] - int32(n); i >= first {
			if k.basic[slot] = renumbered[i]; renumbered[i] != outside {
				k.basic[slot] += int32(n)
			}
		}
	}
}

// slotFor returns the slot of a basic variable, and borders the kernel with its row if it has none.
func (p *lp) slotFor(basic int) int {
	k := &p.kernel
	if slot := k.slotOf[basic]; slot != outside {
		return int(slot)
	}
	slot, i := int32(len(k.row)), basic-p.n
	for _, e := range p.rows.vector(i) {
		if other := k.slotOf[e.index]; other != outside {
			k.etas.add(other, e.value)
		}
	}
	k.etas.endVector()
	k.updates = append(k.updates, update{slot: slot})
	k.row, k.basic = append(k.row, int32(i)), append(k.basic, int32(basic))
	k.rowSlot[i], k.slotOf[basic] = slot, slot
	return int(slot)
}

// replace gives a slot to the entering variable, whose column has been solved for.
func (k *kernel) replace(slot, entering int, column *direction) {
	for _, e := range column.nonzeros {
		if int(e.index) != slot {
			k.etas.add(e.index, e.value)
		}
	}
	k.etas.endVector()
	k.updates = append(k.updates, update{int32(slot), 1 / column.bySlot.values[slot]})
	k.slotOf[k.basic[slot]], k.slotOf[entering], k.basic[slot] = outside, int32(slot), int32(entering)
	k.spent += len(k.etas.entries) + 4*len(k.updates)
}

// isWorn reports whether the updates have cost as much as a factorization does.
func (k *kernel) isWorn() bool {
	const maxUpdates, overhead = 200, 500
	return k.spent > k.lu.work+overhead || len(k.updates) >= maxUpdates
}

// solve turns a right-hand side by the slots' rows into values of the slots' variables.
func (k *kernel) solve(v *vector) {
	k.lu.solve(v)
	w := v.values
	for t, u := range k.updates {
		if u.inversePivot == 0 {
			v.set(u.slot, dot(w, k.etas.vector(t))-w[u.slot])
		} else if w[u.slot] != 0 {
			w[u.slot] *= u.inversePivot
			v.addMultiple(-w[u.slot], k.etas.vector(t))
		}
	}
}

// solveTransposed turns costs of the slots' variables into multipliers of the slots' rows.
func (k *kernel) solveTransposed(v *vector) {
	w := v.values
	for t := len(k.updates) - 1; t >= 0; t-- {
		if u := k.updates[t]; u.inversePivot != 0 {
			v.set(u.slot, (w[u.slot]-dot(w, k.etas.vector(t)))*u.inversePivot)
		} else if value := w[u.slot]; value != 0 {
			v.addMultiple(value, k.etas.vector(t))
			w[u.slot] = -value
		}
	}
	k.lu.solveTransposed(v)
}
