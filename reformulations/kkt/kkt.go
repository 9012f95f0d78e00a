// Package kkt replaces continuous followers by their optimality conditions:
// feasibility, stationarity and complementarity, the last as SOS1 sets with no big-M.
//
// One construction serves all followers. Where each is convex and has rows that are
// linear in its own variables, the result is exact. Otherwise it is a relaxation:
// in Fritz John's form always, and in the plain form wherever multipliers exist.
//
// It is plumbing, exported because the runtime uses it. runtime.Reformulate builds
// this system for a model, with proved bounds on its multipliers.
package kkt

import (
	"maps"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// Form is a way to write the optimality conditions.
type Form uint8

const (
	// Complementarity is the plain form, with an SOS1 set for each inequality.
	Complementarity Form = iota
	// FritzJohn also gives the objective a multiplier in each block with a curved side.
	// It and those of the curved sides add up to 1, so they exist at every best reply.
	// The prices of such a block are left free.
	FritzJohn
	// StrongDuality has one row for each block in place of its SOS1 sets: the duality gap is zero.
	StrongDuality
)

// None stands for a variable or a row that is absent.
const None = -1

const stationarity = "stationarity"

// System is the leader's problem over the optimality conditions of all followers.
type System struct {
	// Problem starts with the variables of the model.
	Problem *ir.Problem
	Blocks  []Block
	// Linearized says that duality has removed products from the leader's objective or rows.
	Linearized bool

	prices map[int]ir.Expr
}

// Prices returns the value of each price variable in terms of multipliers. The caller must not change it.
func (s *System) Prices() map[int]ir.Expr { return s.prices }

// Block is a part of a follower's problem that shares none of its own variables with the rest.
type Block struct {
	Name string
	// Follower is an index into the model's followers.
	Follower int
	// Vars lists the block's own variables in rising order, those of epigraphs last.
	Vars []int
	// Objective is to be minimized. Gradient holds its derivative in each of Vars.
	Objective ir.Expr
	Gradient  []ir.Expr
	Sides     []Side
	// Weight is the multiplier of the objective in the form FritzJohn, or None.
	Weight int
	Span   ir.Span

	firstStationarity int
}

// Side is an equation, one side of an inequality or a bound, with its multiplier.
type Side struct {
	// Room is zero for an equation, and otherwise not negative.
	Room ir.Expr
	// Multiplier is a variable of the problem. So is Slack, which equals Room;
	// it is None for an equation and in the form StrongDuality.
	Multiplier, Slack int
	// Curved says that the gradient of Room in the block's variables is not constant.
	Curved bool
	// Priced says that the leader uses the shadow price of the side's row.
	Priced bool

	// row is an index into the follower's rows, or None for a bound.
	row int
	// sign is the rate at which Room falls as the row's sides rise.
	sign float64
	// gradient has the derivatives of Room that are not zero, by rising variable.
	gradient []partial
}

// partial is the derivative in a variable. Nearly all are constant, and then varying is nil.
type partial struct {
	v        int
	constant float64
	varying  *ir.Expr
}

// Owns reports whether a variable is one of the block's own.
func (b *Block) Owns(v int) bool {
	_, found := slices.BinarySearch(b.Vars, v)
	return found
}

// IsCurved reports whether some side of the block is curved.
func (b *Block) IsCurved() bool {
	return slices.ContainsFunc(b.Sides, func(side Side) bool { return side.Curved })
}

// Build returns the system of a model. It refuses an integer follower, and a kink
// that no epigraph can take the place of.
func Build(model *ir.Bilevel, form Form) (*System, error) {
	b, err := newBuilder(model, form)
	if err != nil {
		return nil, err
	}
	for k := range model.Followers {
		if err := b.addFollower(k); err != nil {
			return nil, err
		}
	}
	b.prices = b.tiePrices()
	b.linearizeRevenue(b.prices)
	return &b.System, nil
}

type builder struct {
	System
	// model has smooth followers, and epigraph variables from index declared on.
	model    *ir.Bilevel
	declared int
	form     Form
	// priced holds the follower and the row of each price.
	priced map[[2]int]bool
}

func newBuilder(model *ir.Bilevel, form Form) (*builder, error) {
	for _, follower := range model.Followers {
		for _, v := range follower.Vars {
			if y := model.Vars[v]; y.Integer {
				return nil, ir.Errorf(y.Origin.Span, "%s of %s is integer, and optimality conditions describe only a continuous follower", y.Name, follower.Name)
			}
		}
	}
	smooth := Smooth(model).Model
	b := &builder{model: smooth, declared: len(model.Vars), form: form, priced: map[[2]int]bool{}}
	b.Problem = &ir.Problem{Name: model.Name, Objective: model.Leader.Objective, Rows: slices.Clone(model.Leader.Rows)}
	sides, slacks, rows := 0, 0, len(model.Prices)
	for _, follower := range smooth.Followers {
		sides, slacks, rows = sides+2*len(follower.Rows), slacks+2*len(follower.Rows), rows+2*len(follower.Rows)+len(follower.Vars)
		for _, v := range follower.Vars {
			for i, limit := range [...]float64{smooth.Vars[v].Lower, smooth.Vars[v].Upper} {
				if isFinite(limit) {
					if sides++; i > 0 || limit != 0 {
						slacks, rows = slacks+1, rows+1
					}
				}
			}
		}
	}
	b.Problem.Vars, b.Problem.Rows = append(make([]ir.Var, 0, len(smooth.Vars)+sides+slacks), smooth.Vars...), slices.Grow(b.Problem.Rows, rows)
	if form != StrongDuality {
		b.Problem.SOS1 = slices.Grow(b.Problem.SOS1, sides)
	}
	for _, price := range model.Prices {
		b.priced[[2]int{price.Follower, price.Row}] = true
	}
	return b, nil
}

func (b *builder) addFollower(k int) error {
	follower := &b.model.Followers[k]
	for _, part := range split(b.model, follower) {
		if len(part.vars) == 0 && !b.priced[[2]int{k, part.rows[0]}] {
			b.Problem.Rows = append(b.Problem.Rows, follower.Rows[part.rows[0]])
			continue
		}
		block := Block{Name: part.name, Follower: k, Vars: part.vars, Objective: part.objective, Weight: None, Span: follower.Objective.Span}
		block.Sides = make([]Side, 0, len(part.rows)+len(part.vars))
		for _, i := range part.rows {
			if err := b.addRow(&block, i); err != nil {
				return err
			}
		}
		for _, v := range block.Vars {
			b.addBounds(&block, v)
		}
		if err := b.addStationarity(&block); err != nil {
			return err
		}
		if b.form == StrongDuality {
			b.addRowOf("strong_duality_"+block.Name, "strong duality", block.Span, ir.AtMost(block.gap(), 0))
		}
		b.Blocks = append(b.Blocks, block)
	}
	return nil
}

// addStationarity adds, for each variable of a block, the derivative of its Lagrangian.
func (b *builder) addStationarity(block *Block) error {
	partials, err := b.gradient(block, block.Objective)
	if err != nil {
		return err
	}
	weight := ir.Const(1)
	if b.form == FritzJohn && block.IsCurved() {
		weight = b.addWeight(block)
	}
	rows := make([]ir.Sum, len(block.Vars))
	block.Gradient = make([]ir.Expr, len(block.Vars))
	for _, p := range partials {
		j, _ := slices.BinarySearch(block.Vars, p.v)
		if block.Gradient[j] = ir.Const(p.constant); p.varying != nil {
			block.Gradient[j] = *p.varying
		}
		if block.Weight == None {
			rows[j].Add(1, block.Gradient[j])
		} else {
			rows[j].Add(1, weight.Times(block.Gradient[j]))
		}
	}
	for _, side := range block.Sides {
		for _, p := range side.gradient {
			if j, _ := slices.BinarySearch(block.Vars, p.v); p.varying == nil {
				rows[j].AddTerm(side.Multiplier, -p.constant)
			} else {
				rows[j].Add(-1, p.varying.Times(ir.Variable(side.Multiplier)))
			}
		}
	}
	block.firstStationarity = len(b.Problem.Rows)
	for j, v := range block.Vars {
		y := b.model.Vars[v]
		b.addRowOf("stationarity_"+y.Name, stationarity, y.Origin.Span, ir.Equal(rows[j].Expr(), 0))
	}
	return nil
}

// addWeight adds the multiplier of a block's objective. Linear sides need no
// constraint qualification, so their multipliers stay out of the sum.
func (b *builder) addWeight(block *Block) ir.Expr {
	const role = "Fritz John"
	block.Weight = b.Problem.AddVar(ir.Var{Name: "weight_" + block.Name, Upper: 1, Origin: ir.Origin{Span: block.Span, Role: role}})
	terms := []ir.Term{{Var: block.Weight, Coef: 1}}
	for _, side := range block.Sides {
		if side.Curved {
			terms = append(terms, ir.Term{Var: side.Multiplier, Coef: 1})
			b.Problem.Vars[side.Multiplier].Upper = 1
		}
	}
	b.addRowOf("weights_"+block.Name, role, block.Span, ir.Equal(ir.Linear(terms...), 1))
	return ir.Variable(block.Weight)
}

func (b *builder) gradient(block *Block, e ir.Expr) ([]partial, error) {
	partials := make([]partial, 0, len(e.Linear))
	if e.IsLinear() {
		for _, t := range e.Linear {
			if block.Owns(t.Var) {
				partials = append(partials, partial{v: t.Var, constant: t.Coef})
			}
		}
		return partials, nil
	}
	byVar, err := analysis.Gradient(e, b.model.Vars, block.Owns)
	for _, v := range slices.Sorted(maps.Keys(byVar)) {
		p := partial{v: v, constant: byVar[v].Constant}
		if !byVar[v].IsConstant() {
			p.varying = new(byVar[v])
		}
		partials = append(partials, p)
	}
	return partials, err
}

// tiePrices adds the rows that give the price variables their values, and returns those values.
func (b *builder) tiePrices() map[int]ir.Expr {
	shadows, weighted := map[[2]int][]ir.Term{}, map[[2]int]bool{}
	for _, block := range b.Blocks {
		for _, side := range block.Sides {
			if key := [2]int{block.Follower, side.row}; side.Priced {
				shadows[key], weighted[key] = append(shadows[key], ir.Term{Var: side.Multiplier, Coef: side.sign}), block.Weight != None
			}
		}
	}
	values := map[int]ir.Expr{}
	for _, price := range b.model.Prices {
		key, x := [2]int{price.Follower, price.Row}, b.model.Vars[price.Var]
		if weighted[key] {
			continue
		}
		follower := &b.model.Followers[price.Follower]
		values[price.Var] = ir.Linear(shadows[key]...).Scaled(price.Scale * follower.Objective.Sign())
		b.addRowOf("price_"+b.rowName(follower, price.Row), "price", x.Origin.Span, ir.Equal(ir.Variable(price.Var).Minus(values[price.Var]), 0))
	}
	return values
}

func (b *builder) addRowOf(name, role string, span ir.Span, row ir.Row) {
	b.Problem.Rows = append(b.Problem.Rows, row.Named(name, ir.Origin{Span: span, Role: role}))
}

func isFinite(value float64) bool { return !math.IsInf(value, 0) }
