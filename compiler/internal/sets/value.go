// Package sets holds the ordered sets of a model and the values in them.
package sets

import (
	"math"
	"strconv"
	"strings"

	input "github.com/bilevelc/bilevelc/internal/text"
)

// Value is a number or a string in one word, so that tuples compare and hash as
// integers. A number is its bits. A string is a NaN that carries its place in a
// Strings; no number of a model is a NaN.
type Value uint64

// None stands for a value that is not there.
const None Value = 0x7ffd << 48

const (
	textTag  Value = 0x7ffc << 48
	textMask Value = 0xffff << 48
	// maxInteger is the size up to which a float64 holds every integer.
	maxInteger = 1 << 53
)

// Number returns the value of a number that is not a NaN.
func Number(x float64) Value {
	if x == 0 { // −0 too
		return 0
	}
	return Value(math.Float64bits(x))
}

// IsText reports whether v is a string.
func (v Value) IsText() bool { return v&textMask == textTag }

// Float returns the number, or a NaN for a string.
func (v Value) Float() float64 { return math.Float64frombits(uint64(v)) }

// IsInteger reports whether v is a whole number that is held exactly.
func (v Value) IsInteger() bool {
	x := v.Float()
	return x == math.Trunc(x) && math.Abs(x) < maxInteger
}

// Strings gives each string one Value. The zero value is ready for use.
type Strings struct {
	values        map[string]Value
	texts, labels []string
	mentions      []int
}

// Value returns the value of a string.
func (s *Strings) Value(text string) Value {
	v, known := s.values[text]
	if !known {
		if s.values == nil {
			s.values = map[string]Value{}
		}
		label := text
		if !input.IsName(text) {
			label = strconv.Quote(text)
		}
		v = textTag | Value(len(s.texts))
		s.values[text], s.texts, s.labels = v, append(s.texts, text), append(s.labels, label)
		s.mentions = append(s.mentions, 0)
	}
	s.mentions[v&^textMask]++
	return v
}

// Mentions returns how often Value has returned v.
func (s *Strings) Mentions(v Value) int { return s.mentions[v&^textMask] }

// Text returns the string that v stands for.
func (s *Strings) Text(v Value) string { return s.texts[v&^textMask] }

// Len returns the number of strings.
func (s *Strings) Len() int { return len(s.texts) }

// LabelBytes returns the bytes that the strings of a tuple add to a name.
func (s *Strings) LabelBytes(tuple []Value) (bytes int) {
	for _, v := range tuple {
		if v.IsText() {
			bytes += 1 + len(s.labels[v&^textMask])
		}
	}
	return bytes
}

// AppendSubscripts appends a tuple as it stands in a name: [3,a,"New York"].
// An empty tuple adds nothing.
func (s *Strings) AppendSubscripts(name []byte, tuple []Value) []byte {
	separator := byte('[')
	for _, v := range tuple {
		name, separator = append(name, separator), ','
		if v.IsText() {
			name = append(name, s.labels[v&^textMask]...)
		} else {
			name = appendNumber(name, v)
		}
	}
	if len(tuple) > 0 {
		name = append(name, ']')
	}
	return name
}

// Show writes a value or a tuple as it stands in a model: 3, "a" or (3, "a").
func (s *Strings) Show(tuple ...Value) string {
	parts := make([]string, len(tuple))
	for i, v := range tuple {
		if v.IsText() {
			parts[i] = strconv.Quote(s.Text(v))
		} else {
			parts[i] = string(appendNumber(nil, v))
		}
	}
	if len(parts) == 1 {
		return parts[0]
	}
	return "(" + strings.Join(parts, ", ") + ")"
}

func appendNumber(text []byte, v Value) []byte {
	if v.IsInteger() {
		return strconv.AppendInt(text, int64(v.Float()), 10)
	}
	return strconv.AppendFloat(text, v.Float(), 'g', -1, 64)
}
