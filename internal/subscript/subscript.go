// Package subscript takes apart the modeler's names, such as buyer[1].flow["New York",b].
package subscript

import (
	"strconv"
	"strings"
)

// Part is a stretch of a name with the subscripts that follow it.
type Part struct {
	Stem       string
	Subscripts []Subscript
}

// Subscript is an integer, or a string without its quotes.
type Subscript struct {
	Text    string
	Integer bool
}

// Split returns the parts of a name, whose later stems keep their dot. A name that
// the modeling language would not give, as an MPS file may, is one part without subscripts.
func Split(name string) []Part {
	var parts []Part
	for rest := name; rest != "" || parts == nil; {
		stem, list, indexed := strings.Cut(rest, "[")
		part := Part{Stem: stem}
		for rest = list; indexed; rest = rest[1:] {
			var subscript Subscript
			if subscript, rest = first(rest); stem == "" || strings.IndexAny(rest, ",]") != 0 {
				return []Part{{Stem: name}}
			}
			part.Subscripts, indexed = append(part.Subscripts, subscript), rest[0] == ','
		}
		parts = append(parts, part)
	}
	return parts
}

// first returns the subscript that a list begins with, and what follows it.
func first(list string) (Subscript, string) {
	if quoted, err := strconv.QuotedPrefix(list); err == nil && list[0] == '"' {
		text, _ := strconv.Unquote(quoted)
		return Subscript{Text: text}, list[len(quoted):]
	}
	end := strings.IndexAny(list, ",[]")
	if end <= 0 {
		return Subscript{}, ""
	}
	value, err := strconv.Atoi(list[:end])
	return Subscript{list[:end], err == nil && strconv.Itoa(value) == list[:end]}, list[end:]
}

// Family returns a name without its subscripts, and all of those in order.
func Family(name string) (family string, subscripts []Subscript) {
	for _, part := range Split(name) {
		family, subscripts = family+part.Stem, append(subscripts, part.Subscripts...)
	}
	return family, subscripts
}
