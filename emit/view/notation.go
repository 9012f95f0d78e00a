package view

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/internal/subscript"
)

// notation is the way one format writes formulas. Its functions escape what they are given.
type notation struct {
	vars []ir.Var
	// name writes the name of a variable, and words any other text.
	name, words func(string) string
	// number takes what strconv writes for a number that is not negative.
	number func(string) string

	minus, times, atMost, atLeast, equal, implies string
	// coefficient stands between a number and a name.
	coefficient string
	// power takes a base and an exponent, and function a name and arguments, as in Sprintf.
	power, function string
}

func (n notation) variable(v int) string { return n.name(n.vars[v].Name) }

// value rounds to ten digits, which hides the noise in computed coefficients.
func (n notation) value(x float64) string {
	switch {
	case x < 0:
		return n.minus + n.value(-x)
	case x == math.Trunc(x) && x < 1e15:
		return strconv.FormatInt(int64(x), 10)
	}
	return n.number(strings.TrimPrefix(strconv.FormatFloat(x, 'g', 10, 64), "+"))
}

func (n notation) expr(e ir.Expr) string {
	var b strings.Builder
	for _, t := range e.Linear {
		n.term(&b, t.Coef, n.variable(t.Var))
	}
	for _, q := range e.Quadratic {
		if q.I == q.J {
			n.term(&b, q.Coef, fmt.Sprintf(n.power, n.variable(q.I), "2"))
		} else {
			n.term(&b, q.Coef, n.variable(q.I)+n.times+n.variable(q.J))
		}
	}
	for _, c := range e.Calls {
		n.term(&b, c.Coef, n.call(c))
	}
	if e.Constant != 0 || b.Len() == 0 {
		n.term(&b, e.Constant, "")
	}
	return b.String()
}

func (n notation) term(b *strings.Builder, coef float64, body string) {
	switch sign := n.minus; {
	case b.Len() > 0 && coef < 0:
		b.WriteString(" " + sign + " ")
	case b.Len() > 0:
		b.WriteString(" + ")
	case coef < 0:
		b.WriteString(sign)
	}
	if size := n.value(math.Abs(coef)); body == "" {
		body = size
	} else if size != "1" {
		body = size + n.coefficient + body
	}
	b.WriteString(body)
}

func (n notation) call(c ir.Call) string {
	name := c.Op.String()
	switch {
	case c.Op == ir.Mul:
		return n.factor(c.Args[0]) + n.times + n.factor(c.Args[1])
	case c.Op == ir.Pow && c.Exponent == 0.5:
		name = "sqrt"
	case c.Op == ir.Pow:
		return fmt.Sprintf(n.power, n.factor(c.Args[0]), n.value(c.Exponent))
	}
	args := make([]string, len(c.Args))
	for i, arg := range c.Args {
		args[i] = n.expr(arg)
	}
	return fmt.Sprintf(n.function, name, strings.Join(args, ", "))
}

func (n notation) factor(e ir.Expr) string {
	if e.IsLinear() && len(e.Linear) == 1 && e.Linear[0].Coef == 1 && e.Constant == 0 {
		return n.expr(e)
	}
	return "(" + n.expr(e) + ")"
}

func (n notation) between(lower float64, body string, upper float64) string {
	switch hasLower, hasUpper := !math.IsInf(lower, -1), !math.IsInf(upper, 1); {
	case lower == upper:
		return body + n.equal + n.value(upper)
	case hasLower && hasUpper:
		return n.value(lower) + n.atMost + body + n.atMost + n.value(upper)
	case hasLower:
		return body + n.atLeast + n.value(lower)
	case hasUpper:
		return body + n.atMost + n.value(upper)
	}
	return body + n.words(" free")
}

func (n notation) row(row ir.Row) string { return n.between(row.Lower, n.expr(row.Expr), row.Upper) }

func (n notation) objective(o ir.Objective) string {
	if o.Maximize {
		return n.words("maximize ") + n.expr(o.Expr)
	}
	return n.words("minimize ") + n.expr(o.Expr)
}

func (n notation) domain(v int) string {
	x := n.vars[v]
	switch {
	case x.Integer && x.Lower == 0 && x.Upper == 1:
		return n.variable(v) + n.words(" binary")
	case x.Integer:
		return n.between(x.Lower, n.variable(v), x.Upper) + n.words(", integer")
	}
	return n.between(x.Lower, n.variable(v), x.Upper)
}

func (n notation) indicator(i ir.Indicator) string {
	value := "1"
	if i.Negated {
		value = "0"
	}
	return n.variable(i.Var) + n.equal + value + n.implies + n.row(i.Row)
}

func (n notation) sos1(set ir.SOS1) string {
	names := make([]string, len(set.Vars))
	for i, v := range set.Vars {
		names[i] = n.variable(v)
	}
	if len(names) == 2 {
		return names[0] + n.equal + "0" + n.words(" or ") + names[1] + n.equal + "0"
	}
	return n.words("at most one is nonzero: ") + strings.Join(names, ", ")
}

// typeset writes a name with its subscripts lowered.
func typeset(name string, stem, lowered func(string) string) string {
	var b strings.Builder
	for _, part := range subscript.Split(name) {
		b.WriteString(stem(part.Stem))
		var texts []string
		for _, s := range part.Subscripts {
			texts = append(texts, s.Text)
		}
		if texts != nil {
			b.WriteString(lowered(strings.Join(texts, ",")))
		}
	}
	return b.String()
}
