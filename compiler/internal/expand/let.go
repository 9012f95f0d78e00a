package expand

import (
	"github.com/bilevelc/bilevelc/compiler/internal/syntax"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// sized is the expression of a let with its number of terms, which each use adds to the model.
type sized struct {
	ir.Expr
	size int
}

// valuesPerLet is how many stored values an entry of a let counts as.
const valuesPerLet = 10

func (r *resolver) let(s *syntax.Let) {
	value := r.term(s.Value, asNumber)
	r.expect(stored, valuesPerLet)
	r.expectNames()
	r.d.evaluate = func(f *frame, in *instance) {
		f.makeLets(in, value.span, func(int) ir.Expr { return value.expr(f) })
	}
}

func (f *frame) makeLets(in *instance, at ir.Span, value func(position int) ir.Expr) {
	f.use(stored, valuesPerLet*in.domain.size, in.d.span)
	for position := range in.domain.all(f) {
		e := value(position)
		in.lets = append(in.lets, sized{e, measure(e, 0, at)})
	}
}

func (t *target) let(f *frame) *sized {
	in, position := t.locate(f)
	if position >= len(in.lets) {
		panic(f.tooEarly(in, position, t.span))
	}
	return &in.lets[position]
}

func (r *resolver) letReference(t *target) term {
	if what := r.constantFor; what != "" {
		return numeric(t.span, func(f *frame) float64 {
			e := t.let(f)
			if !e.IsConstant() {
				panic(notConstant(what, t.d.name+" depends on variables", t.span))
			}
			return e.Constant
		})
	}
	r.expectMeasured(terms, func(f *frame) int { return t.let(f).size })
	return term{span: t.span, add: func(f *frame, factor float64, total *ir.Sum) {
		e := t.let(f)
		f.use(terms, e.size, t.span)
		total.Add(factor, e.Expr)
	}}
}

// collectLets puts every named expression into the model, used or not.
func (x *expander) collectLets() {
	for _, d := range x.declarations {
		if d.kind != letKind {
			continue
		}
		members := 1
		if d.block != nil {
			members = d.block.size
		}
		x.attempt(func() {
			for member := range members {
				in := x.need(d, member, d.span)
				for position, e := range in.lets {
					x.model.Lets = append(x.model.Lets, ir.Let{Name: x.nameAt(in, position), Expr: e.Expr, Span: d.span})
				}
			}
		})
	}
}
