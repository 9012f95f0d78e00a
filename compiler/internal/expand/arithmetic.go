package expand

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/internal/sets"
	"github.com/bilevelc/bilevelc/compiler/internal/syntax"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// operand is a term of a sum or a product. It is inverted after "-" or "/".
type operand struct {
	term
	inverted bool
}

// run resolves the operands of a sum or a product, and counts those with variables.
func (r *resolver) run(e *syntax.Infix) (operands []operand, withVariables int) {
	operands = append(make([]operand, 0, len(e.Steps)+1), operand{term: r.term(e.First, asNumber)})
	for _, step := range e.Steps {
		operands = append(operands, operand{r.term(step.Operand, asNumber), step.Operator == "-" || step.Operator == "/"})
	}
	for i := range operands {
		if !operands[i].isConstant() {
			withVariables++
		}
	}
	return operands, withVariables
}

func (r *resolver) signed(e *syntax.Prefix) term {
	sign := 1.0
	if e.Operator == "-" {
		sign = -1
	}
	if number, ok := e.Operand.(*syntax.Number); ok {
		return term{literal: sets.Number(sign * number.Value), span: r.span(e)}
	}
	t := r.term(e.Operand, asNumber)
	if t.isConstant() {
		return numeric(r.span(e), func(f *frame) float64 { return sign * t.number(f) })
	}
	return term{span: r.span(e), add: func(f *frame, factor float64, total *ir.Sum) { t.add(f, sign*factor, total) }}
}

func (o *operand) sign() float64 {
	if o.inverted {
		return -1
	}
	return 1
}

func (r *resolver) sum(e *syntax.Infix) term {
	operands, withVariables := r.run(e)
	if withVariables == 0 {
		return numeric(r.span(e), func(f *frame) (total float64) {
			for i := range operands {
				total += operands[i].sign() * operands[i].number(f)
			}
			return total
		})
	}
	return term{span: r.span(e), add: func(f *frame, factor float64, total *ir.Sum) {
		for i := range operands {
			operands[i].addTo(f, operands[i].sign()*factor, total)
		}
	}}
}

func (r *resolver) product(e *syntax.Infix) term {
	operands, withVariables := r.run(e)
	at := r.span(e)
	if withVariables == 0 {
		return numeric(at, func(f *frame) float64 { return coefficient(f, operands) })
	}
	if withVariables > maxDepth {
		panic(tooDeep(at))
	}
	for i := range operands {
		if add := operands[i].add; add != nil && withVariables == 1 && !operands[i].inverted {
			return term{span: at, add: func(f *frame, factor float64, total *ir.Sum) { add(f, factor*coefficient(f, operands), total) }}
		}
	}
	r.expectProduct(e, operands)
	return symbolic(at, func(f *frame) ir.Expr {
		result := ir.Const(1)
		for i := range operands {
			if o := &operands[i]; !o.isConstant() {
				result = f.apply(ir.Call{Op: ir.Mul, Args: []ir.Expr{result, o.factor(f)}, Span: at})
			}
		}
		return result.Scaled(coefficient(f, operands))
	})
}

// expectProduct plans the first multiplication of two factors with variables, or the first division by one.
func (r *resolver) expectProduct(e *syntax.Infix, operands []operand) {
	factors := slices.DeleteFunc(slices.Clone(operands), func(o operand) bool { return o.isConstant() })
	switch divisor := slices.IndexFunc(factors, func(o operand) bool { return o.inverted }); {
	case divisor >= 0:
		r.expectCall(ir.Call{Op: ir.Pow, Exponent: -1}, factors[divisor].term)
	case r.countVariables(e) == len(factors):
		r.expect(terms, 1)
	default:
		r.expectCall(ir.Call{Op: ir.Mul}, factors[0].term, factors[1].term)
	}
}

// countVariables returns how many operands of a run are bare variables.
func (r *resolver) countVariables(e *syntax.Infix) (n int) {
	if r.names(e.First, varKind) {
		n++
	}
	for _, step := range e.Steps {
		if r.names(step.Operand, varKind) {
			n++
		}
	}
	return n
}

// coefficient multiplies the constant operands of a product.
func coefficient(f *frame, operands []operand) float64 {
	result := 1.0
	for i := range operands {
		o := &operands[i]
		if !o.isConstant() {
			continue
		}
		switch value := o.number(f); {
		case !o.inverted:
			result *= value
		case value == 0:
			panic(divisionByZero(o.span))
		default:
			result /= value
		}
	}
	return result
}

