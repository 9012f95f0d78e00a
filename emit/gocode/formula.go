package gocode

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/bilevelc/bilevelc/lang"
)

// binder is a name of the model, with its identifier in the code.
type binder struct {
	name, identifier string
	isUsed           bool
	// locals holds the names within a family of followers.
	locals map[string]*binder
}

// translator writes the formulas of a model as Go. The model has compiled, so they are well formed.
type translator struct {
	scope   scope
	globals map[string]*binder
	// family is the open family of followers, or nil.
	family *binder
	// indices are those in scope, and identifiers holds that of each name that has been one.
	indices     []*binder
	identifiers map[string]string
	// outermost is the least place in indices that has been used since it was last reset, or −1 for a name of the family.
	outermost int
	// operands counts what has been translated, but for plain values. invariants counts the sets that are computed once.
	operands, invariants int
}

func (t *translator) index(name string) *binder {
	at := slices.IndexFunc(t.indices, func(b *binder) bool { return b.name == name })
	if at < 0 {
		return nil
	}
	t.indices[at].isUsed, t.outermost = true, min(t.outermost, at)
	return t.indices[at]
}

func (t *translator) declared(name string) *binder {
	b := t.globals[name]
	if t.family != nil && t.family.locals[name] != nil {
		b, t.outermost = t.family.locals[name], -1
	}
	b.isUsed = true
	return b
}

// plain returns the Go of a literal number or string, or "".
func plain(e lang.Expr) string {
	switch e := e.(type) {
	case *lang.String:
		return strconv.Quote(e.Text)
	case *lang.Prefix:
		if _, isNumber := e.Operand.(*lang.Number); isNumber {
			return strings.TrimPrefix(e.Operator, "+") + plain(e.Operand)
		}
	case *lang.Number:
		switch {
		case math.IsInf(e.Value, 1):
			return "build.Inf()"
		case e.Value == math.Trunc(e.Value) && e.Value >= math.MaxInt32:
			return strconv.FormatFloat(e.Value, 'e', -1, 64)
		case e.Value == math.Trunc(e.Value):
			return strconv.Itoa(int(e.Value))
		}
		return strconv.FormatFloat(e.Value, 'g', -1, 64)
	}
	return ""
}

// operand returns a plain value or a build.Value.
func (t *translator) operand(e lang.Expr) string {
	if text := plain(e); text != "" {
		return text
	}
	return t.value(e)
}

func (t *translator) operandList(list []lang.Expr) string {
	texts := make([]string, len(list))
	for i, e := range list {
		texts[i] = t.member(e)
	}
	return joinWrapped(texts)
}

// joinWrapped separates items by commas, and breaks a long list into lines.
func joinWrapped(texts []string) string {
	var joined strings.Builder
	width := 0
	for i, text := range texts {
		if width += len(text) + 2; i > 0 && width > lineWidth {
			joined.WriteString(",\n")
			width = len(text)
		} else if i > 0 {
			joined.WriteString(", ")
		}
		joined.WriteString(text)
	}
	return joined.String()
}

// member is operand, or a tuple.
func (t *translator) member(e lang.Expr) string {
	if tuple, isTuple := e.(*lang.Tuple); isTuple {
		return "build.List{" + t.operandList(tuple.Items) + "}"
	}
	return t.operand(e)
}

// value returns a build.Value.
func (t *translator) value(e lang.Expr) string {
	if text := plain(e); text != "" {
		return "m.Of(" + text + ")"
	}
	t.operands++
	switch e := e.(type) {
	case *lang.Reference:
		if index := t.index(e.Name); index != nil {
			return index.identifier
		}
		return t.entry(e, "At")
	case *lang.Call:
		return t.call(e)
	case *lang.If:
		return fmt.Sprintf("func() build.Value {\nif %s {\nreturn %s\n}\nreturn %s\n}()", t.condition(e.Condition), t.value(e.Then), t.value(e.Else))
	case *lang.Prefix:
		if e.Operator == "-" {
			return t.value(e.Operand) + ".Neg()"
		}
		return t.value(e.Operand)
	case *lang.Infix:
		return t.chain(e, t.value, t.operand)
	}
	return ""
}

