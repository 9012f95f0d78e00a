package regimes

import (
	"math"
	"slices"
)

// addUnordered adds to the LP a menu whose losses have nothing in common, and returns its constant. It takes
// the slope of the option at the node's guess. The least that each option loses beyond that slope is its jump.
func (b *bounder) addUnordered(n *node, m *menu, options []int32) float64 {
	top, least := &m.options[options[0]], math.Inf(1)
	for _, i := range options {
		outside := 0.0
		for _, border := range m.options[i].borders {
			outside = max(outside, b.valueOf(int(border.side), n.guess)-border.most)
		}
		if outside < least {
			top, least = &m.options[i], outside
		}
	}
	b.rest = b.rest[:0]
	for _, i := range options {
		b.rest = append(b.rest, b.leastBeyond(n, &m.options[i], top))
	}
	lowest := slices.Min(b.rest)
	if math.IsInf(lowest, 1) {
		return lowest
	}
	best, doubt := &m.options[options[slices.Index(b.rest, lowest)]], 0.0
	b.kept = b.kept[:0]
	for k, i := range options {
		if rest := b.rest[k] - lowest; !math.IsInf(rest, 1) {
			b.rest[len(b.kept)], b.kept = rest, append(b.kept, i)
			doubt = max(doubt, rest+b.spread(n.cell, &m.options[i], top))
		}
	}
	for _, t := range top.slope {
		b.lp.cost[t.Var] += t.Coef
	}
	b.addSteps(n.cell, m, b.kept, best, doubt)
	return lowest
}

// beyond makes the cost of the inner LP an option's slope less another's.
func (b *bounder) beyond(o, other *option) {
	clear(b.inside.cost)
	for _, t := range o.slope {
		b.inside.cost[t.Var] += t.Coef
	}
	for _, t := range other.slope {
		b.inside.cost[t.Var] -= t.Coef
	}
}

// leastBeyond returns the least of an option's loss less another's slope, where it holds in a node.
func (b *bounder) leastBeyond(n *node, o, other *option) float64 {
	b.others = append(b.others[:0], n.cuts...)
	for d := len(b.vars); d < b.firstSkew; d++ {
		b.others = append(b.others, d)
	}
	b.load(&b.inside, n.cell, b.others)
	for _, border := range o.borders {
		side, most := int(border.side), border.most+b.hairs[border.side]/2
		if most >= n.cell[side] {
			continue
		}
		lower, upper := min(-n.cell[side^1], most), most
		if side%2 == 1 {
			lower, upper = -upper, -lower
		}
		b.inside.restrict(b.directions[side/2].terms, lower, upper)
	}
	b.beyond(o, other)
	b.effort += 20 * len(b.inside.lines)
	return o.constant + o.jump + b.inside.solve()
}

// spread returns by how much the slopes of two options can part within a cell.
func (b *bounder) spread(c cell, o, other *option) (sum float64) {
	b.beyond(o, other)
	for v, cost := range b.inside.cost {
		sum += math.Abs(cost) * (c[2*v] + c[2*v+1])
	}
	return sum
}