func (o *operand) factor(f *frame) ir.Expr {
	if o.inverted {
		return f.raise(o.expr(f), -1, o.span)
	}
	return o.expr(f)
}

func divisionByZero(at ir.Span) *ir.Diagnostic {
	return ir.Errorf(at, "division by zero").Mendf("leave out such entries with a condition")
}

func (r *resolver) power(e *syntax.Infix) term {
	base, exponent, at := r.term(e.First, asNumber), r.term(e.Steps[0].Operand, asNumber), r.span(e)
	r.operands += stepsPerHash
	if base.isConstant() && exponent.isConstant() {
		return numeric(at, func(f *frame) float64 { return f.raise(ir.Const(base.number(f)), exponent.number(f), at).Constant })
	}
	if exponent.isConstant() && exponent.compute == nil {
		r.expectCall(ir.Call{Op: ir.Pow, Exponent: exponent.literal.Float()}, base)
	}
	return symbolic(at, func(f *frame) ir.Expr { return f.power(base.expr(f), exponent.expr(f), base.span, at) })
}

func (f *frame) power(b, p ir.Expr, baseAt, at ir.Span) ir.Expr {
	if p.IsConstant() {
		return f.raise(b, p.Constant, at)
	}
	if b.IsConstant() && b.Constant <= 0 {
		panic(ir.Errorf(baseAt, "a power with a variable exponent needs a positive base, not %v", b.Constant))
	}
	f.checkBase(b, baseAt)
	logarithm := f.apply(ir.Call{Op: ir.Log, Args: []ir.Expr{b}, Span: at})
	scaled := f.apply(ir.Call{Op: ir.Mul, Args: []ir.Expr{p, logarithm}, Span: at})
	return f.apply(ir.Call{Op: ir.Exp, Args: []ir.Expr{scaled}, Span: at})
}

func (f *frame) raise(base ir.Expr, exponent float64, at ir.Span) ir.Expr {
	switch {
	case base.IsConstant() && base.Constant == 0 && exponent < 0:
		panic(divisionByZero(at))
	case base.IsConstant():
		return ir.Const(math.Pow(base.Constant, exponent))
	case math.IsInf(exponent, 0) || math.IsNaN(exponent):
		panic(undefined(at))
	}
	return f.apply(ir.Call{Op: ir.Pow, Args: []ir.Expr{base}, Exponent: exponent, Span: at})
}

// apply is ir.Apply, after a look at how many terms it will multiply out.
func (f *frame) apply(c ir.Call) ir.Expr {
	f.use(terms, termsOfCall(c.Op, c.Exponent, c.Args), c.Span)
	c.Coef = 1
	return ir.Apply(c)
}

func termsOfCall(op ir.Op, exponent float64, arguments []ir.Expr) int {
	first, last := arguments[0], arguments[len(arguments)-1]
	if (op == ir.Mul || op == ir.Pow && exponent == 2) && first.IsLinear() && last.IsLinear() {
		return len(first.Linear) * len(last.Linear)
	}
	return termsPerCall * len(arguments)
}

// termsPerCall is the memory of a nonlinear term's argument, in linear terms.
const termsPerCall = 10

func tooDeep(at ir.Span) *ir.Diagnostic {
	return ir.Errorf(at, "these nonlinear terms exceed the limit of %d levels of nesting", maxDepth).
		Mendf("give some of the inner terms a variable and an equation")
}

// measure returns the number of terms in an expression. It refuses one that no
// method could take: nested too deep, or with a number that is not finite.
// Only the outermost constant may be infinite.
func measure(e ir.Expr, depth int, at ir.Span) (size int) {
	if depth > maxDepth {
		panic(tooDeep(at))
	}
	if math.IsNaN(e.Constant) {
		panic(undefined(at))
	}
	finite := depth == 0 || isFinite(e.Constant)
	for _, t := range e.Linear {
		finite = finite && isFinite(t.Coef)
	}
	for _, q := range e.Quadratic {
		finite = finite && isFinite(q.Coef)
	}
	for _, c := range e.Calls {
		finite = finite && isFinite(c.Coef)
		for _, argument := range c.Args {
			size += termsPerCall + measure(argument, depth+1, at)
		}
	}
	if !finite {
		panic(ir.Errorf(at, "a variable here has an infinite coefficient or offset").
			Mendf("inf can only be a bound or one side of a constraint; leave out such entries with a condition"))
	}
	return size + len(e.Linear) + len(e.Quadratic)
}

func isFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