// chain writes a run of operators as method calls.
func (t *translator) chain(e *lang.Infix, first, later func(lang.Expr) string) string {
	methods := map[string]string{"+": "Plus", "-": "Minus", "*": "Times", "/": "Over", "^": "Pow", "union": "Union", "inter": "Inter", "diff": "Diff"}
	var text strings.Builder
	text.WriteString(first(e.First))
	for _, step := range e.Steps {
		operand := later(step.Operand)
		line, _, _ := strings.Cut(operand, "\n")
		if text.WriteString("."); text.Len()-strings.LastIndexByte(text.String(), '\n')+len(line) > lineWidth {
			text.WriteString("\n")
		}
		text.WriteString(methods[step.Operator] + "(" + operand + ")")
	}
	return text.String()
}

func (t *translator) entry(ref *lang.Reference, method string) string {
	if ref.Member == nil {
		return fmt.Sprintf("%s.%s(%s)", t.declared(ref.Name).identifier, method, t.operandList(ref.Subscripts))
	}
	return fmt.Sprintf("%s.Of(%s).%s(%s)", use(t.globals[ref.Name].locals[ref.Member.Name]), t.operandList(ref.Subscripts), method, t.operandList(ref.Member.Subscripts))
}

func use(b *binder) string {
	b.isUsed = true
	return b.identifier
}

func (t *translator) call(e *lang.Call) string {
	method := exported(e.Function)
	switch e.Function {
	case "sum", "min", "max":
		return "m." + method + "(" + t.adding(e.Generator, e.Arguments) + ")"
	case "card":
		return t.set(e.Arguments[0]) + ".Card()"
	case "dual":
		return t.entry(e.Arguments[0].(*lang.Reference), method)
	}
	return t.value(e.Arguments[0]) + "." + method + "(" + t.operandList(e.Arguments[1:]) + ")"
}

// adding returns the function that adds some items, within the loops of a generator if there is one.
func (t *translator) adding(generator *lang.Index, items []lang.Expr) string {
	return "func(add build.Add) {\n" + t.loops(generator, false, func() string {
		lines := make([]string, len(items))
		for i, item := range items {
			lines[i] = "add(" + t.member(item) + ")"
		}
		return strings.Join(lines, "\n")
	}) + "\n}"
}

func (t *translator) set(e lang.Expr) string {
	if ref, isName := e.(*lang.Reference); isName {
		return t.declared(ref.Name).identifier
	}
	outer := t.outermost
	t.outermost = math.MaxInt
	text := t.setOperation(e)
	isInvariant := t.outermost >= len(t.indices)
	if t.outermost = min(outer, t.outermost); isInvariant && len(t.indices) > 0 && !isRange(e) {
		t.invariants++
		return fmt.Sprintf("m.Once(%d, func() build.Set {\nreturn %s\n})", t.invariants, text)
	}
	return text
}

func isRange(e lang.Expr) bool {
	run, isRun := e.(*lang.Infix)
	return isRun && run.Steps[0].Operator == ".."
}

func (t *translator) setOperation(e lang.Expr) string {
	if braces, ok := e.(*lang.Braces); ok && braces.Generator != nil {
		return "m.Collect(" + t.adding(braces.Generator, braces.Items) + ")"
	} else if ok {
		return "m.Members(" + t.operandList(braces.Items) + ")"
	}
	run := e.(*lang.Infix)
	if isRange(e) {
		return "m.Range(" + t.operand(run.First) + ", " + t.operand(run.Steps[0].Operand) + ")"
	}
	return t.chain(run, t.set, t.set)
}

