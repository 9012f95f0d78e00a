package expand

import (
	"errors"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bilevelc/bilevelc/compiler/internal/syntax"
	"github.com/bilevelc/bilevelc/compiler/ir"
	input "github.com/bilevelc/bilevelc/internal/text"
)

// attachData gives sets and parameters their values from outside the model.
// Each later source replaces the earlier: read, then --data, then --set.
func (x *expander) attachData(statements []syntax.Statement) {
	faults := len(x.faults)
	for _, s := range statements {
		if read, ok := s.(*syntax.Read); ok {
			x.attempt(func() { x.attachRead(read) })
		}
	}
	for _, path := range x.options.Data {
		x.attempt(func() { x.attachOverrides(x.readJSON(path, ir.Span{})) })
	}
	for _, setting := range x.options.Set {
		x.attempt(func() { x.attachSetting(setting) })
	}
	sourcesSound := len(x.faults) == faults
	for _, d := range x.declarations {
		if d.evaluate != nil || d.broken {
			continue
		}
		if d.broken = true; sourcesSound {
			x.report(ir.Errorf(d.span, "%s has no value", d.name).Mendf("give it one with =, with read, or with --data or --set"))
		}
	}
}

// must returns a result of package data, or raises its fault.
func must[T any](result T, err error) T {
	if err == nil {
		return result
	}
	if fault, ok := errors.AsType[*ir.Diagnostic](err); ok {
		panic(fault)
	}
	panic(halt{}) // the context has ended
}

// once runs load at the first call only. After a fault, later calls abandon their declaration.
func once[T any](load func() *T) func() *T {
	var result *T
	tried := false
	return func() *T {
		if !tried {
			tried = true
			result = load()
		}
		if result == nil {
			panic(abandon{})
		}
		return result
	}
}

func (x *expander) readFile(path string, askedAt ir.Span) []byte {
	if x.options.Opened != nil {
		x.options.Opened(path)
	}
	content, err := input.ReadFile(path, input.MaxFileSize)
	if fault, ok := errors.AsType[*ir.Diagnostic](err); ok && askedAt.Source != nil {
		fault.Span, fault.Mend = askedAt, "a path in a model is relative to the model's folder"
	}
	return must(content, err)
}

// receiver returns the set or parameter that is given data under a name.
func (x *expander) receiver(name string, at ir.Span) *declaration {
	d := x.globals[name]
	switch {
	case d == nil:
		panic(ir.Errorf(at, "the model has no set or parameter %s%s", name, didYouMean(name, maps.Keys(x.globals))).
			Mendf("declare it with set or param"))
	case d.kind != setKind && d.kind != paramKind:
		panic(ir.Errorf(at, "%s is %s; only sets and parameters take data", name, d.kind))
	}
	return d
}

func (x *expander) attachRead(s *syntax.Read) {
	var receivers []*declaration
	for _, field := range s.Fields {
		at := field.Name.Span(x.source)
		d := x.receiver(field.Name.Text, at)
		if d.givenAt != 0 {
			panic(ir.Errorf(at, "%s already gets its value on line %d", d.name, d.givenAt).Mendf("keep one; a parameter that is read may have a default"))
		}
		d.givenAt, d.isRead, receivers = at.Line, true, append(receivers, d)
	}
	path, sheet := s.Path.Text, ""
	for i, c := range path {
		if c == '#' && strings.HasPrefix(strings.ToLower(filepath.Ext(path[:i])), ".xls") {
			path, sheet = path[:i], path[i+1:]
			break
		}
	}
	// A model written on Windows runs elsewhere too.
	if path = filepath.FromSlash(strings.ReplaceAll(path, `\`, "/")); !filepath.IsAbs(path) {
		path = filepath.Join(filepath.Dir(x.source.Name), path)
	}
	if strings.EqualFold(filepath.Ext(path), ".json") {
		x.attachJSON(s, receivers, path)
	} else {
		x.attachTable(s, receivers, path, sheet)
	}
}

// column returns the name that a field has in its file.
func column(field syntax.Field) string {
	if field.Column != nil {
		return field.Column.Text
	}
	return field.Name.Text
}

// override notes that the model's own definition will not be evaluated.
func (d *declaration) override() {
	d.overridden, d.plan = true, plan{}
}

func (x *expander) attachSetting(setting string) {
	name, value, found := strings.Cut(setting, "=")
	source := &ir.Source{Name: "--set " + name, Text: value}
	if name = strings.TrimSpace(name); !found || !input.IsName(name) {
		panic(ir.Errorf(ir.Span{Source: source}, "--set takes a whole set or parameter as name=value, not %q", setting).
			Mendf(`write --set budget=5, --set 'cost=[4, 5, 6]' or --set Items=1..3`))
	}
	d := x.receiver(name, ir.Span{Source: source})
	if d.broken {
		return
	}
	d.override()
	d.broken = true
	r := x.resolverFor(d)
	if d.index != nil {
		// The index is not planned a second time, so the value stays out of the plan too.
		r.scope, r.plan = slices.Clip(d.index.scope), &plan{}
	}
	r.text = source
	// The shell takes the quotes off --set city="Bonn".
	if d.kind == paramKind && d.usedAs.onlyAsKey() && input.IsName(value) && x.globals[value] == nil {
		source.Text = `"` + value + `"`
	}
	e := must(x.options.ParseExpr(source))
	if d.kind == paramKind {
		r.paramValue(e)
	} else {
		r.setDeclaration(x.typedSet(e))
	}
	d.broken = false
}

// typedSet reads a set as it comes through a shell: in brackets too, and as
// strings if all its items are words that the model does not declare.
func (x *expander) typedSet(e syntax.Expr) syntax.Expr {
	if list, ok := e.(*syntax.List); ok {
		e = &syntax.Braces{Pos: list.Pos, Items: list.Items}
	}
	set, ok := e.(*syntax.Braces)
	if !ok || set.Generator != nil {
		return e
	}
	quoted := &syntax.Braces{Pos: set.Pos}
	for _, item := range set.Items {
		word, ok := item.(*syntax.Reference)
		if !ok || word.Subscripts != nil || word.Member != nil || x.globals[word.Name] != nil {
			return e
		}
		quoted.Items = append(quoted.Items, &syntax.String{Pos: word.Pos, Text: word.Name})
	}
	return quoted
}
