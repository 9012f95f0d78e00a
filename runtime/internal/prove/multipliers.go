package prove

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations/kkt"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

const (
	// searchNodes limits the search for one bound, and searchFailures how many may fail.
	searchNodes, searchFailures = 2000, 3
	// largestVertexLimit is where a bound stops being of use to any solver.
	largestVertexLimit = 1e9
	// usefulVertexLimit is where it stops being of use in an envelope.
	usefulVertexLimit = 1e5
)

// BoundMultipliers bounds the multipliers of the blocks without prices, as far as it can.
func (m *Conditions) BoundMultipliers(ctx context.Context) { m.limitByVertices(ctx, true, false) }

// limitByVertices bounds the multipliers of the blocks with prices, or of those without.
// Unless the bounds are needed, it takes only blocks whose duality row would gain from them.
func (m *Conditions) limitByVertices(ctx context.Context, needed, priced bool) {
	bases, largest := usefulBases, usefulVertexLimit
	if needed {
		bases, largest = neededBases, largestVertexLimit
	}
	m.forBlocks(ctx, func(block *kkt.Block, prove func() *Prover) {
		if block.IsCurved() || priced != IsPriced(*block) || !needed && !hasMultiplierProducts(block) || ctx.Err() != nil {
			return
		}
		gradient := make([]analysis.Interval, len(block.Gradient))
		for j, partial := range block.Gradient {
			if gradient[j] = analysis.Range(partial, m.Problem.Vars); math.IsInf(gradient[j].Upper-gradient[j].Lower, 1) {
				gradient[j] = prove().rangeOf(ctx, partial, nil)
			}
		}
		limits, proof := block.VertexLimits(gradient, max(bases/len(m.System.Blocks), usefulBases))
		for s, limit := range limits {
			if limit <= largest {
				m.restrict(block.Sides[s].Multiplier, 0-num.RoundUp(limit), num.RoundUp(limit), proof)
			}
		}
	})
}

// IsPriced reports whether the leader uses a shadow price of a block.
func IsPriced(block kkt.Block) bool {
	return slices.ContainsFunc(block.Sides, func(side kkt.Side) bool { return side.Priced })
}

func hasMultiplierProducts(block *kkt.Block) bool {
	_, products := block.Gap()
	return slices.ContainsFunc(products, func(p kkt.Product) bool { return !block.Owns(p.Var) })
}

// boundPairs bounds the multipliers and the slacks, for a target that needs a big-M for each.
func (m *Conditions) boundPairs(ctx context.Context, model *ir.Bilevel) {
	var vars []int
	for _, set := range m.Problem.SOS1 {
		vars = append(vars, set.Vars...)
	}
	m.boundByLP(ctx, vars)
	if len(m.unbounded(vars)) > 0 && m.someOptimumIsAtVertex(ctx, model) {
		m.limitByVertices(ctx, true, true)
	}
	m.addDualityRows(ctx)
	m.boundByLP(ctx, m.unbounded(vars))
	m.boundBySearch(ctx, m.unbounded(vars))
}

// someOptimumIsAtVertex reports whether the vertex argument holds for blocks with prices too:
// given all else, the leader chooses among the optimal duals by an LP, and that is bounded.
func (m *Conditions) someOptimumIsAtVertex(ctx context.Context, model *ir.Bilevel) bool {
	isPrice := func(v int) bool {
		return slices.ContainsFunc(model.Prices, func(price ir.Price) bool { return price.Var == v })
	}
	if len(model.Prices) == 0 || !m.Problem.Objective.Expr.IsLinear() ||
		slices.ContainsFunc(model.Leader.Rows, func(row ir.Row) bool { return row.Expr.Uses(isPrice) }) {
		return false
	}
	p := New(m.engine.NewLP, m.Problem.Vars, m.Problem.Rows, &m.budget)
	defer p.Close()
	return !math.IsInf(p.most(ctx, m.Problem.Objective.Expr.Scaled(-1), nil), 1)
}

