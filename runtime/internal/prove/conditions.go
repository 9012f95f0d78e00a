package prove

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations/kkt"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/engine"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

const (
	// A prover's budget is about a second when bounds only speed up the search, and ten when a target needs them.
	usefulWork, neededWork = 5e7 / work.Shrink / work.Shrink, 5e8
	// Once it is spent, each further block still gets so many pivots, so that its work grows with the model.
	blockPivots = 100 / work.Shrink
	// The bases that a vertex argument may try, in the same two cases.
	usefulBases, neededBases = 500, 30_000
	// dualityRounds is how often the ranges in the duality rows are proved again with those rows.
	dualityRounds = 2
	// mostOwners is the number of blocks from which a row that ties them says too little about any one.
	mostOwners = max(50/work.Shrink, 2)
)

// Conditions is a system of optimality conditions with the bounds and the rows that have been proved for it.
type Conditions struct {
	System *kkt.System
	// Problem is the system's own with the duality rows, and Products is what these relax.
	Problem  *ir.Problem
	Products []kkt.Relaxed
	engine   *engine.Engine
	budget   int
	partners map[int][]int
	ranges   map[int]kkt.Ranges
}

// Strengthen takes over a model's system, and proves what a target needs or, if that is nil,
// what helps our tree. The domain has bounds that the rows imply.
func Strengthen(ctx context.Context, e *engine.Engine, model *ir.Bilevel, system *kkt.System, domain []ir.Var, target *ir.Features) *Conditions {
	m := &Conditions{System: system, Problem: system.Problem, engine: e, budget: usefulWork, ranges: map[int]kkt.Ranges{}}
	for v, x := range domain {
		m.restrict(v, x.Lower, x.Upper, "the constraints of the model")
	}
	switch {
	case target != nil && !target.SOS1:
		m.budget = neededWork
		m.strengthen(ctx, true)
		m.boundPairs(ctx, model)
	case target == nil || system.Linearized:
		// A file for a solver with SOS1 sets stays plain, unless it has lost the products that tied revenue to the reply.
		m.strengthen(ctx, false)
	}
	m.boundNonlinear(ctx)
	m.Problem.SOS1 = slices.DeleteFunc(slices.Clone(m.Problem.SOS1), func(set ir.SOS1) bool {
		return slices.ContainsFunc(set.Vars, func(v int) bool { return m.Problem.Vars[v].Lower == 0 && m.Problem.Vars[v].Upper == 0 })
	})
	return m
}

// strengthen adds the duality rows, with bounds on all multipliers if those are needed.
func (m *Conditions) strengthen(ctx context.Context, needsBounds bool) {
	m.limitByVertices(ctx, needsBounds, false)
	for range dualityRounds {
		if !m.addDualityRows(ctx) {
			break
		}
	}
}

// zerosWith returns the variables that may be taken to be zero where v is not.
func (m *Conditions) zerosWith(v int) []int {
	if m.partners == nil {
		m.findPartners()
	}
	return m.partners[v]
}

func (m *Conditions) findPartners() {
	m.partners = make(map[int][]int, 2*len(m.Problem.SOS1))
	exclude := func(group []int) {
		for i, v := range group {
			m.partners[v] = append(append(m.partners[v], group[:i]...), group[i+1:]...)
		}
	}
	for _, set := range m.Problem.SOS1 {
		exclude(set.Vars)
	}
	for _, block := range m.System.Blocks {
		for _, group := range block.Alternatives() {
			exclude(group)
		}
	}
}

// restrict tightens a variable's bounds, and reports whether that changed them.
func (m *Conditions) restrict(v int, lower, upper float64, proof string) bool {
	x := m.Problem.Vars[v]
	if x.Integer {
		lower, upper = num.Inward(lower, upper)
	}
	lower, upper = max(lower, x.Lower), min(upper, x.Upper)
	// Bounds that cross mean an infeasible master, which the search is left to find.
	if !(lower <= upper) || lower == x.Lower && upper == x.Upper || math.IsInf(lower, 1) || math.IsInf(upper, -1) {
		return false
	}
	x.Lower, x.Upper, x.Origin.Proof = lower, upper, proof
	m.Problem.Vars[v] = x
	if v < len(m.System.Problem.Vars) {
		m.System.Problem.Vars[v] = x
	}
	return true
}

// forBlocks visits each block with a prover, made on demand, over the rows that hold its
// variables and those of the leader alone. Many small LPs cost far less than as many solves of a large one.
func (m *Conditions) forBlocks(ctx context.Context, visit func(block *kkt.Block, prove func() *Prover)) {
	var rows [][]ir.Row
	for b := range m.System.Blocks {
		if ctx.Err() != nil {
			m.budget = 0
		}
		var p *Prover
		visit(&m.System.Blocks[b], func() *Prover {
			if rows == nil {
				rows = m.rowsByBlock()
			}
			if p == nil {
				if ctx.Err() == nil && len(m.System.Blocks) > 1 {
					m.budget = max(m.budget, 2*blockPivots*len(rows[b]))
				}
				p = New(m.engine.NewLP, m.Problem.Vars, rows[b], &m.budget)
			}
			return p
		})
		if p != nil {
			p.Close()
		}
	}
}

