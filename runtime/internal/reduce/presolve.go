package reduce

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
)

// These end a presolve in which each reduction uncovers just one more.
const maxRounds, maxRescalings = 20, 3

// leader is the number of that level. The followers come after it.
const leader = 0

// presolver holds a model while it is reduced. Variables keep their numbers until the end.
//
// No reduction changes a follower's best replies to a feasible decision. So a follower is
// reduced only by its own rows and by bounds, never by a coupling constraint. A row with a price
// stays and implies nothing, which keeps the follower's value as a function of that row's sides.
type presolver struct {
	vars    []ir.Var
	owner   []int
	isPrice []bool
	levels  []level
	isNash  bool
	// eliminated lists the variables that are gone, in order. derived lists those that were
	// added or have changed their meaning, in order, with their values in terms of the earlier ones.
	eliminated []definition
	gone       []bool
	derived    []definition
	changed    bool
}

type level struct {
	objective ir.Expr
	rows      []row
}

type row struct {
	ir.Row
	// prices indexes those of the model that belong to the row.
	prices  []int
	dropped bool
}

// definition gives a variable's value in terms of others.
type definition struct {
	variable int
	value    ir.Expr
}

// Presolve returns the pass that brings the many ways to write one normalized model to one
// normalized form. When the context ends, it makes no further reduction.
func Presolve(ctx context.Context) Pass {
	return func(model *ir.Bilevel) (*ir.Bilevel, Undo) {
		all := unchanged()
		for range maxRescalings {
			p := newPresolver(model)
			if !p.isSound() {
				break
			}
			reduced := p.simplify(ctx)
			removals := []func(){p.gatesToBlocks, p.linearizeProducts}
			if p.hasWholePrices(model) {
				removals = removals[:1]
			}
			for _, removeProducts := range removals {
				if p.changed = false; ctx.Err() == nil && len(model.Prices) == 0 && !p.isNash {
					removeProducts()
				}
				if p.changed {
					p.simplify(ctx)
					reduced = true
				}
			}
			if !reduced || !p.isSound() {
				break
			}
			unscaled, undo := p.result(model)
			scaled, rescaling := Scale(unscaled)
			// Normalizing rounds the rows that have come down to integers, which can show more.
			if model, all = scaled, all.then(undo).then(rescaling); haveSameSides(unscaled, scaled) {
				break
			}
		}
		return model, all
	}
}

func haveSameSides(a, b *ir.Bilevel) bool {
	return slices.EqualFunc(reformulations.HighPoint(a).Rows, reformulations.HighPoint(b).Rows, func(r, s ir.Row) bool {
		return r.Lower == s.Lower && r.Upper == s.Upper
	})
}

func newPresolver(model *ir.Bilevel) *presolver {
	n := len(model.Vars)
	p := &presolver{vars: slices.Clone(model.Vars), owner: make([]int, n), isPrice: make([]bool, n), gone: make([]bool, n)}
	for k, given := range append([]ir.Level{model.Leader}, model.Followers...) {
		rows := make([]row, len(given.Rows))
		for i := range rows {
			rows[i].Row = given.Rows[i]
		}
		for _, v := range given.Vars {
			p.owner[v] = k
		}
		p.levels = append(p.levels, level{given.Objective.Expr, rows})
	}
	for i, price := range model.Prices {
		priced := &p.levels[1+price.Follower].rows[price.Row]
		priced.prices, p.isPrice[price.Var] = append(priced.prices, i), true
	}
	for k, e := range p.expressions {
		p.isNash = p.isNash || k != leader && len(p.levels) > 2 && e.Uses(func(v int) bool { return p.owner[v] != k && p.owner[v] != leader })
	}
	return p
}

// simplify repeats the reductions while they find something, and reports whether they did.
func (p *presolver) simplify(ctx context.Context) (reduced bool) {
	for range maxRounds {
		p.changed = false
		for _, reduction := range []func(){p.rowsToBounds, p.implyBounds, p.fixUnconstrained, p.removeFixed, p.substituteDefined, p.implyIntegrality, p.cleanRows, p.mergeParallelRows} {
			if ctx.Err() == nil {
				reduction()
			}
		}
		if !p.changed {
			break
		}
		reduced = true
	}
	return reduced
}

// rows visits each row that is left, with the number of its level.
func (p *presolver) rows(visit func(k int, r *row) bool) {
	for k := range p.levels {
		for i := range p.levels[k].rows {
			if r := &p.levels[k].rows[i]; !r.dropped && !visit(k, r) {
				return
			}
		}
	}
}

