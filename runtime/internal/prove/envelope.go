package prove

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations/dantzigwolfe"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/engine"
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

// Envelopes proves bounds on the multipliers of each follower (Remark 2). It may fail with ErrInfeasible.
func Envelopes(ctx context.Context, solver *engine.Engine, r *dantzigwolfe.Reformulation, effort Effort) ([]dantzigwolfe.Dual, error) {
	effort.Nodes /= 2 * max(1, len(r.Envelopes))
	// A bilevel-feasible point meets the leader's rows, so u may rest on them. ℓ may not.
	highPoint := newObjectiveProver(solver, r.HighPoint, effort)
	defer highPoint.Close()
	duals := make([]dantzigwolfe.Dual, len(r.Envelopes))
	for k := range r.Envelopes {
		e := &r.Envelopes[k]
		proof, err := proveEnvelope(ctx, e, newObjectiveProver(solver, &ir.Problem{Vars: e.Vars, Rows: e.Rows}, effort), highPoint)
		if err != nil {
			return nil, err
		}
		duals[k] = e.Bound(proof)
	}
	return duals, ctx.Err()
}

func proveEnvelope(ctx context.Context, e *dantzigwolfe.Envelope, set, highPoint *objectiveProver) (proof dantzigwolfe.Proof, err error) {
	defer set.Close()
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

// objectiveProver bounds one objective at a time from below, over a problem's points.
type objectiveProver struct {
	*Prover
	engine    *engine.Engine
	problem   *ir.Problem
	effort    Effort
	objective ir.Expr
	step      float64
}

func newObjectiveProver(e *engine.Engine, problem *ir.Problem, effort Effort) *objectiveProver {
	return &objectiveProver{Prover: New(e.NewLP, slices.Clone(problem.Vars), problem.Rows, nil), engine: e, problem: problem, effort: effort}
}

// least turns to a new objective over bounded variables, and returns the best of its
// bounds by intervals, by the LP and by a short search.
func (p *objectiveProver) least(ctx context.Context, objective ir.Expr) (float64, error) {
	p.objective, p.step = objective, analysis.Step(objective, p.vars)
	bound := max(analysis.Range(objective, p.vars).Lower, p.Min(ctx, objective))
	if p.effort.Nodes > 0 && !math.IsInf(bound, 1) {
		searched, _, err := BySearch(ctx, p.engine, p.problem, objective, mip.Limits{Nodes: p.effort.Nodes})
		if err != nil {
			return 0, err
		}
		bound = max(bound, searched)
	}
	if math.IsInf(bound, 1) {
		return 0, ErrInfeasible
	}
	return p.rounded(bound), nil
}

// leastWhere bounds the objective where an expression in one integer variable lies
// between two values. It gives −Inf once the pivots are spent.
func (p *objectiveProver) leastWhere(ctx context.Context, e ir.Expr, from, to float64) float64 {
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
	p.vars[t.Var].Lower, p.vars[t.Var].Upper = lower, upper
	p.update(t.Var)
	least := p.Min(ctx, p.objective)
	p.vars[t.Var] = v
	p.update(t.Var)
	return p.rounded(least)
}

// rounded lifts a bound to the next value that the objective can take or, if it has
// no step, lowers it to a short number that rounding errors cannot have made too high.
func (p *objectiveProver) rounded(bound float64) float64 {
	switch {
	case math.IsInf(bound, 0):
		return bound
	case p.step > 0:
		return p.step*math.Ceil((bound-ir.FeasibilityTol*max(1, math.Abs(bound)))/p.step) + 0
	}
	return grid * math.Floor((bound+ir.ZeroTol)/grid)
}

// ErrInfeasible reports that the high-point relaxation has no point.
var ErrInfeasible = errors.New("the high-point relaxation is infeasible")
