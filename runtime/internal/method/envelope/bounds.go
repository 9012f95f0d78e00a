package envelope

import (
	"context"
	"math"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations/dantzigwolfe"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// Effort limits the work on bounds by counts, so that they repeat. With the zero
// value each follower gets two LPs.
type Effort struct {
	// Nodes is shared among the MILPs that tighten ℓ and u.
	Nodes int
	// Pivots is what the LPs of single multipliers may take on each problem.
	Pivots int
}

// grid is what the bounds of an objective without a step are rounded outward to.
const grid = 1.0 / 64

// Bounds proves bounds on the multipliers of each follower (Remark 2). It may fail with ErrInfeasible.
func Bounds(ctx context.Context, run *method.Run, r *dantzigwolfe.Reformulation, effort Effort) ([]dantzigwolfe.Dual, error) {
	effort.Nodes /= 2 * max(1, len(r.Envelopes))
	// A bilevel-feasible point meets the leader's rows, so u may rest on them. ℓ may not.
	highPoint := newProver(run, r.HighPoint, effort)
	defer highPoint.lp.Close()
	duals := make([]dantzigwolfe.Dual, len(r.Envelopes))
	for k := range r.Envelopes {
		e := &r.Envelopes[k]
		proof, err := prove(ctx, e, newProver(run, setProblem(e, ir.Expr{}), effort), highPoint)
		if err != nil {
			return nil, err
		}
		duals[k] = e.Bound(proof)
	}
	return duals, ctx.Err()
}

func prove(ctx context.Context, e *dantzigwolfe.Envelope, set, highPoint *prover) (proof dantzigwolfe.Proof, err error) {
	defer set.lp.Close()
	if proof.Least, err = set.least(ctx, e.Local(e.Objective)); err != nil {
		return proof, err
	}
	negated, err := highPoint.least(ctx, e.Objective.Scaled(-1))
	if proof.Most = 0 - negated; err != nil {
		return proof, err
	}
	if proof.Least > proof.Most {
		return proof, ErrInfeasible
	}
	for _, m := range e.Multipliers {
		rise, fall, use := proof.Range, proof.Range, e.Local(m.Use)
		if math.IsInf(m.Upper, 1) {
			rise = dantzigwolfe.Range{Least: set.leastWhere(ctx, use, 0, 0), Most: -highPoint.leastWhere(ctx, m.Switch, 1, 1)}
		}
		if math.IsInf(m.Lower, -1) {
			fall = dantzigwolfe.Range{Least: set.leastWhere(ctx, use, m.LeastUse, 1), Most: -highPoint.leastWhere(ctx, m.Switch, 0, 0)}
		}
		proof.Rise, proof.Fall = append(proof.Rise, rise), append(proof.Fall, fall)
	}
	return proof, nil
}

// prover bounds one objective at a time from below, over a problem's points.
type prover struct {
	run     *method.Run
	problem ir.Problem
	lp      mip.LP
	effort  Effort
	step    float64
}

func newProver(run *method.Run, problem *ir.Problem, effort Effort) *prover {
	p := &prover{run: run, problem: *problem, effort: effort}
	p.problem.Objective = ir.Objective{}
	p.lp = NewLP(run, &p.problem)
	return p
}

// NewLP returns the linear relaxation of a problem to minimize, less its objective's constant.
func NewLP(run *method.Run, problem *ir.Problem) mip.LP {
	columns, rows := make([]mip.Column, len(problem.Vars)), make([]mip.Row, len(problem.Rows))
	for j, v := range problem.Vars {
		columns[j] = mip.Column{Lower: v.Lower, Upper: v.Upper}
	}
	for _, t := range problem.Objective.Expr.Linear {
		columns[t.Var].Cost = t.Coef
	}
	for i, row := range problem.Rows {
		rows[i] = mip.LinearRow(row)
	}
	return run.Engine.NewLP(columns, rows)
}

// least turns to a new objective over bounded variables, and returns the best of its
// bounds by intervals, by the LP and by a short search.
func (p *prover) least(ctx context.Context, objective ir.Expr) (float64, error) {
	for _, t := range p.problem.Objective.Expr.Linear {
		p.lp.SetCost(t.Var, 0)
	}
	p.problem.Objective.Expr, p.step = objective, analysis.Step(objective, p.problem.Vars)
	bound := 0.0
	for _, t := range objective.Linear {
		p.lp.SetCost(t.Var, t.Coef)
		bound += min(t.Coef*p.problem.Vars[t.Var].Lower, t.Coef*p.problem.Vars[t.Var].Upper)
	}
	bound = max(bound, p.relaxed(ctx))
	if p.effort.Nodes > 0 && !math.IsInf(bound, 1) {
		result, err := p.run.Engine.Solve(ctx, &p.problem, mip.Limits{Nodes: p.effort.Nodes})
		if err != nil {
			return 0, err
		}
		bound = max(bound, result.Bound)
	}
	if math.IsInf(bound, 1) {
		return 0, ErrInfeasible
	}
	return p.rounded(bound), nil
}

// leastWhere bounds the objective where an expression in one integer variable lies
// between two values. It gives −Inf once the pivots are spent.
func (p *prover) leastWhere(ctx context.Context, e ir.Expr, from, to float64) float64 {
	if p.lp.Iterations() >= p.effort.Pivots {
		return math.Inf(-1)
	}
	t := e.Linear[0]
	v := p.problem.Vars[t.Var]
	a, b := math.Round((from-e.Constant)/t.Coef), math.Round((to-e.Constant)/t.Coef)
	lower, upper := max(v.Lower, min(a, b)), min(v.Upper, max(a, b))
	if lower > upper {
		return math.Inf(1)
	}
	p.lp.SetBounds(t.Var, lower, upper)
	defer p.lp.SetBounds(t.Var, v.Lower, v.Upper)
	return p.rounded(p.relaxed(ctx))
}

func (p *prover) relaxed(ctx context.Context) float64 {
	switch p.lp.Solve(ctx, math.Inf(1), 0) {
	case mip.Optimal:
		return p.lp.Objective()
	case mip.Infeasible:
		return math.Inf(1)
	}
	return math.Inf(-1)
}

// rounded lifts a bound to the next value that the objective can take or, if it has
// no step, lowers it to a short number that rounding errors cannot have made too high.
func (p *prover) rounded(bound float64) float64 {
	switch {
	case math.IsInf(bound, 0):
		return bound
	case p.step > 0:
		return p.step*math.Ceil((bound-ir.FeasibilityTol*max(1, math.Abs(bound)))/p.step) + 0
	}
	return grid * math.Floor((bound+ir.ZeroTol)/grid)
}
