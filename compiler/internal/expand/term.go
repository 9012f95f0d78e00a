package expand

import (
	"math"

	"golang.org/x/text/unicode/norm"

	"github.com/bilevelc/bilevelc/compiler/internal/sets"
	"github.com/bilevelc/bilevelc/compiler/internal/syntax"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// use is a set of the ways in which a value is used.
type use uint8

const (
	asEither use = 0
	asNumber use = 1
	asKey    use = 2
	// asMember is a key that is compared with an index, so it is meant to be in a set.
	asMember use = 4 | asKey
)

func (u use) onlyAsKey() bool { return u&(asKey|asNumber) == asKey }

// term is a resolved number or string. It is a literal, a constant with compute,
// or an expression in the variables with add.
type term struct {
	literal sets.Value
	compute func(*frame) sets.Value
	// add adds a multiple of the term to a sum, so that a linear expression is built with no intermediate result.
	add  func(f *frame, factor float64, total *ir.Sum)
	span ir.Span
}

func (t *term) isConstant() bool { return t.add == nil }

// value evaluates a constant term.
func (t *term) value(f *frame) sets.Value {
	if t.compute == nil {
		return t.literal
	}
	return t.compute(f)
}

func (t *term) number(f *frame) float64 { return f.number(t.value(f), t.span) }

func (t *term) addTo(f *frame, factor float64, total *ir.Sum) {
	if t.isConstant() {
		total.Add(factor, ir.Const(t.number(f)))
	} else {
		t.add(f, factor, total)
	}
}

func (t *term) expr(f *frame) ir.Expr {
	var total ir.Sum
	t.addTo(f, 1, &total)
	return total.Expr()
}

// numeric makes a constant term of a computation, and refuses a result that is no number.
func numeric(at ir.Span, compute func(*frame) float64) term {
	return term{span: at, compute: func(f *frame) sets.Value {
		result := compute(f)
		if math.IsNaN(result) {
			panic(undefined(at))
		}
		return sets.Number(result)
	}}
}

func undefined(at ir.Span) *ir.Diagnostic {
	return ir.Errorf(at, "this has no value, like inf - inf, 0 * inf or the root of a negative number").
		Mendf("leave out such entries with a condition")
}

// symbolic makes a term of a computation that yields a whole expression.
func symbolic(at ir.Span, compute func(*frame) ir.Expr) term {
	return term{span: at, add: func(f *frame, factor float64, total *ir.Sum) {
		e := compute(f)
		f.use(steps, len(e.Linear)+len(e.Quadratic)+stepsPerHash, at)
		total.Add(factor, e)
	}}
}

func (r *resolver) term(e syntax.Expr, as use) term {
	r.operands++
	r.use(steps, 1, r.d.span)
	switch e := e.(type) {
	case *syntax.Number:
		return term{literal: sets.Number(e.Value), span: r.span(e)}
	case *syntax.String:
		return term{literal: r.intern(norm.NFC.String(e.Text)), span: r.span(e)}
	case *syntax.Reference:
		return r.reference(e, as)
	case *syntax.Call:
		return r.call(e)
	case *syntax.If:
		return r.choice(e, as)
	case *syntax.Tuple:
		panic(r.errorf(e, "expected one value, not a tuple").Mendf("write subscripts as x[i, j], and decimals as 2.5"))
	case *syntax.List:
		panic(r.errorf(e, "a list can only be the value of an indexed parameter").Mendf("write param c[I] = [4, 5, 6]; and group with ( )"))
	case *syntax.Prefix:
		if e.Operator != "not" {
			return r.signed(e)
		}
		panic(r.notValue(e, "condition"))
	case *syntax.Infix:
		switch e.Steps[0].Operator {
		case "+", "-":
			return r.sum(e)
		case "*", "/":
			return r.product(e)
		case "^":
			return r.power(e)
		case "..", "union", "inter", "diff":
		default:
			panic(r.notValue(e, "condition"))
		}
	}
	panic(r.notValue(e, "set"))
}

func (r *resolver) notValue(e syntax.Expr, what string) *ir.Diagnostic {
	mend := "write (if condition then 1 else 0)"
	if what == "set" {
		mend = "card(S) counts a set, and sum(... for i in S) runs over it"
	}
	return r.errorf(e, "expected a number, but this is a %s", what).Mendf("%s", mend)
}

// constantTerm resolves a term that must be constant; what names it in a message.
func (r *resolver) constantTerm(e syntax.Expr, as use, what string) (t term) {
	r.constant(what, func() { t = r.term(e, as) })
	return t
}

// keys resolves subscripts or the values of a tuple.
func (r *resolver) keys(items []syntax.Expr, what string) []term {
	keys := make([]term, len(items))
	for i, item := range items {
		keys[i] = r.constantTerm(item, asKey, what)
	}
	return keys
}

func appendValues(tuple []sets.Value, f *frame, keys []term) []sets.Value {
	for i := range keys {
		tuple = append(tuple, keys[i].value(f))
	}
	return tuple
}

func (r *resolver) choice(e *syntax.If, as use) term {
	before := r.operands
	holds := r.condition(e.Condition)
	cost := r.operands - before
	var yes, no term
	r.provided(holds, cost, func() { yes = r.term(e.Then, as) })
	r.provided(func(f *frame) bool { return !holds(f) }, cost, func() { no = r.term(e.Else, as) })
	chosen := func(f *frame) *term {
		if holds(f) {
			return &yes
		}
		return &no
	}
	if yes.isConstant() && no.isConstant() {
		return term{span: r.span(e), compute: func(f *frame) sets.Value { return chosen(f).value(f) }}
	}
	return term{span: r.span(e), add: func(f *frame, factor float64, total *ir.Sum) { chosen(f).addTo(f, factor, total) }}
}
