package expand

import (
	"math"
	"slices"
	"strings"

	"github.com/bilevelc/bilevelc/compiler/internal/syntax"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

func (r *resolver) call(e *syntax.Call) term {
	switch e.Function {
	case "sum":
		return r.total(e)
	case "min":
		return r.extreme(e, ir.Min)
	case "max":
		return r.extreme(e, ir.Max)
	case "abs":
		return r.function(e, ir.Call{Op: ir.Abs})
	case "exp":
		return r.function(e, ir.Call{Op: ir.Exp})
	case "log":
		return r.function(e, ir.Call{Op: ir.Log})
	case "sqrt":
		return r.function(e, ir.Call{Op: ir.Pow, Exponent: 0.5})
	case "floor":
		return r.rounding(e, math.Floor)
	case "ceil":
		return r.rounding(e, math.Ceil)
	case "mod":
		return r.modulo(e)
	case "card":
		set := r.set(r.arguments(e, 1)[0])
		return numeric(r.span(e), func(f *frame) float64 { return float64(set(f).Len()) })
	case "dual":
		return r.dual(e)
	}
	if d := r.find(e.Function); d != nil || r.slotOf(e.Function) >= 0 {
		panic(r.errorf(e, "%s is not a function", e.Function).Mendf("write %s[...] for a subscript, or %[1]s * (...) for a product", e.Function))
	}
	functions := []string{"sum", "min", "max", "abs", "exp", "log", "sqrt", "floor", "ceil", "mod", "card", "dual"}
	suggestion := didYouMean(e.Function, slices.Values(functions))
	if ours, ok := map[string]string{
		"ln": "log", "len": "card", "length": "card", "pow": "a^b", "quicksum": "sum", "Σ": "sum", "round": "floor(a + 0.5)", "minimum": "min", "maximum": "max",
	}[e.Function]; ok {
		suggestion = "; did you mean " + ours + "?"
	}
	panic(r.errorf(e, "unknown function %s%s", e.Function, suggestion).Mendf("the functions are %s", strings.Join(functions, ", ")))
}

// arguments returns the arguments of a function that takes a fixed number.
func (r *resolver) arguments(e *syntax.Call, number int) []syntax.Expr {
	if e.Generator != nil {
		panic(r.errorf(e, "%s takes no generator", e.Function).Mendf("only sum, min and max do; a set is written {i for i in I}"))
	}
	if len(e.Arguments) != number {
		panic(r.errorf(e, "%s takes %s, not %d", e.Function, count(number, "argument"), len(e.Arguments)))
	}
	return e.Arguments
}

// series is the arguments of sum, min or max: several terms, or one over a loop.
type series struct {
	terms []term
	loop  *loop
}

func (r *resolver) series(e *syntax.Call) (s series, constant bool) {
	for _, argument := range e.Arguments {
		if test, ok := argument.(*syntax.Infix); ok && test.Steps[0].Operator == "in" {
			panic(r.errorf(test, `an index follows the term after "for"`).Mendf("write %s(c[i] * x[i] for i in I)", e.Function))
		}
	}
	resolve := func() {
		for _, argument := range e.Arguments {
			t := r.term(argument, asNumber)
			if s.terms = append(s.terms, t); e.Function != "sum" {
				// min and max charge as they collect an argument, and again for the call.
				r.expectArgument(argument, t)
				r.expectArgument(argument, t)
			}
		}
	}
	if e.Generator == nil {
		resolve()
	} else {
		s.loop = r.generator(e.Generator, r.span(e), resolve)
	}
	return s, !slices.ContainsFunc(s.terms, func(t term) bool { return !t.isConstant() })
}

func (s series) each(f *frame, visit func(*term)) {
	if s.loop != nil {
		s.loop.each(f, 0, func() { visit(&s.terms[0]) })
		return
	}
	for i := range s.terms {
		visit(&s.terms[i])
	}
}

func (r *resolver) total(e *syntax.Call) term {
	s, constant := r.series(e)
	if constant {
		return numeric(r.span(e), func(f *frame) (total float64) {
			s.each(f, func(t *term) { total += t.number(f) })
			return total
		})
	}
	return term{span: r.span(e), add: func(f *frame, factor float64, total *ir.Sum) {
		s.each(f, func(t *term) { t.addTo(f, factor, total) })
	}}
}

// extreme resolves min or max.
func (r *resolver) extreme(e *syntax.Call, op ir.Op) term {
	s, constant := r.series(e)
	at := r.span(e)
	neutral, pick := rulesOf(op)
	if constant {
		return numeric(at, func(f *frame) float64 {
			best := neutral
			s.each(f, func(t *term) { best = pick(best, t.number(f)) })
			return best
		})
	}
	return symbolic(at, func(f *frame) ir.Expr {
		return f.extreme(op, at, func(take func(ir.Expr)) { s.each(f, func(t *term) { take(t.expr(f)) }) })
	})
}

func (f *frame) extreme(op ir.Op, at ir.Span, each func(take func(ir.Expr))) ir.Expr {
	neutral, pick := rulesOf(op)
	best := neutral
	var arguments []ir.Expr
	each(func(argument ir.Expr) {
		if argument.IsConstant() {
			best = pick(best, argument.Constant)
		} else {
			f.use(terms, termsPerCall, at)
			arguments = append(arguments, argument)
		}
	})
	if best != neutral || arguments == nil {
		arguments = append(arguments, ir.Const(best))
	}
	return f.apply(ir.Call{Op: op, Args: arguments, Span: at})
}

// rulesOf returns the value of min or max over nothing, and its choice between two numbers.
func rulesOf(op ir.Op) (neutral float64, pick func(a, b float64) float64) {
	if op == ir.Max {
		return math.Inf(-1), math.Max
	}
	return math.Inf(1), math.Min
}

// function resolves a function of one argument that variables may enter.
func (r *resolver) function(e *syntax.Call, pattern ir.Call) term {
	argument, at, name := r.term(r.arguments(e, 1)[0], asNumber), r.span(e), e.Function
	r.operands += stepsPerHash
	apply := func(f *frame) ir.Expr { return f.function(name, pattern, argument.expr(f), at) }
	if argument.isConstant() {
		return numeric(at, func(f *frame) float64 { return apply(f).Constant })
	}
	r.expectArgument(e.Arguments[0], argument)
	return symbolic(at, apply)
}

func (f *frame) function(name string, c ir.Call, value ir.Expr, at ir.Span) ir.Expr {
	c.Coef, c.Args, c.Span = 1, []ir.Expr{value}, at
	switch {
	case !value.IsConstant():
		return f.apply(c)
	case c.Op == ir.Log && value.Constant <= 0 || c.Op == ir.Pow && value.Constant < 0:
		panic(ir.Errorf(at, "%s(%v) has no value", name, value.Constant).Mendf("leave out such entries with a condition"))
	}
	return ir.Const(c.Eval(nil))
}

// expectArgument plans what a function charges for an argument that has variables.
func (r *resolver) expectArgument(e syntax.Expr, argument term) {
	if r.names(e, varKind) {
		r.expect(terms, termsPerCall)
	} else if !argument.isConstant() {
		r.expectCall(ir.Call{Op: ir.Abs}, argument)
	}
}

func (r *resolver) rounding(e *syntax.Call, round func(float64) float64) term {
	argument := r.constantTerm(r.arguments(e, 1)[0], asNumber, "the argument of "+e.Function)
	return numeric(r.span(e), func(f *frame) float64 { return f.rounded(argument.number(f), round, argument.span) })
}

func (f *frame) rounded(value float64, round func(float64) float64, at ir.Span) float64 {
	if nearest := math.Round(value); round(value) != nearest {
		f.checkApart(value, nearest, at)
	}
	return round(value)
}

// modulo has the sign of the divisor, so that mod(t - 1, T) wraps around.
func (r *resolver) modulo(e *syntax.Call) term {
	arguments := r.arguments(e, 2)
	dividend := r.constantTerm(arguments[0], asNumber, "an argument of mod")
	divisor := r.constantTerm(arguments[1], asNumber, "an argument of mod")
	r.operands += stepsPerHash
	return numeric(r.span(e), func(f *frame) float64 {
		return f.modulo(dividend.number(f), divisor.number(f), dividend.span, divisor.span)
	})
}

func (f *frame) modulo(a, b float64, aAt, bAt ir.Span) float64 {
	if b == 0 {
		panic(divisionByZero(bAt))
	}
	rest := math.Mod(a, b)
	if rest != math.Trunc(rest) {
		f.checkApart(a, math.Round(a/b)*b, aAt)
	}
	if rest != 0 && (rest < 0) != (b < 0) {
		rest += b
	}
	return rest
}
