package expand

import (
	"github.com/bilevelc/bilevelc/compiler/internal/sets"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// Entries receives the entries of a declaration from its loops, and so learns its index.
type Entries struct {
	b  *Builder
	in *instance
	// levels has one entry for each loop, and rounds one for each that is running.
	levels []level
	rounds []round
	root   branch
	count  int

	values []func() any
	bounds [][2]float64
	rows   []func(name string, rows []ir.Row) []ir.Row
	list   List
}

// level is one loop of an index.
type level struct {
	// set is what it runs over, or nil if that varies.
	set     *sets.Set
	setName string
	width   int
}

// round is a loop at one of its members, which has not always been noted in the branch yet.
type round struct {
	branch  *branch
	member  []sets.Value
	isNoted bool
}

// branch holds the members that a loop has run over, and under each those of the next loop.
type branch struct {
	members sets.Set
	under   []*branch
}

// Over makes a loop over a set a part of the index.
func (e *Entries) Over(s Set) Set {
	s.entries = e
	return s
}

// enter begins a loop over some or all members of a set. The caller ends it by dropping its round.
func (e *Entries) enter(set *sets.Set, name string, isWhole bool, width int) {
	depth, into := len(e.rounds), &e.root
	if depth == len(e.levels) {
		e.levels = append(e.levels, level{set: set, setName: name})
	}
	l := &e.levels[depth]
	if l.width = max(l.width, width, 1); l.set != set || !isWhole {
		l.set = nil
	}
	if depth > 0 {
		outer := e.note()
		into = &branch{}
		outer.under = append(outer.under, into)
	}
	e.rounds = append(e.rounds, round{branch: into})
}

// note adds the member of the innermost loop to its branch.
func (e *Entries) note() *branch {
	r := &e.rounds[len(e.rounds)-1]
	if !r.isNoted {
		r.branch.members.Append(r.member)
		r.isNoted = true
	}
	return r.branch
}

// Given adds an entry whose value, if it needs one, comes from a list or from the data.
func (e *Entries) Given() {
	e.count++
	checkSize(float64(e.count), e.in.d.span)
	if len(e.rounds) > 0 {
		e.note()
	}
}

// Is adds an entry of a parameter or a named expression. Its value is asked for later, if the data do not replace it.
func (e *Entries) Is(value func() any) {
	e.Given()
	e.values = append(e.values, value)
}

// Default adds an entry of a parameter, with its value for where the data give none.
func (e *Entries) Default(value func() any) {
	if e.Is(value); e.in.d.fallback == nil {
		e.in.d.fallback = &term{compute: func(f *frame) sets.Value {
			return e.b.Of(e.values[max(e.in.domain.find(f.slots), 0)]()).constant()
		}}
	}
}

// List is the values in brackets or the values of a tuple. An item is a number, a string, a List or a func() any.
type List []any

// List gives a parameter its values in the order of its loops, with a level of nesting for each.
func (e *Entries) List(items ...any) { e.list = append(List{}, items...) }

// Between adds a variable with its bounds.
func (e *Entries) Between(lower, upper any) {
	e.Given()
	e.bounds = append(e.bounds, [2]float64{e.b.Of(lower).number(), e.b.Of(upper).number()})
}

// Row adds a constraint with the relation <=, >= or ==.
func (e *Entries) Row(left any, relation string, right any) {
	e.Given()
	difference := e.b.Of(left).sum(-1, right)
	e.rows = append(e.rows, func(name string, rows []ir.Row) []ir.Row {
		return append(rows, newRow(name, difference, relation, e.in.d.span))
	})
}

// Range adds the constraint lower <= middle <= upper.
func (e *Entries) Range(lower, middle, upper any) {
	e.Given()
	low, mid, high := e.b.Of(lower).expr(), e.b.Of(middle).expr(), e.b.Of(upper).expr()
	e.rows = append(e.rows, func(name string, rows []ir.Row) []ir.Row { return appendRange(rows, name, low, mid, high, e.in.d.span) })
}

// loop returns an index that runs over the listed entries, and gives the frame a slot for each subscript.
func (e *Entries) loop(f *frame) *loop {
	if len(e.levels) == 0 && e.count > 0 {
		return nil
	}
	if len(e.levels) == 0 {
		e.levels = []level{{width: 1}}
	}
	l, product := &loop{span: e.in.d.span, isProduct: true, cost: 1, conditionCost: 1}, 1.0
	for _, level := range e.levels {
		if l.isProduct = l.isProduct && level.set != nil; l.isProduct {
			product *= float64(level.set.Len())
		}
	}
	l.isProduct = l.isProduct && product == float64(e.count)
	for depth, level := range e.levels {
		b := binding{setName: level.setName, span: l.span, width: level.width, firstSlot: len(f.slots)}
		for place := range level.width {
			b.freePlaces, f.slots = append(b.freePlaces, place), append(f.slots, 0)
		}
		b.set = func(f *frame) *sets.Set {
			if l.isProduct {
				return level.set
			}
			return e.membersUnder(f, l.bindings[:depth])
		}
		l.bindings = append(l.bindings, b)
	}
	return l
}

// membersUnder returns what a loop ran over while those around it were at the members in the frame.
func (e *Entries) membersUnder(f *frame, outer []binding) *sets.Set {
	at := &e.root
	for _, b := range outer {
		position := at.members.Find(f.slots[b.firstSlot:][:b.width])
		if position < 0 {
			return &sets.Set{}
		}
		at = at.under[position]
	}
	return &at.members
}
