package expand

import (
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/bilevelc/bilevelc/compiler/internal/syntax"
	"github.com/bilevelc/bilevelc/compiler/ir"
	input "github.com/bilevelc/bilevelc/internal/text"
)

// maxLiteralNesting bounds the brackets of a literal.
const maxLiteralNesting = 100

// literalStart matches a number or a string.
const literalStart = `^(?:[+-]?(?:inf\b|(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][+-]?\d+)?)|"(?:[^"\\]|\\.)*")`

// literalReader reads the value of -set for generated code, which has no parser for formulas.
type literalReader struct {
	source *ir.Source
	rest   string
	start  *regexp.Regexp
}

// parseLiteral takes numbers, strings, words and ranges, alone or in brackets. It raises its faults.
func parseLiteral(source *ir.Source) (syntax.Expr, error) {
	r := &literalReader{source, source.Text, regexp.MustCompile(literalStart)}
	e := r.value(0)
	if strings.TrimSpace(r.rest) != "" {
		r.fail()
	}
	return e, nil
}

func (r *literalReader) position() syntax.Pos {
	r.rest = strings.TrimSpace(r.rest)
	read := strings.TrimSuffix(strings.TrimRight(r.source.Text, " \t\r\n"), r.rest)
	return syntax.Pos{Line: 1, Column: int32(utf8.RuneCountInString(read)) + 1, Width: 1}
}

func (r *literalReader) fail() {
	panic(ir.Errorf(r.position().Span(r.source), "this program takes only plain values here, and no formula").
		Mendf(`write a value such as 3, "a", [4, 5, 6], 1..10 or {("a", 1), ("b", 2)}`))
}

func (r *literalReader) accept(symbol string) (found bool) {
	r.rest, found = strings.CutPrefix(strings.TrimSpace(r.rest), symbol)
	return found
}

func (r *literalReader) value(depth int) syntax.Expr {
	switch at := r.position(); {
	case depth > maxLiteralNesting:
		r.fail()
	case r.accept("["):
		return &syntax.List{Pos: at, Items: r.items("]", depth)}
	case r.accept("{"):
		return &syntax.Braces{Pos: at, Items: r.items("}", depth)}
	case r.accept("("):
		items := r.items(")", depth)
		if len(items) < 2 {
			r.fail()
		}
		return &syntax.Tuple{Pos: at, Items: items}
	}
	first := r.single()
	if !r.accept("..") {
		return first
	}
	return &syntax.Infix{Pos: first.Position(), First: first, Steps: []syntax.Step{{Operator: "..", Operand: r.single()}}}
}

func (r *literalReader) items(closing string, depth int) (items []syntax.Expr) {
	for !r.accept(closing) {
		if items = append(items, r.value(depth+1)); !r.accept(",") && !strings.HasPrefix(r.rest, closing) {
			r.fail()
		}
	}
	return items
}

func (r *literalReader) single() syntax.Expr {
	at := r.position()
	word, name := r.start.FindString(r.rest), r.rest[:input.NameLength(r.rest)]
	if len(name) > len(word) {
		r.rest, at.Width = r.rest[len(name):], int32(utf8.RuneCountInString(name))
		return &syntax.Reference{Pos: at, Name: name}
	}
	if strings.HasPrefix(word, `"`) {
		r.rest = r.rest[len(word):]
		return &syntax.String{Pos: at, Text: strings.NewReplacer(`\"`, `"`, `\\`, `\`).Replace(word[1 : len(word)-1])}
	}
	number, err := strconv.ParseFloat(word, 64)
	if err != nil {
		r.fail()
	}
	r.rest, at.Width = r.rest[len(word):], int32(len(word))
	return &syntax.Number{Pos: at, Value: number}
}
