package emit

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
)

// sheet is a problem in the form of a file: its names are legal and unique, and
// each row has one side or is a range that the format holds exactly.
type sheet struct {
	name          string
	comments      []string
	vars          []column
	objectiveName string
	objective     ir.Objective
	rows          []sheetRow
	sets          []ir.SOS1

	names *namer
	legal func(string) string
	// ranges says that the format has rows with two sides.
	ranges bool
}

// column is as much of a variable as a file holds.
type column struct {
	Name         string
	Lower, Upper float64
	Integer      bool
}

// polynomial is as much of an expression as a row of a file holds.
type polynomial struct {
	Linear    []ir.Term
	Quadratic []ir.Product
}

// sheetRow is a row with the side rhs. A range reaches width from there.
type sheetRow struct {
	name       string
	role       string
	expr       polynomial
	rhs, width float64
	// An indicator row holds where the variable on has the value when, '0' or '1'. For any other row, when is 0.
	on    int32
	when  byte
	sense byte // L, G or E
}

func newSheet(name string, vars []ir.Var, addedColumns, expectedRows int, legal func(string) string, ranges bool) *sheet {
	s := &sheet{name: legal(cmp.Or(name, "model")), vars: make([]column, len(vars), len(vars)+addedColumns), legal: legal, ranges: ranges}
	s.rows, s.names = make([]sheetRow, 0, expectedRows), newNamer("~", cap(s.vars)+expectedRows)
	for j := range vars {
		x, v := &vars[j], &s.vars[j]
		if *v = (column{s.names.unique(legal(x.Name)), x.Lower, x.Upper, x.Integer}); v.Integer {
			// GLPK refuses an integer column with a fractional bound.
			v.Lower, v.Upper = math.Ceil(v.Lower-ir.IntegralityTol), math.Floor(v.Upper+ir.IntegralityTol)
		}
	}
	s.objectiveName = s.names.unique("objective")
	return s
}

// masterSheet lays out a master for a target, in the MPS or the LP format.
func masterSheet(master *reformulations.Master, target Target, mps bool) (*sheet, error) {
	p := master.Problem
	if err := target.checkConstructs(p); err != nil {
		return nil, err
	}
	if err := checkSizes(p); err != nil {
		return nil, err
	}
	comments := header(master, target)
	sets, switched := p.SOS1, []ir.SOS1(nil)
	if target.setsAsIndicators && len(sets) > 0 {
		sets, switched = nil, sets
		comments = append(comments, "Each SOS1 set is written as indicator rows, which need no big-M either.")
	}
	if advice := target.Advice(p); advice != "" {
		comments = append(comments, advice+".")
	}
	columns, rows := switchesOf(switched)
	s := newSheet(p.Name, p.Vars, columns+1, len(p.Rows)+len(p.Indicators)+rows, solverName, mps)
	s.comments = comments
	s.setObjective(p.Objective, mps && target.minimizesMPS)
	if target.constantAsColumn && s.objective.Expr.Constant != 0 || len(s.vars) == 0 {
		s.moveConstantToColumn()
	}
	for i, row := range p.Rows {
		s.addRow(row, i, nil)
	}
	for i := range p.Indicators {
		s.addIndicator(&p.Indicators[i], len(p.Rows)+i)
	}
	for i := range switched {
		s.addSwitches(&switched[i], p.Vars)
	}
	s.uncrossBounds()
	if mps && len(p.Indicators)+len(switched) > 0 {
		s.putQuadraticRowsLast()
	}
	if len(s.rows) == 0 {
		// GLPK reads no LP file without a row.
		s.addRow(ir.Row{Name: "always_true", Upper: math.Inf(1)}, 0, nil)
	}
	s.sets = make([]ir.SOS1, 0, len(sets))
	for i, set := range sets {
		if len(set.Vars) > 1 {
			set.Name = s.names.unique(s.legal(cmp.Or(set.Name, "sos_"+strconv.Itoa(i+1))))
			s.sets = append(s.sets, set)
		}
	}
	return s, nil
}

