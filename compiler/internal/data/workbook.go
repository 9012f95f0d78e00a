package data

import (
	"archive/zip"
	"bytes"
	"cmp"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"path/filepath"
	"strings"

	"github.com/bilevelc/bilevelc/compiler/ir"
	input "github.com/bilevelc/bilevelc/internal/text"
)

// workbook reads the values of an .xlsx file (ECMA-376, part 1, section 18).
//
// It uses the standard library, because importing excelize costs every run of the
// program more start-up time than a small model takes to solve. The tests write
// their workbooks with excelize.
type workbook struct {
	ctx     context.Context
	archive *zip.Reader
	sheets  []sheetEntry
	strings []string
	// isDate says for each cell style whether it shows a date or a time.
	isDate    []bool
	since1904 bool
}

type sheetEntry struct{ name, part string }

// maxIndexSize bounds the parts that are decoded whole: the lists of sheets and of styles.
const maxIndexSize = 16 << 20

func readWorkbook(ctx context.Context, name string, content []byte, sheet string, columns []string) (*Table, error) {
	t, err := readSheet(ctx, name, content, sheet, columns)
	if _, isFault := errors.AsType[*ir.Diagnostic](err); err == nil || isFault || ctx.Err() != nil {
		return t, cmp.Or(ctx.Err(), err)
	}
	return nil, ir.Errorf(wholeFile(name), "cannot read this workbook: %v", err).Mendf("save it again as .xlsx, or the sheet as CSV")
}

func readSheet(ctx context.Context, name string, content []byte, sheet string, columns []string) (*Table, error) {
	archive, err := zip.NewReader(bytes.NewReader(content), int64(len(content)))
	if err != nil {
		return nil, err
	}
	w := &workbook{ctx: ctx, archive: archive}
	if err := w.readIndex(); err != nil {
		return nil, err
	}
	candidates, err := w.candidates(name, sheet)
	if err != nil {
		return nil, err
	}
	var best header
	var rows *sheetReader
	var chosen sheetEntry
	for _, entry := range candidates {
		reader, h, err := w.openSheet(entry, columns)
		switch {
		case err != nil:
			return nil, err
		case h.complete() && best.complete():
			return nil, ir.Errorf(wholeFile(name), "the sheets %q and %q both have these columns", chosen.name, entry.name).
				Mendf(`name one, as in "%s#%s"`, filepath.Base(name), chosen.name)
		case rows == nil || h.beats(best):
			best, rows, chosen = h, reader, entry
		}
	}
	t := &Table{Source: &ir.Source{Name: name + "#" + chosen.name}, Names: columns}
	if best.complete() && w.mayHaveMoreRows(chosen, maxValues/len(columns)) {
		if err := w.countValues(chosen, t); err != nil {
			return nil, err
		}
	}
	return t, t.collect(ctx, best, rows.next)
}

// candidates returns the sheet of a name, or without a name all sheets.
func (w *workbook) candidates(file, sheet string) ([]sheetEntry, error) {
	const maxSearched = 100
	var names []string
	var cells []Cell
	for _, entry := range w.sheets {
		names, cells = append(names, entry.name), append(cells, Cell{Text: entry.name})
	}
	switch places := placesOf(cells, sheet); {
	case len(names) == 0:
		return nil, errors.New("it has no sheet")
	case sheet == "" && len(names) <= maxSearched:
		return w.sheets, nil
	case len(places) == 1:
		return w.sheets[places[0]:][:1], nil
	case sheet == "":
		return nil, ir.Errorf(wholeFile(file), "the workbook has too many sheets to search").Mendf(`name one, as in "book.xlsx#Sheet1"`)
	}
	return nil, ir.Errorf(wholeFile(file), "there is no sheet %q; the sheets are %q", sheet, names[:min(len(names), maxSearched)])
}

// open returns a decoder for a part.
func (w *workbook) open(part string, limit uint64) (*xml.Decoder, error) {
	content, err := w.unpack(part, limit)
	if err != nil {
		return nil, err
	}
	return xml.NewTokenDecoder(&guardedTokens{ctx: w.ctx, decoder: xml.NewDecoder(content)}), nil
}

