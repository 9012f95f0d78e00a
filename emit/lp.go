package emit

import (
	"io"
	"math"
	"strconv"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
)

const lpIndent = "   "

// WriteLP writes a master in the LP format. The master may hold only what the target's Features allow.
func WriteLP(w io.Writer, master *reformulations.Master, target Target) error {
	s, err := masterSheet(master, target, false)
	if err != nil {
		return err
	}
	f := lpFile{newText(w), s}
	f.text.comments(`\`, s.comments)
	f.writeObjective(target.numbersColumns)
	f.writeRows()
	f.writeBounds()
	f.writeNames("Generals", func(v column) bool { return v.Integer && !v.isZeroOne() })
	f.writeNames("Binaries", column.isZeroOne)
	f.writeSets()
	f.endLine("End")
	return f.close()
}

type lpFile struct {
	*text
	*sheet
}

func isZeroOne(v ir.Var) bool {
	return column{Lower: v.Lower, Upper: v.Upper, Integer: v.Integer}.isZeroOne()
}

func (v column) isZeroOne() bool { return v.Integer && v.Lower == 0 && v.Upper == 1 }

// writeObjective declares, with a zero, each column that no row mentions, or all columns to fix their order.
func (f lpFile) writeObjective(allColumns bool) {
	inRow := make([]bool, len(f.vars))
	for _, row := range f.rows {
		for _, t := range row.expr.Linear {
			inRow[t.Var] = !allColumns
		}
	}
	e := f.objective.Expr
	var terms []ir.Term
	for j, rest := 0, e.Linear; j < len(f.vars); j++ {
		if len(rest) > 0 && rest[0].Var == j {
			terms, rest = append(terms, rest[0]), rest[1:]
		} else if !inRow[j] {
			terms = append(terms, ir.Term{Var: j})
		}
	}
	if f.objective.Maximize {
		f.endLine("Maximize")
	} else {
		f.endLine("Minimize")
	}
	f.add(" ", f.objectiveName, ":")
	f.writeExpr(polynomial{terms, e.Quadratic}, 2, " ] / 2")
	if e.Constant != 0 {
		f.writeTerm(e.Constant, false)
	}
	f.endLine()
}

func (f lpFile) writeRows() {
	f.endLine("Subject To")
	role := ""
	for _, row := range f.rows {
		if row.role != role && row.role != "" {
			f.endLine(`\ `, row.role)
		}
		role = row.role
		f.add(" ", row.name, ":")
		if row.when != 0 {
			f.add(" ", f.vars[row.on].Name, " = ", string(row.when), " ->")
		}
		f.writeExpr(row.expr, 1, " ]")
		switch row.sense {
		case 'L':
			f.add(" <= ")
		case 'G':
			f.add(" >= ")
		default:
			f.add(" = ")
		}
		f.addNumber(row.rhs)
		f.endLine()
	}
}

// writeExpr writes the linear terms, then in brackets the products times a factor.
func (f lpFile) writeExpr(e polynomial, factor float64, closing string) {
	if len(e.Linear)+len(e.Quadratic) == 0 {
		f.writeTerm(0, true, f.vars[0].Name)
	}
	for i, t := range e.Linear {
		f.writeTerm(t.Coef, i == 0, f.vars[t.Var].Name)
	}
	if len(e.Quadratic) == 0 {
		return
	}
	if len(e.Linear) > 0 {
		f.add(" +")
	}
	f.add(" [")
	for i, q := range e.Quadratic {
		if q.I == q.J {
			// Gurobi's manual wants white space after a name.
			f.writeTerm(factor*q.Coef, i == 0, f.vars[q.I].Name, " ^2")
		} else {
			f.writeTerm(factor*q.Coef, i == 0, f.vars[q.I].Name, " * ", f.vars[q.J].Name)
		}
	}
	f.add(closing)
}

func (f lpFile) writeTerm(coef float64, first bool, body ...string) {
	mark := len(f.line)
	if coef < 0 {
		f.add(" -")
	} else if !first {
		f.add(" +")
	}
	if size := math.Abs(coef); size != 1 || len(body) == 0 {
		f.add(" ")
		f.addNumber(size)
	}
	if len(body) > 0 {
		f.add(" ")
		f.add(body...)
	}
	if !first {
		f.wrap(mark, lpIndent)
	}
}

func (f lpFile) writeBounds() {
	f.endLine("Bounds")
	for _, v := range f.vars {
		switch noUpper := math.IsInf(v.Upper, 1); {
		case v.isZeroOne(), !v.Integer && v.Lower == 0 && noUpper:
		case v.Lower == v.Upper:
			f.endLine(" ", v.Name, " = ", number(v.Lower))
		case noUpper && math.IsInf(v.Lower, -1):
			f.endLine(" ", v.Name, " free")
		case noUpper:
			f.endLine(" ", number(v.Lower), " <= ", v.Name, " <= +inf")
		default:
			f.endLine(" ", number(v.Lower), " <= ", v.Name, " <= ", number(v.Upper))
		}
	}
}

func (f lpFile) writeNames(section string, belongs func(column) bool) {
	for _, v := range f.vars {
		if !belongs(v) {
			continue
		}
		if len(f.line) == 0 {
			f.endLine(section)
		}
		mark := len(f.line)
		f.add(" ", v.Name)
		f.wrap(mark, "")
	}
	if len(f.line) > 0 {
		f.endLine()
	}
}

func (f lpFile) writeSets() {
	if len(f.sets) > 0 {
		f.endLine("SOS")
	}
	for _, set := range f.sets {
		f.add(" ", set.Name, ": S1::")
		for k, v := range set.Vars {
			mark := len(f.line)
			f.add(" ", f.vars[v].Name, ":", strconv.Itoa(k+1))
			f.wrap(mark, lpIndent)
		}
		f.endLine()
	}
}
