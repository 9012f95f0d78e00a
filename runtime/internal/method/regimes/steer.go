package regimes

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations/kkt"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// withSpares returns the blocks with what the limits of a steered variable's price say, and whether they say anything.
// If only its bounds hold the variable back, the follower can always have more of it at the highest price, and less at
// the lowest. A spare variable stands for each. The leader can bring about just those values at which neither is used.
func (p *problem) withSpares() (blocks []kkt.Block, hasAny bool) {
	for _, source := range p.system.Blocks {
		block := source
		block.Vars, block.Gradient, block.Sides = slices.Clone(source.Vars), slices.Clone(source.Gradient), slices.Clone(source.Sides)
		for j, v := range source.Vars {
			isV := func(w int) bool { return w == v }
			if p.isInner(v) || source.Gradient[j].Uses(source.Owns) || slices.ContainsFunc(source.Sides, func(side kkt.Side) bool {
				return side.Room.Uses(isV) && !side.Room.Uses(p.isInner) && (len(side.Room.Linear) > 1 || side.Slack == kkt.None)
			}) {
				continue
			}
			prices := analysis.Range(source.Gradient[j], p.run.Model.Vars)
			for i, cost := range []float64{prices.Upper, -prices.Lower} {
				if !math.IsInf(cost, 1) {
					p.addSpare(&block, v, float64(1-2*i), cost, source.Sides)
					hasAny = true
				}
			}
		}
		blocks = append(blocks, block)
	}
	return blocks, hasAny
}

// addSpare adds a variable that moves a steered one up or down, as far as its bounds allow. The given sides begin the block's.
func (p *problem) addSpare(block *kkt.Block, v int, sign, cost float64, sides []kkt.Side) {
	fresh := func() int {
		p.place, p.weights = append(p.place, kkt.None), append(p.weights, 0)
		return len(p.place) - 1
	}
	spare := fresh()
	block.Vars, block.Gradient = append(block.Vars, spare), append(block.Gradient, ir.Const(cost))
	block.Sides = append(block.Sides, kkt.Side{Room: ir.Variable(spare), Multiplier: fresh(), Slack: spare})
	for i, side := range sides {
		at := slices.IndexFunc(side.Room.Linear, func(t ir.Term) bool { return t.Var == v })
		if at < 0 {
			continue
		}
		move := ir.Variable(spare).Scaled(sign * side.Room.Linear[at].Coef)
		if side.Room.Uses(p.isInner) {
			block.Sides[i].Room = block.Sides[i].Room.Plus(move)
		} else if move.Linear[0].Coef < 0 {
			block.Sides = append(block.Sides, kkt.Side{Room: side.Room.Plus(move), Multiplier: fresh(), Slack: spare})
		}
	}
}

// shutSpares gives a regime the borders within which its spare variables are zero, and reports whether they can be.
func (b *block) shutSpares(r *regime) bool {
	for _, spare := range b.spares {
		border := make(affine, len(b.parameters)+1)
		for _, e := range r.solution {
			if int(e.variable) == spare {
				border[e.parameter+1] = -e.value
			}
		}
		if slices.ContainsFunc(border[1:], func(coef float64) bool { return math.Abs(coef) > cancelled }) {
			r.borders = append(r.borders, border)
		} else if border[0] < -ir.ZeroTol {
			return false
		}
	}
	return true
}

// complete returns the model's point at which the outer variables that the blocks see have some values, and the
// blocks some regimes. It is nil unless the leader has prices that steer the followers there.
func (p *problem) complete(ctx context.Context, decision []float64, regimes []int) []float64 {
	point := p.pointOf(decision, regimes)
	isKnown := make([]bool, len(point))
	for v := range p.prices {
		isKnown[v] = true
	}
	for _, b := range p.blocks {
		for _, v := range b.vars {
			isKnown[v] = true
		}
		for _, parameter := range b.parameters {
			for _, t := range parameter.terms {
				isKnown[p.outer[t.Var]] = true
			}
		}
		for _, side := range b.sides {
			if isKnown[side.Multiplier] = true; side.Slack >= 0 && !isKnown[side.Slack] {
				isKnown[side.Slack], point[side.Slack] = true, side.Room.Eval(point)
			}
		}
	}
	rest, place := mip.Remainder(p.system.Problem, isKnown, point)
	isOpen := func(v int) bool { return !isKnown[v] }
	for _, set := range p.system.Problem.SOS1 {
		switch multiplier, slack := set.Vars[0], set.Vars[1]; {
		case isKnown[multiplier]:
		case isOpen(slack):
			rest.SOS1 = append(rest.SOS1, ir.SOS1{Vars: []int{place[multiplier], place[slack]}})
		case point[slack] > ir.LPTol:
			rest.Vars[place[multiplier]].Upper = 0
		}
	}
	result, err := p.run.Engine.Solve(ctx, rest, mip.Limits{Nodes: 4*len(rest.SOS1) + 100})
	if err != nil || result.Point == nil {
		return nil
	}
	for v := range p.system.Problem.Vars {
		if isOpen(v) {
			point[v] = result.Point[place[v]]
		}
	}
	return point
}
