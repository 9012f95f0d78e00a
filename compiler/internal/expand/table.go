package expand

import (
	"slices"
	"strings"

	"github.com/bilevelc/bilevelc/compiler/internal/data"
	"github.com/bilevelc/bilevelc/compiler/internal/sets"
	"github.com/bilevelc/bilevelc/compiler/internal/syntax"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// keyedTable is a table whose first columns are keys. Member i of keys belongs to row i.
type keyedTable struct {
	*data.Table
	keys       *sets.Set
	convention data.Convention
}

func (x *expander) attachTable(s *syntax.Read, receivers []*declaration, path, sheet string) {
	var columns []string
	for _, key := range s.By {
		columns = append(columns, key.Text)
	}
	var numeric []int
	load := once(func() *keyedTable {
		content := x.readFile(path, s.Path.Span(x.source))
		t := &keyedTable{Table: must(data.ReadTable(x.ctx, path, content, sheet, columns))}
		t.readKeys(&frame{expander: x}, len(s.By))
		t.warnOfLookalikes(x, len(s.By))
		t.convention = t.Convention(numeric)
		return t
	})
	for i, d := range receivers {
		at := s.Fields[i].Name.Span(x.source)
		switch {
		case s.By == nil && (d.kind == setKind || d.indexed != nil):
			panic(ir.Errorf(at, "reading %s from a table needs its key columns", d.name).Mendf("add by (column), as in by (tail, head)"))
		case s.By != nil && d.kind == paramKind && d.indexed == nil:
			panic(ir.Errorf(at, "%s has no index, so it cannot be read by keys", d.name).Mendf("declare it as param %s[I];", d.name))
		case d.kind == setKind && s.Fields[i].Column != nil:
			panic(ir.Errorf(at, "the set %s receives the keys, not a column", d.name).Mendf("name its columns in by (...)"))
		case d.kind == setKind:
			d.evaluate = func(_ *frame, in *instance) { in.set = load().keys }
		default:
			place := len(columns)
			if columns = append(columns, column(s.Fields[i])); !d.usedAs.onlyAsKey() {
				numeric = append(numeric, place)
			}
			d.evaluate = func(f *frame, in *instance) { load().assign(f.newFiller(in), place) }
		}
	}
}

func (t *keyedTable) readKeys(f *frame, width int) {
	t.keys = &sets.Set{}
	rows := t.Columns[0]
	if len(rows) == 0 {
		panic(ir.Errorf(ir.Span{Source: t.Source}, "the table has a header but no rows"))
	}
	if width == 0 {
		if len(rows) > 1 {
			panic(ir.Errorf(t.Span(rows[1]), "a table that is read without keys has one row, and this is a second").Mendf("name the key columns with by (...)"))
		}
		return
	}
	tuple := make([]sets.Value, width)
	for row, first := range rows {
		for i := range tuple {
			c := t.Columns[i][row]
			if c.Text == "" {
				panic(ir.Errorf(t.Span(c), "the key column %q is empty in this row", t.Names[i]).
					Mendf("fill it in, also below a merged cell; remove rows of notes and totals"))
			}
			tuple[i] = f.key(c.Text)
		}
		if !f.add(t.keys, tuple, t.Span(first)) {
			panic(ir.Errorf(t.Span(first), "the key %s appears twice, first in row %d", f.strings.Show(tuple...), rows[t.keys.Find(tuple)].Line).
				Mendf("remove one row, or add the column that tells them apart to by (...)"))
		}
	}
	if last := rows[len(rows)-1]; len(rows) > 2 && slices.Contains([]string{"total", "totals", "grand total", "sum", "summe", "gesamt"}, data.Fold(strings.TrimSuffix(last.Text, ":"))) {
		panic(ir.Errorf(t.Span(last), "the last row, %q, looks like a total", last.Text).Mendf("remove it, or move it up if it is a key like the others"))
	}
	f.use(stored, t.keys.Stored(), ir.Span{Source: t.Source})
}

func (t *keyedTable) assign(p *filler, column int) {
	d, holdsKeys := p.in.d, t.holdsKeys(column, p.in.d.usedAs)
	var tuple []sets.Value
	for row, c := range t.Columns[column] {
		tuple = t.keys.AppendMember(tuple[:0], row)
		value := sets.None
		switch {
		case c.Text == "" && d.fallback == nil && p.in.domain.find(tuple) >= 0:
			panic(p.missing(tuple, t.Span(c)).Mendf("fill in the column %q, or give %s a default", t.Names[column], d.name))
		case c.Text == "":
		case holdsKeys:
			if value = p.key(c.Text); value.IsText() && d.usedAs == asMember {
				p.compared = append(p.compared, term{literal: value, span: t.Span(c)})
			}
		default:
			value = sets.Number(must(t.Number(column, row, t.convention)))
		}
		p.store(tuple, value, t.Span(t.Columns[0][row]))
	}
	p.finish(ir.Span{Source: t.Source})
}

// holdsKeys reports whether a column holds keys, such as the node of each plant,
// and not numbers. Where the model's use of it leaves that open, the cells decide.
func (t *keyedTable) holdsKeys(column int, usedAs use) bool {
	if usedAs != asEither {
		return usedAs.onlyAsKey()
	}
	cells := t.Columns[column]
	return !slices.ContainsFunc(cells, data.Cell.IsNumber) || slices.ContainsFunc(cells, func(c data.Cell) bool {
		return len(c.Text) > 1 && c.Text[0] == '0' && strings.Trim(c.Text, "0123456789") == ""
	})
}
