package kkt

import (
	"fmt"
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

// addRow adds a follower's row to the problem, with its sides.
func (b *builder) addRow(block *Block, i int) error {
	follower := &b.model.Followers[block.Follower]
	row, name := follower.Rows[i], b.rowName(follower, i)
	gradient, err := b.gradient(block, row.Expr)
	if err != nil {
		return err
	}
	lower := Side{Room: row.Expr.Minus(ir.Const(row.Lower)), Priced: b.priced[[2]int{block.Follower, i}], row: i, sign: 1, gradient: gradient}
	upper := Side{Room: ir.Const(row.Upper).Minus(row.Expr), Priced: lower.Priced, row: i, sign: -1, gradient: make([]partial, len(gradient))}
	for k, p := range gradient {
		if p.constant = -p.constant; p.varying != nil {
			p.varying, lower.Curved = new(p.varying.Scaled(-1)), true
		}
		upper.gradient[k] = p
	}
	upper.Curved = lower.Curved

	span, first := row.Origin.Span, len(block.Sides)
	switch {
	case row.Lower == row.Upper && lower.Curved && b.form == FritzJohn:
		// The weights add up sizes, so the multiplier is split by its sign.
		b.addPair("sign_"+name, span, b.addSide(block, lower, "lower_"+name, span, 0), b.addSide(block, upper, "upper_"+name, span, 0))
	case row.Lower == row.Upper:
		b.addSide(block, lower, name, span, math.Inf(-1))
	case isFinite(row.Lower) && isFinite(row.Upper):
		b.addInequality(block, lower, "lower_"+name, span)
		b.addInequality(block, upper, "upper_"+name, span)
	case isFinite(row.Lower):
		b.addInequality(block, lower, name, span)
	case isFinite(row.Upper):
		b.addInequality(block, upper, name, span)
	}
	b.addFeasibility(row, name, block.Sides[first:])
	return nil
}

// addFeasibility adds a row as it stands or, if its sides have slacks, as the equations that define them.
func (b *builder) addFeasibility(row ir.Row, name string, sides []Side) {
	if len(sides) == 0 || sides[0].Slack == None {
		b.Problem.Rows = append(b.Problem.Rows, row)
		return
	}
	first, limit := sides[0], row.Lower
	if first.sign < 0 {
		limit = row.Upper
	}
	slack := ir.Variable(first.Slack)
	b.Problem.Rows = append(b.Problem.Rows, ir.Equal(row.Expr.Minus(slack.Scaled(first.sign)), limit).Named(name, row.Origin))
	if len(sides) == 2 {
		b.addRowOf("range_"+name, "slack", row.Origin.Span, ir.Equal(slack.Plus(ir.Variable(sides[1].Slack)), row.Upper-row.Lower))
	}
}

// addBounds adds the sides of a variable's bounds. Those of an epigraph variable
// are derived, and get no multiplier.
func (b *builder) addBounds(block *Block, v int) {
	if v >= b.declared {
		return
	}
	y := b.model.Vars[v]
	side := func(sign, limit float64) Side {
		room := ir.Expr{Constant: 0 - sign*limit, Linear: []ir.Term{{Var: v, Coef: sign}}}
		return Side{Room: room, row: None, sign: sign, gradient: []partial{{v: v, constant: sign}}}
	}
	add := func(side Side, name string) {
		b.addInequality(block, side, name, y.Origin.Span)
		if slack := block.Sides[len(block.Sides)-1].Slack; slack != None && slack != v {
			b.addRowOf(name, "slack", y.Origin.Span, ir.Equal(ir.Variable(slack).Minus(side.Room), 0))
		}
	}
	if y.Lower == y.Upper {
		b.addSide(block, side(1, y.Lower), "fixed_"+y.Name, y.Origin.Span, math.Inf(-1))
		return
	}
	if isFinite(y.Lower) {
		add(side(1, y.Lower), "lower_"+y.Name)
	}
	if isFinite(y.Upper) {
		add(side(-1, y.Upper), "upper_"+y.Name)
	}
}

// addSide adds a side without a slack, and returns its multiplier.
func (b *builder) addSide(block *Block, side Side, name string, span ir.Span, least float64) int {
	multiplier := ir.Var{Name: "dual_" + name, Lower: least, Upper: math.Inf(1), Origin: ir.Origin{Span: span, Role: "multiplier"}}
	side.Multiplier, side.Slack = b.Problem.AddVar(multiplier), None
	block.Sides = append(block.Sides, side)
	return side.Multiplier
}

// addInequality adds a side with its complementarity. The bound y ≥ 0 has y for its slack.
func (b *builder) addInequality(block *Block, side Side, name string, span ir.Span) {
	multiplier := b.addSide(block, side, name, span, 0)
	if b.form == StrongDuality {
		return
	}
	var slack int
	if side.row == None && side.sign > 0 && side.Room.Constant == 0 {
		slack = side.Room.Linear[0].Var
	} else {
		slack = b.Problem.AddVar(ir.Var{Name: "slack_" + name, Upper: math.Inf(1), Origin: ir.Origin{Span: span, Role: "slack"}})
	}
	block.Sides[len(block.Sides)-1].Slack = slack
	b.addPair("complementarity_"+name, span, multiplier, slack)
}

func (b *builder) addPair(name string, span ir.Span, v, w int) {
	b.Problem.SOS1 = append(b.Problem.SOS1, ir.SOS1{Name: name, Vars: []int{v, w}, Origin: ir.Origin{Span: span, Role: "complementarity"}})
}

// rowName returns the modeler's name of a row, or else its place in the follower.
func (b *builder) rowName(follower *ir.Level, i int) string {
	switch {
	case follower.Rows[i].Name != "":
		return follower.Rows[i].Name
	case len(b.model.Followers) == 1:
		return fmt.Sprintf("row%d", i+1)
	}
	return fmt.Sprintf("%s.row%d", follower.Name, i+1)
}
