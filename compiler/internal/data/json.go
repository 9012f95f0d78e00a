package data

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/bilevelc/bilevelc/compiler/internal/syntax"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// Kind is the type of a JSON value. true and false are the numbers 1 and 0.
type Kind uint8

// The kinds of JSON value.
const (
	Null Kind = iota
	Numeric
	String
	Array
	Object
)

// Node is a JSON value. Key is its name in the object that holds it.
type Node struct {
	syntax.Pos
	Kind      Kind
	Number    float64
	Key, Text string
	Items     []Node
}

// ReadJSON returns the object that a file holds.
func ReadJSON(ctx context.Context, source *ir.Source) (*Node, error) {
	r := jsonReader{ctx: ctx, source: source, at: syntax.Pos{Line: 1, Column: 1}}
	text, err := r.prepare()
	if err != nil {
		return nil, err
	}
	// Unlike the decoder's, this check knows the offset of a fault.
	if fault, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(text, &struct{}{})); ok {
		r.moveTo(max(int(fault.Offset)-1, 0))
		return nil, ir.Errorf(r.at.Span(source), "this is not JSON: %v", fault).
			Mendf(`JSON has no comments, single quotes or commas before a closing bracket; write null for NaN`)
	}
	r.decoder = json.NewDecoder(bytes.NewReader(text))
	r.decoder.UseNumber()
	root, err := r.value()
	if err == nil && root.Kind != Object {
		err = ir.Errorf(root.Span(source), "the data must be a JSON object with a key for each name").Mendf(`write {"n": 3, "cost": [4, 5, 6]}`)
	}
	return &root, err
}

type jsonReader struct {
	ctx     context.Context
	source  *ir.Source
	decoder *json.Decoder
	// at is the position of offset.
	at             syntax.Pos
	offset, tokens int
}

// prepare applies the limits before anything is stored. It returns the text with a
// string of the same length for each bare Infinity, which Python writes.
func (r *jsonReader) prepare() ([]byte, error) {
	text := r.source.Text
	var infinities []int
	for i, depth, values, quoted := 0, 0, 0, false; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case quoted:
		case c == '[' || c == '{':
			depth, values = depth+1, values+1
		case c == ']' || c == '}':
			depth--
		case c == 'I' && strings.HasPrefix(text[i:], "Infinity"):
			infinities = append(infinities, i)
		case c == ',':
			values++
		}
		if depth > maxNesting {
			r.moveTo(i)
			return nil, ir.Errorf(r.at.Span(r.source), "the file exceeds the limit of %d levels of nesting", maxNesting)
		}
		if values > maxValues {
			return nil, tooManyValues(ir.Span{Source: r.source})
		}
	}
	prepared := []byte(text)
	for _, i := range infinities {
		if strings.HasSuffix(text[:i], "-") {
			copy(prepared[i-1:], `"-inf"   `)
		} else {
			copy(prepared[i:], `"inf"   `)
		}
	}
	return prepared, nil
}

func (r *jsonReader) moveTo(offset int) {
	passed := r.source.Text[r.offset:offset]
	if i := strings.LastIndexByte(passed, '\n'); i >= 0 {
		r.at.Line, r.at.Column, passed = r.at.Line+int32(strings.Count(passed, "\n")), 1, passed[i+1:]
	}
	r.at.Column += int32(utf8.RuneCountInString(passed))
	r.offset = offset
}

func (r *jsonReader) token() (json.Token, syntax.Pos, error) {
	if r.tokens++; r.tokens%valuesPerPoll == 0 && r.ctx.Err() != nil {
		return nil, r.at, r.ctx.Err()
	}
	start := int(r.decoder.InputOffset())
	token, err := r.decoder.Token()
	written := strings.TrimLeft(r.source.Text[start:r.decoder.InputOffset()], " \t\n,:")
	r.moveTo(int(r.decoder.InputOffset()) - len(written))
	r.at.Width = int32(utf8.RuneCountInString(written))
	return token, r.at, err
}

func (r *jsonReader) value() (Node, error) {
	token, at, err := r.token()
	n := Node{Pos: at}
	switch token := token.(type) {
	case bool:
		if n.Kind = Numeric; token {
			n.Number = 1
		}
	case json.Number:
		n.Kind = Numeric
		if n.Number, err = strconv.ParseFloat(string(token), 64); err != nil {
			err = ir.Errorf(at.Span(r.source), "this number is too large").Mendf(`write "inf" for infinity`)
		}
	case string:
		n.Kind, n.Text = String, norm.NFC.String(token)
	case json.Delim:
		if n.Kind = Array; token == '{' {
			n.Kind = Object
		}
		n.Items, err = r.items(n.Kind == Object)
	}
	return n, err
}

func (r *jsonReader) items(keyed bool) (items []Node, err error) {
	lines := map[string]int32{}
	for r.decoder.More() {
		var key Node
		if keyed {
			if key, err = r.value(); err != nil {
				return nil, err
			}
			if line := lines[key.Text]; line > 0 {
				return nil, ir.Errorf(key.Span(r.source), "the key %q appears twice, first on line %d", key.Text, line).Mendf("remove one")
			}
			lines[key.Text] = key.Line
		}
		item, err := r.value()
		if err != nil {
			return nil, err
		}
		item.Key = key.Text
		items = append(items, item)
	}
	_, _, err = r.token()
	return items, err
}

// Field returns the item of an object with a key, which may differ in letter case
// and spacing if no other comes as close. It is nil if there is none.
func (n *Node) Field(key string) *Node {
	keys := make([]Cell, len(n.Items))
	for i, item := range n.Items {
		keys[i].Text = item.Key
	}
	if places := placesOf(keys, key); len(places) == 1 {
		return &n.Items[places[0]]
	}
	return nil
}
