// Package simplex is the built-in LP solver: a bounded dual simplex method with a
// primal phase, made for many small changes between solves.
//
// It works on the scaled equations A·x − s = 0, where s holds the activities of the
// rows. No status rests on the pivots alone: each is checked against the matrix.
package simplex

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// entry is a nonzero of a sparse vector.
type entry struct {
	index int32
	value float64
}

// variable is a column or the activity of a row, in scaled terms.
type variable struct {
	lower, upper float64
	// primalTol is how far the value may lie outside the bounds.
	primalTol float64
	// dualTol is how far the reduced cost may have the wrong sign, per size of the costs.
	dualTol float64
	// scale times the scaled value is the caller's value. It is a power of two.
	scale float64
}

type lp struct {
	n, m    int
	rows    sparseMatrix
	columns [][]entry // each by rising row
	cost    []float64

	// These have an entry for each of the n+m variables.
	vars []variable
	iterate

	kernel     kernel
	checkpoint checkpoint
	run        run
	scratch
	safety

	objective  float64
	iterations int
	// unpaid is the work since it was last counted.
	unpaid int
	// costSize is the largest cost, unless costsChanged.
	costSize     float64
	costsChanged bool
	// hasSolved is set by the first solve, and hasStart if a basis was given before that.
	hasSolved, hasStart bool
	// sharpness is the share of the usual dual tolerances that holds.
	sharpness float64

	values, reducedCosts, ray []float64
}

// iterate is a basis with its primal and dual solution.
type iterate struct {
	state []mip.State
	x, d  []float64
	// weight is, for a basic variable, the squared norm of its row of the basis inverse.
	weight []float64
	// staleValues says that x may break the equations.
	staleValues bool
	// staleDuals says that d may belong to other costs or another basis.
	staleDuals bool
	// checkedDuals says that d has been recomputed from the costs since the last pivot.
	checkedDuals bool
}

// New returns an LP. It is a mip.NewLP.
func New(columns []mip.Column, rows []mip.Row) mip.LP {
	n := len(columns)
	p := &lp{n: n, columns: make([][]entry, n), cost: make([]float64, n), sharpness: sharpness(columns, rows)}
	p.kernel.lu.leastPivot = singularTol
	p.reserve(rows)
	for j, scale := range columnScales(n, rows) {
		p.appendVariable(scale, columns[j].Lower, columns[j].Upper, mip.AtLower)
		p.cost[j] = columns[j].Cost * scale
	}
	p.AddRows(rows...)
	p.measureCosts()
	p.staleDuals = true
	return p
}

// reserve allocates the matrix and the variables in a few blocks, with room for cuts.
func (p *lp) reserve(rows []mip.Row) {
	const spareRows = 4
	counts, nonzeros := make([]int, p.n), 0
	for _, row := range rows {
		nonzeros += len(row.Terms)
		for _, t := range row.Terms {
			counts[t.Var]++
		}
	}
	block := make([]entry, nonzeros+spareRows*p.n)
	for j, count := range counts {
		p.columns[j], block = block[:0:count+spareRows], block[count+spareRows:]
	}
	p.rows = sparseMatrix{entries: make([]entry, 0, nonzeros), start: make([]int32, 1, len(rows)+1+spareRows)}
	size := p.n + len(rows) + spareRows
	p.vars, p.state = make([]variable, 0, size), make([]mip.State, 0, size)
	p.x, p.d, p.weight = make([]float64, 0, size), make([]float64, 0, size), make([]float64, 0, size)
	p.kernel.slotOf, p.kernel.rowSlot = make([]int32, 0, size), make([]int32, 0, size-p.n)
}

func (p *lp) appendVariable(scale, lower, upper float64, state mip.State) {
	p.vars = append(p.vars, variable{scale: scale, dualTol: dualTolerance(scale)})
	p.SetBounds(len(p.vars)-1, lower, upper)
	p.state, p.x, p.d, p.weight = append(p.state, state), append(p.x, 0), append(p.d, 0), append(p.weight, 1)
	p.kernel.slotOf = append(p.kernel.slotOf, outside)
}

