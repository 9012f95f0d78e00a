package expand

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/internal/syntax"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// rowsFunc appends the rows of one entry of a constraint.
type rowsFunc func(f *frame, name string, rows []ir.Row) []ir.Row

func (r *resolver) constraint(s *syntax.Constraint) {
	var appendRows rowsFunc
	if len(s.Relations) == 1 {
		appendRows = r.comparison(s)
	} else {
		appendRows = r.between(s)
	}
	r.expect(constraints, 1)
	r.expectNames()
	r.d.evaluate = func(f *frame, in *instance) {
		f.makeRows(in, func(_ int, name string, rows []ir.Row) []ir.Row { return appendRows(f, name, rows) })
	}
}

func (f *frame) makeRows(in *instance, appendRows func(position int, name string, rows []ir.Row) []ir.Row) {
	level := f.level(in)
	f.use(constraints, in.domain.size, in.d.span)
	level.Rows = slices.Grow(level.Rows, in.domain.size)
	in.rows = append(make([]int32, 0, in.domain.size+1), int32(len(level.Rows)))
	for position, tuple := range in.domain.all(f) {
		name := ""
		if in.d.name != "" {
			name = f.name(in, tuple)
		}
		level.Rows = appendRows(position, name, level.Rows)
		in.rows = append(in.rows, int32(len(level.Rows)))
	}
}

func (r *resolver) comparison(s *syntax.Constraint) rowsFunc {
	left, right := r.term(s.Left, asNumber), r.term(s.Relations[0].Right, asNumber)
	operator, at := s.Relations[0].Operator.Text, s.Extent.Span(r.text)
	return func(f *frame, name string, rows []ir.Row) []ir.Row {
		var difference ir.Sum
		left.addTo(f, 1, &difference)
		right.addTo(f, -1, &difference)
		return append(rows, newRow(name, difference.Expr(), operator, at))
	}
}

// newRow returns the row "e operator 0".
func newRow(name string, e ir.Expr, operator string, at ir.Span) ir.Row {
	measure(e, 0, at)
	side := 0 - e.Constant // not −0
	e.Constant = 0
	row := ir.Row{Name: name, Expr: e, Lower: math.Inf(-1), Upper: math.Inf(1), Origin: ir.Origin{Span: at}}
	if operator != "<=" {
		row.Lower = side
	}
	if operator != ">=" {
		row.Upper = side
	}
	if math.IsInf(row.Lower, 1) || math.IsInf(row.Upper, -1) {
		panic(ir.Errorf(at, "nothing can meet this constraint, whose side is %v", side).Mendf("look for a parameter that is inf, or a min or max over nothing"))
	}
	return row
}

// between resolves a range. It is one row where its limits are constant and in order, and else two.
func (r *resolver) between(s *syntax.Constraint) rowsFunc {
	first, second := s.Relations[0], s.Relations[1]
	if first.Operator.Text != second.Operator.Text || first.Operator.Text != "<=" && first.Operator.Text != ">=" {
		panic(r.errorf(second.Operator, "the two relations of a range must be both <= or both >=, in one direction").
			Mendf(`write 1 <= y <= 3, or two constraints, each ending with ";"`))
	}
	low, middle, high := r.term(s.Left, asNumber), r.term(first.Right, asNumber), r.term(second.Right, asNumber)
	r.checkRange(s, low.isConstant())
	if first.Operator.Text == ">=" {
		low, high = high, low
	}
	at := s.Extent.Span(r.text)
	return func(f *frame, name string, rows []ir.Row) []ir.Row {
		return appendRange(rows, name, low.expr(f), middle.expr(f), high.expr(f), at)
	}
}

func appendRange(rows []ir.Row, name string, lower, e, upper ir.Expr, at ir.Span) []ir.Row {
	above, below := newRow(name, e.Minus(lower), ">=", at), newRow(name, e.Minus(upper), "<=", at)
	if lower.IsConstant() && upper.IsConstant() && above.Lower <= below.Upper {
		above.Upper = below.Upper
		return append(rows, above)
	}
	if name != "" {
		above.Name, below.Name = name+".lower", name+".upper"
	}
	return append(rows, above, below)
}

func (r *resolver) dual(e *syntax.Call) term {
	at := r.span(e)
	if r.constantFor != "" {
		panic(notConstant(r.constantFor, "a shadow price varies", at))
	}
	ref, ok := r.arguments(e, 1)[0].(*syntax.Reference)
	if !ok || r.slotOf(ref.Name) >= 0 {
		panic(r.errorf(e, "dual takes the name of a follower's constraint").Mendf("name the constraint, as in balance: a == b; and write dual(balance)"))
	}
	t := r.target(ref)
	switch {
	case t.d.kind != constraintKind:
		panic(r.errorf(ref, "%s is %s, not a constraint", t.d.name, t.d.kind).Mendf("for the price of a bound, write the bound as a named constraint"))
	case t.d.block == r.leader:
		panic(r.errorf(ref, "%s is the leader's constraint; only a follower's has a shadow price", t.d.name))
	}
	return term{span: at, add: func(f *frame, factor float64, total *ir.Sum) { t.addPrice(f, factor, total, at) }}
}

func (t *target) addPrice(f *frame, factor float64, total *ir.Sum, at ir.Span) {
	if !f.followersDone {
		panic(ir.Errorf(at, "a follower cannot use dual(...), directly or through a let").Mendf("use it in the leader's block only"))
	}
	in, position := t.locate(f)
	for row := in.rows[position]; row < in.rows[position+1]; row++ {
		f.use(terms, 1, at)
		total.AddTerm(f.price(t.d.block.first+in.member, int(row), at), factor)
	}
}

// price returns the leader's variable for the shadow price of a follower's row.
func (x *expander) price(follower, row int, at ir.Span) int {
	v, known := x.prices[[2]int{follower, row}]
	if !known {
		m := &x.model
		v = len(m.Vars)
		x.prices[[2]int{follower, row}] = v
		name := "dual(" + m.Followers[follower].Rows[row].Name + ")"
		m.Vars = append(m.Vars, ir.Var{Name: name, Lower: math.Inf(-1), Upper: math.Inf(1), Origin: ir.Origin{Span: at}})
		m.Leader.Vars = append(m.Leader.Vars, v)
		m.Prices = append(m.Prices, ir.Price{Var: v, Follower: follower, Row: row, Scale: 1})
	}
	return v
}
