package expand

import (
	"github.com/bilevelc/bilevelc/compiler/internal/sets"
	"github.com/bilevelc/bilevelc/compiler/internal/syntax"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

type kind int

const (
	setKind kind = iota
	paramKind
	letKind
	varKind
	constraintKind
	objectiveKind
	blockKind
)

func (k kind) String() string {
	return [...]string{setKind: "a set", paramKind: "a parameter", letKind: "a named expression", varKind: "a variable",
		constraintKind: "a constraint", objectiveKind: "an objective", blockKind: "a follower"}[k]
}

// declaration is a statement, named or not, and what the passes learn about it.
type declaration struct {
	kind      kind
	name      string
	span      ir.Span
	statement syntax.Statement
	indexed   *syntax.Index
	// block is where it stands, and opens the block that it is.
	block, opens *block

	// Set by resolving.
	index    *loop
	slots    int
	plan     plan
	evaluate func(*frame, *instance)
	fallback *term
	// list is set by generated code, whose loops give the index only as they run.
	list func(*frame, *instance)
	// usedAs is how the model uses a parameter, which decides how its data is read.
	usedAs use
	// givenAt is the line that gives a set or a parameter its value.
	givenAt                    int32
	broken, overridden, isRead bool

	// instances has one entry, or one for each member of an indexed follower.
	instances []instance
}

// isLocal reports whether d belongs to an indexed follower.
func (d *declaration) isLocal() bool { return d.block != nil && d.block.locals != nil }

func (d *declaration) newSlots() []sets.Value { return make([]sets.Value, d.slots) }

// block is the leader, a follower or a family of followers.
type block struct {
	header    *declaration
	members   []*declaration
	objective *declaration
	// locals is nil unless the block is indexed. Then scope is that of its index.
	locals map[string]*declaration
	scope  []syntax.Word
	// names has that of each follower, once the header is evaluated.
	names []string
	// The block's levels are Followers[first:first+size], or the leader.
	first, size int
}

func (x *expander) declareAll(statements []syntax.Statement) {
	for _, s := range statements {
		x.declare(s, nil)
	}
	x.endDeclarations()
}

func (x *expander) endDeclarations() {
	// Local names come second, so that each is checked against every global one.
	for _, d := range x.declarations {
		if d.isLocal() && d.name != "" {
			x.register(d, d.block.locals)
		}
	}
	whole := ir.Span{Source: x.source, Line: 1, Column: 1}
	if x.leader == nil {
		x.report(ir.Errorf(whole, "the model has no leader").Mendf("add leader { var x >= 0; minimize x; }"))
		x.leader = &block{}
	}
	if len(x.followers) == 0 {
		x.report(ir.Errorf(whole, "the model has no follower").Mendf("add follower { var y >= 0; minimize y; }"))
	}
}

func (x *expander) declare(s syntax.Statement, within *block) {
	d := &declaration{statement: s, block: within}
	var name syntax.Word
	switch s := s.(type) {
	case *syntax.Read:
		return
	case *syntax.Set:
		d.kind, name = setKind, s.Name
	case *syntax.Param:
		d.kind, name, d.indexed = paramKind, s.Name, s.Index
	case *syntax.Let:
		d.kind, name, d.indexed = letKind, s.Name, s.Index
	case *syntax.Var:
		d.kind, name, d.indexed = varKind, s.Name, s.Index
	case *syntax.Objective:
		d.kind, name.Pos = objectiveKind, s.Sense.Pos
	case *syntax.Constraint:
		d.kind, name.Pos, d.indexed = constraintKind, s.Extent, s.Index
		if s.Name != nil {
			name = *s.Name
		}
	case *syntax.Block:
		d.kind, name.Pos, d.indexed = blockKind, s.Keyword.Pos, s.Index
		if s.Name != nil {
			name = *s.Name
		}
	}
	d.name, d.span = name.Text, name.Span(x.source)
	x.addDeclaration(d)
	if s, ok := s.(*syntax.Block); ok {
		x.declareBlock(d, s)
	}
}

func (x *expander) addDeclaration(d *declaration) {
	x.declarations = append(x.declarations, d)
	if d.name != "" && !d.isLocal() {
		x.register(d, x.globals)
	}
	if d.block != nil {
		x.join(d, d.block)
	}
}

func (x *expander) register(d *declaration, names map[string]*declaration) {
	for _, other := range [...]*declaration{names[d.name], x.globals[d.name]} {
		if other != nil {
			x.report(alreadyDeclared(d.span, other))
			return
		}
	}
	names[d.name] = d
}

func alreadyDeclared(at ir.Span, other *declaration) *ir.Diagnostic {
	return ir.Errorf(at, "%s is already declared on line %d, as %s", other.name, other.span.Line, other.kind).
		Mendf("rename one of them")
}

func (x *expander) join(d *declaration, b *block) {
	b.members = append(b.members, d)
	if d.kind != objectiveKind {
		return
	}
	if b.objective != nil {
		x.report(ir.Errorf(d.span, "this block already has an objective, on line %d", b.objective.span.Line).
			Mendf("keep one, or weigh the two in a sum"))
		return
	}
	b.objective = d
}

func (x *expander) declareBlock(d *declaration, s *syntax.Block) {
	b := &block{header: d}
	d.opens = b
	if s.Index != nil {
		b.locals = map[string]*declaration{}
	}
	switch {
	case s.Keyword.Text == "follower":
		x.followers = append(x.followers, b)
	case x.leader == nil:
		x.leader = b
	default:
		x.report(ir.Errorf(d.span, "the model already has a leader, on line %d", x.leader.header.span.Line).
			Mendf("merge the two blocks"))
	}
	for _, member := range s.Members {
		x.declare(member, b)
	}
	s.Members = nil // so that the tree of each is freed once it is resolved
	if b.objective == nil {
		x.report(ir.Errorf(d.span, "this %s has no objective", s.Keyword.Text).
			Mendf("add minimize ...; or maximize ...; and write minimize 0; if any feasible point will do"))
	}
}
