package emit

import (
	"cmp"
	"io"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
)

// WriteMPS writes a master in the free MPS format. The master may hold only what the target's Features allow.
func WriteMPS(w io.Writer, master *reformulations.Master, target Target) error {
	s, err := masterSheet(master, target, true)
	if err != nil {
		return err
	}
	return s.writeMPS(w)
}

type mpsFile struct {
	*text
	*sheet
	// section is the header that the next record needs before it.
	section string
}

func (s *sheet) writeMPS(w io.Writer) error {
	f := &mpsFile{text: newText(w), sheet: s}
	f.text.comments("*", s.comments)
	f.endLine("NAME          ", s.name)
	if s.objective.Maximize {
		f.endLine("OBJSENSE\n    MAX")
	}
	f.endLine("ROWS\n N  ", s.objectiveName)
	for _, row := range s.rows {
		f.endLine(" ", string(row.sense), "  ", row.name)
	}
	f.writeColumns()
	f.writeSides()
	f.section = "BOUNDS"
	for _, v := range s.vars {
		f.writeBounds(v)
	}
	f.writeSets()
	f.writeProducts()
	f.section = "INDICATORS"
	for _, row := range s.rows {
		if row.when != 0 {
			f.start("IF", row.name, s.vars[row.on].Name)
			f.endLine(string(row.when))
		}
	}
	f.endLine("ENDATA")
	return f.close()
}

// start begins a record. Short names stand in the columns of the fixed layout,
// because CoinUtils, the reader of Cbc and MibS, guesses the layout from that.
func (f *mpsFile) start(kind string, names ...string) {
	const blanks = "          "
	if f.section != "" {
		f.endLine(f.section)
		f.section = ""
	}
	f.add(" ", kind, blanks[:3-len(kind)])
	for _, name := range names {
		f.add(name, blanks[min(len(name), 8):])
	}
}

func (f *mpsFile) record(kind, first, second string, value float64) {
	f.start(kind, first, second)
	f.addNumber(value)
	f.endLine()
}

type columnEntry struct {
	row  int
	coef float64
}

// transposed returns the entries of column j as entries[starts[j]:starts[j+1]].
func (s *sheet) transposed() (starts []int, entries []columnEntry) {
	starts = make([]int, len(s.vars)+2)
	for _, row := range s.rows {
		for _, t := range row.expr.Linear {
			starts[t.Var+2]++
		}
	}
	for j := 1; j < len(starts); j++ {
		starts[j] += starts[j-1]
	}
	entries = make([]columnEntry, starts[len(starts)-1])
	for i, row := range s.rows {
		for _, t := range row.expr.Linear {
			entries[starts[t.Var+1]] = columnEntry{i, t.Coef}
			starts[t.Var+1]++
		}
	}
	return starts, entries
}

func (f *mpsFile) writeColumns() {
	f.endLine("COLUMNS")
	starts, entries := f.transposed()
	costs := f.objective.Expr.Linear
	marker := func(word string) { f.endLine("    MARKER    'MARKER'                 '", word, "'") }
	for j, v := range f.vars {
		if v.Integer && (j == 0 || !f.vars[j-1].Integer) {
			marker("INTORG")
		}
		column := entries[starts[j]:starts[j+1]]
		if len(costs) > 0 && costs[0].Var == j {
			f.record("", v.Name, f.objectiveName, costs[0].Coef)
			costs = costs[1:]
		} else if len(column) == 0 {
			f.record("", v.Name, f.objectiveName, 0)
		}
		for _, entry := range column {
			f.record("", v.Name, f.rows[entry.row].name, entry.coef)
		}
		if v.Integer && (j+1 == len(f.vars) || !f.vars[j+1].Integer) {
			marker("INTEND")
		}
	}
}

func (f *mpsFile) writeSides() {
	f.endLine("RHS")
	if constant := f.objective.Expr.Constant; constant != 0 {
		f.record("", "RHS", f.objectiveName, -constant)
	}
	for _, row := range f.rows {
		if row.rhs != 0 {
			f.record("", "RHS", row.name, row.rhs)
		}
	}
	f.section = "RANGES"
	for _, row := range f.rows {
		if row.width != 0 {
			f.record("", "RANGES", row.name, row.width)
		}
	}
}

// writeBounds gives both bounds of all but a nonnegative continuous column, since readers differ in their defaults.
func (f *mpsFile) writeBounds(v column) {
	flag := func(kind string) {
		f.start(kind, "BOUND")
		f.endLine(v.Name)
	}
	noLower, noUpper := math.IsInf(v.Lower, -1), math.IsInf(v.Upper, 1)
	switch {
	case v.isZeroOne():
		flag("BV")
		return
	case v.Lower == v.Upper:
		f.record("FX", "BOUND", v.Name, v.Lower)
		return
	case noLower && noUpper:
		flag("FR")
		return
	case noLower:
		flag("MI")
	case v.Lower != 0 || v.Integer || v.Upper < 0:
		f.record("LO", "BOUND", v.Name, v.Lower)
	}
	if !noUpper {
		f.record("UP", "BOUND", v.Name, v.Upper)
	} else if v.Integer {
		flag("PL")
	}
}

func (f *mpsFile) writeSets() {
	f.section = "SOS"
	for _, set := range f.sets {
		f.start("S1")
		f.endLine(set.Name)
		for k, v := range set.Vars {
			f.start("", f.vars[v].Name)
			f.endLine(number(float64(k + 1)))
		}
	}
}

func (f *mpsFile) writeProducts() {
	// The objective is ½xᵀQx, and a row xᵀQx.
	f.writeMatrix("QMATRIX", f.objective.Expr.Quadratic, 2)
	for _, row := range f.rows {
		if len(row.expr.Quadratic) > 0 {
			f.writeMatrix("QCMATRIX   "+row.name, row.expr.Quadratic, 1)
		}
	}
}

// writeMatrix writes both triangles of the symmetric Q for which xᵀQx is factor times the products.
func (f *mpsFile) writeMatrix(section string, products []ir.Product, factor float64) {
	var entries []ir.Product
	for _, q := range products {
		if q.Coef *= factor; q.I != q.J {
			q.Coef /= 2
			entries = append(entries, ir.Product{I: q.J, J: q.I, Coef: q.Coef})
		}
		entries = append(entries, q)
	}
	slices.SortFunc(entries, func(a, b ir.Product) int { return cmp.Or(a.I-b.I, a.J-b.J) })
	f.section = section
	for _, q := range entries {
		f.record("", f.vars[q.I].Name, f.vars[q.J].Name, q.Coef)
	}
}
