package expand

import (
	"github.com/bilevelc/bilevelc/compiler/internal/sets"
	"github.com/bilevelc/bilevelc/compiler/internal/syntax"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

type conditionFunc func(*frame) bool

func (r *resolver) condition(e syntax.Expr) (holds conditionFunc) {
	r.operands++
	r.constant("a condition", func() { holds = r.test(e) })
	return holds
}

func (r *resolver) test(e syntax.Expr) conditionFunc {
	switch e := e.(type) {
	case *syntax.Prefix:
		if e.Operator == "not" {
			holds := r.condition(e.Operand)
			return func(f *frame) bool { return !holds(f) }
		}
	case *syntax.Infix:
		switch operator, right := e.Steps[0].Operator, e.Steps[0].Operand; operator {
		case "and", "or":
			return r.junction(e, operator == "or")
		case "in":
			return r.membership(e.First, right)
		case "==", "!=":
			return r.equality(e.First, right, operator == "==")
		case "<", "<=":
			return r.order(e.First, right, operator == "<=")
		case ">", ">=":
			return r.order(right, e.First, operator == ">=")
		}
	}
	panic(r.errorf(e, "expected a condition").Mendf("compare it with something, as in a != 0"))
}

// junction stops at the first operand that is decisive: true for "or", false for "and".
func (r *resolver) junction(e *syntax.Infix, decisive bool) conditionFunc {
	operands := []conditionFunc{r.condition(e.First)}
	r.uncertain(func() {
		for _, step := range e.Steps {
			operands = append(operands, r.condition(step.Operand))
		}
	})
	return func(f *frame) bool {
		for _, holds := range operands {
			if holds(f) == decisive {
				return decisive
			}
		}
		return !decisive
	}
}

func (r *resolver) membership(left, right syntax.Expr) conditionFunc {
	element, of, at := r.element(left), r.set(right), r.span(left)
	return func(f *frame) bool { return f.has(of(f), element(f, nil), at) }
}

func (f *frame) has(set *sets.Set, tuple []sets.Value, at ir.Span) bool {
	if set.Len() > 0 && set.Width() != len(tuple) {
		panic(ir.Errorf(at, "this has %s, but each member of the set has %d", count(len(tuple), "value"), set.Width()).
			Mendf("test a whole tuple, as in (i, j) in Arcs"))
	}
	return f.holds(set, tuple, at)
}

func (r *resolver) equality(left, right syntax.Expr, equal bool) conditionFunc {
	a, b := r.term(left, r.useBeside(right)), r.term(right, r.useBeside(left))
	for _, side := range [...]term{a, b} {
		if side.literal.IsText() && (a.compute != nil || b.compute != nil) {
			r.compared = append(r.compared, side)
		}
	}
	return func(f *frame) bool { return f.areEqual(a.value(f), b.value(f), a.span) == equal }
}

func (f *frame) areEqual(u, v sets.Value, at ir.Span) bool {
	if len(f.twins.of) > 0 {
		if twin, has := f.twins.of[u]; has && twin == v {
			f.warnOfTwins(u, v, at)
		}
	}
	f.checkApart(u.Float(), v.Float(), at)
	return u == v
}

// useBeside tells what a value is used as when it is compared with e.
func (r *resolver) useBeside(e syntax.Expr) use {
	switch e := e.(type) {
	case *syntax.String:
		return asKey
	case *syntax.Reference:
		if r.slotOf(e.Name) >= 0 {
			return asMember
		}
		return asEither
	case *syntax.If:
		return asEither
	}
	return asNumber
}

func (r *resolver) order(lower, upper syntax.Expr, orEqual bool) conditionFunc {
	low, high := r.term(lower, asEither), r.term(upper, asEither)
	return func(f *frame) bool { return f.areInOrder(low.value(f), high.value(f), orEqual, low.span, high.span) }
}

func (f *frame) areInOrder(a, b sets.Value, orEqual bool, aAt, bAt ir.Span) bool {
	if a.IsText() && b.IsText() {
		return f.strings.Text(a) < f.strings.Text(b) || orEqual && a == b
	}
	holds := f.number(a, aAt) < f.number(b, bAt) || orEqual && a == b
	if holds != orEqual { // equal numbers would give the other answer
		f.checkApart(a.Float(), b.Float(), aAt)
	}
	return holds
}

// number returns the number in a value that was computed at a span.
func (f *frame) number(v sets.Value, at ir.Span) float64 {
	if v.IsText() {
		f.notNumber(v, at)
	}
	return v.Float()
}

func (f *frame) notNumber(v sets.Value, at ir.Span) {
	panic(ir.Errorf(at, "expected a number, but this is the string %s", f.strings.Show(v)).
		Mendf("strings serve as subscripts and in conditions"))
}
