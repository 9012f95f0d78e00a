package expand

import (
	"iter"

	"github.com/bilevelc/bilevelc/compiler/internal/sets"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// Set is a declared or a computed set, or a slice of one.
type Set struct {
	b   *Builder
	d   *declaration
	set *sets.Set
	// pattern is that of Where, and entries is told of a loop that is a part of an index.
	pattern []any
	entries *Entries
}

func (s Set) members() *sets.Set {
	if s.d == nil {
		return s.set
	}
	_, at := s.b.now()
	return s.b.x.need(s.d, 0, at).set
}

// Range returns the integers from first to last.
func (b *Builder) Range(first, last any) Set {
	_, at := b.now()
	ends := [2]float64{b.Of(first).number(), b.Of(last).number()}
	return b.once(ends, func() Set { return Set{set: integersBetween(ends[0], ends[1], [2]ir.Span{at, at}, at)} })
}

// Once computes a set only at the first call with this number.
func (b *Builder) Once(number int, compute func() Set) Set { return b.once(number, compute) }

func (b *Builder) once(key any, compute func() Set) Set {
	if b.known[key] == nil {
		b.known[key] = compute().members()
	}
	return Set{b: b, set: b.known[key]}
}

// Members returns the set of these members, of which each is a value or a List.
func (b *Builder) Members(members ...any) Set {
	f, at := b.now()
	set := &sets.Set{}
	for _, member := range members {
		f.addOnce(set, b.member(member), at)
	}
	return Set{b: b, set: set}
}

// Collect returns the set of what some loops add, without repeats.
func (b *Builder) Collect(loops func(Add)) Set {
	f, at := b.now()
	set := &sets.Set{}
	loops(func(member any) { f.add(set, b.member(member), at) })
	return Set{b: b, set: set}
}

func (b *Builder) member(member any) []sets.Value {
	if values, isTuple := member.(List); isTuple {
		return b.tuple(values)
	}
	return b.tuple([]any{member})
}

func (b *Builder) tuple(values []any) []sets.Value {
	tuple := make([]sets.Value, len(values))
	for i, value := range values {
		tuple[i] = b.Of(value).constant()
	}
	return tuple
}

// Union returns the members of s, and then those that only the other set has.
func (s Set) Union(other Set) Set { return s.combine("union", other) }

// Inter returns the members of s that the other set has.
func (s Set) Inter(other Set) Set { return s.combine("inter", other) }

// Diff returns the members of s that the other set lacks.
func (s Set) Diff(other Set) Set { return s.combine("diff", other) }

func (s Set) combine(operator string, other Set) Set {
	f, at := s.b.now()
	return Set{b: s.b, set: f.combine(s.members(), operator, other.members(), at)}
}

// Card returns the number of members.
func (s Set) Card() Value { return s.b.Of(s.members().Len()) }

// Has reports whether these values make a member.
func (s Set) Has(values ...any) bool {
	f, at := s.b.now()
	return f.has(s.members(), s.b.tuple(values), at)
}

// Where selects the tuples that match a pattern. A loop over them gets the values at its nil places.
func (s Set) Where(pattern ...any) Set {
	s.pattern = pattern
	return s
}

// All runs once for each member.
func (s Set) All() func(yield func() bool) {
	return func(yield func() bool) { s.each(0, func([]sets.Value) bool { return yield() }) }
}

// Each runs over members of one value.
func (s Set) Each() iter.Seq[Value] {
	return func(yield func(Value) bool) {
		s.each(1, func(member []sets.Value) bool { return yield(Value{b: s.b, scalar: member[0]}) })
	}
}

// Pairs runs over members of two values.
func (s Set) Pairs() iter.Seq2[Value, Value] {
	return func(yield func(Value, Value) bool) {
		s.each(2, func(member []sets.Value) bool {
			return yield(Value{b: s.b, scalar: member[0]}, Value{b: s.b, scalar: member[1]})
		})
	}
}

// Tuples runs over members of so many values.
func (s Set) Tuples(width int) iter.Seq[[]Value] {
	return func(yield func([]Value) bool) {
		s.each(width, func(member []sets.Value) bool {
			values := make([]Value, width)
			for i := range values {
				values[i] = Value{b: s.b, scalar: member[i]}
			}
			return yield(values)
		})
	}
}

// each visits the free values of the selected members. A width of 0 takes any.
func (s Set) each(width int, visit func([]sets.Value) bool) {
	f, at := s.b.now()
	set := s.members()
	b := binding{set: func(*frame) *sets.Set { return set }, span: at, width: max(width, len(s.pattern))}
	if b.width == 0 {
		b.width = set.Width()
	}
	for place := range b.width {
		if s.pattern == nil || s.pattern[place] == nil {
			b.freePlaces = append(b.freePlaces, place)
			continue
		}
		b.fixedPlaces, b.fixedSlots = append(b.fixedPlaces, place), append(b.fixedSlots, len(f.slots))
		f.slots = append(f.slots, s.b.Of(s.pattern[place]).constant())
	}
	b.firstSlot, f.slots = len(f.slots), append(f.slots, make([]sets.Value, len(b.freePlaces))...)
	selected, member, e := b.selection(f), f.slots[b.firstSlot:], s.entries
	if e != nil {
		name := ""
		if s.d != nil {
			name = s.d.name
		}
		e.enter(set, name, s.pattern == nil, len(member))
		defer func() { e.rounds = e.rounds[:len(e.rounds)-1] }()
	}
	for i := range selected.size {
		f.use(steps, 1, at)
		if b.bind(f, &selected, i); e != nil {
			r := &e.rounds[len(e.rounds)-1]
			r.member, r.isNoted = member, false
		}
		if !visit(member) {
			return
		}
	}
}
