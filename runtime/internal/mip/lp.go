package mip

import (
	"context"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

// Column is a variable of an LP.
type Column struct {
	Cost, Lower, Upper float64
}

// Row is Lower ≤ Terms ≤ Upper, with each variable at most once.
type Row struct {
	Terms        []ir.Term
	Lower, Upper float64
}

// LinearRow returns the linear part of a row, with its constant moved to the sides.
func LinearRow(row ir.Row) Row {
	return Row{Terms: row.Expr.Linear, Lower: row.Lower - row.Expr.Constant, Upper: row.Upper - row.Expr.Constant}
}

// Activity returns the value of the row's terms at a point.
func (r *Row) Activity(point []float64) float64 {
	activity := 0.0
	for _, t := range r.Terms {
		activity += t.Coef * point[t.Var]
	}
	return activity
}

// Violation returns how far the point lies outside the row's sides; inside it is not positive.
func (r *Row) Violation(point []float64) float64 {
	activity := r.Activity(point)
	return max(r.Lower-activity, activity-r.Upper)
}

// State is the place of a variable in a basis.
type State uint8

const (
	// Basic variables are those that the basis solves for.
	Basic State = iota
	// AtLower is a nonbasic variable at its lower bound.
	AtLower
	// AtUpper is a nonbasic variable at its upper bound.
	AtUpper
	// AtZero is a nonbasic variable without bounds.
	AtZero
)

// LP is a linear program to minimize that is changed and solved again from its
// last basis. One goroutine uses it at a time.
//
// With n columns, variable j < n is a column and variable n+i is the activity of
// row i, bounded by the row's sides. Slices that it returns are its own: they
// hold until the next call of Solve, AddRows or DeleteRows and must not be changed.
type LP interface {
	// SetBounds changes the bounds of a column or, from n on, the sides of a row.
	SetBounds(variable int, lower, upper float64)
	SetCost(column int, cost float64)
	// AddRows appends rows, with their activities basic. It copies the terms.
	AddRows(rows ...Row)
	// DeleteRows removes the rows i with drop[i], basic or not, and keeps the order of the rest.
	DeleteRows(drop []bool)

	// Solve returns Infeasible also once the objective is proved to exceed cutoff,
	// which may be +Inf. It returns Stopped when the context ends or, if
	// iterations is positive, after that many.
	Solve(ctx context.Context, cutoff float64, iterations int) Status
	// Objective is the optimal value. After Stopped it is an estimate from below, not a proof.
	Objective() float64
	// Values holds all n+m variables: optimal after Optimal, feasible after Unbounded.
	Values() []float64
	// ReducedCosts holds all n+m variables after Optimal. That of a row's activity
	// is its dual value: the rate at which the objective changes with the active side.
	ReducedCosts() []float64
	// Ray is, after Unbounded, a direction over the n columns that stays feasible
	// and lowers the objective. After Infeasible it is m row multipliers y such that
	// the least value of Σ yᵢ·activityᵢ within the sides exceeds the greatest within
	// the column bounds; or nil, if the cutoff or crossed bounds ended the solve.
	Ray() []float64
	// Iterations counts the pivots of all solves so far.
	Iterations() int

	// Basis appends the states of all n+m variables to buffer.
	Basis(buffer []State) []State
	// SetBasis installs n+m states. It repairs a basis that is singular or of the wrong size.
	SetBasis(states []State)
	// TableauRow fills the n+m entries of row, after Optimal, so that on every
	// solution of the equations x[basic] + Σ row[j]·x[j] = 0, summed over nonbasic j.
	// The entries of basic variables are zero.
	TableauRow(basic int, row []float64)

	// Close frees what the garbage collector cannot.
	Close()
}

// NewLP creates an LP. It copies its arguments.
type NewLP func(columns []Column, rows []Row) LP

// Relaxation returns the linear relaxation of a problem to minimize, less its objective's constant.
func Relaxation(newLP NewLP, problem *ir.Problem) LP {
	columns, rows := make([]Column, len(problem.Vars)), make([]Row, len(problem.Rows))
	for j, v := range problem.Vars {
		columns[j] = Column{Lower: v.Lower, Upper: v.Upper}
	}
	for _, t := range problem.Objective.Expr.Linear {
		columns[t.Var].Cost = t.Coef
	}
	for i, row := range problem.Rows {
		rows[i] = LinearRow(row)
	}
	return newLP(columns, rows)
}

// BasisAt returns the states that a point gives to the variables of an LP. At a vertex they are part
// of a basis, from which a first solve goes on without losing feasibility.
func BasisAt(columns []Column, rows []Row, point []float64) []State {
	states := make([]State, 0, len(columns)+len(rows))
	add := func(value, lower, upper float64) {
		switch {
		case value <= lower+ir.LPTol:
			states = append(states, AtLower)
		case value >= upper-ir.LPTol:
			states = append(states, AtUpper)
		default:
			states = append(states, Basic)
		}
	}
	for j, column := range columns {
		add(point[j], column.Lower, column.Upper)
	}
	for i := range rows {
		add(rows[i].Activity(point), rows[i].Lower, rows[i].Upper)
	}
	return states
}

// AreBasic says of each variable of an LP whether it is basic.
func AreBasic(lp LP) (isBasic []bool) {
	for _, state := range lp.Basis(nil) {
		isBasic = append(isBasic, state == Basic)
	}
	return isBasic
}
