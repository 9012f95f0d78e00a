package expand

import (
	"slices"

	"github.com/bilevelc/bilevelc/compiler/internal/sets"
)

// Input is a set or a parameter with its data.
type Input struct {
	Name  string
	IsSet bool
	// IsRead says that the model reads it from a file, and IsOverridden that it was given from outside.
	IsRead, IsOverridden bool
	// AsNumber and AsKey say how the model uses a parameter.
	AsNumber, AsKey bool
	// Keys has the members of a set, or the subscripts of each entry of a parameter. Each value is an int or a string.
	Keys [][]any
	// Values has a float64 or a string for each entry of a parameter, and IsDefault says which of them are its default.
	Values    []any
	IsDefault []bool
}

func (x *expander) inputs() (inputs []Input) {
	keysOf := func(tuple []sets.Value) []any {
		keys := make([]any, len(tuple))
		for i, v := range tuple {
			if keys[i] = x.plain(v); !v.IsText() {
				keys[i] = int(v.Float())
			}
		}
		return keys
	}
	var tuple []sets.Value
	for _, d := range x.declarations {
		if d.kind != setKind && d.kind != paramKind {
			continue
		}
		in := &d.instances[0]
		input := Input{Name: d.name, IsSet: d.kind == setKind, IsRead: d.isRead, IsOverridden: d.overridden, AsNumber: d.usedAs&asNumber != 0, AsKey: d.usedAs&asKey != 0}
		for position := 0; input.IsSet && position < in.set.Len(); position++ {
			tuple = in.set.AppendMember(tuple[:0], position)
			input.Keys = append(input.Keys, keysOf(tuple))
		}
		for position, value := range in.values {
			tuple = in.domain.tuple(position, tuple[:0])
			_, isDefault := slices.BinarySearch(in.defaulted, position)
			input.Keys, input.Values = append(input.Keys, keysOf(tuple)), append(input.Values, x.plain(value))
			input.IsDefault = append(input.IsDefault, isDefault)
		}
		inputs = append(inputs, input)
	}
	return inputs
}

func (x *expander) plain(v sets.Value) any {
	if v.IsText() {
		return x.strings.Text(v)
	}
	return v.Float()
}
