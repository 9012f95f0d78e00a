package projection

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/follower"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// valueNoise is the relative error that evaluating an objective at a polished point leaves.
const valueNoise = 1e-12

// passes reports whether a master's point counts as bilevel feasible itself. With
// prices that matters: the best one often makes two replies tie, and (BF) at a
// price that is off by a rounding error sees only one of them.
//
// The values of a curved follower's replies may touch without crossing. A regret of ε
// then means a price that is off by √ε, so there the distance to the tie must be small too.
func (m *master) passes(point []float64, reply follower.Reply) bool {
	if len(m.prices) == 0 || reply.Status != mip.Optimal {
		return false
	}
	for k, f := range m.run.Model.Followers {
		value := f.Objective.Expr.Eval(reply.Point)
		regret := f.Objective.Expr.Eval(point) - value
		if !(regret <= ir.RegretTol/2) {
			return false
		}
		isFar := func(step float64) bool { return !(math.Abs(step) <= ir.FeasibilityTol) }
		if regret > valueNoise*max(1, math.Abs(value)) && m.IsCurved(k) && slices.ContainsFunc(m.stepToTie(k, point, reply), isFar) {
			return false
		}
	}
	return true
}

// stepToTie returns the Newton step in the prices towards where follower k is indifferent
// between a point and its best reply. It is not finite if prices do not bear on that.
func (m *master) stepToTie(k int, point []float64, reply follower.Reply) []float64 {
	objective, given, best := m.run.Model.Followers[k].Objective.Expr, slices.Clone(point), slices.Clone(reply.Point)
	regret := func() float64 { return objective.Eval(given) - objective.Eval(best) }
	const nudge = 1e-4
	here, step, squares := regret(), make([]float64, len(m.prices)), 0.0
	for i, v := range m.prices {
		given[v], best[v] = point[v]+nudge, point[v]+nudge
		step[i] = (regret() - here) / nudge
		given[v], best[v], squares = point[v], point[v], squares+step[i]*step[i]
	}
	for i := range step {
		step[i] *= -here / squares
	}
	return step
}

// settleAtTouch runs (BF) where the replies of a point that did not pass would touch:
// at a double root, which is two Newton steps away.
func (m *master) settleAtTouch(ctx context.Context, point []float64, reply follower.Reply) error {
	if len(m.prices) == 0 || reply.Status != mip.Optimal {
		return nil
	}
	for k := range m.run.Model.Followers {
		step := m.stepToTie(k, point, reply)
		if !m.IsCurved(k) || slices.ContainsFunc(step, math.IsNaN) {
			continue
		}
		moved := slices.Clone(point)
		for i, v := range m.prices {
			moved[v] = min(max(point[v]+2*step[i], m.Problem.Vars[v].Lower), m.Problem.Vars[v].Upper)
		}
		if _, err := m.run.Settle(ctx, moved); err != nil {
			return err
		}
	}
	return nil
}