// boundNonlinear bounds the variables of nonlinear terms, which spatial branching needs.
func (m *Conditions) boundNonlinear(ctx context.Context) {
	var vars, nonconvex []int
	note := func(e ir.Expr, convex bool) {
		if e.IsLinear() {
			return
		}
		inside := ir.Expr{Quadratic: e.Quadratic, Calls: e.Calls}.Vars()
		if vars = append(vars, inside...); !convex {
			nonconvex = append(nonconvex, inside...)
		}
	}
	note(m.Problem.Objective.Expr, analysis.Curvature(m.Problem.Objective.Expr, m.Problem.Vars, nil).Convex)
	for _, row := range m.Problem.Rows {
		_, bent := analysis.NonconvexRowTerm(row, m.Problem.Vars, nil)
		note(row.Expr, !bent)
	}
	m.boundByLP(ctx, m.unbounded(vars))
	m.boundBySearch(ctx, m.unbounded(nonconvex))
}

// unbounded returns those of some variables that lack a bound, each once.
func (m *Conditions) unbounded(vars []int) []int {
	vars = slices.DeleteFunc(slices.Clone(vars), func(v int) bool { return !math.IsInf(m.Problem.Vars[v].Upper-m.Problem.Vars[v].Lower, 1) })
	slices.Sort(vars)
	return slices.Compact(vars)
}

// boundByPropagation needs no budget, so it still serves a block that is too large for the LPs.
func (m *Conditions) boundByPropagation(vars []int) {
	if implied, feasible := analysis.Propagate(m.Problem.Vars, m.Problem.Rows); feasible {
		for _, v := range vars {
			m.restrict(v, 0-num.RoundUp(-implied[v].Lower), num.RoundUp(implied[v].Upper), "bound propagation over the optimality conditions")
		}
	}
}

func (m *Conditions) boundByLP(ctx context.Context, vars []int) {
	if len(vars) == 0 {
		return
	}
	m.boundByPropagation(vars)
	wanted := make([]bool, len(m.Problem.Vars))
	for _, v := range vars {
		wanted[v] = true
	}
	m.forBlocks(ctx, func(block *kkt.Block, prove func() *Prover) {
		for _, v := range variablesOf(block) {
			if wanted[v] {
				m.tighten(ctx, prove(), v)
			}
		}
	})
	if vars = m.unbounded(vars); len(vars) > 0 {
		p := New(m.engine.NewLP, m.Problem.Vars, m.Problem.Rows, &m.budget)
		defer p.Close()
		for _, v := range vars {
			m.tighten(ctx, p, v)
		}
	}
}

// boundBySearch bounds variables by a short search over the linear rows and all SOS1 sets.
func (m *Conditions) boundBySearch(ctx context.Context, vars []int) {
	const proof = "branch-and-bound over the optimality conditions"
	failures := 0
	for _, v := range vars {
		for _, sign := range []float64{1, -1} {
			x := m.Problem.Vars[v]
			if !math.IsInf(max(sign*x.Lower, sign*x.Upper), 1) || failures >= searchFailures || m.budget <= 0 {
				continue
			}
			most := m.mostBySearch(ctx, v, sign)
			switch {
			case math.IsInf(most, 1):
				failures++
			case sign > 0:
				m.restrict(v, math.Inf(-1), max(most, x.Lower, 0), proof)
			default:
				m.restrict(v, min(0-most, x.Upper, 0), math.Inf(1), proof)
			}
		}
	}
}

// mostBySearch returns an upper bound on sign·x[v] at the points where that is not zero.
func (m *Conditions) mostBySearch(ctx context.Context, v int, sign float64) float64 {
	problem := m.Problem.Clone()
	problem.Rows = slices.DeleteFunc(problem.Rows, func(row ir.Row) bool { return !row.Expr.IsLinear() })
	for _, partner := range m.zerosWith(v) {
		problem.Vars[partner].Lower, problem.Vars[partner].Upper = 0, 0
	}
	size := len(problem.Vars) + len(problem.Rows)
	// A search that fails proves no bound, which is all that it costs.
	least, nodes, _ := BySearch(ctx, m.engine, problem, ir.Variable(v).Scaled(-sign), mip.Limits{Gap: 0.1, Nodes: searchNodes})
	m.budget -= nodes * size * 4 * pivotsPerSolve
	return num.RoundUp(-least)
}
