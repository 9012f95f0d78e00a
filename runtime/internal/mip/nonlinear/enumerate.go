package nonlinear

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// A step of an enumeration costs about a thousandth of a node.
const (
	// beforeLP and beforeBranching are the most points for which it replaces a node's LP, and the branching after it.
	beforeLP, beforeBranching = 1 << 9, 1 << 26
	// maxSteps ends one that prunes too little. Only boxes smaller by retreat are tried after that.
	maxSteps, retreat = 1 << 17, 8
	// stepsPerCall is what a function costs, as it is evaluated afresh at each point.
	stepsPerCall = 4
)

// enumeration tries all points of a small box of integers, depth first.
type enumeration struct {
	*handler
	node  *tree.Node
	free  []int
	width []float64
	point []float64
	// forms are the objective and then the rows that the box can break.
	forms  []form
	cutoff float64
	// stepsLeft is the budget, and pointCost what a complete point takes from it.
	stepsLeft, pointCost int
}

// form is a row as a quadratic in the distances of the free variables from their lower bounds.
// Its calls are left out, and its sides widened by their range.
type form struct {
	lower, upper float64
	// values[k] and slopes[k] are the constant and the linear terms once k variables are fixed.
	values []float64
	slopes [][]float64
	// products[k][j] is the coefficient of variables k ≤ j, or nil for a linear form.
	products [][]float64
	// rest[k] bounds the terms from variable k on that the fixed variables do not change.
	rest []interval
}

// enumerate closes a node of an all-integer problem if it has few enough points. The
// points that a method's handlers reject would need those handlers' cuts instead.
func (h *handler) enumerate(ctx context.Context, node *tree.Node, most float64) error {
	if !h.alone {
		return nil
	}
	b, e := boxOf(node), enumeration{handler: h, node: node, cutoff: node.Cutoff()}
	calls := len(h.original.Objective.Expr.Calls)
	for _, c := range h.conditions {
		calls += len(c.row.Expr.Calls)
	}
	e.stepsLeft, e.pointCost = maxSteps, 1+stepsPerCall*calls
	size := float64(e.pointCost)
	for j, v := range h.original.Vars {
		if size *= b.width(j) + 1; size > min(most, h.largestBox) || b.width(j) > 0 && !v.Integer {
			return nil
		}
	}
	e.prepare(b)
	complete, err := e.visit(ctx, 0)
	work.Spend(ctx, 20*(maxSteps-e.stepsLeft))
	if complete {
		node.Prune()
	} else {
		h.largestBox = size / retreat
	}
	return err
}

func (e *enumeration) prepare(b box) {
	vars := slices.Clone(e.original.Vars)
	for j := range vars {
		if vars[j].Lower, vars[j].Upper = b.lower[j], b.upper[j]; b.width(j) > 0 {
			e.free = append(e.free, j)
		}
	}
	// The bounds on nonlinear terms are weak until their variables are fixed, so those come first.
	isLinear := slices.Repeat([]int{1}, len(vars))
	for _, c := range e.columns {
		for _, arg := range c.term.args() {
			if arg < len(vars) {
				isLinear[arg] = 0
			}
		}
	}
	slices.SortStableFunc(e.free, func(v, w int) int { return cmp.Or(isLinear[v]-isLinear[w], cmp.Compare(b.width(v), b.width(w))) })
	places := make([]int, len(vars))
	for j := range places {
		places[j] = -1
	}
	for k, j := range e.free {
		places[j], e.width = k, append(e.width, b.width(j))
	}
	e.point = slices.Clone(b.lower[:len(vars)])
	e.forms = []form{e.formOf(ir.Row{Expr: e.original.Objective.Expr, Lower: math.Inf(-1)}, vars, places)}
	for _, row := range e.original.Rows {
		if r := b.rangeOf(row.Expr); !row.Expr.IsLinear() || r.Lower < row.Lower || r.Upper > row.Upper {
			e.forms = append(e.forms, e.formOf(row, vars, places))
		}
	}
}

