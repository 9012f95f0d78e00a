// Package syntax is the syntax tree as the expander reads it. It mirrors that of package lang,
// whose nodes carry the parser with them, so that generated programs can do without that.
package syntax

import "github.com/bilevelc/bilevelc/compiler/ir"

// Pos is a stretch of one line, counted as in ir.Span.
type Pos struct{ Line, Column, Width int32 }

// Span returns the position within a source.
func (p Pos) Span(source *ir.Source) ir.Span {
	return ir.Span{Source: source, Line: p.Line, Column: p.Column, Width: p.Width}
}

// Position returns p, and so makes every node that embeds a Pos an Expr.
func (p Pos) Position() Pos { return p }

//revive:disable:exported Each node is documented in package lang.
type (
	Statement any
	Set       struct {
		Name  Word
		Value Expr
	}
	Param struct {
		Name           Word
		Index          *Index
		Value, Default Expr
	}
	Read struct {
		Fields []Field
		Path   Word
		By     []Word
	}
	Field struct {
		Name   Word
		Column *Word
	}
	Let struct {
		Name  Word
		Index *Index
		Value Expr
	}
	Block struct {
		Keyword Word
		Name    *Word
		Index   *Index
		Members []Statement
	}
	Var struct {
		Name   Word
		Index  *Index
		Kind   string
		Bounds []Relation
	}
	Objective struct {
		Sense Word
		Value Expr
	}
	Constraint struct {
		Name      *Word
		Index     *Index
		Left      Expr
		Relations []Relation
		Extent    Pos
	}
	Relation struct {
		Operator Word
		Right    Expr
	}
	Index struct {
		Bindings  []Binding
		Condition Expr
	}
	Binding struct {
		Pattern []Word
		Set     Expr
	}
	Word struct {
		Pos
		Text string
	}

	Expr   interface{ Position() Pos }
	String Word
	Number struct {
		Pos
		Value float64
	}
	Reference struct {
		Pos
		Name       string
		Subscripts []Expr
		Member     *Reference
	}
	Call struct {
		Pos
		Function  string
		Arguments []Expr
		Generator *Index
	}
	Tuple struct {
		Pos
		Items []Expr
	}
	List   Tuple
	Braces struct {
		Pos
		Items     []Expr
		Generator *Index
	}
	Prefix struct {
		Pos
		Operator string
		Operand  Expr
	}
	Infix struct {
		Pos
		First Expr
		Steps []Step
	}
	Step struct {
		Operator string
		Operand  Expr
	}
	If struct {
		Pos
		Condition, Then, Else Expr
	}
)
