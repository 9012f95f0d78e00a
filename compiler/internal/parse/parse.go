// Package parse reads the text of a model into the expander's syntax tree.
package parse

import (
	"context"

	"github.com/bilevelc/bilevelc/compiler/internal/syntax"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/lang"
)

// Model is lang.Parse.
func Model(ctx context.Context, source *ir.Source) ([]syntax.Statement, error) {
	statements, err := lang.Parse(ctx, source)
	return each(statements, statement), err
}

// Expr is lang.ParseExpr.
func Expr(source *ir.Source) (syntax.Expr, error) {
	e, err := lang.ParseExpr(source)
	return expr(e), err
}

// each uses up the nodes that it converts, so that a large tree is never held twice.
func each[From, To any](nodes []From, convert func(From) To) []To {
	if nodes == nil {
		return nil
	}
	converted := make([]To, len(nodes))
	for i, node := range nodes {
		converted[i], nodes[i] = convert(node), *new(From)
	}
	return converted
}

func word(w lang.Word) syntax.Word { return syntax.Word{Pos: syntax.Pos(w.Pos), Text: w.Text} }

func optional(w *lang.Word) *syntax.Word {
	if w == nil {
		return nil
	}
	return new(word(*w))
}

func relation(r lang.Relation) syntax.Relation {
	return syntax.Relation{Operator: word(r.Operator), Right: expr(r.Right)}
}

func index(i *lang.Index) *syntax.Index {
	if i == nil {
		return nil
	}
	binding := func(b lang.Binding) syntax.Binding {
		return syntax.Binding{Pattern: each(b.Pattern, word), Set: expr(b.Set)}
	}
	return &syntax.Index{Bindings: each(i.Bindings, binding), Condition: expr(i.Condition)}
}

func statement(s lang.Statement) syntax.Statement {
	switch s := s.(type) {
	case *lang.Set:
		return &syntax.Set{Name: word(s.Name), Value: expr(s.Value)}
	case *lang.Param:
		return &syntax.Param{Name: word(s.Name), Index: index(s.Index), Value: expr(s.Value), Default: expr(s.Default)}
	case *lang.Read:
		field := func(f lang.Field) syntax.Field { return syntax.Field{Name: word(f.Name), Column: optional(f.Column)} }
		return &syntax.Read{Fields: each(s.Fields, field), Path: word(s.Path), By: each(s.By, word)}
	case *lang.Let:
		return &syntax.Let{Name: word(s.Name), Index: index(s.Index), Value: expr(s.Value)}
	case *lang.Block:
		return &syntax.Block{Keyword: word(s.Keyword), Name: optional(s.Name), Index: index(s.Index), Members: each(s.Members, statement)}
	case *lang.Var:
		return &syntax.Var{Name: word(s.Name), Index: index(s.Index), Kind: s.Kind, Bounds: each(s.Bounds, relation)}
	case *lang.Objective:
		return &syntax.Objective{Sense: word(s.Sense), Value: expr(s.Value)}
	case *lang.Constraint:
		extent := syntax.Pos(s.Extent())
		return &syntax.Constraint{Name: optional(s.Name), Index: index(s.Index), Left: expr(s.Left), Relations: each(s.Relations, relation), Extent: extent}
	}
	return nil
}

func reference(r *lang.Reference) *syntax.Reference {
	if r == nil {
		return nil
	}
	return &syntax.Reference{Pos: syntax.Pos(r.Pos), Name: r.Name, Subscripts: each(r.Subscripts, expr), Member: reference(r.Member)}
}

func expr(e lang.Expr) syntax.Expr {
	if e == nil {
		return nil
	}
	at := syntax.Pos(e.Position())
	switch e := e.(type) {
	case *lang.Number:
		return &syntax.Number{Pos: at, Value: e.Value}
	case *lang.String:
		return &syntax.String{Pos: at, Text: e.Text}
	case *lang.Reference:
		return reference(e)
	case *lang.Call:
		return &syntax.Call{Pos: at, Function: e.Function, Arguments: each(e.Arguments, expr), Generator: index(e.Generator)}
	case *lang.Tuple:
		return &syntax.Tuple{Pos: at, Items: each(e.Items, expr)}
	case *lang.List:
		return &syntax.List{Pos: at, Items: each(e.Items, expr)}
	case *lang.Braces:
		return &syntax.Braces{Pos: at, Items: each(e.Items, expr), Generator: index(e.Generator)}
	case *lang.Prefix:
		return &syntax.Prefix{Pos: at, Operator: e.Operator, Operand: expr(e.Operand)}
	case *lang.Infix:
		step := func(s lang.Step) syntax.Step { return syntax.Step{Operator: s.Operator, Operand: expr(s.Operand)} }
		return &syntax.Infix{Pos: at, First: expr(e.First), Steps: each(e.Steps, step)}
	case *lang.If:
		return &syntax.If{Pos: at, Condition: expr(e.Condition), Then: expr(e.Then), Else: expr(e.Else)}
	}
	return nil
}
