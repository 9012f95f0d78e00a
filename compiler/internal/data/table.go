package data

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/bilevelc/bilevelc/compiler/internal/syntax"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// Cell is an entry of a table. Its text is trimmed, and empty where there is no value.
type Cell struct {
	Text string
	syntax.Pos
	kind cellKind
}

// cellKind is what a workbook says of a cell.
type cellKind uint8

const (
	textCell cellKind = iota
	// numberCell has a number in the notation of Go, whatever the user's locale.
	numberCell
	dateCell
	// faultyCell has an error such as #N/A, or a formula that was never calculated.
	faultyCell
)

// Table is some columns of a file, in the order in which they were asked for.
type Table struct {
	Source  *ir.Source
	Names   []string
	Columns [][]Cell
	// delimiter is 0 for a workbook.
	delimiter byte
}

// Span returns where a cell stands.
func (t *Table) Span(c Cell) ir.Span { return c.Span(t.Source) }

// records yields the rows of a file. A row is valid until the next call, and is nil at the end.
type records func() ([]Cell, error)

// headerDepth is how many rows of titles and notes may stand above the header.
const headerDepth = 100

// ReadTable returns the named columns of a CSV or TSV file or of a sheet in a workbook.
func ReadTable(ctx context.Context, name string, content []byte, sheet string, columns []string) (*Table, error) {
	if isZip(content) {
		return readWorkbook(ctx, name, content, sheet, columns)
	}
	if isOldWorkbook(content) {
		return nil, ir.Errorf(wholeFile(name), "this is an .xls workbook, or one with a password").Mendf("save it as .xlsx without a password, or as CSV")
	}
	source, err := Text(name, content)
	if err != nil {
		return nil, err
	}
	t, err := readDelimited(ctx, source, columns)
	if err == nil && !utf8.Valid(content) && bytes.IndexByte(content, 0) < 0 {
		err = t.checkCodePage()
	}
	return t, err
}

// checkCodePage refuses a table that was taken for Windows-1252 but is in another
// script. Its words then have long runs outside ASCII, which no Western word has.
func (t *Table) checkCodePage() error {
	const longestRun = 3
	for _, column := range t.Columns {
		for _, c := range column {
			run := 0
			for _, r := range c.Text {
				if run++; r < utf8.RuneSelf {
					run = 0
				} else if run > longestRun {
					return ir.Errorf(t.Span(c), "the file is neither Unicode nor Windows-1252, so this text cannot be read").Mendf(`save it as "CSV UTF-8"`)
				}
			}
		}
	}
	return nil
}

// header is a row that names columns.
type header struct {
	cells []Cell
	// places has the place of each wanted column, or −1.
	places []int
	found  int
}

// findHeader reads up to the first row that has all columns, or else returns the row that has most.
func findHeader(next records, columns []string) (best header, err error) {
	for range headerDepth {
		row, err := next()
		if row == nil {
			return best, err
		}
		h := header{cells: row, places: slices.Repeat([]int{-1}, len(columns))}
		for i, column := range columns {
			if matches := placesOf(row, column); len(matches) > 0 {
				h.places[i] = matches[0]
				h.found++
			}
		}
		if h.beats(best) {
			h.cells = slices.Clone(row)
			best = h
		}
		if best.complete() {
			break
		}
	}
	return best, nil
}

func (h header) complete() bool { return h.found > 0 && h.found == len(h.places) }

func (h header) beats(other header) bool {
	return h.found > other.found || h.found == other.found && h.named() > other.named()
}

// named returns the number of cells up to the last that is not empty.
func (h header) named() int {
	n := len(h.cells)
	for n > 0 && h.cells[n-1].Text == "" {
		n--
	}
	return n
}

// placesOf returns the cells that spell a name exactly, or else those that differ in case or spacing.
func placesOf(row []Cell, name string) (places []int) {
	folded := Fold(name)
	var exact []int
	for i, c := range row {
		if c.Text == name {
			exact = append(exact, i)
		} else if c.Text != "" && Fold(c.Text) == folded {
			places = append(places, i)
		}
	}
	if exact != nil {
		return exact
	}
	return places
}

// Fold returns what is left of a column's name without letter case and spacing.
func Fold(name string) string {
	words := strings.Fields(strings.ReplaceAll(norm.NFC.String(name), "_", " "))
	return strings.ToLower(strings.ToUpper(strings.Join(words, " ")))
}

// check refuses a header that lacks a wanted column or has one twice.
func (h header) check(t *Table) error {
	if h.named() == 0 {
		return ir.Errorf(ir.Span{Source: t.Source}, "the table is empty").Mendf("its first row names the columns: %s", strings.Join(t.Names, ", "))
	}
	for i, name := range t.Names {
		if h.places[i] < 0 {
			var present []string
			for _, c := range h.cells[:min(h.named(), 20)] {
				present = append(present, fmt.Sprintf("%.40q", c.Text))
			}
			return ir.Errorf(t.Span(h.cells[0]), "there is no column %q; this row has %s", name, strings.Join(present, ", ")).
				Mendf(`correct the header, or name the column in the model: read cost = "Cost (EUR)" from ...`)
		}
		if places := placesOf(h.cells, name); len(places) > 1 {
			return ir.Errorf(t.Span(h.cells[places[1]]), "the column %q appears twice", name).Mendf("rename one")
		}
	}
	return nil
}

// collect stores the wanted cells of the rows below the header.
func (t *Table) collect(ctx context.Context, h header, next records) error {
	if err := h.check(t); err != nil {
		return err
	}
	t.Columns = make([][]Cell, len(t.Names))
	return t.eachRow(ctx, h, next, func(row []Cell) error {
		repeatsHeader := true
		for i, place := range h.places {
			c := Cell{Pos: row[len(row)-1].Pos}
			if place < len(row) {
				c = row[place]
			}
			if c.kind == faultyCell {
				return ir.Errorf(t.Span(c), "the column %q has %s here", t.Names[i], c.Text).Mendf("recalculate the workbook, mend the cell and save it")
			}
			repeatsHeader = repeatsHeader && c.Text == h.cells[place].Text
			t.Columns[i] = append(t.Columns[i], c)
		}
		if repeatsHeader {
			return ir.Errorf(t.Span(row[0]), "this row repeats the header").Mendf("remove it")
		}
		return nil
	})
}

// eachRow visits the rows that have a wanted value, and refuses too many of them.
func (t *Table) eachRow(ctx context.Context, h header, next records, visit func(row []Cell) error) error {
	for seen, values := 0, 0; ; seen++ {
		row, err := next()
		if row == nil || err != nil {
			return err
		}
		if seen%valuesPerPoll == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if !slices.ContainsFunc(h.places, func(place int) bool { return place < len(row) && row[place].Text != "" }) {
			continue
		}
		if values += len(t.Names); values > maxValues {
			return tooManyValues(t.Span(row[0]))
		}
		if err := visit(row); err != nil {
			return err
		}
	}
}

// clean trims a cell, and gives text that looks alike one spelling.
func clean(text string) string {
	return norm.NFC.String(strings.Trim(text, " \t\n\x00\u00a0\u2007\u202f\u200b\u3000\ufeff"))
}
