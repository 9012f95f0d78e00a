package expand

import (
	"slices"
	"strings"

	"github.com/bilevelc/bilevelc/compiler/internal/sets"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// frame holds the values of the indices while a declaration is evaluated.
type frame struct {
	*expander
	slots []sets.Value
	// member says which of an indexed follower's members is meant.
	member int
}

type state uint8

const (
	untouched state = iota
	underWay
	done
)

// instance is the value of a declaration, for one member where it is in an indexed follower.
type instance struct {
	d      *declaration
	member int
	state  state
	domain *domain

	set    *sets.Set    // of a set
	values []sets.Value // of a parameter
	lets   []sized      // of a let
	// defaulted lists the entries of a parameter that took its default, if Options.Inputs asks.
	defaulted []int
	// first is the first variable of a variable's domain.
	first int
	// rows[p] to rows[p+1] are the rows of the constraint at position p.
	rows []int32
}

// need returns the value of a declaration, which is evaluated at its first use.
func (x *expander) need(d *declaration, member int, at ir.Span) *instance {
	if d.instances == nil {
		if x.counting {
			panic(abandon{})
		}
		count := 1
		if d.isLocal() {
			count = x.need(d.block.header, 0, at).domain.size
			x.use(stored, 16*count, d.span) // the words in an instance
		}
		d.instances = make([]instance, count)
	}
	in := &d.instances[member]
	switch {
	case in.state == done:
	case d.broken, x.counting:
		panic(abandon{})
	case in.state == untouched:
		in.d, in.member = d, member
		x.evaluate(in)
	case in != x.pending[len(x.pending)-1] || in.domain == nil || d.index == nil:
		// What is left is an indexed declaration that uses its own earlier entries.
		panic(x.cycle(in, at))
	}
	return in
}

func (x *expander) evaluate(in *instance) {
	d := in.d
	if len(x.pending) >= maxDepth {
		panic(ir.Errorf(d.span, "this chain of declarations exceeds the limit of %d", maxDepth).
			Mendf("declare each name before its use"))
	}
	in.state, x.pending = underWay, append(x.pending, in)
	defer func() {
		x.pending = x.pending[:len(x.pending)-1]
		d.broken = d.broken || in.state != done
	}()
	f := &frame{expander: x, slots: d.newSlots(), member: in.member}
	if d.isLocal() {
		d.block.header.instances[0].domain.bind(f, in.member, nil)
	}
	if d.list != nil {
		d.list(f, in)
	}
	in.domain = d.index.domain(f)
	d.evaluate(f, in)
	in.state = done
}

func (x *expander) cycle(in *instance, at ir.Span) *ir.Diagnostic {
	var names []string
	for _, link := range x.pending[slices.Index(x.pending, in):] {
		names = append(names, link.d.name)
	}
	return ir.Errorf(at, "%s depends on itself, in the cycle %s → %[1]s", in.d.name, strings.Join(names, " → ")).
		Mendf("give one of them a value that needs none of the others")
}

// tooEarly is the fault of an entry that uses itself or a later one.
func (f *frame) tooEarly(in *instance, position int, at ir.Span) *ir.Diagnostic {
	return ir.Errorf(at, "%s depends on itself or is used before it has a value", f.nameAt(in, position)).
		Mendf("an entry may use only those that come before it in the order of the index")
}

// appendName appends the full name of an entry, such as buyer[1].y[a].
func (x *expander) appendName(name []byte, in *instance, tuple []sets.Value) []byte {
	if in.d.isLocal() {
		name = append(append(name, in.d.block.names[in.member]...), '.')
	}
	return x.strings.AppendSubscripts(append(name, in.d.name...), tuple)
}

func (x *expander) name(in *instance, tuple []sets.Value) string {
	var buffer [64]byte
	name := x.appendName(buffer[:0], in, tuple)
	x.use(text, len(name), in.d.span)
	return string(name)
}

func (x *expander) nameAt(in *instance, position int) string {
	return x.name(in, in.domain.tuple(position, nil))
}
