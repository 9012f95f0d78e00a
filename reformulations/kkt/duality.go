package kkt

import (
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// Product is a variable times an expression that has no constant.
type Product struct {
	Var    int
	Factor ir.Expr
}

// Gap returns the duality gap of a block whose sides are linear in its own variables,
// as a linear part and products. Stationarity turns Σ λᵢ·roomᵢ(x, y), which
// complementarity makes zero, into yᵀ∇f(x, y) + Σ λᵢ·roomᵢ(x, 0).
func (b *Block) Gap() (linear ir.Expr, products []Product) {
	var sum ir.Sum
	add := func(v int, factor ir.Expr) {
		sum.AddTerm(v, factor.Constant)
		if factor.Constant = 0; !factor.IsConstant() {
			products = append(products, Product{v, factor})
		}
	}
	for j, v := range b.Vars {
		add(v, b.Gradient[j])
	}
	for _, side := range b.Sides {
		add(side.Multiplier, b.atOrigin(side.Room))
	}
	return sum.Expr(), products
}

func (b *Block) atOrigin(e ir.Expr) ir.Expr {
	if len(e.Calls) == 0 {
		_, rest := e.Split(b.Owns)
		return rest
	}
	return e.Substitute(func(v int) ir.Expr {
		if b.Owns(v) {
			return ir.Expr{}
		}
		return ir.Variable(v)
	})
}

// IsPolyhedral reports whether all sides of the block are linear in its own variables.
// Then multipliers exist at every best reply.
func (b *Block) IsPolyhedral() bool {
	for _, side := range b.Sides {
		for _, p := range side.gradient {
			if p.varying != nil && p.varying.Uses(b.Owns) {
				return false
			}
		}
	}
	return true
}

// gap returns Σ λᵢ·roomᵢ for any block, in the form of Gap where that holds.
func (b *Block) gap() ir.Expr {
	var sum ir.Sum
	if !b.IsPolyhedral() {
		for _, side := range b.Sides {
			sum.Add(1, side.Room.Times(ir.Variable(side.Multiplier)))
		}
		return sum.Expr()
	}
	linear, products := b.Gap()
	sum.Add(1, linear)
	for _, p := range products {
		sum.Add(1, p.Factor.Times(ir.Variable(p.Var)))
	}
	return sum.Expr()
}

// Value returns the objective of a block at its KKT points with the other levels fixed
// as in point, and false if that is not linear. It is for a quadratic objective
// f = ½yᵀGy + dᵀy, since f = ½(dᵀy + yᵀ∇f) and the gap is zero.
func (b *Block) Value(point []float64) (ir.Expr, bool) {
	fix := func(v int) ir.Expr {
		if b.Owns(v) {
			return ir.Variable(v)
		}
		return ir.Const(point[v])
	}
	f := b.Objective.Substitute(fix)
	if f.IsLinear() {
		return f, true
	}
	if len(f.Calls) > 0 || b.Weight != None || !b.IsPolyhedral() {
		return f, false
	}
	var sum ir.Sum
	sum.Add(0.5, ir.Expr{Constant: 2 * f.Constant, Linear: f.Linear})
	for _, side := range b.Sides {
		sum.AddTerm(side.Multiplier, -0.5*b.atOrigin(side.Room).Eval(point))
	}
	return sum.Expr(), true
}

// Dual returns the dual of a continuous convex follower, in the opposite sense and with
// the same optimal value. A nonlinear follower gets Wolfe's dual, which keeps its variables.
// The variables of the model come first; those of other levels have the role "parameter".
func Dual(model *ir.Bilevel, follower int) (*ir.Problem, error) {
	if follower < 0 || follower >= len(model.Followers) {
		return nil, ir.Errorf(ir.Span{}, "the model has no follower number %d", follower)
	}
	alone := *model
	alone.Leader, alone.Followers, alone.Prices = ir.Level{}, model.Followers[follower:follower+1], nil
	level := &alone.Followers[0]
	system, err := Build(&alone, StrongDuality)
	if err != nil {
		return nil, err
	}
	if err := NeedConvex(&alone, level, model.Vars); err != nil {
		return nil, err
	}
	owns, sign := analysis.Owns(model, level), level.Objective.Sign()
	var value ir.Sum
	_, fixed := level.Objective.Expr.Split(owns)
	value.Add(1, fixed)
	for _, block := range system.Blocks {
		value.Add(sign, block.Objective.Minus(block.gap()))
	}
	dual := &ir.Problem{Name: "dual of " + level.Name, Vars: system.Problem.Vars}
	dual.Objective = ir.Objective{Expr: value.Expr(), Maximize: !level.Objective.Maximize, Span: level.Objective.Span}
	dual.Rows = slices.DeleteFunc(system.Problem.Rows, func(row ir.Row) bool { return row.Origin.Role != stationarity })
	for v := range model.Vars {
		if !owns(v) {
			dual.Vars[v].Origin.Role = "parameter"
		}
	}
	return dual, nil
}

// NeedConvex refuses a follower that is not proved convex in its own variables
// within the bounds of domain, and names the term at fault.
func NeedConvex(model *ir.Bilevel, follower *ir.Level, domain []ir.Var) error {
	owns := analysis.Owns(model, follower)
	if term, found := analysis.NonconvexTerm(follower.Objective.Sign(), follower.Objective.Expr, domain, owns); found {
		return ir.Errorf(follower.Objective.Span, "the objective of %s is not convex, because of the term %s", follower.Name, term.Format(model.Vars))
	}
	for _, row := range follower.Rows {
		if term, found := analysis.NonconvexRowTerm(row, domain, owns); found {
			return ir.Errorf(row.Origin.Span, "a constraint of %s is not convex, because of the term %s", follower.Name, term.Format(model.Vars))
		}
	}
	return nil
}
