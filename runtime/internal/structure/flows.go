package structure

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/runtime/internal/backend/network"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// linearRow is a row of the follower: its own terms, and what the leader adds.
type linearRow struct {
	terms        []ir.Term
	shift        ir.Expr
	lower, upper float64
}

// linearRows returns nil if the leader changes a coefficient.
func (g *MinMax) linearRows() []linearRow {
	follows, rows := analysis.Owns(g.Model, &g.Follower), []linearRow{}
	for _, row := range g.Follower.Rows {
		own, shift := row.Expr.Split(follows)
		if !own.IsLinear() {
			return nil
		}
		rows = append(rows, linearRow{own.Linear, shift, row.Lower, row.Upper})
	}
	return rows
}

// edges returns the arcs of the rows that are no bounds and pass a test, or nil.
func (g *MinMax) edges(rows []linearRow, test func(linearRow) bool) []network.Edge {
	var sums [][]ir.Term
	for _, row := range rows {
		if len(row.terms) > 1 && test(row) {
			sums = append(sums, row.terms)
		}
	}
	arcs, _ := network.Edges(sums, len(g.Model.Vars))
	return arcs
}

// unit returns what divides all sides and bounds of a follower that is a network, or else 0. Its matrix is
// totally unimodular, so its LP has an optimum in whole multiples of that.
func (g *MinMax) unit() float64 {
	rows, vars := g.linearRows(), g.Model.Vars
	if rows == nil || g.edges(rows, func(linearRow) bool { return true }) == nil {
		return 0
	}
	var data ir.Expr
	include := func(values ...float64) {
		for _, value := range values {
			if value != 0 && !math.IsInf(value, 0) {
				data.Linear = append(data.Linear, ir.Term{Coef: value})
			}
		}
	}
	for _, v := range g.Follower.Vars {
		include(vars[v].Lower, vars[v].Upper)
	}
	for _, row := range rows {
		if len(row.terms) == 0 {
			continue
		}
		scale := row.terms[0].Coef
		include(row.lower/scale, row.upper/scale, row.shift.Constant/scale)
		for _, t := range row.shift.Linear {
			if include(t.Coef / scale); !vars[t.Var].Integer {
				return 0
			}
		}
	}
	return analysis.Step(data, []ir.Var{{Integer: true}})
}

// Step returns the distance between the values that the leader's decisions can have, or 0.
func (g *MinMax) Step() float64 {
	if step := analysis.Step(g.Model.Leader.Objective.Expr, g.Model.Vars); step > 0 || !g.IsLP {
		return step
	}
	unit, vars := g.unit(), slices.Clone(g.Model.Vars)
	if unit == 0 {
		return 0
	}
	for _, v := range g.Follower.Vars {
		vars[v].Integer = true
	}
	return analysis.Step(g.Own.Minus(g.Follower.Objective.Expr.Scaled(unit)), vars)
}

// MustAct reports whether doing nothing breaks a row of the follower, as it does for a path.
func (g *MinMax) MustAct() bool {
	return slices.ContainsFunc(g.linearRows(), func(row linearRow) bool {
		return row.shift.IsConstant() && (row.shift.Constant < row.lower || row.shift.Constant > row.upper)
	})
}

// Limits returns, for each row of a continuous follower, a size that some optimal multipliers keep to
// all at once, at every decision with a best reply. It is +Inf where none is proved.
func (g *MinMax) Limits() (limits []float64, proof string) {
	limits = slices.Repeat([]float64{math.Inf(1)}, len(g.Follower.Rows))
	rows := g.linearRows()
	if rows == nil {
		return limits, ""
	}
	losses, costs := slices.Repeat([]float64{math.Inf(1)}, len(g.Model.Vars)), g.costs()
	isStructural := func(row linearRow) bool { return !g.isCapacity(row) }
	whole, proof := g.edges(rows, func(linearRow) bool { return true }), "the most that the follower loses by giving up a unit of a variable"
	isCirculation := g.findLosses(rows, costs, losses)
	if !isCirculation && whole != nil {
		// A basic multiplier is the cost of a path in a spanning tree, plus that of one more arc.
		most := g.cycleGain(whole, func(v int) (forth, back float64) {
			return max(-costs[v].Lower, costs[v].Upper), max(-costs[v].Lower, costs[v].Upper)
		})
		losses, proof = slices.Repeat([]float64{most}, len(losses)), "the most that a cycle of the follower's network can cost"
		isStructural = func(linearRow) bool { return false }
	}
	for i, row := range rows {
		if isStructural(row) || len(row.terms) == 0 {
			continue
		}
		limits[i] = 0
		for _, t := range row.terms {
			limits[i] = max(limits[i], losses[t.Var]/math.Abs(t.Coef))
		}
	}
	return limits, proof
}

