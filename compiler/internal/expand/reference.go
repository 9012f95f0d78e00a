package expand

import (
	"maps"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/internal/sets"
	"github.com/bilevelc/bilevelc/compiler/internal/syntax"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// target is a resolved reference to an entry of a declaration.
type target struct {
	d          *declaration
	subscripts []term
	// owner is the buyer[k] of buyer[k].y[i].
	owner *target
	span  ir.Span
}

func (r *resolver) target(ref *syntax.Reference) *target {
	d := r.find(ref.Name)
	if d == nil {
		panic(r.unknown(ref, false))
	}
	if ref.Member == nil {
		return r.subscripted(d, ref)
	}
	switch {
	case d.kind != blockKind || ref.Member.Member != nil:
		panic(r.errorf(ref, `only an indexed follower has names after a "."`).Mendf("write a product with *"))
	case d.indexed == nil:
		panic(r.errorf(ref, "the names in %s are global, since it has no index", d.name).Mendf("write %s alone", ref.Member.Name))
	}
	local := d.opens.locals[ref.Member.Name]
	if local == nil {
		panic(r.errorf(ref.Member, "%s declares no %s%s", d.name, ref.Member.Name, didYouMean(ref.Member.Name, maps.Keys(d.opens.locals))))
	}
	t := r.subscripted(local, ref.Member)
	t.owner = r.subscripted(d, ref)
	return t
}

func (r *resolver) subscripted(d *declaration, ref *syntax.Reference) *target {
	switch {
	case d.indexed == nil && ref.Subscripts != nil:
		panic(r.errorf(ref, "%s takes no subscript", d.name).Mendf("remove it, or give %s an index on line %d", d.name, d.span.Line))
	case d.indexed != nil && ref.Subscripts == nil:
		panic(r.errorf(ref, "%s has an index and needs a subscript", d.name).Mendf("write %s[i], or sum(%[1]s[i] for i in ...) for all of them", d.name))
	}
	return &target{d: d, subscripts: r.keys(ref.Subscripts, "a subscript"), span: r.span(ref)}
}

// locate returns the instance that a target lies in and its position there.
func (t *target) locate(f *frame) (*instance, int) {
	member := 0
	if t.owner != nil {
		_, member = t.owner.locate(f)
	} else if t.d.isLocal() {
		member = f.member
	}
	in := f.need(t.d, member, t.span)
	if len(t.subscripts) == 0 {
		return in, 0
	}
	tuple := appendValues(make([]sets.Value, 0, 4), f, t.subscripts)
	position := in.domain.find(tuple)
	if position < 0 {
		panic(ir.Errorf(t.span, "%s", f.whyNot(in, slices.Clone(tuple))).
			Mendf("%s is declared on line %d; a condition can skip a subscript, as in: for t in T if t > 1", t.d.name, t.d.span.Line))
	}
	return in, position
}

func (r *resolver) reference(ref *syntax.Reference, as use) term {
	at := r.span(ref)
	if slot := r.slotOf(ref.Name); slot >= 0 {
		if ref.Subscripts != nil || ref.Member != nil {
			panic(r.errorf(ref, "%s is an index and takes no subscript", ref.Name).Mendf("name the values of a tuple, as in: for (i, j) in Arcs"))
		}
		return term{span: at, compute: func(f *frame) sets.Value { return f.slots[slot] }}
	}
	t := r.target(ref)
	switch t.d.kind {
	case paramKind:
		t.d.usedAs |= as
		return term{span: at, compute: t.parameter}
	case letKind:
		return r.letReference(t)
	case varKind:
		if r.constantFor != "" {
			panic(notConstant(r.constantFor, t.d.name+" is a variable", at))
		}
		r.expect(terms, 1)
		return term{span: at, add: t.addVariable}
	case constraintKind:
		panic(r.errorf(ref, "%s is a constraint, which has no value", t.d.name).Mendf("its shadow price is dual(%s)", t.d.name))
	case setKind:
		panic(r.notValue(ref, "set"))
	}
	panic(r.errorf(ref, "%s is a follower, which has no value", t.d.name).Mendf("name its objective with let, and use that"))
}

// names reports whether e is nothing but a reference to a declaration of a kind.
func (r *resolver) names(e syntax.Expr, k kind) bool {
	ref, ok := e.(*syntax.Reference)
	if !ok {
		return false
	}
	d := r.find(ref.Name)
	return d != nil && d.kind == k
}

func notConstant(what, because string, at ir.Span) *ir.Diagnostic {
	mend := "model the choice with a binary variable and constraints"
	switch what {
	case "a bound":
		mend = "write it as a constraint"
	case "a parameter":
		mend = "write let in place of param"
	}
	return ir.Errorf(at, "%s must be constant, but %s", what, because).Mendf("%s", mend)
}

func (t *target) parameter(f *frame) sets.Value {
	in, position := t.locate(f)
	if in.values[position] == sets.None {
		panic(f.tooEarly(in, position, t.span))
	}
	return in.values[position]
}

func (t *target) addVariable(f *frame, factor float64, total *ir.Sum) {
	in, position := t.locate(f)
	f.use(terms, 1, t.span)
	total.AddTerm(in.first+position, factor)
}
