package data

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/bilevelc/bilevelc/compiler/internal/syntax"
	input "github.com/bilevelc/bilevelc/internal/text"
)

// sheetReader streams the rows of a sheet.
type sheetReader struct {
	*workbook
	decoder *xml.Decoder
	line    int32
	row     []Cell
	cells   int
}

// maxCells bounds the work on a small file whose cells lie far apart.
const maxCells = 50_000_000

type storedCell struct {
	Address string   `xml:"r,attr"`
	Type    string   `xml:"t,attr"`
	Style   uint     `xml:"s,attr"`
	Formula *string  `xml:"f"`
	Value   string   `xml:"v"`
	Inline  richText `xml:"is"`
}

// openSheet reads a sheet up to its header.
func (w *workbook) openSheet(entry sheetEntry, columns []string) (*sheetReader, header, error) {
	decoder, err := w.open(entry.part, input.MaxFileSize)
	if err != nil {
		return nil, header{}, err
	}
	s := &sheetReader{workbook: w, decoder: decoder}
	h, err := findHeader(s.next, columns)
	return s, h, err
}

// mayHaveMoreRows estimates the rows by their closing tags, at a small part of the cost of parsing them.
func (w *workbook) mayHaveMoreRows(entry sheetEntry, limit int) bool {
	content, err := w.unpack(entry.part, input.MaxFileSize)
	rows, chunk := 0, make([]byte, 1<<16)
	for err == nil && rows <= limit && w.ctx.Err() == nil {
		var n int
		n, err = content.Read(chunk)
		rows += bytes.Count(chunk[:n], []byte("row>"))
	}
	return rows > limit
}

// countValues refuses a table of too many values without storing any.
func (w *workbook) countValues(entry sheetEntry, t *Table) error {
	s, h, err := w.openSheet(entry, t.Names)
	if err != nil {
		return err
	}
	return t.eachRow(w.ctx, h, s.next, func([]Cell) error { return nil })
}

func (s *sheetReader) next() ([]Cell, error) {
	for {
		token, err := s.decoder.Token()
		if errors.Is(err, io.EOF) {
			return nil, nil
		}
		switch token := token.(type) {
		case xml.StartElement:
			switch token.Name.Local {
			case "row":
				s.startRow(token)
			case "c":
				err = s.addCell(token)
			}
		case xml.EndElement:
			if token.Name.Local == "row" && len(s.row) > 0 {
				return s.row, nil
			}
		}
		if err != nil {
			return nil, err
		}
	}
}

func (s *sheetReader) startRow(start xml.StartElement) {
	s.row, s.line = s.row[:0], s.line+1
	for _, attribute := range start.Attr {
		if line, err := strconv.ParseInt(attribute.Value, 10, 32); attribute.Name.Local == "r" && err == nil {
			s.line = int32(line)
		}
	}
}

func (s *sheetReader) addCell(start xml.StartElement) error {
	var stored storedCell
	if err := s.decoder.DecodeElement(&stored, &start); err != nil {
		return err
	}
	text, kind := s.content(stored)
	if text == "" && stored.Address != "" {
		return nil
	}
	column := 0
	for _, letter := range strings.TrimRight(stored.Address, "0123456789") {
		column = min(26*column+int(letter-'A')+1, maxColumns+1)
	}
	if stored.Address == "" {
		column = len(s.row) + 1
	}
	if column <= len(s.row) || column > maxColumns {
		return fmt.Errorf("row %d has a cell out of place", s.line)
	}
	if s.cells += column - len(s.row); s.cells > maxCells {
		return fmt.Errorf("its rows exceed the limit of %d cells, with the empty ones between", maxCells)
	}
	for len(s.row) < column {
		s.row = append(s.row, Cell{Pos: syntax.Pos{Line: s.line, Column: int32(len(s.row) + 1)}})
	}
	c := &s.row[column-1]
	c.Text, c.kind = text, kind
	return nil
}

func (s *sheetReader) content(c storedCell) (string, cellKind) {
	switch {
	case c.Type == "inlineStr":
		return c.Inline.String(), textCell
	case c.Value == "" && c.Formula != nil && c.Type != "str":
		return "a formula that was never calculated", faultyCell
	case c.Value == "" || c.Type == "str":
		return clean(c.Value), textCell
	case c.Type == "e":
		return "the error " + c.Value, faultyCell
	case c.Type == "d":
		return strings.TrimSuffix(strings.TrimSuffix(c.Value, "Z"), "T00:00:00"), dateCell
	case c.Type == "s":
		if i, err := strconv.Atoi(c.Value); err == nil && i >= 0 && i < len(s.strings) {
			return s.strings[i], textCell
		}
		return "a string that the workbook does not hold", faultyCell
	}
	value, err := strconv.ParseFloat(strings.TrimSpace(c.Value), 64)
	switch {
	case err != nil:
		return "a number that cannot be read", faultyCell
	case c.Style < uint(len(s.isDate)) && s.isDate[c.Style]:
		return s.date(value), dateCell
	}
	// One spelling, so that the key 7 is an integer whether it was stored as 7 or 7.0.
	return strconv.FormatFloat(value, 'f', -1, 64), numberCell
}

// date writes a count of days as in ISO 8601.
func (s *sheetReader) date(days float64) string {
	epoch := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	if s.since1904 {
		epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	moment := time.Unix(epoch.Unix()+int64(math.Round(days*24*60*60)), 0).UTC()
	switch {
	case days < 1:
		return moment.Format(time.TimeOnly)
	case days == math.Trunc(days):
		return moment.Format(time.DateOnly)
	}
	return moment.Format(time.DateTime)
}