// costs returns the range of each variable's cost over all decisions.
func (g *MinMax) costs() []analysis.Interval {
	costs, follows := make([]analysis.Interval, len(g.Model.Vars)), analysis.Owns(g.Model, &g.Follower)
	for _, t := range g.Follower.Objective.Expr.Linear {
		costs[t.Var] = analysis.Interval{Lower: t.Coef, Upper: t.Coef}
	}
	for _, q := range g.Follower.Objective.Expr.Quadratic {
		x, y := q.I, q.J
		if follows(x) {
			x, y = y, x
		}
		costs[y] = costs[y].Plus(analysis.Range(ir.Variable(x).Scaled(q.Coef), g.Model.Vars))
	}
	return costs
}

// isCapacity reports whether moving any of a row's variables towards 0 keeps it, at every decision.
func (g *MinMax) isCapacity(row linearRow) bool {
	shift := analysis.Range(row.shift, g.Model.Vars)
	if shift.Upper > row.upper || shift.Lower < row.lower {
		return false
	}
	rises, falls := false, false
	for _, t := range row.terms {
		a, b := t.Coef*g.Model.Vars[t.Var].Lower, t.Coef*g.Model.Vars[t.Var].Upper
		rises, falls = rises || max(a, b) > 0, falls || min(a, b) < 0
	}
	return len(row.terms) == 1 || !rises || !falls
}

// findLosses bounds what the follower loses for each unit of a variable that a capacity takes from it. One
// that stands only in capacities is just lowered. If the other rows are a network in which nothing need
// flow, a reply is a sum of cycles, and those through the variable are lowered. It reports whether that is so.
func (g *MinMax) findLosses(rows []linearRow, costs []analysis.Interval, losses []float64) (isCirculation bool) {
	vars, isTied := g.Model.Vars, make([]bool, len(losses))
	isCirculation = true
	for _, row := range rows {
		if !g.isCapacity(row) {
			isCirculation = isCirculation && row.shift.IsConstant() && row.lower <= row.shift.Constant && row.shift.Constant <= row.upper
			for _, t := range row.terms {
				isTied[t.Var] = true
			}
		}
	}
	gains := func(v int) (forth, back float64) {
		if vars[v].Upper > 0 {
			forth = max(-costs[v].Lower, 0)
		}
		if vars[v].Lower < 0 {
			back = max(costs[v].Upper, 0)
		}
		return forth, back
	}
	for _, v := range g.Follower.Vars {
		if vars[v].Lower > 0 || vars[v].Upper < 0 {
			isCirculation = false
		} else if forth, back := gains(v); !isTied[v] {
			losses[v] = max(forth, back)
		}
	}
	arcs := g.edges(rows, func(row linearRow) bool { return !g.isCapacity(row) })
	if !isCirculation || arcs == nil {
		return false
	}
	most := g.cycleGain(arcs, gains)
	for v := range losses {
		if isTied[v] {
			losses[v] = most
		}
	}
	return true
}

// cycleGain bounds the gain of a simple cycle, which leaves each node once and enters the ground once.
func (g *MinMax) cycleGain(arcs []network.Edge, gains func(v int) (forth, back float64)) float64 {
	leaving, entering := make([]float64, len(g.Follower.Rows)+1), 0.0
	take := func(tail, head int, gain float64) {
		if head == network.Ground && tail != network.Ground {
			entering = max(entering, gain)
		} else {
			leaving[tail+1] = max(leaving[tail+1], gain)
		}
	}
	for _, v := range g.Follower.Vars {
		forth, back := gains(v)
		take(arcs[v].Tail, arcs[v].Head, forth)
		take(arcs[v].Head, arcs[v].Tail, back)
	}
	for _, gain := range leaving {
		entering += gain
	}
	return entering
}
