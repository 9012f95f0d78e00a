package expand

import (
	"github.com/bilevelc/bilevelc/compiler/internal/data"
	"github.com/bilevelc/bilevelc/compiler/internal/sets"
	"github.com/bilevelc/bilevelc/compiler/internal/syntax"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

type jsonFile struct {
	source *ir.Source
	root   *data.Node
}

func (x *expander) readJSON(path string, askedAt ir.Span) *jsonFile {
	return x.parseJSON(path, x.readFile(path, askedAt))
}

func (x *expander) parseJSON(name string, content []byte) *jsonFile {
	source := must(data.Text(name, content))
	return &jsonFile{source, must(data.ReadJSON(x.ctx, source))}
}

func (x *expander) attachJSON(s *syntax.Read, receivers []*declaration, path string) {
	if s.By != nil {
		panic(ir.Errorf(s.By[0].Span(x.source), "a JSON file has no key columns").Mendf("remove by (...): its objects carry their keys"))
	}
	load := once(func() *jsonFile { return x.readJSON(path, s.Path.Span(x.source)) })
	for i, d := range receivers {
		key := column(s.Fields[i])
		d.evaluate = func(f *frame, in *instance) {
			file := load()
			node := file.root.Field(key)
			if node == nil {
				fault := ir.Errorf(file.root.Span(file.source), "there is no key %q", key)
				if d.fallback == nil {
					panic(fault.Mendf("add it, or name the key in the model: read %s = \"its key\" from ...", d.name))
				}
				f.warn(fault.Mendf("%s takes its default", d.name))
				node = &data.Node{}
			}
			file.assign(f, in, node)
		}
	}
}

func (x *expander) attachOverrides(file *jsonFile) {
	for i := range file.root.Items {
		node := &file.root.Items[i]
		x.attempt(func() {
			d := x.receiver(node.Key, node.Span(file.source))
			d.override()
			d.evaluate = func(f *frame, in *instance) { file.assign(f, in, node) }
		})
	}
}

func (j *jsonFile) assign(f *frame, in *instance, node *data.Node) {
	if in.d.kind == setKind {
		in.set = j.set(f, node, in.d.name)
		f.use(stored, in.set.Stored(), in.d.span)
		return
	}
	p, value := f.newFiller(in), j.nested(f, node, in.d.usedAs&asNumber != 0)
	p.fill(&value, 0, nil)
	p.finish(value.span)
}

func (j *jsonFile) set(f *frame, node *data.Node, name string) *sets.Set {
	notSet := func(n *data.Node) *ir.Diagnostic {
		return ir.Errorf(n.Span(j.source), "the set %s must be an array of integers, of strings, or of arrays of them", name).
			Mendf(`write [1, 2], ["a", "b"] or [["a", "b"], ["b", "c"]]`)
	}
	if node.Kind != data.Array {
		panic(notSet(node))
	}
	set := &sets.Set{}
	var tuple []sets.Value
	for i, member := range node.Items {
		values := node.Items[i : i+1]
		if len(member.Items) > 0 && member.Kind == data.Array {
			values = member.Items
		}
		tuple = tuple[:0]
		for k := range values {
			if values[k].Kind != data.Numeric && values[k].Kind != data.String {
				panic(notSet(&values[k]))
			}
			tuple = append(tuple, j.nested(f, &values[k], false).literal)
		}
		f.addOnce(set, tuple, member.Span(j.source))
	}
	return set
}

// nested converts a JSON value. Where numbers are needed, a string must spell one, as "inf" does.
func (j *jsonFile) nested(f *frame, node *data.Node, needsNumber bool) nested {
	n := nested{term: term{literal: sets.None, span: node.Span(j.source)}}
	switch node.Kind {
	case data.Numeric:
		n.literal = sets.Number(node.Number)
	case data.String:
		number, isNumber := data.Number(node.Text)
		switch {
		case isNumber && (needsNumber || !isFinite(number)):
			n.literal = sets.Number(number)
		case needsNumber:
			panic(ir.Errorf(n.span, "%.60q is not a number", node.Text).Mendf("write a JSON number such as 2.5, or null to take the default"))
		default:
			n.literal = f.intern(node.Text)
		}
	case data.Array, data.Object:
		n.shape, n.items = list, make([]nested, len(node.Items))
		for i := range node.Items {
			if n.items[i] = j.nested(f, &node.Items[i], needsNumber); node.Kind == data.Object {
				n.items[i].key = f.key(node.Items[i].Key)
			}
		}
		if node.Kind == data.Object {
			n.shape = object
		}
	}
	return n
}

// key returns the value of a key in a table or a JSON object.
func (x *expander) key(text string) sets.Value {
	if n, ok := data.Integer(text); ok {
		return sets.Number(n)
	}
	return x.intern(text)
}