// expressions visits the objectives and the rows that are left.
func (p *presolver) expressions(visit func(k int, e *ir.Expr) bool) {
	for k := range p.levels {
		if !visit(k, &p.levels[k].objective) {
			return
		}
	}
	p.rows(func(k int, r *row) bool { return visit(k, &r.Expr) })
}

func (p *presolver) drop(r *row) { r.dropped, p.changed = true, true }

func (p *presolver) owns(k int) func(v int) bool { return func(v int) bool { return p.owner[v] == k } }

// isPlain reports whether a row is linear and free to change.
func (r *row) isPlain() bool { return r.prices == nil && r.Expr.IsLinear() }

// isSound is false if sides or bounds cross, or a fixed value lies outside the domain of a function. The searches deal with that.
func (p *presolver) isSound() bool {
	for _, e := range p.expressions {
		if !e.IsFinite() {
			return false
		}
	}
	for _, r := range p.rows {
		if !(r.Lower <= r.Upper && r.Lower < math.Inf(1) && r.Upper > math.Inf(-1)) {
			return false
		}
	}
	return !slices.ContainsFunc(p.vars, func(x ir.Var) bool { return x.Lower > x.Upper })
}

// result returns what is left of the model that the presolver was given.
func (p *presolver) result(model *ir.Bilevel) (*ir.Bilevel, Undo) {
	reduced := &ir.Bilevel{Name: model.Name, Prices: slices.Clone(model.Prices)}
	levels, place := append([]ir.Level{model.Leader}, model.Followers...), make([]int, len(p.vars))
	for k := range levels {
		levels[k].Vars, levels[k].Rows = nil, nil
	}
	var kept []int
	for v, x := range p.vars {
		if !p.gone[v] {
			own := &levels[p.owner[v]]
			place[v], own.Vars = len(kept), append(own.Vars, len(kept))
			kept, reduced.Vars = append(kept, v), append(reduced.Vars, x)
		}
	}
	for k, own := range levels {
		own.Objective.Expr = renumbered(p.levels[k].objective, place)
		for _, r := range p.levels[k].rows {
			for _, i := range r.prices {
				price := &reduced.Prices[i]
				price.Var, price.Follower, price.Row = place[price.Var], len(reduced.Followers), len(own.Rows)
			}
			if !r.dropped {
				r.Expr = renumbered(r.Expr, place)
				own.Rows = append(own.Rows, r.Row)
			}
		}
		if k == leader {
			reduced.Leader = own
		} else if isLast := k == len(levels)-1; len(own.Vars)+len(own.Rows) > 0 || isLast && reduced.Followers == nil {
			reduced.Followers = append(reduced.Followers, own)
		}
	}
	return reduced, wayBack(kept, p.eliminated, p.derived, len(model.Vars), len(p.vars))
}

func wayBack(kept []int, eliminated, derived []definition, written, total int) Undo {
	return Undo{
		Factor: 1, Presolved: true,
		Back: func(point []float64) []float64 {
			all := make([]float64, total)
			for j, v := range kept {
				all[v] = point[j]
			}
			for _, d := range slices.Backward(eliminated) {
				all[d.variable] = d.value.Eval(all)
			}
			return all[:written]
		},
		Forth: func(point []float64) []float64 {
			all := append(slices.Clone(point), make([]float64, total-written)...)
			for _, d := range derived {
				all[d.variable] = d.value.Eval(all)
			}
			reduced := make([]float64, len(kept))
			for j, v := range kept {
				reduced[j] = all[v]
			}
			return reduced
		},
	}
}

// renumbered returns e with each variable in its new place. The places must keep the variables' order.
func renumbered(e ir.Expr, place []int) ir.Expr {
	e.Linear, e.Quadratic, e.Calls = slices.Clone(e.Linear), slices.Clone(e.Quadratic), slices.Clone(e.Calls)
	for i, t := range e.Linear {
		e.Linear[i].Var = place[t.Var]
	}
	for i, q := range e.Quadratic {
		e.Quadratic[i].I, e.Quadratic[i].J = place[q.I], place[q.J]
	}
	for i, c := range e.Calls {
		e.Calls[i].Args = make([]ir.Expr, len(c.Args))
		for a, arg := range c.Args {
			e.Calls[i].Args[a] = renumbered(arg, place)
		}
	}
	return e
}