func (t *translator) condition(e lang.Expr) string {
	grouped := func(e lang.Expr) string {
		if run, isRun := e.(*lang.Infix); isRun && (run.Steps[0].Operator == "and" || run.Steps[0].Operator == "or") {
			return "(" + t.condition(e) + ")"
		}
		return t.condition(e)
	}
	if not, isNot := e.(*lang.Prefix); isNot {
		return "!" + grouped(not.Operand)
	}
	run := e.(*lang.Infix)
	switch step := run.Steps[0]; step.Operator {
	case "and", "or":
		operands := []string{grouped(run.First)}
		for _, step := range run.Steps {
			// go vet objects to an operand that stands twice.
			if operand := grouped(step.Operand); !slices.Contains(operands, operand) {
				operands = append(operands, operand)
			}
		}
		return strings.Join(operands, map[string]string{"and": " && ", "or": " || "}[step.Operator])
	case "in":
		values := []lang.Expr{run.First}
		if tuple, isTuple := run.First.(*lang.Tuple); isTuple {
			values = tuple.Items
		}
		return t.set(step.Operand) + ".Has(" + t.operandList(values) + ")"
	default:
		return fmt.Sprintf("%s.Is(%q, %s)", t.value(run.First), step.Operator, t.operand(step.Operand))
	}
}

// loops writes the loops of an index, which may be nil, around a body. Those of a declaration tell its entries.
func (t *translator) loops(index *lang.Index, isDeclaration bool, body func() string) string {
	if index == nil {
		return body()
	}
	if len(index.Bindings) == 0 {
		if index.Condition == nil {
			return body()
		}
		return "if " + t.condition(index.Condition) + " {\n" + body() + "\n}"
	}
	binding, outer := index.Bindings[0], len(t.indices)
	set := t.set(binding.Set)
	pattern, free := t.bind(binding.Pattern)
	inner := t.loops(&lang.Index{Bindings: index.Bindings[1:], Condition: index.Condition}, isDeclaration, body)
	t.indices = t.indices[:outer]
	if len(pattern) > 0 && len(free) == 0 {
		return fmt.Sprintf("if %s.Has(%s) {\n%s\n}", set, strings.Join(pattern, ", "), inner)
	}
	if len(free) < len(pattern) {
		set += ".Where(" + strings.Join(pattern, ", ") + ")"
	}
	if isDeclaration {
		set = "e.Over(" + set + ")"
	}
	return header(set, free) + inner + "\n}"
}

// bind brings the new indices of a pattern into scope. It returns the pattern with nil in their places.
func (t *translator) bind(names []lang.Word) (pattern []string, free []*binder) {
	for _, name := range names {
		if bound := t.index(name.Text); bound != nil {
			pattern = append(pattern, bound.identifier)
			continue
		}
		if t.identifiers[name.Text] == "" {
			t.identifiers[name.Text] = t.scope.unique(local(name.Text))
		}
		pattern, free = append(pattern, "nil"), append(free, &binder{name: name.Text, identifier: t.identifiers[name.Text]})
	}
	t.indices = append(t.indices, free...)
	return pattern, free
}

// header opens a loop that names the indices which its body has used.
func header(set string, indices []*binder) string {
	names, assignments := []string{"_", "_"}, ""
	for i, index := range indices {
		if index.isUsed && i < len(names) {
			names[i] = index.identifier
		}
		if index.isUsed {
			assignments += fmt.Sprintf("%s := tuple[%d]\n", index.identifier, i)
		}
	}
	variables := strings.TrimSuffix(strings.Join(names, ", "), ", _")
	method := fmt.Sprintf("Tuples(%d)", len(indices))
	if len(indices) <= len(names) {
		method, assignments = [...]string{"All()", "Each()", "Pairs()"}[len(indices)], ""
	} else if variables = "_"; assignments != "" {
		variables = "tuple"
	}
	if variables == "_" {
		return "for range " + set + "." + method + " {\n"
	}
	return "for " + variables + " := range " + set + "." + method + " {\n" + assignments
}
