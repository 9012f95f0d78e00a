package padm

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations/dantzigwolfe"
	"github.com/bilevelc/bilevelc/runtime/internal/follower"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

const (
	// The cut generation of one dual step ends after so many rounds of so many nodes.
	// An unfinished one only overrates φ elsewhere, and every point is checked.
	pricingRounds, pricingNodes = 20, 20
	// inward is how far the decision is moved towards the centre of the cube. At a
	// vertex, (13) has many solutions, and the steepest would pin the decision for
	// good. This picks the one that is highest at the centre.
	inward = 0.01
)

// dualPrices is the dual step of Section 3. With the decision fixed by its bounds,
// its reduced costs in the followers' LP are −Cᵀλ.
func (s *search) dualPrices(ctx context.Context, reply follower.Reply) (ir.Expr, error) {
	followers := &s.run.Joint.Followers[0]
	lp := mip.Relaxation(s.run.Engine.NewLP, &ir.Problem{Vars: s.run.Model.Vars, Rows: followers.Rows, Objective: followers.Objective})
	defer lp.Close()
	for _, v := range s.run.Linking {
		lp.SetBounds(v, reply.Point[v], reply.Point[v])
	}
	if err := solveLP(ctx, lp); err != nil {
		return ir.Expr{}, err
	}
	var estimate ir.Sum
	for _, v := range s.run.Linking {
		estimate.AddTerm(v, lp.ReducedCosts()[v])
	}
	return estimate.Expr(), nil
}

func solveLP(ctx context.Context, lp mip.LP) error {
	if lp.Solve(ctx, math.Inf(1), 0) == mip.Optimal {
		return nil
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return mip.ErrNumerical
}

// subgradients is the dual step of Sections 6 and 7: problem (13), by cut generation.
type subgradients struct {
	*search
	reformulation *dantzigwolfe.Reformulation
	duals         []dantzigwolfe.Dual
	// rows keeps each follower's rows, over π and then its multipliers, for all later steps.
	rows [][]ir.Row
}

func (g *subgradients) estimate(ctx context.Context, reply follower.Reply) (ir.Expr, error) {
	point := g.reformulation.Complete(reply.Point)
	var estimate ir.Sum
	for k, dual := range g.duals {
		lambda, err := g.subgradient(ctx, k, point)
		if err != nil {
			return ir.Expr{}, err
		}
		for j, m := range dual.Multipliers {
			if math.Abs(lambda[j]) > ir.LPTol {
				estimate.Add(lambda[j], m.Switch)
			}
		}
	}
	return estimate.Expr(), nil
}

func (g *subgradients) subgradient(ctx context.Context, k int, point []float64) ([]float64, error) {
	e := &g.reformulation.Envelopes[k]
	g.rows[k] = append(g.rows[k], e.Row(0, point))
	lp := mip.Relaxation(g.run.Engine.NewLP, g.dualProblem(k, point))
	defer lp.Close()
	for round := 0; ; round++ {
		if err := solveLP(ctx, lp); err != nil {
			return nil, err
		}
		dual := slices.Clone(lp.Values())
		lambda := dual[1:]
		if round == pricingRounds || g.nodes <= 0 {
			return lambda, nil
		}
		priced, nodes, err := g.run.Price(ctx, e, lambda, point, pricingNodes)
		if g.spend(nodes); err != nil || priced == nil {
			return lambda, err
		}
		row := e.Row(0, priced)
		if row.Violation(dual) <= ir.FeasibilityTol*max(1, math.Abs(row.Upper)) {
			return lambda, nil
		}
		g.rows[k] = append(g.rows[k], row)
		g.run.Count(0, 1)
		lp.AddRows(mip.LinearRow(row))
	}
}

// dualProblem is (13), negated, with the rows known so far.
func (g *subgradients) dualProblem(k int, point []float64) *ir.Problem {
	problem := &ir.Problem{Rows: g.rows[k]}
	var objective ir.Sum
	objective.AddTerm(problem.AddVar(ir.Var{Lower: math.Inf(-1), Upper: math.Inf(1)}), -1)
	for _, m := range g.duals[k].Multipliers {
		lambda := problem.AddVar(ir.Var{Lower: m.Lower, Upper: m.Upper})
		objective.AddTerm(lambda, -(1-inward)*m.Switch.Eval(point)-inward/2)
	}
	problem.Objective.Expr = objective.Expr()
	return problem
}
