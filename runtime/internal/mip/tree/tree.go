// Package tree is the one branch-and-cut of bilevelc. It minimizes over an LP and
// leaves every other condition to handlers: its own for integrality, SOS1 sets
// and indicators, and then those of the nonlinear terms and the bilevel methods.
package tree

import (
	"context"
	"errors"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

// Config extends a tree. All of it is optional. With several threads, its
// functions are called from several goroutines.
type Config struct {
	// Handlers makes the handlers of one thread, in the order that they enforce.
	Handlers func() []Handler
	// Priority ranks integer variables: a fractional one of higher rank is branched on first.
	Priority func(v int) int
	// Cutoff returns the value of the best point known outside the tree, or +Inf.
	Cutoff func() float64
	// Incumbent returns the first columns of that point, or nil. Those that a search around it must leave free are NaN.
	Incumbent func() []float64
	// Found receives each point that all handlers accept and that is the best so far.
	Found func(point []float64)
	// Complete sets the columns of a heuristic's point that follow from the others, before it is checked.
	Complete func(point []float64) []float64
	// Progress receives a valid bound and the counts of this solve, now and then.
	Progress func(bound float64, nodes, cuts int)
	// Ledger asks for an exact search, and is told if it cannot be had.
	Ledger *mip.Ledger
	// KnownOptimum turns on the debug mode: Solve fails with ErrLostOptimum the
	// moment that a cut, a bound, a branching or a pruning removes this point.
	KnownOptimum []float64
}

// Tree solves one linear problem, again and again with other bounds and sides.
type Tree struct {
	config     Config
	newLP      mip.NewLP
	columns    []mip.Column
	rows       []mip.Row
	integer    []bool
	integers   []int
	sets       []ir.SOS1
	indicators []ir.Indicator
	constant   float64
	// heavyRows lists the rows that isHeavy picks.
	heavyRows []int
	tightRows []tightRow
	enclosure enclosure
	nonzeros  int
	// step is the distance between the values that the objective can take, or 0.
	step float64
	// hardEffort is the effort after which a solve gets general cuts. It follows their cost and success.
	hardEffort   int
	maxOpenBytes int
	workers      []*worker
}

// New returns a tree for a linear problem to minimize.
func New(problem *ir.Problem, newLP mip.NewLP, config Config) (*Tree, error) {
	if problem.Objective.Maximize || !problem.IsLinear() {
		return nil, errors.New("the tree takes only linear problems to minimize")
	}
	n := len(problem.Vars)
	t := &Tree{
		config: config, hardEffort: firstHardEffort, maxOpenBytes: maxOpenBytes, newLP: newLP, sets: problem.SOS1, indicators: problem.Indicators,
		columns: make([]mip.Column, n), rows: make([]mip.Row, len(problem.Rows)), integer: make([]bool, n),
		tightRows: tightRowsOf(problem), constant: problem.Objective.Expr.Constant, step: analysis.Step(problem.Objective.Expr, problem.Vars),
	}
	for j, v := range problem.Vars {
		if t.integer[j] = v.Integer; v.Integer {
			t.integers = append(t.integers, j)
		}
		t.SetBounds(j, v.Lower, v.Upper)
	}
	for _, term := range problem.Objective.Expr.Linear {
		t.columns[term.Var].Cost = term.Coef
	}
	for i, row := range problem.Rows {
		t.nonzeros += len(row.Expr.Linear)
		if t.rows[i] = mip.LinearRow(row); t.isHeavy(t.rows[i]) {
			t.heavyRows = append(t.heavyRows, i)
		}
	}
	return t, nil
}

// SetBounds changes a variable's bounds for the next solve.
func (t *Tree) SetBounds(v int, lower, upper float64) {
	t.columns[v].Lower, t.columns[v].Upper = t.roundInward(v, lower, upper)
}

// SetSides changes a row's sides for the next solve.
func (t *Tree) SetSides(row int, lower, upper float64) {
	t.rows[row].Lower, t.rows[row].Upper = lower, upper
}

// SetCosts changes the objective of a problem without integer variables for the next solve.
func (t *Tree) SetCosts(costs []float64) {
	for j, cost := range costs {
		if cost != t.columns[j].Cost {
			t.columns[j].Cost = cost
			for _, w := range t.workers {
				w.lp.SetCost(j, cost)
			}
		}
	}
}

// Dual returns the shadow price of a row, after an LP has been solved to its optimum.
func (t *Tree) Dual(row int) float64 { return t.workers[0].lp.ReducedCosts()[len(t.columns)+row] }

// Solve searches from the root, keeping only the basis and the branching history
// of an earlier solve. The status and the bound speak of the points that are
// better than the cutoffs: Infeasible means that there is none.
func (t *Tree) Solve(ctx context.Context, limits mip.Limits) (mip.Result, error) {
	if t.config.Ledger.IsExact() {
		t.enclosure.cover(t)
	} else {
		t.enclosure = enclosure{}
	}
	return newSearch(t, limits).run(ctx)
}

// Close frees the LPs.
func (t *Tree) Close() {
	for _, w := range t.workers {
		w.lp.Close()
	}
	t.workers = nil
}

func (t *Tree) roundInward(v int, lower, upper float64) (float64, float64) {
	if t.integer[v] {
		return num.Inward(lower, upper)
	}
	return lower, upper
}

func (t *Tree) objectiveAt(point []float64) float64 {
	value := t.constant
	for j, column := range t.columns {
		value += column.Cost * point[j]
	}
	return value
}

// satisfiesRows reports whether a point meets the rows and bounds of the problem itself.
func (t *Tree) satisfiesRows(point []float64, tolerance float64) bool {
	for j, column := range t.columns {
		if !(point[j] >= column.Lower-tolerance && point[j] <= column.Upper+tolerance) {
			return false
		}
	}
	for i := range t.rows {
		if t.rows[i].Violation(point) > tolerance {
			return false
		}
	}
	return t.worstLeak(point) == 0
}

// Pivots counts the simplex iterations of all solves so far.
func (t *Tree) Pivots() (pivots int) {
	for _, w := range t.workers {
		pivots += w.pivots()
	}
	return pivots
}
