package gocode

import (
	"fmt"
	"slices"
	"strings"

	"github.com/bilevelc/bilevelc/compiler"
	"github.com/bilevelc/bilevelc/lang"
)

// declarations writes the statements of a model as calls of package build.
type declarations struct {
	translator
	inputs map[string]compiler.Input
	// quotes has the text of each statement that is still to come.
	quotes []string
	// sets and others list the names, and calls holds the code in pieces.
	sets, others []*binder
	calls        []call
	// familyIndices gives the code that fetches each index of the open family.
	familyIndices []string
	// obstacle says why the model cannot be written in this way.
	obstacle string
}

// call is a piece of code, whose result goes to a name if that is used.
type call struct {
	quote, code string
	result      *binder
}

func nameOf(s lang.Statement) string {
	var name *lang.Word
	switch s := s.(type) {
	case *lang.Set:
		name = &s.Name
	case *lang.Param:
		name = &s.Name
	case *lang.Let:
		name = &s.Name
	case *lang.Var:
		name = &s.Name
	case *lang.Constraint:
		name = s.Name
	case *lang.Block:
		name = s.Name
	}
	if name == nil {
		return ""
	}
	return name.Text
}

// register gives each name its identifier, since a formula may use one that is declared later.
func (d *declarations) register(statements []lang.Statement, names map[string]*binder) {
	for _, s := range statements {
		b := &binder{name: nameOf(s)}
		if b.name != "" {
			b.identifier, names[b.name] = d.scope.unique(local(b.name)), b
		}
		if _, isSet := s.(*lang.Set); isSet {
			d.sets = append(d.sets, b)
		} else {
			d.others = append(d.others, b)
		}
		if block, isBlock := s.(*lang.Block); isBlock && block.Index != nil {
			b.locals = map[string]*binder{}
			d.register(block.Members, b.locals)
		} else if isBlock {
			d.register(block.Members, names)
		}
	}
}

// code returns the body of the function that makes the declarations.
func (d *declarations) code(statements []lang.Statement) string {
	d.register(statements, d.globals)
	for _, s := range statements {
		d.statement(s)
	}
	var code strings.Builder
	for kind, names := range [...][]*binder{d.sets, d.others} {
		var used []string
		for _, b := range names {
			if b.isUsed {
				used = append(used, b.identifier)
			}
		}
		if used != nil {
			fmt.Fprintf(&code, "var %s build.%s\n", joinWrapped(used), [...]string{"Set", "Name"}[kind])
		}
	}
	for i, c := range d.calls {
		if c.code != "})" && (i == 0 || !strings.HasSuffix(d.calls[i-1].code, "{")) && code.Len() > 0 {
			code.WriteString("\n")
		}
		if code.WriteString(c.quote); c.result != nil && c.result.isUsed {
			code.WriteString(c.result.identifier + " = ")
		}
		if c.code != "" {
			code.WriteString(c.code + "\n")
		}
	}
	return code.String()
}

func (d *declarations) statement(s lang.Statement) {
	name := nameOf(s)
	c := call{result: d.globals[name]}
	if d.family != nil {
		c.result = d.family.locals[name]
	}
	if len(d.quotes) > 0 {
		c.quote, d.quotes = d.quotes[0], d.quotes[1:]
	}
	switch s := s.(type) {
	case *lang.Set:
		value := "nil"
		if s.Value != nil {
			value = "func() build.Set {\nreturn " + d.set(s.Value) + "\n}"
		}
		c.code = fmt.Sprintf("m.Set(%q, %d, %s)", name, s.Name.Line, value)
	case *lang.Param:
		c.code = fmt.Sprintf("m.Param(%q, %d, build.%s, %s)", name, s.Name.Line, useOf(d.inputs[name]), d.param(s))
	case *lang.Let:
		c.code = fmt.Sprintf("m.Let(%q, %d, %s)", name, s.Name.Line, d.entries(s.Index, func() string { return "e.Is(" + d.deferred(s.Value) + ")" }))
	case *lang.Var:
		kind := map[string]string{"": "Continuous", "integer": "Integer", "binary": "Binary"}[s.Kind]
		c.code = fmt.Sprintf("m.Var(%q, %d, build.%s, %s)", name, s.Name.Line, kind, d.entries(s.Index, func() string { return d.bounds(s) }))
	case *lang.Objective:
		c.code = fmt.Sprintf("m.%s(%d, func() any {\n%s\n})", exported(s.Sense.Text), s.Sense.Line, d.inFamily(func() string { return "return " + d.operand(s.Value) }))
	case *lang.Constraint:
		c.code = fmt.Sprintf("m.Constraint(%q, %d, %s)", name, s.Extent().Line, d.entries(s.Index, func() string { return d.row(s) }))
	case *lang.Block:
		d.block(s, c)
		return
	}
	d.calls = append(d.calls, c)
}

func useOf(input compiler.Input) string {
	switch {
	case input.AsNumber:
		return "Numbers"
	case input.AsKey:
		return "Keys"
	}
	return "Either"
}

