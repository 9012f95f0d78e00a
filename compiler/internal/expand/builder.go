package expand

import (
	"context"
	"math"

	"github.com/bilevelc/bilevelc/compiler/internal/sets"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// Builder takes the declarations of generated Go in place of a syntax tree. Their
// loops are Go's own, and all else is the expander's, so the two make the same model.
type Builder struct {
	x    *expander
	open *block
	// known holds the sets that are the same in every round of a loop.
	known map[any]*sets.Set
}

// Data is what a Builder's sets and parameters are given beside Options, each source replacing the one before.
type Data struct {
	// Defaults is JSON that stands for what the model reads.
	Defaults []byte
	Values   []Input
	JSON     []byte
}

// Build expands the declarations that a function makes. Faults come as from Model.
func Build(ctx context.Context, file string, declare func(*Builder), data Data, options Options) (*ir.Bilevel, error) {
	options.ParseExpr = parseLiteral
	x := newExpander(ctx, &ir.Source{Name: file}, options)
	x.hasOverrides = x.hasOverrides || len(data.Values)+len(data.JSON) > 0
	b := &Builder{x: x, known: map[any]*sets.Set{}}
	b.run(declare, data)
	return x.result()
}

func (b *Builder) run(declare func(*Builder), data Data) {
	defer stopAtHalt()
	x := b.x
	declare(b)
	x.endDeclarations()
	if len(data.Defaults) > 0 {
		x.attempt(func() { x.attachOverrides(x.parseJSON("the embedded data", data.Defaults)) })
		for _, d := range x.declarations {
			d.isRead, d.overridden = d.overridden, false
		}
	}
	for _, input := range data.Values {
		x.attempt(func() { b.attachValues(input) })
	}
	if data.JSON != nil {
		x.attempt(func() { x.attachOverrides(x.parseJSON("JSON", data.JSON)) })
	}
	x.attachData(nil)
	x.evaluateModel()
}

func (b *Builder) attachValues(input Input) {
	at := ir.Span{Source: &ir.Source{Name: "Data"}}
	d := b.x.receiver(input.Name, at)
	d.override()
	d.evaluate = func(f *frame, in *instance) {
		if d.kind == setKind {
			in.set = &sets.Set{}
			for _, member := range input.Keys {
				f.addOnce(in.set, b.tuple(member), at)
			}
			return
		}
		p := f.newFiller(in)
		for i, key := range input.Keys {
			if number, isNumber := input.Values[i].(float64); isNumber && math.IsNaN(number) {
				panic(ir.Errorf(at, "%s is not a number", f.name(in, b.tuple(key))).Mendf("leave the entry out to take the default"))
			}
			p.store(b.tuple(key), b.Of(input.Values[i]).constant(), at)
		}
		p.finish(at)
	}
}

// now returns a frame for the declaration that is being evaluated, and the position of that.
func (b *Builder) now() (*frame, ir.Span) {
	in := b.x.pending[len(b.x.pending)-1]
	return &frame{expander: b.x, member: in.member}, in.d.span
}

func (b *Builder) declare(k kind, name string, line int32) *declaration {
	d := &declaration{kind: k, name: name, span: ir.Span{Source: b.x.source, Line: line}, block: b.open}
	b.x.addDeclaration(d)
	return d
}

// declareEntries makes a declaration whose loops run before its evaluation, which is given what they have listed.
func (b *Builder) declareEntries(k kind, name string, line int32, loops func(*Entries), evaluate func(*frame, *instance, *Entries)) Name {
	d := b.declare(k, name, line)
	var listed *Entries
	d.list = func(f *frame, in *instance) {
		e := &Entries{b: b, in: in}
		if loops != nil {
			loops(e)
		} else {
			e.Given()
		}
		d.index, listed = e.loop(f), e
	}
	d.evaluate = func(f *frame, in *instance) { evaluate(f, in, listed) }
	return Name{b: b, d: d}
}

// Set declares a set. Without a value, the data must give one.
func (b *Builder) Set(name string, line int32, value func() Set) Set {
	d := b.declare(setKind, name, line)
	if value != nil {
		d.evaluate = func(_ *frame, in *instance) { in.set = value().members() }
	}
	return Set{b: b, d: d}
}

// Use says how a model uses a parameter, which decides how its data are read.
type Use uint8

// The uses.
const (
	Numbers = Use(asNumber)
	Keys    = Use(asKey)
	Either  = Use(asEither)
)

// Param declares a parameter. Its loops call Is, Default or Given for each entry.
func (b *Builder) Param(name string, line int32, usedAs Use, loops func(*Entries)) Name {
	n := b.declareEntries(paramKind, name, line, loops, func(f *frame, in *instance, e *Entries) {
		p := f.newFiller(in)
		if e.list != nil {
			p.fill(new(b.nested(e.list, in.d.span)), 0, nil)
		} else if in.d.fallback == nil {
			for position, value := range e.values {
				in.values[position] = b.Of(value()).constant()
			}
		}
		p.finish(in.d.span)
	})
	n.d.usedAs = use(usedAs)
	return n
}

func (b *Builder) nested(item any, at ir.Span) nested {
	n := nested{term: term{span: at}}
	switch item := item.(type) {
	case List:
		n.shape = list
		for _, inner := range item {
			n.items = append(n.items, b.nested(inner, at))
		}
	case func() any:
		n.compute = func(*frame) sets.Value { return b.Of(item()).constant() }
	default:
		n.literal = b.Of(item).constant()
	}
	return n
}

// Let declares a named expression. Its loops call Is for each entry.
func (b *Builder) Let(name string, line int32, loops func(*Entries)) Name {
	return b.declareEntries(letKind, name, line, loops, func(f *frame, in *instance, e *Entries) {
		f.makeLets(in, in.d.span, func(position int) ir.Expr { return b.Of(e.values[position]()).expr() })
	})
}

// Kind is the kind of a variable.
type Kind uint8

// The kinds.
const (
	Continuous Kind = iota
	Integer
	Binary
)

// Var declares a variable of the open block. Its loops call Between for each entry.
func (b *Builder) Var(name string, line int32, k Kind, loops func(*Entries)) Name {
	return b.declareEntries(varKind, name, line, loops, func(f *frame, in *instance, e *Entries) {
		f.makeVariables(in, k != Continuous, k == Binary, func(position int) (float64, float64) { return e.bounds[position][0], e.bounds[position][1] })
	})
}

// Constraint declares a constraint of the open block. Its name may be empty. Its loops call Row or Range for each entry.
func (b *Builder) Constraint(name string, line int32, loops func(*Entries)) Name {
	return b.declareEntries(constraintKind, name, line, loops, func(f *frame, in *instance, e *Entries) {
		f.makeRows(in, func(position int, name string, rows []ir.Row) []ir.Row { return e.rows[position](name, rows) })
	})
}

// Minimize declares the objective of the open block.
func (b *Builder) Minimize(line int32, value func() any) { b.objective(line, false, value) }

// Maximize declares the objective of the open block.
func (b *Builder) Maximize(line int32, value func() any) { b.objective(line, true, value) }

func (b *Builder) objective(line int32, maximize bool, value func() any) {
	b.declare(objectiveKind, "", line).evaluate = func(f *frame, in *instance) { f.setObjective(in, b.Of(value()).expr(), maximize, in.d.span) }
}

// Leader opens the leader's block while it calls members.
func (b *Builder) Leader(line int32, members func()) {
	d := b.declare(blockKind, "", line)
	d.evaluate = nameMembers
	b.x.leader = b.within(d, nil, members)
}

// Follower opens the block of a follower, whose name may be empty. With loops, which call
// Given for each entry, it stands for a family of followers.
func (b *Builder) Follower(name string, line int32, loops func(*Entries), members func()) Name {
	var opened *block
	n := b.declareEntries(blockKind, name, line, loops, func(f *frame, in *instance, _ *Entries) {
		for _, member := range opened.members {
			member.slots = len(f.slots)
		}
		nameMembers(f, in)
	})
	var locals map[string]*declaration
	if loops != nil {
		locals = map[string]*declaration{}
	}
	opened = b.within(n.d, locals, members)
	b.x.followers = append(b.x.followers, opened)
	return n
}

func (b *Builder) within(header *declaration, locals map[string]*declaration, members func()) *block {
	header.opens = &block{header: header, locals: locals}
	b.open = header.opens
	members()
	b.open = nil
	return header.opens
}

// Name is a declared parameter, expression, variable, constraint or family of followers.
type Name struct {
	b     *Builder
	d     *declaration
	owner *target
}

func (n Name) target(subscripts []any) (*frame, *target) {
	f, at := n.b.now()
	t := &target{d: n.d, owner: n.owner, span: at, subscripts: make([]term, len(subscripts))}
	for i, subscript := range subscripts {
		t.subscripts[i].literal = n.b.Of(subscript).constant()
	}
	return f, t
}

// Of chooses the member of a family of followers that a name belongs to.
func (n Name) Of(subscripts ...any) Name {
	_, n.owner = Name{b: n.b, d: n.d.block.header}.target(subscripts)
	return n
}

// At returns the entry with these subscripts.
func (n Name) At(subscripts ...any) Value {
	f, t := n.target(subscripts)
	switch n.d.kind {
	case paramKind:
		return Value{b: n.b, scalar: t.parameter(f)}
	case letKind:
		e := t.let(f)
		f.use(terms, e.size, t.span)
		return n.b.ofExpr(e.Expr)
	}
	var total ir.Sum
	t.addVariable(f, 1, &total)
	return n.b.ofExpr(total.Expr())
}

// Dual returns the shadow price of the constraint with these subscripts.
func (n Name) Dual(subscripts ...any) Value {
	f, t := n.target(subscripts)
	var total ir.Sum
	t.addPrice(f, 1, &total, t.span)
	return n.b.ofExpr(total.Expr())
}

// Index returns, within a family of followers, the value of one index of a loop in its header. Both count from 0.
func (n Name) Index(loop, place int) Value {
	f, _ := n.b.now()
	members := n.d.instances[0].domain
	return Value{b: n.b, scalar: members.tuple(f.member, nil)[members.loop.bindings[loop].firstSlot+place]}
}
