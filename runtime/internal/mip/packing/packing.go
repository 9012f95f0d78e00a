// Package packing solves a single 0-1 knapsack problem by dynamic programming over
// its capacity. Branch-and-bound can take hours where profits follow the weights.
package packing

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// maxCells keeps a solve within a few hundredths of a second, so it needs no context.
// maxCapacity leaves to the tree the problems of a few items with large weights.
const maxCells, maxCapacity = 1 << 24, 1 << 16

// item is the choice to move a binary variable from the value at which it weighs least.
type item struct {
	variable, weight int
	profit           float64
}

// Solve reports false unless the problem is a knapsack with whole weights and a small
// table, and the limits ask for its optimum. Rows of one variable count as bounds.
func Solve(problem *ir.Problem, limits mip.Limits) (mip.Result, bool) {
	if limits.Nodes > 0 || limits.First || limits.Cutoff != nil {
		return mip.Result{}, false
	}
	vars, row, ok := recognize(problem)
	if !ok {
		return mip.Result{}, false
	}
	point, weights, profits := make([]float64, len(vars)), make([]float64, len(vars)), make([]float64, len(vars))
	for _, t := range row.Expr.Linear {
		weights[t.Var] = t.Coef
	}
	for _, t := range problem.Objective.Expr.Linear {
		profits[t.Var] = -problem.Objective.Sign() * t.Coef
	}
	var items []item
	for v, x := range vars {
		point[v] = x.Lower
		if weights[v] < 0 {
			point[v], weights[v], profits[v] = x.Upper, -weights[v], -profits[v]
		}
		if x.Lower < x.Upper && profits[v] > 0 {
			items = append(items, item{variable: v, weight: int(min(weights[v], maxCapacity+1)), profit: profits[v]})
		}
	}
	capacity := math.Floor(row.Upper - row.Expr.Eval(point) + ir.ZeroTol)
	if capacity < 0 || capacity > maxCapacity || capacity*float64(len(items)) > maxCells {
		return mip.Result{}, false
	}
	for _, it := range pack(items, int(capacity)) {
		point[it.variable] = 1 - point[it.variable]
	}
	// Propagation rounds bounds with a tolerance, which a row of one large coefficient does not grant.
	if slices.ContainsFunc(problem.Rows, func(row ir.Row) bool { return row.Violation(point) > ir.LPTol }) {
		return mip.Result{}, false
	}
	value := problem.Objective.Expr.Eval(point)
	return mip.Result{Status: mip.Optimal, Point: point, Objective: value, Bound: value}, true
}

// recognize returns the binary variables with their implied bounds, and the one row
// that has several of them, with an upper side only.
func recognize(problem *ir.Problem) ([]ir.Var, ir.Row, bool) {
	isWide := func(row ir.Row) bool { return len(row.Expr.Linear) > 1 }
	at := slices.IndexFunc(problem.Rows, isWide)
	if at < 0 || slices.ContainsFunc(problem.Rows[at+1:], isWide) || !problem.IsLinear() || len(problem.SOS1)+len(problem.Indicators) > 0 {
		return nil, ir.Row{}, false
	}
	row := problem.Rows[at]
	if math.IsInf(row.Upper, 1) {
		row = ir.AtMost(row.Expr.Scaled(-1), -row.Lower)
	}
	vars, feasible := analysis.Propagate(problem.Vars, slices.Delete(slices.Clone(problem.Rows), at, at+1))
	isOther := func(x ir.Var) bool {
		return !x.Integer || x.Lower > x.Upper || x.Lower != 0 && x.Lower != 1 || x.Upper != 0 && x.Upper != 1
	}
	isFraction := func(t ir.Term) bool { return t.Coef != math.Trunc(t.Coef) }
	return vars, row, feasible && math.IsInf(row.Lower, -1) && !slices.ContainsFunc(vars, isOther) && !slices.ContainsFunc(row.Expr.Linear, isFraction)
}

// pack returns the most profitable items that fit. best[i][room] is not kept, only
// whether item i raised it.
func pack(items []item, capacity int) (packed []item) {
	total := 0
	for _, it := range items {
		total += it.weight
	}
	if total <= capacity {
		return items
	}
	best, words := make([]float64, capacity+1), capacity/64+1
	raised := make([]uint64, len(items)*words)
	for i, it := range items {
		for room := capacity; room >= it.weight; room-- {
			if profit := best[room-it.weight] + it.profit; profit > best[room] {
				best[room] = profit
				raised[i*words+room>>6] |= 1 << (room & 63)
			}
		}
	}
	for i, it := range slices.Backward(items) {
		if raised[i*words+capacity>>6]>>(capacity&63)&1 != 0 {
			packed, capacity = append(packed, it), capacity-it.weight
		}
	}
	return packed
}