func (d *declarations) block(s *lang.Block, c call) {
	loops := "nil"
	if s.Index != nil {
		loops = d.entries(s.Index, given)
		d.openFamily(c.result, s.Index)
	}
	if c.code = fmt.Sprintf("m.Follower(%q, %d, %s, func() {", nameOf(s), s.Keyword.Line, loops); s.Keyword.Text == "leader" {
		c.code = fmt.Sprintf("m.Leader(%d, func() {", s.Keyword.Line)
	}
	d.calls = append(d.calls, c)
	for _, member := range s.Members {
		d.statement(member)
	}
	d.calls, d.family, d.indices, d.familyIndices = append(d.calls, call{code: "})"}), nil, nil, nil
}

// openFamily brings the indices of a family of followers into scope.
func (d *declarations) openFamily(family *binder, index *lang.Index) {
	d.family = family
	loop := 0
	for _, binding := range index.Bindings {
		pattern, free := d.bind(binding.Pattern)
		for place, b := range free {
			d.familyIndices = append(d.familyIndices, fmt.Sprintf("%s := %s.Index(%d, %d)\n", b.identifier, family.identifier, loop, place))
		}
		if len(pattern) == 0 || len(free) > 0 {
			loop++
		}
	}
}

// inFamily writes the body of a declaration after the indices of its family that it uses.
func (d *declarations) inFamily(body func() string) string {
	for _, index := range d.indices {
		index.isUsed = false
	}
	code, before := body(), ""
	for i, index := range d.indices {
		if index.isUsed {
			before, d.family.isUsed = before+d.familyIndices[i], true
		}
	}
	return before + code
}

func (d *declarations) entries(index *lang.Index, entry func() string) string {
	return "func(e *build.Entries) {\n" + d.inFamily(func() string { return d.loops(index, true, entry) }) + "\n}"
}

func given() string { return "e.Given()" }

func (d *declarations) deferred(e lang.Expr) string {
	value := d.operand(e)
	if len(value) > lineWidth/2 {
		return "func() any {\nreturn " + value + "\n}"
	}
	return "func() any { return " + value + " }"
}

func (d *declarations) param(s *lang.Param) string {
	switch list, isList := s.Value.(*lang.List); {
	case isList:
		var items string
		loops := d.entries(s.Index, func() string {
			d.outermost = len(d.indices)
			if items = d.items(list); d.outermost < len(d.indices) || hasFilter(s.Index) {
				d.obstacle = "the list of " + s.Name.Text + " uses its own index"
			}
			return given()
		})
		return strings.TrimSuffix(loops, "}") + "e.List(" + items + ")\n}"
	case s.Value != nil:
		return d.entries(s.Index, func() string { return "e.Is(" + d.deferred(s.Value) + ")" })
	case s.Default != nil:
		return d.entries(s.Index, func() string { return "e.Default(" + d.deferred(s.Default) + ")" })
	case s.Index == nil:
		return "nil"
	}
	return d.entries(s.Index, given)
}

// hasFilter reports whether some binding of an index brings no new name, and so gets no loop.
func hasFilter(index *lang.Index) bool {
	var bound []string
	for _, binding := range index.Bindings {
		if len(binding.Pattern) > 0 && !slices.ContainsFunc(binding.Pattern, func(w lang.Word) bool { return !slices.Contains(bound, w.Text) }) {
			return true
		}
		for _, name := range binding.Pattern {
			bound = append(bound, name.Text)
		}
	}
	return false
}

func (d *declarations) items(list *lang.List) string {
	texts := make([]string, len(list.Items))
	for i, item := range list.Items {
		if inner, isList := item.(*lang.List); isList {
			texts[i] = "\nbuild.List{" + d.items(inner) + "}"
		} else if texts[i] = plain(item); texts[i] == "" {
			texts[i] = d.deferred(item)
		}
	}
	return strings.ReplaceAll(joinWrapped(texts), "\n\n", "\n")
}

func (d *declarations) bounds(s *lang.Var) string {
	bounds := map[string]string{">=": "-build.Inf()", "<=": "build.Inf()"}
	if s.Kind == "binary" {
		bounds = map[string]string{">=": "0", "<=": "1"}
	}
	for _, bound := range s.Bounds {
		bounds[bound.Operator.Text] = d.operand(bound.Right)
	}
	return "e.Between(" + bounds[">="] + ", " + bounds["<="] + ")"
}

func (d *declarations) row(s *lang.Constraint) string {
	left, relation, right := d.operand(s.Left), s.Relations[0].Operator.Text, d.operand(s.Relations[0].Right)
	if relation == "=" {
		relation = "=="
	}
	if len(s.Relations) == 1 {
		return fmt.Sprintf("e.Row(%s, %q, %s)", left, relation, right)
	}
	last := d.operand(s.Relations[1].Right)
	if relation == ">=" {
		left, last = last, left
	}
	return fmt.Sprintf("e.Range(%s, %s, %s)", left, right, last)
}
