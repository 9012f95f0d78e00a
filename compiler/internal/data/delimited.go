package data

import (
	"context"
	"strings"
	"unicode/utf8"

	"github.com/bilevelc/bilevelc/compiler/internal/syntax"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// maxColumns is that of a workbook.
const maxColumns = 16384

// readDelimited takes the delimiter under which a row has all the wanted columns.
// The semicolon comes first, so that a table of one column may have decimal commas.
func readDelimited(ctx context.Context, source *ir.Source, columns []string) (*Table, error) {
	if hasMoreRows(source.Text, maxValues/len(columns)) {
		return nil, tooManyValues(ir.Span{Source: source})
	}
	var best header
	var rows splitter
	for i, delimiter := range []byte(";\t,|") {
		s := splitter{source: source, rest: source.Text, line: 1, column: 1, delimiter: delimiter}
		h, _ := findHeader(s.nextLeniently, columns)
		if i == 0 || h.complete() && best.complete() && h.cells[0].Line < best.cells[0].Line || !best.complete() && h.beats(best) {
			best, rows = h, s
		}
	}
	t := &Table{Source: source, Names: columns, delimiter: rows.delimiter}
	widths := widthCheck{header: best, table: t}
	return t, t.collect(ctx, best, func() ([]Cell, error) {
		row, err := rows.next()
		if row == nil || err != nil {
			return nil, err
		}
		return row, widths.check(row, rows.rest == "" && !strings.HasSuffix(source.Text, "\n"))
	})
}

// hasMoreRows looks for too many rows before any is stored. The header does
// not count, nor do the empty rows with which a spreadsheet may pad a table.
func hasMoreRows(text string, limit int) bool {
	if strings.Count(text, "\n") <= limit {
		return false
	}
	rows := -1
	for line := range strings.Lines(text) {
		if strings.TrimLeft(line, ",;|\" \t\n") != "" {
			rows++
		}
	}
	return rows > limit
}

// widthCheck finds rows whose cells have shifted, as an unquoted 2,5 makes them.
type widthCheck struct {
	header header
	table  *Table
	// usual is the number of cells in the first row of data.
	usual int
}

func (w *widthCheck) check(row []Cell, unfinished bool) error {
	filled, room := header{cells: row}.named(), len(w.header.cells)
	if filled == 0 {
		return nil
	}
	if w.usual == 0 {
		w.usual = len(row)
	}
	// Spreadsheets pad the header above a column of notes. Between commas, that could hide a shift.
	if w.table.delimiter == ',' {
		room = w.header.named()
	}
	switch {
	case filled > room || len(row) != w.usual && max(len(row), w.usual) > len(w.header.cells):
		return ir.Errorf(w.table.Span(row[min(room, len(row)-1)]), "this row has %d cells, but the header names %d and the first row has %d", len(row), w.header.named(), w.usual).
			Mendf("put double quotes around a value that holds %q, and name every column", w.table.delimiter)
	case unfinished && len(row) < min(w.usual, room):
		return ir.Errorf(w.table.Span(row[len(row)-1]), "the file ends in the middle of a row").Mendf("it may have been cut short; save or copy it again")
	}
	return nil
}

// splitter cuts CSV into cells. encoding/csv will not do: it either refuses a
// space after a closing quote, or with LazyQuotes joins cells without a word.
type splitter struct {
	source       *ir.Source
	rest         string
	line, column int32
	delimiter    byte
	row          []Cell
}

func (s *splitter) next() ([]Cell, error) {
	if s.rest == "" {
		return nil, nil
	}
	s.row = s.row[:0]
	for {
		c, err := s.cell()
		if err != nil {
			return nil, err
		}
		if s.row = append(s.row, c); len(s.row) > maxColumns {
			return nil, ir.Errorf(c.Span(s.source), "this row exceeds the limit of %d columns", maxColumns)
		}
		last := s.rest == "" || s.rest[0] == '\n'
		if s.advance(min(1, len(s.rest))); last {
			return s.row, nil
		}
	}
}

// nextLeniently passes over a line that is not CSV, as a title may be.
func (s *splitter) nextLeniently() ([]Cell, error) {
	start := *s
	row, err := s.next()
	if err != nil {
		*s = start
		line, _, _ := strings.Cut(s.rest, "\n")
		s.advance(min(len(line)+1, len(s.rest)))
		return []Cell{}, nil
	}
	return row, nil
}

func (s *splitter) advance(length int) {
	passed := s.rest[:length]
	if i := strings.LastIndexByte(passed, '\n'); i >= 0 {
		s.line, s.column, passed = s.line+int32(strings.Count(passed, "\n")), 1, passed[i+1:]
	}
	s.rest, s.column = s.rest[length:], s.column+int32(utf8.RuneCountInString(passed))
}

// cell reads up to the next delimiter or line end.
func (s *splitter) cell() (Cell, error) {
	length := s.plainLength(0)
	text := s.rest[:length]
	c := Cell{Text: clean(text), Pos: syntax.Pos{Line: s.line, Column: s.column, Width: int32(utf8.RuneCountInString(text))}}
	// Excel keeps the zeros of ="007".
	if strings.HasPrefix(c.Text, `"`) || strings.HasPrefix(c.Text, `="`) {
		start := strings.IndexByte(text, '"') + 1
		end := closingQuote(s.rest, start)
		if end >= 0 {
			length = s.plainLength(end + 1)
		}
		if end < 0 || clean(s.rest[end+1:length]) != "" {
			return c, ir.Errorf(c.Span(s.source), "the quote that opens this cell does not close at its end").
				Mendf(`close it, and write a quote within a cell twice: "12"" pipe"`)
		}
		c.Text = clean(strings.ReplaceAll(s.rest[start:end], `""`, `"`))
	}
	s.advance(length)
	return c, nil
}

// plainLength returns where the first delimiter or line end from an offset on stands.
func (s *splitter) plainLength(i int) int {
	for i < len(s.rest) && s.rest[i] != s.delimiter && s.rest[i] != '\n' {
		i++
	}
	return i
}

func closingQuote(text string, from int) int {
	for {
		i := strings.IndexByte(text[from:], '"')
		if i < 0 {
			return -1
		}
		if from += i + 1; !strings.HasPrefix(text[from:], `"`) {
			return from - 1
		}
		from++
	}
}