func header(master *reformulations.Master, target Target) []string {
	meaning := map[reformulations.Worth]string{
		reformulations.Exact:      "its optimal points solve the bilevel problem",
		reformulations.Converged:  "its optimal value is the bilevel optimum, and a point needs bilevelc verify",
		reformulations.Relaxation: "its optimal value is a bound on the bilevel optimum",
		reformulations.Unproved:   "it rests on --big-m, and may have lost the bilevel optimum",
	}
	var lines []string
	if master.Worth != "" {
		lines = append(lines, fmt.Sprintf("%s: %s.", master.Worth, meaning[master.Worth]))
	}
	if master.Reformulation != "" {
		lines = append(lines, fmt.Sprintf("The %s reformulation, written by bilevelc for %s.", master.Reformulation, target.Name))
	}
	if vars := master.Problem.Vars; len(vars) > 0 && vars[len(vars)-1] == reformulations.DecisionOnly() {
		lines = append(lines, "Only the leader's values in a solution mean something: bilevelc verify adds the followers' replies.")
	}
	return lines
}

func (s *sheet) setObjective(objective ir.Objective, mustMinimize bool) {
	s.objective = objective
	if mustMinimize && objective.Maximize {
		s.objective = ir.Objective{Expr: objective.Expr.Scaled(-1)}
		s.comments = append(s.comments, "The objective is negated: the model maximizes, and this file minimizes.")
	}
}

func (s *sheet) moveConstantToColumn() {
	e := s.objective.Expr
	s.vars = append(s.vars, column{Name: s.names.unique("constant_one"), Lower: 1, Upper: 1})
	e.Linear, e.Constant = append(slices.Clip(e.Linear), ir.Term{Var: len(s.vars) - 1, Coef: e.Constant}), 0
	s.objective.Expr = e
}

// addRow adds the rows that stand for one: none if it is free, and two for a range that the format cannot hold.
func (s *sheet) addRow(row ir.Row, index int, indicator *ir.Indicator) {
	name := row.Name
	if name == "" {
		name = cmp.Or(row.Origin.Role, "row") + "_" + strconv.Itoa(index+1)
	}
	name = s.legal(name)
	row = ir.Between(row.Lower, row.Expr, row.Upper).Named(name, row.Origin)
	add := func(suffix string, sense byte, rhs, width float64) {
		added := sheetRow{name: s.names.unique(name + suffix), role: row.Origin.Role, expr: polynomial{row.Expr.Linear, row.Expr.Quadratic}, sense: sense, rhs: rhs, width: width}
		if indicator != nil {
			if added.on, added.when = int32(indicator.Var), '1'; indicator.Negated {
				added.when = '0'
			}
		}
		s.rows = append(s.rows, added)
	}
	hasLower, hasUpper := !math.IsInf(row.Lower, -1), !math.IsInf(row.Upper, 1)
	width := row.Upper - row.Lower
	mayRange := s.ranges && width > 0 && width < solverInfinity && indicator == nil && row.Expr.IsLinear()
	switch {
	case !hasLower && !hasUpper:
	case !hasLower:
		add("", 'L', row.Upper, 0)
	case !hasUpper:
		add("", 'G', row.Lower, 0)
	case width == 0:
		add("", 'E', row.Lower, 0)
	case mayRange && row.Lower+width == row.Upper:
		add("", 'G', row.Lower, width)
	case mayRange && row.Upper-width == row.Lower:
		add("", 'L', row.Upper, width)
	default:
		add("_lo", 'G', row.Lower, 0)
		add("_up", 'L', row.Upper, 0)
	}
}

// addIndicator settles an indicator whose variable is fixed, since not all readers count that as binary.
func (s *sheet) addIndicator(indicator *ir.Indicator, index int) {
	switch v := s.vars[indicator.Var]; {
	case v.Lower < v.Upper:
		s.addRow(indicator.Row, index, indicator)
	case (v.Lower == 0) == indicator.Negated:
		s.addRow(indicator.Row, index, nil)
	}
}

// putQuadraticRowsLast is for Gurobi, which misreads an indicator row that stands after a quadratic one.
func (s *sheet) putQuadraticRowsLast() {
	slices.SortStableFunc(s.rows, func(a, b sheetRow) int { return min(len(a.expr.Quadratic), 1) - min(len(b.expr.Quadratic), 1) })
}

// uncrossBounds turns a bound that no value meets into a row: readers reject it, where they should find the problem infeasible.
func (s *sheet) uncrossBounds() {
	for j := range s.vars {
		if v := &s.vars[j]; v.Lower > v.Upper {
			s.addRow(ir.AtMost(ir.Variable(j), v.Upper).Named("upper_"+v.Name, ir.Origin{}), 0, nil)
			v.Upper = v.Lower
		}
	}
}
