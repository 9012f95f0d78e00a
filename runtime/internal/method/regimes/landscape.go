package regimes

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// landscape is the leader's loss as a function of its few variables.
type landscape struct {
	*problem
	*space
	vars  []ir.Var
	menus []*menu
	// hairs holds the width of a hair for each side.
	hairs []float64
	// root is the cell of all decisions, and rowCuts lists the skew directions of the leader's rows.
	root    cell
	rowCuts []int
	// leastCost is what a border counts for when no jump hangs on it.
	leastCost      float64
	hasSkewBorders bool
}

func newLandscape(ctx context.Context, p *problem) (*landscape, error) {
	l := &landscape{problem: p, space: newSpace(p.vars), vars: p.vars}
	var limits []border
	for _, row := range p.rows {
		if row.Expr.IsConstant() {
			if row.Violation(nil) > 0 {
				return nil, errUnsuited
			}
			continue
		}
		for i, most := range []float64{row.Upper, -row.Lower} {
			side, most := l.sideOf(slices.Clone(row.Expr.Scaled(float64(1-2*i)).Linear), most)
			if limits = append(limits, border{side: int32(side), most: most}); side/2 >= l.firstSkew && !slices.Contains(l.rowCuts, side/2) {
				l.rowCuts = append(l.rowCuts, side/2)
			}
		}
	}
	for _, b := range p.blocks {
		m, err := newMenu(b, l.space)
		if err != nil {
			return nil, err
		}
		if l.menus = append(l.menus, m); m.isOrdered {
			l.leastCost += m.options[len(m.options)-1].jump - m.options[0].jump
		}
		work.Spend(ctx, 2*work.Microsecond*len(m.options))
	}
	l.leastCost, l.root = ir.ZeroTol+l.leastCost/float64(100*len(l.menus)), l.whole()
	scratch := l.open()
	for _, m := range l.menus {
		m.complete(l.space, l.root, scratch)
		l.hasSkewBorders = l.hasSkewBorders || slices.ContainsFunc(m.sides, func(side int32) bool { return int(side/2) >= l.firstSkew })
	}
	for side := range l.root {
		l.hairs = append(l.hairs, l.hairOf(side))
	}
	for _, b := range limits {
		if !l.limit(l.root, int(b.side), b.most) {
			return nil, errUnsuited
		}
	}
	return l, nil
}

// top returns the node of all decisions.
func (l *landscape) top() *node {
	n := &node{cell: slices.Clone(l.root), slope: make([]float64, len(l.vars)), constant: l.cost.Constant, cuts: l.rowCuts, bound: math.Inf(-1)}
	for _, t := range l.cost.Linear {
		n.slope[t.Var] = t.Coef
	}
	for _, x := range l.vars {
		n.guess = append(n.guess, (x.Lower+x.Upper)/2)
	}
	for k, m := range l.menus {
		n.open = append(n.open, int32(k), int32(len(m.options)))
		for i := range m.options {
			n.open = append(n.open, int32(i))
		}
	}
	return n
}

// locate sets the bounder's outer cell to the sides at a decision, less their tolerances.
func (b *bounder) locate(decision []float64) {
	for d := range b.directions {
		value, tolerance := dot(b.directions[d].terms, decision), 2*withinHairs*b.hairs[2*d]
		b.outer[2*d], b.outer[2*d+1] = value-tolerance, -value-tolerance
	}
}

// lossAt returns the loss at a decision within a node, and tells of the best option of each open menu.
func (b *bounder) lossAt(n *node, decision []float64, chosen func(menu int32, o *option)) float64 {
	b.locate(decision)
	b.effort += len(n.cell) + 4*len(n.open)
	loss := n.constant
	for v, value := range decision {
		loss += n.slope[v] * value
	}
	for open := n.open; len(open) > 0; open = open[2+open[1]:] {
		m, options := b.menus[open[0]], open[2:2+open[1]]
		o := m.bestAt(options, decision, b.outer)
		if o == nil {
			return math.Inf(1)
		}
		if loss += o.tangent(decision) + o.jump; chosen != nil {
			chosen(open[0], o)
		}
	}
	return loss
}

