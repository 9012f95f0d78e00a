package gocode

import (
	"go/token"
	"strconv"
	"strings"
	"unicode"
)

// reserved lists what a generated identifier must not hide: the predeclared names
// of Go, and the imports and top-level names of the templates.
const reserved = `_ init main any bool byte comparable complex64 complex128 error float32 float64 int int8 int16 int32 int64
	rune string uint uint8 uint16 uint32 uint64 uintptr true false iota nil append cap clear close complex copy delete imag
	len make max min new panic print println real recover
	context errors flag fmt ir json math os runtime signal slices syscall
	Model Reformulation Solution Solve
	model reformulation defaultMethod defaultSettings sourceFile inf run printReformulation entry valuesByKey
	bilevelTable problemTable level objective variable row let shadowPrice sos1 indicator expr terms products call
	buildAll side lineSpan
	build reformulations Data DefaultData Master SolveMaster declare defaultData masterOf must program solutionOf withDefaults fail finish`

// maxIdentifier is the number of characters of a name that its identifier keeps.
const maxIdentifier = 60

// scope hands out identifiers that differ from each other. It holds, for each that
// is taken, the last number that was tried as its suffix.
type scope map[string]int

func newScope() scope {
	s := scope{}
	for name := range strings.FieldsSeq(reserved) {
		s[name] = 1
	}
	return s
}

// newLocalScope is for the body of the function that makes the declarations.
func newLocalScope() scope {
	return scope{"_": 1, "m": 1, "e": 1, "add": 1, "tuple": 1, "build": 1, "any": 1, "nil": 1}
}

// local keeps a name of the model as it is, if Go allows that.
func local(name string) string {
	if token.IsIdentifier(name) {
		return name
	}
	return unexported(name)
}

func (s scope) unique(base string) string {
	name := base
	for s[name] > 0 || token.IsKeyword(name) {
		s[base] = max(s[base], 1) + 1
		name = base + "_" + strconv.Itoa(s[base])
	}
	s[name] = 1
	return name
}

// unexported turns flow[a,b] into flow_a_b.
func unexported(name string) string {
	text := strings.Join(words(name), "_")
	if token.IsExported(text) || strings.IndexFunc(text, unicode.IsLetter) != 0 {
		return "v" + text
	}
	return text
}

// exported turns buyer.unit_price into BuyerUnitPrice.
func exported(name string) string {
	var text strings.Builder
	for _, word := range words(name) {
		letters := []rune(word)
		letters[0] = unicode.ToUpper(letters[0])
		text.WriteString(string(letters))
	}
	if !token.IsExported(text.String()) {
		return "V" + text.String()
	}
	return text.String()
}

// words returns the runs of letters and digits at the start of a name.
func words(name string) []string {
	letters := []rune(name)
	return strings.FieldsFunc(string(letters[:min(len(letters), maxIdentifier)]), func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r)
	})
}
