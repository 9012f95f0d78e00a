package mps

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

// split divides a problem between the leader and the follower.
func (a *auxFile) split(p *ir.Problem, options Options) (*ir.Bilevel, error) {
	switch {
	case len(p.SOS1) > 0:
		return nil, ir.Errorf(p.SOS1[0].Origin.Span, "a bilevel model cannot hold SOS1 sets").Mendf("model them with binary variables")
	case len(p.Indicators) > 0:
		return nil, ir.Errorf(p.Indicators[0].Row.Origin.Span, "a bilevel model cannot hold indicator rows").Mendf("write them as linear rows")
	}
	if a.budgetKey.text != "" || len(a.interdictionCosts) > 0 {
		var err error
		if p, err = a.expandInterdiction(p); err != nil {
			return nil, err
		}
	}
	chosen, err := a.choose(p, options)
	if err == nil {
		chosen, err = withRangeParts(p, chosen, options)
	}
	if err != nil {
		return nil, err
	}

	costs := make([]ir.Term, len(a.costs))
	for k, column := range chosen.columns[:len(costs)] {
		costs[k] = ir.Term{Var: column, Coef: a.costs[k]}
	}
	start := ir.Span{Source: a.source, Line: 1, Column: 1}
	leader := ir.Level{Name: "leader", Objective: p.Objective, Span: p.Objective.Span}
	follower := ir.Level{
		Name:      "follower",
		Objective: ir.Objective{Expr: ir.Linear(costs...), Maximize: a.maximize, Span: cmp.Or(a.costSpan, start)},
		Span:      start,
	}
	follower.Vars, leader.Vars = divide(chosen.columns, len(p.Vars), func(i int) int { return i })
	follower.Rows, leader.Rows = divide(chosen.rows, len(p.Rows), func(i int) ir.Row { return p.Rows[i] })
	return &ir.Bilevel{Name: cmp.Or(a.name.text, p.Name), Vars: p.Vars, Leader: leader, Followers: []ir.Level{follower}}, nil
}

// divide returns the chosen items and the others, each in their original order.
func divide[T any](chosen []int, count int, item func(int) T) (in, out []T) {
	isChosen := marks(chosen, count)
	in, out = slices.Grow(in, len(chosen)), slices.Grow(out, count-len(chosen))
	for i := range count {
		if isChosen[i] {
			in = append(in, item(i))
		} else {
			out = append(out, item(i))
		}
	}
	return in, out
}

// selection is the follower's columns and rows, in the order of the AUX file.
type selection struct {
	columns, rows []int
	byIndex       bool
}

// choose reads the values of LC and LR as indices if all are whole numbers, and else as names.
func (a *auxFile) choose(p *ir.Problem, options Options) (selection, error) {
	isName := func(w word) bool {
		_, err := strconv.Atoi(w.text)
		return err != nil
	}
	if a.hasSections || slices.ContainsFunc(a.columns, isName) || slices.ContainsFunc(a.rows, isName) {
		return a.selectWith(p, byName)
	}
	indexed, err := a.selectWith(p, byIndex)
	indexed.byIndex = true
	if len(a.columns) == 0 || !slices.ContainsFunc(p.Vars, func(v ir.Var) bool { return v.Name == a.columns[0].text }) {
		return indexed, err
	}
	// The problem uses numbers as names, so both readings may fit.
	named, namedErr := a.selectWith(p, byName)
	switch {
	case namedErr != nil:
	case err != nil:
		return named, nil
	case !slices.Equal(named.columns, indexed.columns) || !slices.Equal(named.rows, indexed.rows):
		options.warn(ir.Errorf(a.columns[0].span, "LC and LR are read as indices, though they are also names in the problem file").
			Mendf("if names are meant, list them under @VARSBEGIN and @CONSTRSBEGIN"))
	}
	return indexed, err
}

// table is the columns or the rows of a problem.
type table struct {
	what  string
	count int
	name  func(int) string
}

// A finder returns the function that looks up a word in a table.
type finder func(table) func(word) (int, error)

func byName(t table) func(word) (int, error) {
	index := make(map[string]int, t.count)
	for i := range t.count {
		index[t.name(i)] = i
	}
	return func(w word) (int, error) {
		i, ok := index[w.text]
		if !ok {
			return 0, ir.Errorf(w.span, "the problem has no %s %s", t.what, quoted(w.text))
		}
		return i, nil
	}
}

func byIndex(t table) func(word) (int, error) {
	return func(w word) (int, error) {
		i, _ := strconv.Atoi(w.text)
		if i < 0 || i >= t.count {
			return 0, ir.Errorf(w.span, "there is no %s %d: the problem has %d", t.what, i, t.count).
				Mendf("indices start at 0, and N rows are not counted")
		}
		return i, nil
	}
}

func (a *auxFile) selectWith(p *ir.Problem, find finder) (s selection, err error) {
	s.columns, err = lookUp(a.columns, table{"column", len(p.Vars), func(i int) string { return p.Vars[i].Name }}, find)
	if err == nil {
		s.rows, err = lookUp(a.rows, table{"row", len(p.Rows), func(i int) string { return p.Rows[i].Name }}, find)
	}
	return s, err
}

func lookUp(words []word, t table, find finder) ([]int, error) {
	indexOf := find(t)
	indices, listedOn := make([]int, len(words)), make([]int32, t.count)
	for k, w := range words {
		i, err := indexOf(w)
		if err != nil {
			return nil, err
		}
		if listedOn[i] != 0 {
			return nil, ir.Errorf(w.span, "%s %s is already listed on line %d", t.what, quoted(w.text), listedOn[i])
		}
		indices[k], listedOn[i] = i, w.span.Line
	}
	return indices, nil
}