func (e *enumeration) formOf(row ir.Row, vars []ir.Var, places []int) form {
	n, calls := len(e.free), analysis.Range(ir.Expr{Calls: row.Expr.Calls}, vars)
	f := form{values: make([]float64, n+1), slopes: make([][]float64, n+1), rest: make([]interval, n+1)}
	slopes, size := make([]float64, n), math.Abs(row.Expr.Constant)
	reach := func(v int) float64 { return max(-vars[v].Lower, vars[v].Upper) }
	addSlope := func(v int, slope float64) {
		if places[v] >= 0 {
			slopes[places[v]] += slope
		}
	}
	for _, t := range row.Expr.Linear {
		addSlope(t.Var, t.Coef)
		size += math.Abs(t.Coef) * reach(t.Var)
	}
	for _, q := range row.Expr.Quadratic {
		addSlope(q.I, q.Coef*e.point[q.J])
		addSlope(q.J, q.Coef*e.point[q.I])
		size += math.Abs(q.Coef) * reach(q.I) * reach(q.J)
		if k, j := min(places[q.I], places[q.J]), max(places[q.I], places[q.J]); k >= 0 {
			for len(f.products) < n {
				f.products = append(f.products, make([]float64, n))
			}
			f.products[k][j] = q.Coef
		}
	}
	f.values[0] = ir.Expr{Constant: row.Expr.Constant, Linear: row.Expr.Linear, Quadratic: row.Expr.Quadratic}.Eval(e.point)
	for k := n; k >= 0; k-- {
		if f.slopes[k] = slopes; f.products != nil {
			f.slopes[k] = slices.Clone(slopes)
		}
		if k == n {
			continue
		}
		if f.rest[k] = f.rest[k+1]; f.products == nil {
			f.rest[k] = reachedBy(f.rest[k], slopes[k]*e.width[k])
		}
		for j := k + 1; j < len(f.products); j++ {
			f.rest[k] = reachedBy(f.rest[k], f.products[k][j]*e.width[k]*e.width[j])
		}
	}
	// The sides only filter: a point that passes is checked exactly.
	slack := ir.FeasibilityTol + ir.ZeroTol*size
	f.lower, f.upper = row.Lower-calls.Upper-slack, row.Upper-calls.Lower+slack
	return f
}

// reachedBy adds to a range a term that lies between zero and an end.
func reachedBy(r interval, end float64) interval {
	if end < 0 {
		return span(r.Lower+end, r.Upper)
	}
	return span(r.Lower, r.Upper+end)
}

// admits fixes variable k at a distance, and reports whether the form can still lie within its sides, raised by a shift.
func (f *form) admits(k int, distance float64, width []float64, shift float64) bool {
	value, r := f.values[k]+f.slopes[k][k]*distance, f.rest[k+1]
	if f.products != nil {
		products, before, after := f.products[k], f.slopes[k], f.slopes[k+1]
		value += products[k] * distance * distance
		for j := k + 1; j < len(width); j++ {
			after[j] = before[j] + products[j]*distance
			// For a whole d from 1 to the width, slope·d + square·d² is d times a value between these two.
			first, last := after[j]+f.products[j][j], after[j]+f.products[j][j]*width[j]
			if first > last {
				first, last = last, first
			}
			if first < 0 {
				r.Lower += first * width[j]
			}
			if last > 0 {
				r.Upper += last * width[j]
			}
		}
	}
	f.values[k+1] = value
	return !(value+r.Lower > f.upper+shift || value+r.Upper < f.lower)
}

// visit tries all values of the variables from k on. It reports false if the steps run out, or the tree refuses a better point.
func (e *enumeration) visit(ctx context.Context, k int) (complete bool, err error) {
	if k == len(e.free) {
		e.stepsLeft -= e.pointCost
		return e.offer(ctx)
	}
	lower := e.point[e.free[k]]
	for step := 0.0; step <= e.width[k]; step++ {
		if e.stepsLeft--; e.stepsLeft < 0 {
			return false, nil
		}
		distance := step
		if e.forms[0].slopes[k][k] < 0 {
			distance = e.width[k] - step
		}
		admitted := e.forms[0].admits(k, distance, e.width, e.cutoff)
		for i := 1; i < len(e.forms) && admitted; i++ {
			admitted = e.forms[i].admits(k, distance, e.width, 0)
		}
		if !admitted {
			continue
		}
		e.point[e.free[k]] = lower + distance
		if complete, err = e.visit(ctx, k+1); !complete {
			return false, err
		}
	}
	e.point[e.free[k]] = lower
	return true, nil
}

func (e *enumeration) offer(ctx context.Context) (complete bool, err error) {
	value := e.original.Objective.Expr.Eval(e.point)
	if value >= e.cutoff || !e.isFeasible(e.point) {
		return true, nil
	}
	taken, err := e.node.Propose(ctx, e.point)
	e.cutoff = e.node.Cutoff()
	return err == nil && (taken || ir.WithinGap(e.cutoff, value, 0)), err
}
