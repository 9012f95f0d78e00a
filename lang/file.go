package lang

import "github.com/bilevelc/bilevelc/internal/text"

// MaxFileSize is the limit in bytes on a model and on each of its data files.
const MaxFileSize = text.MaxFileSize

// ReadFile returns the bytes of an input file that holds at most so many. Its error is an *ir.Diagnostic.
func ReadFile(path string, limit int64) ([]byte, error) { return text.ReadFile(path, limit) }

// Decode returns the text of a file as UTF-8 with \n line ends. It takes UTF-8, UTF-16, UTF-32 and Windows-1252.
func Decode(data []byte) string { return text.Decode(data) }

// IsName reports whether a word is spelled like a name. A reserved word is.
func IsName(word string) bool { return text.IsName(word) }
