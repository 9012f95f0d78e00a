package interdiction

import (
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// repairer makes new replies from old ones without a search: it sets variables to 0,
// and then others until the follower's rows hold again. All is in the follower's numbering.
type repairer struct {
	rows   []mip.Row
	rowsOf [][]int32
	// gains is the negative of the objective. A variable that cannot be 0 is not droppable.
	gains     []float64
	droppable []bool

	// values is the reply in hand, and gain its worth.
	values []float64
	gain   float64
	// dropped lists the variables that the current drop has set to 0, with their old values.
	dropped []ir.Term
}

func newRepairer(g *game) *repairer {
	size := len(g.Follower.Vars)
	local := func(v int) ir.Expr { i, _ := slices.BinarySearch(g.Follower.Vars, v); return ir.Variable(i) }
	r := &repairer{rowsOf: make([][]int32, size), gains: make([]float64, size), values: make([]float64, size)}
	for _, v := range g.Follower.Vars {
		r.droppable = append(r.droppable, g.run.Model.Vars[v].Lower == 0)
	}
	for _, t := range g.Follower.Objective.Expr.Substitute(local).Linear {
		r.gains[t.Var] = -t.Coef
	}
	for i, index := range g.Rows {
		row := mip.LinearRow(g.Follower.Rows[index].Substitute(local))
		r.rows = append(r.rows, row)
		for _, t := range row.Terms {
			r.rowsOf[t.Var] = append(r.rowsOf[t.Var], int32(i))
		}
	}
	return r
}

func (r *repairer) load(values []float64) {
	copy(r.values, values)
	r.gain = 0
	for i, value := range values {
		r.gain += r.gains[i] * value
	}
}

func (r *repairer) uses(vars []int) bool {
	return slices.ContainsFunc(vars, func(v int) bool { return r.values[v] != 0 })
}

// drop sets some variables to 0 and mends the rows. If it cannot, or the gain does
// not stay above a floor, it leaves the reply as it was and reports false.
func (r *repairer) drop(vars []int, floor float64) bool {
	gain := r.gain
	r.dropped = r.dropped[:0]
	for _, v := range vars {
		r.zero(v)
	}
	mended := r.gain > floor
	for next := 0; mended && next < len(r.dropped); next++ {
		for _, i := range r.rowsOf[r.dropped[next].Var] {
			mended = mended && r.mend(&r.rows[i]) && r.gain > floor
		}
	}
	if !mended {
		for _, old := range r.dropped {
			r.values[old.Var] = old.Coef
		}
		r.gain = gain
	}
	return mended
}

func (r *repairer) zero(v int) {
	if value := r.values[v]; value != 0 {
		r.dropped = append(r.dropped, ir.Term{Var: v, Coef: value})
		r.values[v], r.gain = 0, r.gain-r.gains[v]*value
	}
}

// mend drops the cheapest variables that help, until the row holds.
func (r *repairer) mend(row *mip.Row) bool {
	for {
		activity, direction := row.Activity(r.values), 1.0
		if activity < row.Lower-ir.LPTol {
			direction = -1
		} else if activity <= row.Upper+ir.LPTol {
			return true
		}
		cheapest := -1
		for _, t := range row.Terms {
			if v := t.Var; direction*t.Coef*r.values[v] > 0 && r.droppable[v] &&
				(cheapest < 0 || r.gains[v]*r.values[v] < r.gains[cheapest]*r.values[cheapest]) {
				cheapest = v
			}
		}
		if cheapest < 0 {
			return false
		}
		r.zero(cheapest)
	}
}