// unpack returns the bytes of a part. The zip reader holds the part to the size that it declares.
func (w *workbook) unpack(part string, limit uint64) (io.Reader, error) {
	for _, file := range w.archive.File {
		if !strings.EqualFold(strings.ReplaceAll(file.Name, `\`, "/"), part) {
			continue
		}
		if file.UncompressedSize64 > limit {
			return nil, fmt.Errorf("%s exceeds the limit of %d MiB once decompressed", part, limit>>20)
		}
		return file.Open()
	}
	return nil, fmt.Errorf("it has no part %s", part)
}

// guardedTokens ends the reading of XML that nests too deep, or when the context ends.
type guardedTokens struct {
	ctx           context.Context
	decoder       *xml.Decoder
	depth, tokens int
}

func (g *guardedTokens) Token() (xml.Token, error) {
	token, err := g.decoder.RawToken()
	switch token.(type) {
	case xml.StartElement:
		if g.depth++; g.depth > maxNesting {
			return nil, fmt.Errorf("it exceeds the limit of %d levels of nesting", maxNesting)
		}
	case xml.EndElement:
		g.depth--
	}
	if g.tokens++; g.tokens%valuesPerPoll == 0 && g.ctx.Err() != nil {
		return nil, g.ctx.Err()
	}
	return token, err
}

func (w *workbook) decode(part string, into any) error {
	decoder, err := w.open(part, maxIndexSize)
	if err != nil {
		return err
	}
	return decoder.Decode(into)
}

func (w *workbook) readIndex() error {
	var book struct {
		Properties struct {
			Date1904 bool `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		Sheets []struct {
			Name string `xml:"name,attr"`
			ID   string `xml:"id,attr"`
		} `xml:"sheets>sheet"`
	}
	var links struct {
		Links []struct {
			ID     string `xml:"Id,attr"`
			Type   string `xml:"Type,attr"`
			Target string `xml:"Target,attr"`
		} `xml:"Relationship"`
	}
	if err := cmp.Or(w.decode("xl/workbook.xml", &book), w.decode("xl/_rels/workbook.xml.rels", &links)); err != nil {
		return err
	}
	byID, byType := map[string]string{}, map[string]string{}
	for _, link := range links.Links {
		part, absolute := strings.CutPrefix(link.Target, "/")
		if !absolute {
			part = path.Join("xl", part)
		}
		byID[link.ID], byType[path.Base(link.Type)] = part, part
	}
	for _, sheet := range book.Sheets {
		w.sheets = append(w.sheets, sheetEntry{sheet.Name, byID[sheet.ID]})
	}
	w.since1904 = book.Properties.Date1904
	if part := byType["styles"]; part != "" {
		if err := w.readStyles(part); err != nil {
			return err
		}
	}
	if part := byType["sharedStrings"]; part != "" {
		return w.readStrings(part)
	}
	return nil
}

// richText is a string in runs of different fonts.
type richText struct {
	Plain string   `xml:"t"`
	Runs  []string `xml:"r>t"`
}

func (r richText) String() string {
	// A carriage return is the one character that Excel escapes in ordinary text.
	return clean(strings.ReplaceAll(r.Plain+strings.Join(r.Runs, ""), "_x000D_", ""))
}

func (w *workbook) readStrings(part string) error {
	decoder, err := w.open(part, input.MaxFileSize)
	for err == nil {
		var token xml.Token
		token, err = decoder.Token()
		if start, ok := token.(xml.StartElement); ok && start.Name.Local == "si" {
			var text richText
			err = decoder.DecodeElement(&text, &start)
			if w.strings = append(w.strings, text.String()); len(w.strings) > maxValues {
				return fmt.Errorf("it exceeds the limit of %d values", maxValues)
			}
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

func (w *workbook) readStyles(part string) error {
	type format struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	}
	var styles struct {
		Custom []format `xml:"numFmts>numFmt"`
		Cells  []format `xml:"cellXfs>xf"`
	}
	err := w.decode(part, &styles)
	custom := map[int]bool{}
	for _, f := range styles.Custom {
		custom[f.ID] = showsDate(f.Code)
	}
	for _, f := range styles.Cells {
		isDate, isCustom := custom[f.ID]
		// These are the built-in formats of dates and times, the East Asian ones included.
		builtIn := 14 <= f.ID && f.ID <= 22 || 27 <= f.ID && f.ID <= 36 || 45 <= f.ID && f.ID <= 47 || 50 <= f.ID && f.ID <= 58
		w.isDate = append(w.isDate, isDate || !isCustom && builtIn)
	}
	return err
}

// showsDate reports whether a number format has a part of a date outside its quoted, escaped and bracketed text.
func showsDate(code string) bool {
	for i := 0; i < len(code); i++ {
		switch code[i] {
		case '\\', '_', '*':
			i++
		case '"':
			i += 1 + strings.IndexByte(code[i+1:], '"')
		case '[':
			i += 1 + strings.IndexByte(code[i+1:], ']')
		case 'y', 'm', 'd', 'h', 's', 'Y', 'M', 'D', 'H', 'S':
			return true
		}
	}
	return false
}