func (p *lp) SetBounds(j int, lower, upper float64) {
	v := &p.vars[j]
	inverse := 1 / v.scale
	p.staleMovable, p.total = true, 0
	v.lower, v.upper, v.primalTol = lower*inverse, upper*inverse, primalTolerance(inverse)
}

func (p *lp) SetCost(j int, cost float64) {
	if cost *= p.vars[j].scale; cost != p.cost[j] {
		p.cost[j], p.costsChanged, p.staleDuals = cost, true, true
		p.checkpoint.staleDuals = true
	}
}

func (p *lp) measureCosts() {
	p.costSize, p.costsChanged = 0, false
	for _, cost := range p.cost {
		p.costSize = max(p.costSize, math.Abs(cost))
	}
	if p.costSize == 0 {
		p.costSize = 1
	}
}

func (p *lp) AddRows(rows ...mip.Row) {
	for _, row := range rows {
		factor, activity := p.rowFactor(row.Terms), 0.0
		for _, t := range row.Terms {
			if value := t.Coef * p.vars[t.Var].scale * factor; value != 0 {
				p.rows.add(int32(t.Var), value)
				p.columns[t.Var] = append(p.columns[t.Var], entry{int32(p.m), value})
				activity += value * p.x[t.Var]
			}
		}
		p.rows.endVector()
		p.appendVariable(1/factor, row.Lower, row.Upper, mip.Basic)
		p.x[p.n+p.m] = activity
		p.kernel.rowSlot = append(p.kernel.rowSlot, outside)
		p.m++
	}
	p.checkpoint.discard()
}

func (p *lp) DeleteRows(drop []bool) {
	first := slices.Index(drop, true)
	if first < 0 {
		return
	}
	p.renumbered = resized(p.renumbered, p.m)
	kept := first
	for i := first; i < p.m; i++ {
		from, to := p.n+i, p.n+kept
		if drop[i] {
			p.renumbered[i] = outside
			if p.state[from] != mip.Basic {
				p.kernel.valid, p.staleDuals = false, true
			}
			continue
		}
		p.renumbered[i] = int32(kept)
		p.vars[to], p.state[to], p.x[to], p.d[to], p.weight[to] = p.vars[from], p.state[from], p.x[from], p.d[from], p.weight[from]
		p.kernel.slotOf[to], p.kernel.rowSlot[kept] = p.kernel.slotOf[from], p.kernel.rowSlot[i]
		kept++
	}
	p.rows.deleteVectors(first, drop)
	p.staleMovable = true
	for j, column := range p.columns {
		p.columns[j] = renumberTail(column, int32(first), p.renumbered)
	}
	p.kernel.renumberRows(p.n, int32(first), p.renumbered)

	size := p.n + kept
	p.m, p.vars, p.state, p.x, p.d, p.weight = kept, p.vars[:size], p.state[:size], p.x[:size], p.d[:size], p.weight[:size]
	p.kernel.slotOf, p.kernel.rowSlot = p.kernel.slotOf[:size], p.kernel.rowSlot[:kept]
	p.checkpoint.discard()
}

// renumberTail renumbers or drops the entries of a column from row first on.
func renumberTail(column []entry, first int32, renumbered []int32) []entry {
	kept := len(column)
	for kept > 0 && column[kept-1].index >= first {
		kept--
	}
	for _, e := range column[kept:] {
		if i := renumbered[e.index]; i != outside {
			column[kept] = entry{i, e.value}
			kept++
		}
	}
	return column[:kept]
}

func (p *lp) Objective() float64 { return p.objective }
func (p *lp) Iterations() int    { return p.iterations }
func (p *lp) Close()             {}

func (p *lp) Values() []float64 {
	if len(p.values) == 0 {
		p.values = resized(p.values, len(p.vars))
		for j, x := range p.x {
			p.values[j] = x * p.vars[j].scale
		}
	}
	return p.values
}

func (p *lp) ReducedCosts() []float64 {
	if len(p.reducedCosts) == 0 {
		p.reducedCosts = resized(p.reducedCosts, len(p.vars))
		for j, d := range p.d {
			p.reducedCosts[j] = d / p.vars[j].scale
		}
	}
	return p.reducedCosts
}

func (p *lp) Ray() []float64 {
	if len(p.ray) == 0 {
		return nil
	}
	return p.ray
}
