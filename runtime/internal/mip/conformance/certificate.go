package conformance

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

const tolerance = ir.FeasibilityTol

func (m *model) expect(holds bool, claim string) {
	if !holds {
		m.t.Helper()
		m.t.Fatalf("seed %d: expected that %s", m.seed, claim)
	}
}

func (m *model) solveAndCheck(lp mip.LP) mip.Status {
	ctx := m.t.Context()
	if m.random.IntN(4) == 0 {
		lp.Solve(ctx, inf, 1) // an unfinished solve must leave a state that can be resumed
	}
	cutoff, underCutoff := 10*m.small()+0.123, mip.Stopped
	if m.random.IntN(3) == 0 {
		underCutoff = lp.Solve(ctx, cutoff, 0)
	}
	status := lp.Solve(ctx, inf, 0)
	switch status {
	case mip.Optimal:
		m.checkPoint(lp.Values())
		m.checkOptimum(lp)
		m.checkTableau(lp)
		m.expect(underCutoff != mip.Infeasible || lp.Objective() > cutoff-tolerance, "the cutoff spares a better optimum")
	case mip.Unbounded:
		m.checkPoint(lp.Values())
		m.checkRay(lp.Ray())
		m.expect(underCutoff != mip.Infeasible, "the cutoff spares an unbounded LP")
	case mip.Infeasible:
		m.expect(len(lp.Ray()) == len(m.rows), "there is a multiplier for each row")
		y := slices.Clone(lp.Ray())
		largest := 0.0
		for i := range y {
			largest = max(largest, math.Abs(y[i])*m.rowUnit(&m.rows[i]))
		}
		for i := range y {
			y[i] /= largest
		}
		m.expect(m.lagrangian(0, y) > 0, "the multipliers prove infeasibility")
	default:
		m.expect(false, "the LP is solved, not "+status.String())
	}
	return status
}

func (m *model) checkPoint(values []float64) {
	for j, column := range m.columns {
		m.expect(values[j] >= column.Lower-tolerance && values[j] <= column.Upper+tolerance, "the bounds hold")
	}
	for i, row := range m.rows {
		m.expect(row.Violation(values) <= tolerance, "the rows hold")
		m.expect(math.Abs(row.Activity(values)-values[len(m.columns)+i]) <= tolerance, "the activities are those of the point")
	}
}

func (m *model) cost(point []float64) (cost float64) {
	for j, column := range m.columns {
		cost += column.Cost * point[j]
	}
	return cost
}

func (m *model) reducedCosts(costWeight float64, y []float64) []float64 {
	reduced := make([]float64, len(m.columns))
	for j, column := range m.columns {
		reduced[j] = costWeight * column.Cost
	}
	for i, row := range m.rows {
		for _, term := range row.Terms {
			reduced[term.Var] -= y[i] * term.Coef
		}
	}
	return reduced
}

// lagrangian is the bound that row multipliers prove on costWeight times the objective.
func (m *model) lagrangian(costWeight float64, y []float64) (bound float64) {
	add := func(rate, unit, lower, upper float64) {
		if least := min(rate*lower, rate*upper); math.Abs(rate)*unit > tolerance || math.Abs(least) < inf {
			bound += least
		}
	}
	for i, row := range m.rows {
		add(y[i], m.rowUnit(&row), row.Lower, row.Upper)
	}
	for j, rate := range m.reducedCosts(costWeight, y) {
		add(rate, m.unit[j], m.columns[j].Lower, m.columns[j].Upper)
	}
	return bound
}

func (m *model) checkOptimum(lp mip.LP) {
	value, y := lp.Objective(), lp.ReducedCosts()[len(m.columns):]
	margin := 10 * tolerance * max(1, math.Abs(value))
	m.expect(math.Abs(m.cost(lp.Values())-value) <= margin, "the objective is that of the point")
	m.expect(math.Abs(m.lagrangian(1, y)-value) <= margin, "the dual values prove the objective")
	for j, rate := range m.reducedCosts(1, y) {
		m.expect(math.Abs(rate-lp.ReducedCosts()[j])*m.unit[j] <= tolerance, "the reduced costs follow from the dual values")
	}
}

func (m *model) checkRay(ray []float64) {
	m.expect(len(ray) == len(m.columns), "the ray has an entry for each column")
	length := 0.0
	for j, change := range ray {
		length = max(length, math.Abs(change)/m.unit[j])
	}
	stays := func(change, unit, lower, upper float64) bool {
		return math.Abs(change) <= tolerance*unit*length || change > 0 && upper == inf || change < 0 && lower == -inf
	}
	for j, column := range m.columns {
		m.expect(stays(ray[j], m.unit[j], column.Lower, column.Upper), "the ray keeps the bounds")
	}
	for _, row := range m.rows {
		m.expect(stays(row.Activity(ray), m.rowUnit(&row), row.Lower, row.Upper), "the ray keeps the rows")
	}
	m.expect(m.cost(ray) < 0, "the ray lowers the objective")
}

// checkTableau tests a row of the tableau on a solution of the equations that is not the LP's.
func (m *model) checkTableau(lp mip.LP) {
	states := lp.Basis(nil)
	basic := m.random.IntN(len(states))
	if states[basic] != mip.Basic {
		return
	}
	point := make([]float64, len(m.columns), len(states))
	for j := range point {
		point[j] = m.random.NormFloat64() * m.unit[j]
	}
	for _, row := range m.rows {
		point = append(point, row.Activity(point))
	}
	entries := make([]float64, len(states))
	lp.TableauRow(basic, entries)
	sum, size := point[basic], math.Abs(point[basic])
	for j, entry := range entries {
		m.expect(entry == 0 || states[j] != mip.Basic, "the tableau is zero on basic variables")
		sum, size = sum+entry*point[j], size+math.Abs(entry*point[j])
	}
	m.expect(math.Abs(sum) <= tolerance*size, "the tableau row follows from the equations")
}
