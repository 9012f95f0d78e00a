// Package prove derives bounds that hold at every bilevel-feasible point: by propagation,
// by LPs, by an argument over vertices and by short searches. Its limits count pivots
// and nodes, not time, so that its results repeat.
package prove

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations/lower"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/engine"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/simplex"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

// pivotsPerSolve is what it costs to start and to end a solve.
const pivotsPerSolve = 5

// maxFruitless is the number of LPs in a row that improve no finite bound, after which such bounds are left alone.
const maxFruitless = 50

// Prover bounds expressions over the linear ones of some rows.
type Prover struct {
	lp   mip.LP
	vars []ir.Var
	// column holds the place in the LP of each variable that is in it.
	column map[int]int
	// budget is in pivots times the size of the LP.
	budget *int
	size   int
	// point is the last that the LP found.
	point     []float64
	fruitless int
}

// New returns the prover over these rows. It sees later changes of vars, if told by update.
// Several provers may share a budget, and nil is one without limit.
func New(newLP mip.NewLP, vars []ir.Var, rows []ir.Row, budget *int) *Prover {
	if budget == nil {
		budget = new(math.MaxInt / 2)
	}
	p := &Prover{vars: vars, column: map[int]int{}, budget: budget}
	if *budget <= len(rows)*len(rows) {
		return p // not even the first solve would end
	}
	var columns []mip.Column
	var linear []mip.Row
	for _, row := range rows {
		if !row.Expr.IsLinear() {
			continue
		}
		own := mip.LinearRow(row)
		own.Terms = slices.Clone(own.Terms)
		for k, t := range own.Terms {
			if _, has := p.column[t.Var]; !has {
				p.column[t.Var], columns = len(columns), append(columns, mip.Column{Lower: vars[t.Var].Lower, Upper: vars[t.Var].Upper})
			}
			own.Terms[k].Var = p.column[t.Var]
		}
		linear = append(linear, own)
	}
	p.lp, p.size = newLP(columns, linear), len(columns)+len(linear)+1
	return p
}

// Relax returns a prover on the built-in simplex method, for lowering a master.
func Relax(vars []ir.Var, rows []ir.Row) lower.Relaxation { return New(simplex.New, vars, rows, nil) }

// Close frees the LP.
func (p *Prover) Close() {
	if p.lp != nil {
		p.lp.Close()
	}
}

// update tells the LP that a variable's bounds have changed.
func (p *Prover) update(v int) { p.setBounds(v, p.vars[v].Lower, p.vars[v].Upper) }

func (p *Prover) setBounds(v int, lower, upper float64) {
	if j, has := p.column[v]; has {
		p.lp.SetBounds(j, lower, upper)
	}
}

// Max returns an upper bound on a linear expression: −Inf if the rows cannot hold,
// and +Inf if there is none or the LP did not finish.
func (p *Prover) Max(ctx context.Context, e ir.Expr) float64 {
	if *p.budget <= 0 || p.lp == nil {
		return math.Inf(1)
	}
	inside, outside := e.Split(p.holds)
	for _, t := range inside.Linear {
		p.lp.SetCost(p.column[t.Var], -t.Coef)
	}
	bound, before := math.Inf(1), p.lp.Iterations()
	switch p.lp.Solve(ctx, math.Inf(1), *p.budget/p.size+1) {
	case mip.Optimal:
		bound = analysis.Range(outside, p.vars).Upper - p.lp.Objective()
		p.point = append(p.point[:0], p.lp.Values()[:len(p.column)]...)
	case mip.Infeasible:
		bound = math.Inf(-1)
	}
	*p.budget -= (p.lp.Iterations() - before + pivotsPerSolve) * p.size
	for _, t := range inside.Linear {
		p.lp.SetCost(p.column[t.Var], 0)
	}
	return bound
}

// Min returns a lower bound, as Max does an upper one.
func (p *Prover) Min(ctx context.Context, e ir.Expr) float64 { return 0 - p.Max(ctx, e.Scaled(-1)) }

func (p *Prover) holds(v int) bool { _, has := p.column[v]; return has }

// most returns a short upper bound on e where some variables are zero, or −Inf if they cannot be.
// It spares the LP where that is unlikely to improve on the variables' own bounds.
func (p *Prover) most(ctx context.Context, e ir.Expr, zeros []int) float64 {
	if slices.ContainsFunc(zeros, func(v int) bool { return p.vars[v].Lower > ir.FeasibilityTol || p.vars[v].Upper < -ir.FeasibilityTol }) {
		return math.Inf(-1)
	}
	given := analysis.Range(e, p.vars).Upper
	if *p.budget <= 0 || ctx.Err() != nil || !math.IsInf(given, 1) && p.fruitless >= maxFruitless {
		return given
	}
	inside, outside := e.Split(p.holds)
	if !inside.IsLinear() || inside.IsConstant() || p.attains(inside, zeros, given-analysis.Range(outside, p.vars).Upper) {
		return given
	}
	for _, v := range zeros {
		p.setBounds(v, 0, 0)
	}
	bound := min(given, num.RoundUp(p.Max(ctx, e)))
	for _, v := range zeros {
		p.update(v)
	}
	if bound < given {
		p.fruitless = 0
	} else if !math.IsInf(given, 1) {
		p.fruitless++
	}
	return bound
}

// BySearch returns the lower bound on an expression that a limited search over a problem's points proves, and its nodes.
func BySearch(ctx context.Context, e *engine.Engine, problem *ir.Problem, objective ir.Expr, limits mip.Limits) (least float64, nodes int, err error) {
	searched := *problem
	searched.Objective = ir.Objective{Expr: objective}
	result, err := e.Solve(ctx, &searched, limits)
	if err != nil {
		return math.Inf(-1), result.Nodes, err
	}
	return result.Bound, result.Nodes, nil
}

// attains reports whether the last point shows that no LP can improve a bound.
func (p *Prover) attains(e ir.Expr, zeros []int, bound float64) bool {
	if p.point == nil || slices.ContainsFunc(zeros, func(v int) bool { j, has := p.column[v]; return has && p.point[j] != 0 }) {
		return false
	}
	value := 0.0
	for _, t := range e.Linear {
		value += t.Coef * p.point[p.column[t.Var]]
	}
	return value >= bound-ir.ZeroTol
}

// rangeOf is most for both ends. The range is empty if the variables cannot be zero.
func (p *Prover) rangeOf(ctx context.Context, e ir.Expr, zeros []int) analysis.Interval {
	return between(0-p.most(ctx, e.Scaled(-1), zeros), p.most(ctx, e, zeros))
}

// between returns an interval that is empty only by a proof, which an infinite end
// stands for, and never because rounding has made its ends cross.
func between(lower, upper float64) analysis.Interval {
	if lower > upper && !math.IsInf(lower, 1) && !math.IsInf(upper, -1) {
		lower, upper = upper, lower
	}
	return analysis.Interval{Lower: lower, Upper: upper}
}

// Intersect returns the common part of two proved ranges.
func Intersect(a, b analysis.Interval) analysis.Interval {
	return between(max(a.Lower, b.Lower), min(a.Upper, b.Upper))
}
