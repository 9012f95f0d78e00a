package expand

import (
	"math"

	"golang.org/x/text/unicode/norm"

	"github.com/bilevelc/bilevelc/compiler/internal/sets"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// Value is a number, a string or an expression in the variables. Wherever an
// argument has the type any, it takes a Value, an int, a float64 or a string.
type Value struct {
	b      *Builder
	scalar sets.Value
	// With variables, the value is factor times terms. The factor waits, so that 3*x/10 is rounded once.
	terms  *ir.Expr
	factor float64
}

// Of returns the Value of a number or a string.
func (b *Builder) Of(value any) Value {
	switch value := value.(type) {
	case Value:
		return value
	case int:
		return b.ofNumber(float64(value))
	case float64:
		return b.ofNumber(value)
	case string:
		return Value{b: b, scalar: b.x.intern(norm.NFC.String(value))}
	}
	_, at := b.now()
	panic(ir.Errorf(at, "expected a number or a string, but this is a %T", value).Mendf("give an int, a float64 or a string"))
}

func (b *Builder) ofNumber(number float64) Value {
	if math.IsNaN(number) {
		_, at := b.now()
		panic(undefined(at))
	}
	return Value{b: b, scalar: sets.Number(number)}
}

func (b *Builder) ofExpr(e ir.Expr) Value {
	if e.IsConstant() {
		return b.ofNumber(e.Constant)
	}
	return Value{b: b, terms: &e, factor: 1}
}

func (v Value) constant() sets.Value {
	if v.terms == nil {
		return v.scalar
	}
	if e := v.expr(); e.IsConstant() {
		return v.b.ofNumber(e.Constant).scalar
	}
	_, at := v.b.now()
	panic(notConstant("this", "it depends on variables", at))
}

func (v Value) number() float64 {
	scalar := v.constant()
	if scalar.IsText() {
		f, at := v.b.now()
		f.notNumber(scalar, at)
	}
	return scalar.Float()
}

func (v Value) addTo(factor float64, total *ir.Sum) {
	if v.terms == nil {
		total.Add(factor, ir.Const(v.number()))
		return
	}
	e := *v.terms
	if factor *= v.factor; !isFinite(factor) && e.Constant == 0 {
		// The fault is then an infinite coefficient, and not 0 * inf.
		e.Constant = 1
	}
	total.Add(factor, e)
}

func (v Value) expr() ir.Expr {
	var total ir.Sum
	v.addTo(1, &total)
	return total.Expr()
}

func (v Value) sum(sign float64, other any) ir.Expr {
	var total ir.Sum
	v.addTo(1, &total)
	v.b.Of(other).addTo(sign, &total)
	return total.Expr()
}

// Plus returns v + other.
func (v Value) Plus(other any) Value { return v.b.ofExpr(v.sum(1, other)) }

// Minus returns v − other.
func (v Value) Minus(other any) Value { return v.b.ofExpr(v.sum(-1, other)) }

// Neg returns −v.
func (v Value) Neg() Value { return v.Times(-1) }

// Times returns v · other.
func (v Value) Times(other any) Value {
	w := v.b.Of(other)
	switch {
	case v.terms == nil && w.terms == nil:
		return v.b.ofNumber(v.number() * w.number())
	case w.terms == nil:
		v.factor *= w.number()
		return v
	case v.terms == nil:
		w.factor *= v.number()
		return w
	}
	f, at := v.b.now()
	return v.b.ofExpr(f.apply(ir.Call{Op: ir.Mul, Args: []ir.Expr{*v.terms, *w.terms}, Span: at})).Times(v.factor * w.factor)
}

// Over returns v / other.
func (v Value) Over(other any) Value {
	w := v.b.Of(other)
	switch f, at := v.b.now(); {
	case w.terms != nil:
		return v.Times(v.b.ofExpr(f.raise(w.expr(), -1, at)))
	case w.number() == 0:
		panic(divisionByZero(at))
	case v.terms == nil:
		return v.b.ofNumber(v.number() / w.number())
	}
	v.factor /= w.number()
	return v
}

// Pow returns v to a power.
func (v Value) Pow(exponent any) Value {
	f, at := v.b.now()
	return v.b.ofExpr(f.power(v.expr(), v.b.Of(exponent).expr(), at, at))
}

func (v Value) function(name string, c ir.Call) Value {
	f, at := v.b.now()
	return v.b.ofExpr(f.function(name, c, v.expr(), at))
}

// Abs returns the absolute value.
func (v Value) Abs() Value { return v.function("abs", ir.Call{Op: ir.Abs}) }

// Exp returns e to the power of v.
func (v Value) Exp() Value { return v.function("exp", ir.Call{Op: ir.Exp}) }

// Log returns the natural logarithm.
func (v Value) Log() Value { return v.function("log", ir.Call{Op: ir.Log}) }

// Sqrt returns the square root.
func (v Value) Sqrt() Value { return v.function("sqrt", ir.Call{Op: ir.Pow, Exponent: 0.5}) }

// Floor rounds a constant down.
func (v Value) Floor() Value { return v.rounded(math.Floor) }

// Ceil rounds a constant up.
func (v Value) Ceil() Value { return v.rounded(math.Ceil) }

func (v Value) rounded(round func(float64) float64) Value {
	f, at := v.b.now()
	return v.b.ofNumber(f.rounded(v.number(), round, at))
}

// Mod returns the remainder of a constant, with the sign of the divisor.
func (v Value) Mod(divisor any) Value {
	f, at := v.b.now()
	return v.b.ofNumber(f.modulo(v.number(), v.b.Of(divisor).number(), at, at))
}

// Is compares two constants by ==, !=, <, <=, > or >=.
func (v Value) Is(relation string, other any) bool {
	f, at := v.b.now()
	a, b := v.constant(), v.b.Of(other).constant()
	switch relation {
	case "==", "!=":
		return f.areEqual(a, b, at) == (relation == "==")
	case ">", ">=":
		a, b = b, a
	}
	return f.areInOrder(a, b, len(relation) == 2, at, at)
}

// Add takes a term of Sum, Min or Max, or a member for Collect.
type Add func(any)

// Sum returns the total of what some loops add.
func (b *Builder) Sum(loops func(Add)) Value {
	var total ir.Sum
	loops(func(term any) { b.Of(term).addTo(1, &total) })
	return b.ofExpr(total.Expr())
}

// Min returns the least of what some loops add.
func (b *Builder) Min(loops func(Add)) Value { return b.extreme(ir.Min, loops) }

// Max returns the greatest of what some loops add.
func (b *Builder) Max(loops func(Add)) Value { return b.extreme(ir.Max, loops) }

func (b *Builder) extreme(op ir.Op, loops func(Add)) Value {
	f, at := b.now()
	return b.ofExpr(f.extreme(op, at, func(take func(ir.Expr)) { loops(func(term any) { take(b.Of(term).expr()) }) }))
}
