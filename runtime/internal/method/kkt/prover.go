package kkt

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/engine"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

// pivotsPerSolve is what it costs to start and to end a solve.
const pivotsPerSolve = 5

// maxFruitless is the number of LPs in a row that improve no finite bound, after which such bounds are left alone.
const maxFruitless = 50

// prover bounds expressions over some linear rows of a master, within a budget of
// work. The budget counts pivots and not time, so that an export repeats.
type prover struct {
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

// newProver returns the prover over these rows. It sees later changes of vars, if told by update.
func newProver(e *engine.Engine, vars []ir.Var, rows []ir.Row, budget *int) *prover {
	p := &prover{vars: vars, column: map[int]int{}, budget: budget}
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
	p.lp, p.size = e.NewLP(columns, linear), len(columns)+len(linear)+1
	return p
}

func (p *prover) close() {
	if p.lp != nil {
		p.lp.Close()
	}
}

// update tells the LP that a variable's bounds have changed.
func (p *prover) update(v int) { p.setBounds(v, p.vars[v].Lower, p.vars[v].Upper) }

func (p *prover) setBounds(v int, lower, upper float64) {
	if j, has := p.column[v]; has {
		p.lp.SetBounds(j, lower, upper)
	}
}

// most returns an upper bound on e where some variables are zero, or −Inf if they cannot be.
func (p *prover) most(ctx context.Context, e ir.Expr, zeros []int) float64 {
	if slices.ContainsFunc(zeros, func(v int) bool { return p.vars[v].Lower > ir.FeasibilityTol || p.vars[v].Upper < -ir.FeasibilityTol }) {
		return math.Inf(-1)
	}
	bound := analysis.Range(e, p.vars).Upper
	inside, outside := e.Split(func(v int) bool { _, has := p.column[v]; return has })
	rest := analysis.Range(outside, p.vars).Upper
	if *p.budget <= 0 || ctx.Err() != nil || !inside.IsLinear() || inside.IsConstant() || p.attains(inside, zeros, bound-rest) {
		return bound
	}
	given := bound
	if !math.IsInf(given, 1) && p.fruitless >= maxFruitless {
		return bound
	}
	for _, v := range zeros {
		p.setBounds(v, 0, 0)
	}
	for _, t := range inside.Linear {
		p.lp.SetCost(p.column[t.Var], -t.Coef)
	}
	before := p.lp.Iterations()
	switch p.lp.Solve(ctx, math.Inf(1), *p.budget/p.size+1) {
	case mip.Optimal:
		bound = min(bound, num.RoundUp(rest-p.lp.Objective()))
		p.point = append(p.point[:0], p.lp.Values()[:len(p.column)]...)
	case mip.Infeasible:
		bound = math.Inf(-1)
	}
	if bound < given {
		p.fruitless = 0
	} else if !math.IsInf(given, 1) {
		p.fruitless++
	}
	*p.budget -= (p.lp.Iterations() - before + pivotsPerSolve) * p.size
	for _, t := range inside.Linear {
		p.lp.SetCost(p.column[t.Var], 0)
	}
	for _, v := range zeros {
		p.update(v)
	}
	return bound
}

// attains reports whether the last point shows that no LP can improve a bound.
func (p *prover) attains(e ir.Expr, zeros []int, bound float64) bool {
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
func (p *prover) rangeOf(ctx context.Context, e ir.Expr, zeros []int) analysis.Interval {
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
