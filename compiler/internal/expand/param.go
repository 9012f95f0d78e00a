package expand

import (
	"slices"

	"github.com/bilevelc/bilevelc/compiler/internal/sets"
	"github.com/bilevelc/bilevelc/compiler/internal/syntax"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// nested is a value, or a list or an object of them, from a model or a JSON file.
type nested struct {
	term
	shape shape
	items []nested
	// key is its name in the object that holds it.
	key sets.Value
}

type shape uint8

const (
	single shape = iota
	list
	object
)

func (r *resolver) param(s *syntax.Param) {
	if s.Default != nil {
		r.d.fallback = &term{}
		d := r.d
		isNotRead := func(*frame) bool { return d.givenAt == 0 }
		r.provided(isNotRead, 0, func() { *d.fallback = r.constantTerm(s.Default, asEither, "a parameter") })
		r.d.evaluate = func(f *frame, in *instance) { f.newFiller(in).finish(in.d.span) }
	}
	if s.Value != nil {
		r.paramValue(s.Value)
	}
}

func (r *resolver) paramValue(e syntax.Expr) {
	r.d.givenAt = r.d.span.Line
	value := r.nested(e)
	r.d.evaluate = func(f *frame, in *instance) {
		p := f.newFiller(in)
		if value.shape == single {
			for position := range in.domain.all(f) {
				in.values[position] = value.value(f)
			}
			return
		}
		p.fill(&value, 0, nil)
		p.finish(value.span)
	}
}

func (r *resolver) nested(e syntax.Expr) nested {
	switch e.(type) {
	case *syntax.Braces, *syntax.Tuple:
		if r.d.indexed != nil {
			panic(r.errorf(e, "the values of a parameter stand in square brackets").Mendf("write param c[I] = [4, 5.5, 6];"))
		}
	}
	written, ok := e.(*syntax.List)
	if !ok {
		return nested{term: r.constantTerm(e, asEither, "a parameter")}
	}
	// Each item is evaluated once, not once a round of the index.
	operands := r.operands
	n := nested{term: term{span: r.span(e)}, shape: list, items: make([]nested, len(written.Items))}
	r.uncertain(func() {
		for i, item := range written.Items {
			n.items[i] = r.nested(item)
		}
	})
	r.operands = operands
	return n
}

// filler gives a parameter its values.
type filler struct {
	*frame
	in *instance
	// warned is set once a key outside the index has been remarked on.
	warned bool
}

func (f *frame) newFiller(in *instance) *filler {
	in.values = slices.Repeat([]sets.Value{sets.None}, in.domain.size)
	return &filler{frame: f, in: in}
}

// fill stores what is nested below the subscripts in prefix, which the bindings before level gave.
func (p *filler) fill(n *nested, level int, prefix []sets.Value) {
	var bindings []binding
	if p.in.d.index != nil {
		bindings = p.in.d.index.bindings
	}
	switch {
	case n.shape == single && n.compute == nil && n.literal == sets.None:
	case n.shape == single && level == len(bindings):
		p.store(prefix, n.value(p.frame), n.span)
	case n.shape == single || level == len(bindings):
		panic(ir.Errorf(n.span, "%s takes %s of brackets, one for each set of its index", p.in.d.name, count(len(bindings), "level")).
			Mendf("write param n = 4; param c[I] = [4, 5]; or param a[I, J] = [[1, 2], [3, 4]];"))
	case n.shape == list:
		p.fillInOrder(n, level, prefix)
	default:
		b := &bindings[level]
		keys := len(b.freePlaces)
		if b.width == 0 {
			keys = max(b.set(p.frame).Width(), 1)
		}
		p.fillByKey(n, level, prefix, 0, keys)
	}
}

func (p *filler) fillInOrder(n *nested, level int, prefix []sets.Value) {
	l := p.in.d.index
	b := &l.bindings[level]
	s := b.selection(p.frame)
	p.use(steps, s.size*l.conditionCost, n.span)
	prefix = slices.Grow(prefix, s.set.Width())
	members := 0
	for i := range s.size {
		tuple := b.subscripts(p.frame, &s, i, prefix)
		if level == len(l.bindings)-1 && !l.admits(p.frame) {
			continue
		}
		if members++; members <= len(n.items) {
			p.fill(&n.items[members-1], level+1, tuple)
		}
	}
	if members != len(n.items) {
		panic(ir.Errorf(n.span, "this list has %s, but %s needs %d here", count(len(n.items), "item"), p.in.d.name, members).
			Mendf("give one item for each member of the set, in its order"))
	}
}

// fillByKey descends through one object for each of the keys that a binding takes.
func (p *filler) fillByKey(n *nested, level int, prefix []sets.Value, taken, keys int) {
	if taken == keys {
		p.fill(n, level+1, prefix)
		return
	}
	if n.shape != object {
		panic(ir.Errorf(n.span, "expected an object: %s has a set of %d-tuples in its index", p.in.d.name, keys).
			Mendf(`nest one object for each value of a tuple, as in {"a": {"b": 4}}`))
	}
	b := &p.in.d.index.bindings[level]
	for i := range n.items {
		if b.width > 0 {
			p.slots[b.firstSlot+taken] = n.items[i].key
		}
		p.fillByKey(&n.items[i], level, append(prefix, n.items[i].key), taken+1, keys)
	}
}

// store sets one entry. A key outside the index may be a misspelling, so it is a
// fault, unless an override may have shrunk the index on purpose.
func (p *filler) store(tuple []sets.Value, value sets.Value, at ir.Span) {
	if position := p.in.domain.find(tuple); position >= 0 {
		p.in.values[position] = value
		return
	}
	if p.warned {
		return
	}
	fault := ir.Errorf(at, "%s", p.whyNot(p.in, tuple))
	if !p.hasOverrides || p.in.d.overridden {
		panic(fault.Mendf("correct the key, or add it to the set; keys match exactly, and 7 is not the string \"7\""))
	}
	p.warn(fault.Mendf("this value and any others outside the index are ignored"))
	p.warned = true
}

// finish gives the entries that are still missing their default.
func (p *filler) finish(origin ir.Span) {
	if !slices.Contains(p.in.values, sets.None) {
		return
	}
	for position, tuple := range p.in.domain.all(p.frame) {
		if p.in.values[position] != sets.None {
			continue
		}
		if p.in.d.fallback == nil {
			panic(p.missing(tuple, origin))
		}
		p.in.values[position] = p.in.d.fallback.value(p.frame)
		if p.options.Inputs != nil {
			p.in.defaulted = append(p.in.defaulted, position)
		}
	}
}

func (p *filler) missing(tuple []sets.Value, at ir.Span) *ir.Diagnostic {
	return ir.Errorf(at, "no value is given for %s", p.name(p.in, tuple)).
		Mendf("add it, or give %s a default on line %d of the model", p.in.d.name, p.in.d.span.Line)
}
