package emit

import (
	"strconv"
	"strings"
	"unicode"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/internal/subscript"
)

// family is the variables of one declaration.
type family struct {
	name    string
	members []int
	// keys holds each member's subscripts as the language writes them: 3,"a".
	keys        []string
	arity       int
	declaration string
}

// nameVariables groups the variables of each level into families, and sets the text that refers to each.
func (f *modelFile) nameVariables(levels []ir.Level) [][]*family {
	// Variables can share a declaration only if they agree in all of this.
	type kind struct {
		stem, types string
		integer     bool
	}
	families := make([][]*family, len(levels))
	seen := map[string]bool{}
	for k, level := range levels {
		byKind := map[kind]*family{}
		for _, v := range level.Vars {
			if f.isPrice[v] {
				continue
			}
			name := f.vars[v].Name
			stem, key, types := splitSubscripts(name)
			if seen[name] {
				stem, key, types = name, "", ""
			}
			seen[name] = true
			group := byKind[kind{stem, types, f.vars[v].Integer}]
			if group == nil || key == "" {
				group = &family{name: f.declare(stem), arity: len(types)}
				byKind[kind{stem, types, f.vars[v].Integer}], families[k] = group, append(families[k], group)
			}
			group.members, group.keys = append(group.members, v), append(group.keys, key)
			if f.vars[v].Name = group.name; key != "" {
				f.vars[v].Name += "[" + key + "]"
			}
		}
	}
	return families
}

// splitSubscripts cuts flow[3,a] into flow, the key 3,"a" and a letter for each subscript's type.
// A name that does not end in subscripts is its own stem.
func splitSubscripts(name string) (stem, key, types string) {
	parts := subscript.Split(name)
	// The compiler would spell the subscripts in a name, and the language reads them as literals.
	var spelled, literals []string
	for _, s := range parts[len(parts)-1].Subscripts {
		literal, kind := s.Text, "i"
		if _, tooLarge := strconv.ParseInt(s.Text, 10, 53); !s.Integer || tooLarge != nil {
			// The language knows only the escapes \" and \\.
			literal, kind = `"`+strings.NewReplacer(`"`, `\"`, `\`, `\\`).Replace(s.Text)+`"`, "s"
		}
		if !isModelName(s.Text) {
			s.Text = literal
		}
		spelled, literals, types = append(spelled, s.Text), append(literals, literal), types+kind
	}
	stem, readsBack := strings.CutSuffix(name, "["+strings.Join(spelled, ",")+"]")
	if types == "" || !readsBack {
		return name, "", ""
	}
	return stem, strings.Join(literals, ","), types
}

func isModelName(text string) bool {
	for i, r := range text {
		if r != '_' && !unicode.IsLetter(r) && (i == 0 || !unicode.IsDigit(r) && !unicode.IsMark(r)) {
			return false
		}
	}
	return text != ""
}

func spellInModel(r rune) string {
	if isModelName("_" + string(r)) {
		return string(r)
	}
	return ""
}

// declare returns a name of the language, as near to the wanted one as it can be, that nothing else in the file has.
func (f *modelFile) declare(wanted string) string {
	name := flatten(wanted, spellInModel)
	switch name {
	case "set", "param", "read", "let", "leader", "follower", "var", "minimize", "maximize", "binary", "integer",
		"for", "in", "if", "then", "else", "and", "or", "not", "union", "inter", "diff", "inf":
		name += "_"
	}
	if !isModelName(name) {
		name = "_" + name
	}
	return f.names.unique(name)
}
