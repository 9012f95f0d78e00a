package text

import (
	"unicode"
	"unicode/utf8"
)

// IsName reports whether text is spelled like a name. A reserved word is.
func IsName(text string) bool { return text != "" && NameLength(text) == len(text) }

// NameLength returns the bytes of the name that text starts with.
func NameLength(text string) int {
	for i, r := range text {
		belongs := r == '_' || unicode.IsLetter(r) || i > 0 && (unicode.IsDigit(r) || r >= utf8.RuneSelf && unicode.IsMark(r))
		if !belongs {
			return i
		}
	}
	return len(text)
}