// reprice moves a decision to the best one at which the followers keep their replies, for as long as that
// pays. It returns the loss there, which is +Inf if there is none, and the regimes.
func (b *bounder) reprice(top *node, start []float64) (decision []float64, loss float64, regimes []int) {
	loss, at := math.Inf(1), slices.Clone(start)
	for {
		c, slope, chosen, constant := slices.Clone(b.root), slices.Clone(top.slope), make([]int, len(b.menus)), top.constant
		for v, x := range b.vars {
			if x.Integer {
				at[v] = min(max(math.Round(at[v]), x.Lower), x.Upper)
				c[2*v], c[2*v+1] = at[v], -at[v]
			}
		}
		if math.IsInf(b.lossAt(top, at, func(menu int32, o *option) {
			chosen[menu], constant = o.regime, constant+o.constant+o.jump
			for _, t := range o.slope {
				slope[t.Var] += t.Coef
			}
			for _, border := range o.borders {
				c[border.side] = min(c[border.side], border.most)
			}
		}), 1) {
			return decision, loss, regimes
		}
		b.lines = b.lines[:0]
		for d := range b.directions {
			if c[2*d]+c[2*d+1] < -4*withinHairs*b.hairs[2*d] {
				return decision, loss, regimes
			}
			if c[2*d] = max(c[2*d], -c[2*d+1]); d >= len(b.vars) {
				b.lines = append(b.lines, d)
			}
		}
		b.load(&b.lp, c, b.lines)
		copy(b.lp.cost, slope)
		next := constant + b.lp.solve()
		if worst, _ := b.lp.mostViolated(); worst >= 0 || next >= loss-num.Noise*math.Abs(next) {
			return decision, loss, regimes
		}
		decision, loss, regimes = slices.Clone(b.lp.point), next, chosen
		copy(at, decision)
	}
}

// offer hands the run the point of a decision, if it is better than the incumbent.
func (b *bounder) offer(decision []float64, loss float64, regimes []int) error {
	if decision == nil || ir.WithinGap(b.run.Cutoff(), loss, 0) {
		return nil
	}
	point := b.pointOf(decision, regimes)
	b.effort += 2 * work.Microsecond * len(b.menus)
	if value := b.run.Model.Leader.Objective.Expr.Eval(point); !ir.WithinGap(max(value, loss), min(value, loss), ir.DefaultGap) {
		return errUnsuited // rounding has spoilt a tableau
	}
	b.run.Offer(point)
	return nil
}

// wander is a local search from the middle of the box. It moves some variables together by ever smaller amounts, and reprices.
func (b *bounder) wander(ctx context.Context, top *node, moves int) error {
	random := rand.New(rand.NewPCG(1, 2))
	decision, loss, regimes := b.reprice(top, top.guess)
	for move := 0; move < moves && ctx.Err() == nil; move++ {
		at := slices.Clone(top.guess)
		copy(at, decision)
		amount, one := random.NormFloat64()*math.Pow(0.5, 1+5*random.Float64()), random.IntN(max(len(at), 1))
		for v, x := range b.vars {
			if v == one || move%2 == 0 && random.IntN(2) == 0 {
				at[v] = min(max(at[v]+amount*(x.Upper-x.Lower), x.Lower), x.Upper)
			}
		}
		if next, value, chosen := b.reprice(top, at); value < loss {
			decision, loss, regimes = next, value, chosen
		}
		b.pay(ctx)
	}
	return b.offer(decision, loss, regimes)
}

// pay counts the work since its last call.
func (b *bounder) pay(ctx context.Context) int {
	effort := b.effort + 6*(b.lp.effort+b.inside.effort)
	b.effort, b.lp.effort, b.inside.effort = 0, 0, 0
	work.Spend(ctx, effort)
	return effort
}
