package expand

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/bilevelc/bilevelc/compiler/internal/syntax"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// resolver turns the expressions of one declaration into closures.
type resolver struct {
	*expander
	d *declaration
	// text is where the expressions were written: the model, or a --set.
	text *ir.Source
	// scope is the indices in scope. The place of each is its slot in a frame.
	scope []syntax.Word
	// lowestSlot is the outermost index used since it was last reset. See resolver.dependence.
	lowestSlot int
	// plan is the part of the declaration's plan that is being resolved.
	plan *plan
	// operands counts what has been resolved, as a measure of the work to evaluate it.
	operands int
	// constantFor names what is being resolved, where that must be constant.
	constantFor string
}

func (x *expander) resolverFor(d *declaration) *resolver {
	r := &resolver{expander: x, d: d, text: x.source, plan: &d.plan}
	if d.isLocal() {
		if d.block.header.broken {
			panic(abandon{})
		}
		r.scope = slices.Clip(d.block.scope)
		d.slots = len(r.scope)
	}
	return r
}

func (x *expander) resolve(d *declaration) {
	r := x.resolverFor(d)
	if d.indexed != nil {
		d.index = r.loop(d.indexed, d.span)
		if r.expect(stored, 1); !d.index.isProduct {
			d.index.expectRounds(0)
		}
	}
	switch s := d.statement.(type) {
	case *syntax.Set:
		r.setDeclaration(s.Value)
	case *syntax.Param:
		r.param(s)
	case *syntax.Let:
		r.let(s)
	case *syntax.Var:
		r.variable(s)
	case *syntax.Objective:
		r.objective(s)
	case *syntax.Constraint:
		r.constraint(s)
	case *syntax.Block:
		d.opens.scope = r.scope
		d.evaluate = nameMembers
		for _, index := range r.scope {
			if local := d.opens.locals[index.Text]; local != nil {
				panic(alreadyDeclared(index.Span(r.text), local))
			}
		}
	}
	if d.index != nil {
		d.index.cost = r.operands
		if visitsEachEntry(d.statement) {
			r.expect(steps, r.operands)
		}
	}
	d.statement = nil
}

func visitsEachEntry(s syntax.Statement) bool {
	switch s := s.(type) {
	case *syntax.Block:
		return false
	case *syntax.Param:
		_, isList := s.Value.(*syntax.List)
		return s.Value != nil && !isList
	}
	return true
}

func (r *resolver) span(e syntax.Expr) ir.Span { return e.Position().Span(r.text) }

func (r *resolver) errorf(e syntax.Expr, format string, args ...any) *ir.Diagnostic {
	return ir.Errorf(r.span(e), format, args...)
}

// constant resolves what must not depend on a variable; what names it in a message.
func (r *resolver) constant(what string, resolve func()) {
	outer := r.constantFor
	r.constantFor = what
	resolve()
	r.constantFor = outer
}

// dependence returns the lowest slot that the expressions resolved by resolve use.
// It is −1 where they depend on the member of an indexed follower.
func (r *resolver) dependence(resolve func()) int {
	outer := r.lowestSlot
	r.lowestSlot = math.MaxInt
	resolve()
	lowest := r.lowestSlot
	r.lowestSlot = min(outer, lowest)
	return lowest
}

// slotOf returns the slot of an index in scope, or −1.
func (r *resolver) slotOf(name string) int {
	slot := slices.IndexFunc(r.scope, func(index syntax.Word) bool { return index.Text == name })
	if slot >= 0 {
		r.lowestSlot = min(r.lowestSlot, slot)
	}
	return slot
}

// find returns the declaration in scope of a name, or nil.
func (r *resolver) find(name string) *declaration {
	if r.d.isLocal() {
		if d := r.d.block.locals[name]; d != nil {
			r.lowestSlot = -1
			return d
		}
	}
	return r.globals[name]
}

// unknown is the fault of a name that is not declared. It suggests a set only where one is wanted.
func (r *resolver) unknown(ref *syntax.Reference, wantsSet bool) *ir.Diagnostic {
	for _, b := range r.followers {
		if b.locals[ref.Name] != nil {
			return r.errorf(ref, "%s belongs to the indexed follower %s", ref.Name, b.header.name).
				Mendf("say whose it is: %s[k].%s", b.header.name, ref.Name)
		}
	}
	if ref.Name == "s" && ref.Member != nil && ref.Member.Name == "t" {
		return r.errorf(ref, `a constraint needs no "subject to"`).Mendf("write name: a <= b;")
	}
	var names []string
	for name, d := range r.globals {
		if (d.kind == setKind) == wantsSet {
			names = append(names, name)
		}
	}
	if wantsSet {
		return r.errorf(ref, "unknown name %s%s", ref.Name, didYouMean(ref.Name, slices.Values(names))).
			Mendf("declare it with set; each index has its own set, as in [i in I, j in I]")
	}
	if r.d.isLocal() {
		names = slices.AppendSeq(names, maps.Keys(r.d.block.locals))
	}
	for _, index := range r.scope {
		names = append(names, index.Text)
	}
	fault := r.errorf(ref, "unknown name %s%s", ref.Name, didYouMean(ref.Name, slices.Values(names)))
	if ours, ok := map[string]string{"inf": "inf", "infinity": "inf", "true": "1", "false": "0"}[strings.ToLower(ref.Name)]; ok {
		return fault.Mendf("write %s", ours)
	}
	return fault.Mendf(`declare it, bind it as in "name[%s in I]" or "for %[1]s in I", or put a string in double quotes`, ref.Name)
}
