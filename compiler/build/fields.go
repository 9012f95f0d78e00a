package build

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/bilevelc/bilevelc/compiler/internal/expand"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/internal/subscript"
)

// inputsOf reads the fields that are set: a slice is a set, a map an indexed parameter and a pointer a single one.
func inputsOf(data any) (inputs []expand.Input) {
	fields := reflect.Indirect(reflect.ValueOf(data))
	if !fields.IsValid() {
		return nil
	}
	for info, field := range fields.Fields() {
		if field.IsNil() {
			continue
		}
		input := expand.Input{}
		input.Name, _, _ = strings.Cut(info.Tag.Get("bl"), ",")
		switch field.Kind() {
		case reflect.Slice:
			for _, member := range field.Seq2() {
				input.Keys = append(input.Keys, valuesOf(member))
			}
		case reflect.Map:
			// The order decides which fault is named first.
			keys := field.MapKeys()
			slices.SortFunc(keys, func(a, b reflect.Value) int { return slices.CompareFunc(valuesOf(a), valuesOf(b), compare) })
			for _, key := range keys {
				input.Keys, input.Values = append(input.Keys, valuesOf(key)), append(input.Values, field.MapIndex(key).Interface())
			}
		default:
			input.Keys, input.Values = [][]any{nil}, []any{field.Elem().Interface()}
		}
		inputs = append(inputs, input)
	}
	return inputs
}

func compare(a, b any) int {
	i, _ := a.(int)
	j, _ := b.(int)
	s, _ := a.(string)
	t, _ := b.(string)
	return cmp.Or(cmp.Compare(i, j), cmp.Compare(s, t))
}

// valuesOf takes a key apart. One of several values is a struct or an array.
func valuesOf(key reflect.Value) (values []any) {
	switch {
	case key.Kind() == reflect.Interface && !key.IsNil():
		return valuesOf(key.Elem())
	case key.Kind() == reflect.Array && key.Len() > 0:
		for _, value := range key.Seq2() {
			values = append(values, value.Interface())
		}
	case key.Kind() == reflect.Struct:
		for info, value := range key.Fields() {
			if info.IsExported() {
				values = append(values, value.Interface())
			}
		}
	}
	if values == nil {
		return []any{key.Interface()}
	}
	return values
}

// keyOf puts values together as a key of a type, and reports whether they fit it.
func keyOf(t reflect.Type, values []any) (reflect.Value, bool) {
	if t.Kind() == reflect.Interface && len(values) > 1 {
		t = reflect.ArrayOf(len(values), t)
	}
	key := reflect.New(t).Elem()
	size, place := 1, func(int) reflect.Value { return key }
	switch t.Kind() {
	case reflect.Struct:
		size, place = t.NumField(), key.Field
	case reflect.Array:
		size, place = t.Len(), key.Index
	}
	for i, value := range values {
		if size != len(values) || !reflect.TypeOf(value).AssignableTo(place(i).Type()) {
			return key, false
		}
		place(i).Set(reflect.ValueOf(value))
	}
	return key, size == len(values)
}

// setFields fills the fields of the overridden inputs or, with all, of those that are not derived.
func setFields(data any, inputs []expand.Input, all bool) error {
	target := reflect.ValueOf(data).Elem()
	filled := reflect.New(target.Type()).Elem()
	filled.Set(target)
	for info, field := range filled.Fields() {
		name, _, isDerived := strings.Cut(info.Tag.Get("bl"), ",")
		at := slices.IndexFunc(inputs, func(input expand.Input) bool { return input.Name == name })
		if at < 0 || !inputs[at].IsOverridden && (!all || isDerived) {
			continue
		}
		if misfit := setField(field, inputs[at]); misfit != nil {
			return ir.Errorf(ir.Span{}, "%s has %#v, which does not fit the field %s of the type %s", name, misfit, info.Name, info.Type).
				Mendf("generate the code again with data of this kind")
		}
	}
	target.Set(filled)
	return nil
}

// setField returns a key or a value that the field's type cannot hold, or nil.
func setField(field reflect.Value, input expand.Input) (misfit any) {
	t := field.Type()
	switch t.Kind() {
	case reflect.Slice:
		field.Set(reflect.MakeSlice(t, 0, len(input.Keys)))
	case reflect.Map:
		field.Set(reflect.MakeMapWithSize(t, len(input.Keys)))
	}
	for i, values := range input.Keys {
		if !input.IsSet {
			values = input.Values[i : i+1]
		}
		element, fits := keyOf(t.Elem(), values)
		switch {
		case !fits:
			return values
		case input.IsSet:
			field.Set(reflect.Append(field, element))
		case t.Kind() == reflect.Pointer:
			field.Set(element.Addr())
		case !input.IsDefault[i]:
			key, fits := keyOf(t.Key(), input.Keys[i])
			if !fits {
				return input.Keys[i]
			}
			field.SetMapIndex(key, element)
		}
	}
	return nil
}

// Values returns the entries of one name of the model, such as buyer.take, by their subscripts.
// It leaves out those that the type of key cannot hold, with a warning.
func Values[K comparable, V int | float64](byName map[string]float64, family string, warnings *[]string) map[K]V {
	values, hasMisfits := map[K]V{}, false
	stem, _, _ := strings.Cut(family, ".")
	for name, value := range byName {
		if !strings.HasPrefix(name, strings.TrimSuffix(stem, ")")) {
			continue
		}
		its, subscripts := subscript.Family(name)
		if its != family {
			continue
		}
		parts := make([]any, len(subscripts))
		for i, s := range subscripts {
			if parts[i] = s.Text; s.Integer {
				parts[i], _ = strconv.Atoi(s.Text)
			}
		}
		if key, fits := keyOf(reflect.TypeFor[K](), parts); fits {
			values[key.Interface().(K)] = V(value)
		} else {
			hasMisfits = true
		}
	}
	if hasMisfits {
		*warnings = append(*warnings, fmt.Sprintf("some subscripts of %s do not fit its field, and stand only in the result", family))
	}
	return values
}
