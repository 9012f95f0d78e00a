package gocode

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/internal/subscript"
)

// maxFields is the most fields that Solution gets. A model with more names, such as
// a large MPS file, gets none, and is read through Result.Values.
const maxFields = 1000

// field is a field of the generated Solution: a variable or a let with all its subscripts.
type field struct {
	Name string
	// From is the map of runtime.Result that holds the values, and Value their type.
	From, Value string
	// Family is the modeler's name without subscripts.
	Family string
	// Key is the type of the map's key, and empty for a scalar. With several subscripts it
	// is the name of a struct with the fields KeyFields.
	Key       string
	KeyFields []string
	// Table is the variable that lists the Entries: each key with its full name.
	Table, Entries string

	members []member
}

type member struct {
	name       string
	subscripts []subscript.Subscript
}

func fields(model *ir.Bilevel, s scope) []field {
	type identity struct {
		from, family string
		arity        int
	}
	var all []field
	places := map[identity]int{}
	add := func(from, name string, integer bool) {
		family, subscripts := subscript.Family(name)
		id := identity{from, family, len(subscripts)}
		if _, known := places[id]; !known {
			places[id], all = len(all), append(all, field{From: from, Family: family, Value: "int"})
		}
		f := &all[places[id]]
		if f.members = append(f.members, member{name, subscripts}); !integer {
			f.Value = "float64"
		}
	}
	for _, v := range model.Vars {
		add("Values", v.Name, v.Integer)
	}
	for _, let := range model.Lets {
		add("Expressions", let.Name, false)
	}
	if len(all) > maxFields {
		return nil
	}
	fieldNames := scope{"Result": 1}
	for i := range all {
		all[i].Name = fieldNames.unique(exported(all[i].Family))
		if len(all[i].members[0].subscripts) > 0 {
			all[i].addKeys(s)
		}
	}
	return all
}

func (f *field) addKeys(s scope) {
	arity := len(f.members[0].subscripts)
	if f.Key = f.subscriptType(0); arity > 1 {
		f.Key = s.unique(f.Name + "Key")
		for k := range arity {
			f.KeyFields = append(f.KeyFields, fmt.Sprintf("Index%d %s", k+1, f.subscriptType(k)))
		}
	}
	f.Table = s.unique("keysOf" + f.Name)
	f.Entries = wrap("[]entry["+f.Key+"]", f.members, func(m member) string {
		var parts []string
		for _, sub := range m.subscripts {
			if !sub.Integer {
				sub.Text = strconv.Quote(sub.Text)
			}
			parts = append(parts, sub.Text)
		}
		key := strings.Join(parts, ", ")
		if arity > 1 {
			key = f.Key + "{" + key + "}"
		}
		return "{" + key + ", " + strconv.Quote(m.name) + "}"
	})
}

func (f *field) subscriptType(k int) string {
	has := func(integer bool) bool {
		return slices.ContainsFunc(f.members, func(m member) bool { return m.subscripts[k].Integer == integer })
	}
	switch {
	case !has(false):
		return "int"
	case !has(true):
		return "string"
	}
	return "any"
}
