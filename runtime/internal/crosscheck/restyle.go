package crosscheck

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// addFixedVars gives each level a variable that its bounds fix, in its objective and its first row.
func addFixedVars(m *ir.Bilevel, random *rand.Rand) {
	for _, level := range levels(m) {
		value := float64(random.IntN(3))
		zero := addUnbounded(m, level, value, false).Minus(ir.Const(value))
		m.Vars[len(m.Vars)-1].Upper = value
		if level.Objective.Expr = level.Objective.Expr.Plus(zero); len(level.Rows) > 0 {
			row := level.Rows[0]
			level.Rows[0] = ir.Between(row.Lower, row.Expr.Plus(zero), row.Upper).Named(row.Name, row.Origin)
		}
	}
}

// addObjectiveVars lets an equation define each objective that is a polynomial, as users of GAMS do.
func addObjectiveVars(m *ir.Bilevel, _ *rand.Rand) {
	for _, level := range levels(m) {
		if objective := &level.Objective; len(objective.Expr.Calls) == 0 {
			value := addUnbounded(m, level, math.Inf(-1), false)
			level.Rows = append(level.Rows, ir.Equal(objective.Expr.Minus(value), 0))
			objective.Expr = value
		}
	}
}

// copyDecisions lets the followers see a continuous copy of each of the leader's linking variables.
func copyDecisions(m *ir.Bilevel, _ *rand.Rand) {
	copies := map[int]ir.Expr{}
	for _, v := range analysis.Linking(m) {
		copies[v] = addUnbounded(m, &m.Leader, math.Inf(-1), false)
		m.Leader.Rows = append(m.Leader.Rows, ir.Equal(copies[v].Minus(ir.Variable(v)), 0))
	}
	leader := m.Leader
	m.Leader.Rows = nil
	substitute(m, func(v int) ir.Expr {
		if twin, has := copies[v]; has {
			return twin
		}
		return ir.Variable(v)
	})
	m.Leader = leader
}

// repeatRows states a linear row of each level again, in other units.
func repeatRows(m *ir.Bilevel, random *rand.Rand) {
	for _, level := range levels(m) {
		if len(level.Rows) > 0 {
			if row := level.Rows[random.IntN(len(level.Rows))]; row.Expr.IsLinear() {
				level.Rows = append(level.Rows, row.Scaled(float64(2+random.IntN(6))).Named("", row.Origin))
			}
		}
	}
}

// switchRows multiplies a variable in each linear row of the first follower by a binary
// variable of the leader, which its rows keep at 1.
func switchRows(m *ir.Bilevel, random *rand.Rand) {
	if len(m.Prices) > 0 {
		return
	}
	on, other := addUnbounded(m, &m.Leader, 0, true), addUnbounded(m, &m.Leader, 0, true)
	m.Vars[len(m.Vars)-2].Upper, m.Vars[len(m.Vars)-1].Upper = 1, 1
	// Propagation cannot tell that these rows leave the switch no choice.
	m.Leader.Rows = append(m.Leader.Rows, ir.AtLeast(on.Plus(other), 1), ir.AtLeast(on.Minus(other), 0))
	follower := &m.Followers[0]
	for i, row := range follower.Rows {
		if row.Expr.IsLinear() && len(row.Expr.Linear) > 0 {
			term := ir.Linear(row.Expr.Linear[random.IntN(len(row.Expr.Linear))])
			follower.Rows[i].Expr = row.Expr.Minus(term).Plus(term.Times(on))
		}
	}
}

// blocksToProducts drops the rows by which the leader blocks a variable of the first follower, and multiplies the
// variable by 0 or 1 in their place: everywhere or, if lowering it does no harm, outside the follower's rows.
func blocksToProducts(m *ir.Bilevel, random *rand.Rand) {
	follower := &m.Followers[0]
	found, ok := analysis.FindInterdiction(m, follower)
	if !ok || len(m.Prices) > 0 {
		return
	}
	done := map[int]bool{}
	for _, b := range found.Blocks {
		if done[b.Target] || !m.Leader.Objective.Expr.IsLinear() && len(done) == 0 {
			continue
		}
		done[b.Target] = true
		follower.Rows[b.Row] = ir.AtMost(ir.Variable(b.Target), b.Upper)
		before := slices.Clone(follower.Rows)
		substitute(m, func(v int) ir.Expr {
			if v == b.Target {
				return ir.Const(1).Minus(b.Blocked()).Times(ir.Variable(v))
			}
			return ir.Variable(v)
		})
		if follower.Rows[b.Row] = before[b.Row]; b.Monotone && random.IntN(2) == 0 {
			follower.Rows = before
		}
	}
}
