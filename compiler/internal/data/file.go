// Package data reads the data of a model: tables, workbooks and JSON.
// It accepts the ways in which people and spreadsheets save them, and refuses what
// could be read in two ways.
package data

import (
	"bytes"

	"github.com/bilevelc/bilevelc/compiler/ir"
	input "github.com/bilevelc/bilevelc/internal/text"
)

// The limits that docs/reference/language.md states.
const (
	// maxValues bounds the values taken from one file.
	maxValues  = 10_000_000
	maxNesting = 100
	// valuesPerPoll is how much is read between two looks at the context.
	valuesPerPoll = 1 << 14
)

// Text decodes a text file.
func Text(name string, content []byte) (*ir.Source, error) {
	if isZip(content) || bytes.HasPrefix(content, []byte("\x1f\x8b")) || isOldWorkbook(content) {
		return nil, ir.Errorf(wholeFile(name), "this is a compressed file or a workbook, not text").Mendf("unpack it, or save it as text")
	}
	return &ir.Source{Name: name, Text: input.Decode(content)}, nil
}

func isZip(content []byte) bool { return bytes.HasPrefix(content, []byte("PK\x03\x04")) }

// isOldWorkbook recognizes the container of .xls files and of workbooks with a password.
func isOldWorkbook(content []byte) bool { return bytes.HasPrefix(content, []byte("\xd0\xcf\x11\xe0")) }

func wholeFile(name string) ir.Span { return ir.Span{Source: &ir.Source{Name: name}} }

func tooManyValues(at ir.Span) *ir.Diagnostic {
	return ir.Errorf(at, "the file exceeds the limit of %d values", maxValues).Mendf("split it, or leave out the values that equal the default")
}
