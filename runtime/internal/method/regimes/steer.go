package regimes

import (
	"context"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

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
	rest, place := &ir.Problem{}, make([]int, len(point))
	for v, x := range p.system.Problem.Vars {
		if !isKnown[v] {
			place[v] = rest.AddVar(x)
		}
	}
	known := func(v int) ir.Expr {
		if isKnown[v] {
			return ir.Const(point[v])
		}
		return ir.Variable(place[v])
	}
	isOpen := func(v int) bool { return !isKnown[v] }
	for _, row := range p.system.Problem.Rows {
		if row.Expr.Uses(isOpen) {
			rest.Rows = append(rest.Rows, row.Substitute(known))
		}
	}
	for _, set := range p.system.Problem.SOS1 {
		switch multiplier, slack := set.Vars[0], set.Vars[1]; {
		case isKnown[multiplier]:
		case isOpen(slack):
			rest.SOS1 = append(rest.SOS1, ir.SOS1{Vars: []int{place[multiplier], place[slack]}})
		case point[slack] > ir.LPTol:
			rest.Vars[place[multiplier]].Upper = 0
		}
	}
	rest.Objective.Expr = p.system.Problem.Objective.Expr.Substitute(known)
	result, err := p.run.Engine.Solve(ctx, rest, mip.Limits{Nodes: 4*len(rest.SOS1) + 100})
	if err != nil || result.Point == nil {
		return nil
	}
	for v := range point {
		if isOpen(v) {
			point[v] = result.Point[place[v]]
		}
	}
	return point
}
