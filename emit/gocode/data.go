package gocode

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/bilevelc/bilevelc/compiler"
	"github.com/bilevelc/bilevelc/lang"
)

// dataField is a field of the generated Data: a set or a parameter.
type dataField struct {
	Name, Type, Tag, Remark string
	// Key and KeyFields are those of a struct that this field is the first to need.
	Key       string
	KeyFields []string
}

// dataFields takes the types of subscripts from the data at hand.
func dataFields(statements []lang.Statement, inputs map[string]compiler.Input, s scope) (fields []dataField) {
	// Data has methods of these names.
	names := scope{"Model": 1, "Master": 1, "Solve": 1, "SolveMaster": 1, "UnmarshalJSON": 1}
	memberTypes := map[string]string{}
	for _, statement := range statements {
		if set, isSet := statement.(*lang.Set); isSet {
			f := newDataField(inputs[set.Name.Text], "set", set.Value, names)
			memberTypes[set.Name.Text] = f.keyType(inputs[set.Name.Text].Keys, s)
			f.Type = "[]" + memberTypes[set.Name.Text]
			fields = append(fields, f)
		}
	}
	for _, statement := range statements {
		param, isParam := statement.(*lang.Param)
		if !isParam {
			continue
		}
		input := inputs[param.Name.Text]
		f, value := newDataField(input, "parameter", param.Value, names), typeOf(input.Values)
		if input.AsNumber {
			value = "float64"
		}
		if _, isList := param.Value.(*lang.List); param.Index != nil && !isList && !input.IsRead && !input.IsOverridden {
			f.derive(input.Name)
		}
		switch {
		case param.Index == nil:
			f.Type = "*" + value
		case memberTypes[onlySetOf(param.Index)] != "":
			f.Type = "map[" + memberTypes[onlySetOf(param.Index)] + "]" + value
		default:
			f.Type = "map[" + f.keyType(input.Keys, s) + "]" + value
		}
		fields = append(fields, f)
	}
	return fields
}

func newDataField(input compiler.Input, kind string, value lang.Expr, names scope) dataField {
	f := dataField{Name: names.unique(exported(input.Name)), Tag: strconv.Quote(input.Name), Remark: fmt.Sprintf("the %s %q", kind, input.Name)}
	if !input.IsRead && !input.IsOverridden && !isPlain(value) {
		f.derive(input.Name)
	}
	return f
}

func (f *dataField) derive(name string) {
	if tag := strconv.Quote(name + ",derived"); f.Tag != tag {
		f.Tag, f.Remark = tag, f.Remark+", which the model works out itself"
	}
}

// isPlain reports whether a value stands in the model as it is, and so follows from no other.
func isPlain(e lang.Expr) bool {
	all := func(items ...lang.Expr) bool {
		return !slices.ContainsFunc(items, func(e lang.Expr) bool { return !isPlain(e) })
	}
	switch e := e.(type) {
	case *lang.List:
		return all(e.Items...)
	case *lang.Tuple:
		return all(e.Items...)
	case *lang.Braces:
		return e.Generator == nil && all(e.Items...)
	case *lang.Infix:
		return isRange(e) && all(e.First, e.Steps[0].Operand)
	}
	return plain(e) != ""
}

// onlySetOf returns the name of the one set that an index runs over, or "".
func onlySetOf(index *lang.Index) string {
	if name, isName := index.Bindings[0].Set.(*lang.Reference); isName && len(index.Bindings) == 1 {
		return name.Name
	}
	return ""
}

func (f *dataField) keyType(keys [][]any, s scope) string {
	if len(keys) == 0 {
		return "any"
	}
	for k := range keys[0] {
		column := make([]any, len(keys))
		for i, key := range keys {
			column[i] = key[k]
		}
		if len(keys[0]) == 1 {
			return typeOf(column)
		}
		f.KeyFields = append(f.KeyFields, fmt.Sprintf("Index%d %s", k+1, typeOf(column)))
	}
	f.Key = s.unique(f.Name + "Key")
	return f.Key
}

func typeOf(values []any) string {
	if len(values) == 0 {
		return "any"
	}
	_, isText := values[0].(string)
	if slices.ContainsFunc(values, func(value any) bool { _, is := value.(string); return is != isText }) {
		return "any"
	}
	return fmt.Sprintf("%T", values[0])
}

// defaults writes the data that came from outside the model, in the format of --data.
type defaults struct {
	bytes.Buffer
	// obstacle says why they would not read back.
	obstacle string
}

func (d *defaults) write(inputs []compiler.Input) {
	for _, input := range inputs {
		if !input.IsRead && !input.IsOverridden {
			continue
		}
		d.WriteString(map[bool]string{true: "{\n  ", false: ",\n  "}[d.Len() == 0])
		d.text(input.Name)
		d.WriteString(": ")
		switch {
		case input.IsSet:
			d.members(input.Keys)
		case len(input.Keys) == 1 && len(input.Keys[0]) == 0:
			d.value(input.Values[0])
		default:
			d.entries(input)
		}
	}
	if d.Len() > 0 {
		d.WriteString("\n}\n")
	}
}

func (d *defaults) text(s string) {
	quoted, _ := json.Marshal(s) // a string cannot fail
	d.Write(quoted)
}

func (d *defaults) value(value any) {
	switch value := value.(type) {
	case string:
		if number, err := strconv.ParseFloat(strings.TrimSpace(value), 64); err == nil && math.IsInf(number, 0) {
			d.obstacle = fmt.Sprintf("JSON would take the string %q for a number", value)
		}
		d.text(value)
	case float64:
		if math.IsInf(value, 0) {
			d.text(number(value))
		} else {
			d.WriteString(strconv.FormatFloat(value, 'g', -1, 64))
		}
	default:
		fmt.Fprint(d, value)
	}
}

func (d *defaults) list(opening, closing string, count int, item func(i int)) {
	d.WriteString(opening)
	for i := range count {
		if i > 0 {
			d.WriteString(", ")
		}
		item(i)
	}
	d.WriteString(closing)
}

func (d *defaults) members(keys [][]any) {
	d.list("[", "]", len(keys), func(i int) {
		if key := keys[i]; len(key) == 1 {
			d.value(key[0])
		} else {
			d.list("[", "]", len(key), func(k int) { d.value(key[k]) })
		}
	})
}

func (d *defaults) entries(input compiler.Input) {
	var given []int
	for i := range input.Keys {
		if !input.IsDefault[i] {
			given = append(given, i)
		}
	}
	d.object(input, given, 0)
}

// object writes some entries, grouped by their subscript at a place.
func (d *defaults) object(input compiler.Input, entries []int, place int) {
	if len(entries) > 0 && place == len(input.Keys[entries[0]]) {
		d.value(input.Values[entries[0]])
		return
	}
	var keys []any
	groups := map[any][]int{}
	for _, i := range entries {
		key := input.Keys[i][place]
		if groups[key] == nil {
			keys = append(keys, key)
		}
		groups[key] = append(groups[key], i)
	}
	d.list("{", "}", len(keys), func(k int) {
		if text, isText := keys[k].(string); isText {
			if number, err := strconv.Atoi(text); err == nil && strconv.Itoa(number) == text {
				d.obstacle = fmt.Sprintf("JSON would take the key %q for a number", text)
			}
		}
		d.text(fmt.Sprint(keys[k]))
		d.WriteString(": ")
		d.object(input, groups[keys[k]], place+1)
	})
}