func (m *Conditions) rowsByBlock() [][]ir.Row {
	blocks := m.System.Blocks
	if len(blocks) == 1 {
		return [][]ir.Row{m.Problem.Rows}
	}
	owner := slices.Repeat([]int{kkt.None}, len(m.Problem.Vars))
	for b := range blocks {
		for _, v := range variablesOf(&blocks[b]) {
			owner[v] = b
		}
	}
	for _, p := range m.Products {
		owner[p.Stand] = owner[p.Var]
	}
	rows := make([][]ir.Row, len(blocks))
	var shared []ir.Row
	for _, row := range m.Problem.Rows {
		var owners []int
		for _, t := range row.Expr.Linear {
			if owner[t.Var] != kkt.None {
				owners = append(owners, owner[t.Var])
			}
		}
		slices.Sort(owners)
		switch owners = slices.Compact(owners); {
		case len(owners) == 0:
			shared = append(shared, row)
		case len(owners) <= mostOwners:
			for _, b := range owners {
				rows[b] = append(rows[b], row)
			}
		}
	}
	for b := range rows {
		if len(shared) <= max(len(rows[b]), mostOwners) {
			rows[b] = append(rows[b], shared...)
		}
	}
	return rows
}

// variablesOf returns the variables of a block with its multipliers and slacks.
func variablesOf(block *kkt.Block) []int {
	vars := slices.Clone(block.Vars)
	for _, side := range block.Sides {
		if vars = append(vars, side.Multiplier); side.Slack != kkt.None && !block.Owns(side.Slack) {
			vars = append(vars, side.Slack)
		}
	}
	return vars
}

// tighten gives a variable the bounds that an LP proves.
func (m *Conditions) tighten(ctx context.Context, p *Prover, v int) {
	x, zeros := m.Problem.Vars[v], m.zerosWith(v)
	lower, upper, proof := x.Lower, p.most(ctx, ir.Variable(v), zeros), "an LP over the optimality conditions"
	if len(zeros) > 0 {
		upper, proof = max(upper, 0), proof+", with its complement at zero"
	}
	if lower != 0 {
		lower = 0 - p.most(ctx, ir.Variable(v).Scaled(-1), nil)
	}
	if m.restrict(v, lower, upper, proof) {
		p.update(v)
	}
}

// addDualityRows proves the ranges of the products in the duality gaps, and builds the
// problem anew with their rows. It reports whether another round could tighten them.
func (m *Conditions) addDualityRows(ctx context.Context) (again bool) {
	propagate := sync.OnceFunc(func() { m.boundByPropagation(m.factorVariables()) })
	m.forBlocks(ctx, func(block *kkt.Block, prove func() *Prover) {
		if block.IsCurved() {
			return
		}
		_, products := block.Gap()
		for _, product := range products {
			if prove().lp == nil && ctx.Err() == nil {
				propagate()
			}
			m.ranges[product.Var] = m.proveRanges(ctx, prove(), product)
		}
	})
	m.Problem, m.Products = m.System.Problem.Clone(), nil
	for _, block := range m.System.Blocks {
		relaxed, _ := block.AddDualityRow(m.Problem, func(product kkt.Product) kkt.Ranges { return m.ranges[product.Var] })
		m.Products = append(m.Products, relaxed...)
	}
	return len(m.Products) > 0 && m.budget > 0
}

// factorVariables returns the variables of the products in the duality gaps.
func (m *Conditions) factorVariables() (vars []int) {
	for _, block := range m.System.Blocks {
		if !block.IsCurved() {
			_, products := block.Gap()
			for _, product := range products {
				vars = append(append(vars, product.Var), product.Factor.Vars()...)
			}
		}
	}
	return vars
}

func (m *Conditions) proveRanges(ctx context.Context, p *Prover, product kkt.Product) kkt.Ranges {
	v, zeros := product.Var, m.zerosWith(product.Var)
	m.tighten(ctx, p, v)
	r := kkt.Ranges{Factor: analysis.Range(product.Factor, m.Problem.Vars)}
	r.WhereNonzero = p.rangeOf(ctx, product.Factor, zeros)
	switch {
	case len(zeros) == 0 && !r.WhereNonzero.IsEmpty():
		r.Factor = r.WhereNonzero
	case len(zeros) > 0 && r.WhereNonzero.IsEmpty():
		if m.restrict(v, 0, 0, "its complement is never zero") {
			p.update(v)
		}
	case len(product.Factor.Linear) > 1 || math.IsInf(r.Factor.Upper-r.Factor.Lower, 1):
		r.Factor = p.rangeOf(ctx, product.Factor, nil)
	}
	if r.Factor.IsEmpty() {
		r.Factor = analysis.Range(product.Factor, m.Problem.Vars)
	}
	if r.WhereNonzero.IsEmpty() {
		r.WhereNonzero = r.Factor
	}
	if old, known := m.ranges[v]; known {
		r.Factor, r.WhereNonzero = Intersect(r.Factor, old.Factor), Intersect(r.WhereNonzero, old.WhereNonzero)
	}
	r.Var = analysis.Interval{Lower: m.Problem.Vars[v].Lower, Upper: m.Problem.Vars[v].Upper}
	return r
}
