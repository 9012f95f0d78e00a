package regimes

import (
	"cmp"
	"math"
	"slices"
)

const (
	// A cell lies within a border that it passes by at most so many hairs.
	withinHairs = 8
	// A step so near to the end of its direction, for its size, is left out: its slope would cost the bound its digits.
	steepest = 1e-5
	// A hinge counts half where the guess is a nearness-th as far before it as the cell reaches beyond.
	nearness = 3
	// A cut of a variable narrows every direction that holds it, so it is worth several of any other.
	axisWorth = 16
)

// node is a cell with what is still open in it.
type node struct {
	cell cell
	// slope and constant are the leader's loss, but for the open menus.
	slope    []float64
	constant float64
	// open holds for each such menu its index, its number of options that meet the cell, and those.
	open []int32
	// cuts lists the skew directions in which the cell has been cut.
	cuts []int
	// guess is where the bound of the parent was reached.
	guess []float64
	bound float64
}

// step is a rise of the loss where a direction passes a value upward, or a fall if the rise is negative.
// Likewise it gains the slope bend above the value or, if that is negative, has it below.
type step struct{ at, rise, bend float64 }

// split is a border that crosses a cell, with the loss that hangs on it.
type split struct {
	side       int32
	most, cost float64
}

// bounder bounds the leader's loss over cells. Each thread has one.
type bounder struct {
	*landscape
	lp, inside small
	// steps and splits hold those of each direction.
	steps  [][]step
	splits [][]split
	// lines holds the direction of each line of the LP.
	lines []int
	// inner and outer are the present cell, narrowed and widened by the tolerances of the borders.
	inner, outer cell
	rest         []float64
	kept         []int32
	others       []int
	isWanted     []bool
	effort       int
}

func newBounder(l *landscape) *bounder {
	n := len(l.directions)
	return &bounder{landscape: l, steps: make([][]step, n), splits: make([][]split, n), inner: l.open(), outer: l.open(), isWanted: make([]bool, n)}
}

// narrow drops the options that miss the node's cell from those that were open, and settles each menu
// whose best or only option holds all over it. It reports whether every menu has an option left.
func (b *bounder) narrow(n *node, before []int32) bool {
	for side, most := range n.cell {
		b.inner[side], b.outer[side^1] = most-withinHairs*b.hairs[side], -most-b.hairs[side]/2
	}
	b.effort += len(n.cell) + 3*len(before)
	open := n.open[:0]
	for len(before) > 0 {
		m, options, head := b.menus[before[0]], before[2:2+before[1]], len(open)
		open, before = append(open, before[0], 0), before[2+len(options):]
		for _, i := range options {
			o := &m.options[i]
			if !o.holds(b.outer) {
				continue
			}
			if open = append(open, i); m.isOrdered && o.holds(b.inner) {
				break // the later ones are no better anywhere
			}
		}
		count := len(open) - head - 2
		if open[head+1] = int32(count); count == 0 {
			return false
		}
		if o := &m.options[open[head+2]]; count == 1 && o.holds(b.inner) {
			for _, t := range o.slope {
				n.slope[t.Var] += t.Coef
			}
			n.constant, open = n.constant+o.constant+o.jump, open[:head]
		}
	}
	n.open = open
	return true
}

// tightenSkew bounds, by LPs, the skew directions that an open menu has a border in.
func (b *bounder) tightenSkew(n *node, open []int32) bool {
	if !b.hasSkewBorders {
		return true
	}
	clear(b.isWanted)
	for ; len(open) > 0; open = open[2+open[1]:] {
		for _, side := range b.menus[open[0]].sides {
			b.isWanted[side/2] = true
		}
	}
	if !slices.Contains(b.isWanted[b.firstSkew:], true) {
		return true
	}
	b.lines = append(b.lines[:0], n.cuts...)
	for d := len(b.vars); d < b.firstSkew; d++ {
		b.lines = append(b.lines, d)
	}
	b.load(&b.lp, n.cell, b.lines)
	for side := 2 * b.firstSkew; side < len(n.cell); side++ {
		if !b.isWanted[side/2] {
			continue
		}
		clear(b.lp.cost)
		for _, t := range b.directions[side/2].terms {
			b.lp.cost[t.Var] = t.Coef * float64(2*(side%2)-1)
		}
		if !b.limit(n.cell, side, -b.lp.solve()+b.hairs[side]/8) {
			return false
		}
	}
	return true
}

// solve returns a lower bound on the loss in a node. Each open menu adds one tangent, its least jump, and
// steps in single directions that its other jumps pay for. The steps of all menus in one direction add up to
// nearly a smooth function, whose convex envelope loses far less than those of the menus would.
func (b *bounder) solve(n *node) float64 {
	for d := range b.steps {
		b.steps[d], b.splits[d] = b.steps[d][:0], b.splits[d][:0]
	}
	b.lp.reset(len(b.vars))
	copy(b.lp.cost, n.slope)
	copy(b.lp.point, n.guess)
	constant := n.constant
	for open := n.open; len(open) > 0; open = open[2+open[1]:] {
		m, options := b.menus[open[0]], open[2:2+open[1]]
		if m.isOrdered {
			constant += b.addOrdered(n, m, options)
		} else if constant += b.addUnordered(n, m, options); math.IsInf(constant, 1) {
			return constant
		}
	}
	b.lines = b.lines[:0]
	for d := range b.directions {
		if d < b.firstSkew || len(b.steps[d]) > 0 || slices.Contains(n.cuts, d) {
			b.lines = append(b.lines, d)
			b.addLine(n.cell, d)
		}
	}
	b.effort += 20 * len(n.open)
	return constant + b.lp.solve()
}

// addOrdered adds a menu to the LP, and returns its constant.
func (b *bounder) addOrdered(n *node, m *menu, options []int32) float64 {
	var top *option
	highest, best := math.Inf(-1), &m.options[options[0]]
	b.rest = b.rest[:0]
	for _, i := range options {
		if value := m.options[i].tangent(n.guess); value > highest {
			top, highest = &m.options[i], value
		}
		b.rest = append(b.rest, m.options[i].jump-best.jump)
	}
	for _, t := range top.slope {
		b.lp.cost[t.Var] += t.Coef
	}
	b.addSteps(n.cell, m, options, best, b.rest[len(options)-1])
	b.addHinge(n, top)
	return top.constant + best.jump
}

// addSteps is a dual ascent on rest, which holds what each option loses more than the best. While all options
// whose rest is paid for end at some border, the others pay for a step there. Doubt is about what that leaves out.
func (b *bounder) addSteps(c cell, m *menu, options []int32, best *option, doubt float64) {
	crossing := 0
	for _, border := range best.borders {
		if b.inner[border.side] > border.most {
			crossing++
		}
	}
	unexplained := (doubt/4 + b.leastCost) / float64(crossing)
	for _, border := range best.borders {
		side, d := border.side, border.side/2
		if b.inner[side] <= border.most {
			continue
		}
		b.splits[d] = append(b.splits[d], split{side, border.most, unexplained})
		for end, isFirst := c[side]-steepest*b.directions[d].size, true; ; isFirst = false {
			b.effort += 6 * len(options)
			at, rise := border.most, math.Inf(1)
			for k, i := range options {
				if reach := m.options[i].reach[border.at]; b.rest[k] == 0 && reach > at {
					at = reach
				}
			}
			if at += b.hairs[side] / 2; at >= end {
				break
			}
			for k, i := range options {
				if m.options[i].reach[border.at] > at && b.rest[k] < rise {
					rise = b.rest[k]
				}
			}
			if math.IsInf(rise, 1) {
				break
			}
			for k, i := range options {
				if m.options[i].reach[border.at] > at {
					b.rest[k] -= rise
				}
			}
			if isFirst {
				b.splits[d][len(b.splits[d])-1].cost += rise
			} else {
				b.splits[d] = append(b.splits[d], split{side, at - b.hairs[side]/2, rise})
			}
			if side%2 == 1 {
				at, rise = -at, -rise
			}
			b.steps[d] = append(b.steps[d], step{at: at, rise: rise})
		}
	}
}

// addHinge adds to an option's tangent the hinge that counts most between the node's guess and the end of its cell.
func (b *bounder) addHinge(n *node, o *option) {
	var best *hinge
	most := 0.0
	for i := range o.hinges {
		h := &o.hinges[i]
		if beyond := b.inner[h.side] - h.most; beyond > 0 {
			if worth := h.bend * beyond / (1 + nearness*(h.most-b.valueOf(int(h.side), n.guess))/beyond); worth > most {
				best, most = h, worth
			}
		}
	}
	if best != nil {
		sign := float64(1 - 2*(best.side%2))
		b.steps[best.side/2] = append(b.steps[best.side/2], step{at: sign * (best.most + b.hairs[best.side]/2), bend: sign * best.bend})
	}
}

// addLine adds the convex envelope of a direction's steps.
func (b *bounder) addLine(c cell, d int) {
	steps, lower, upper := b.steps[d], -c[2*d+1], c[2*d]
	slices.SortFunc(steps, func(s, t step) int { return cmp.Compare(s.at, t.at) })
	b.effort += 20 + 40*len(steps)
	// level and slope are those of the sum of the steps just above from.
	from, level, slope := lower, 0.0, 0.0
	for i, s := range steps {
		steps[i].at = min(max(s.at, lower), upper)
		if s.rise < 0 {
			level -= s.rise
		} else if s.bend < 0 {
			level, slope = level-s.bend*(steps[i].at-lower), slope+s.bend
		}
	}
	b.lp.begin(b.directions[d].terms, lower, level)
	for {
		at, rises := upper, 0.0
		if len(steps) > 0 {
			at = steps[0].at
		}
		from, level = at, level+slope*(at-from)
		for ; len(steps) > 0 && steps[0].at == at; steps = steps[1:] {
			if slope += math.Abs(steps[0].bend); steps[0].rise < 0 {
				level += steps[0].rise
			} else {
				rises += steps[0].rise
			}
		}
		if at > lower || at == upper {
			b.lp.extend(at, level)
		}
		if level += rises; at == upper {
			return
		}
	}
}

// shrink cuts from the cell what the last LP shows to exceed its bound by more than some room.
// It returns whether a point may be left, and the largest share that a direction has lost.
func (b *bounder) shrink(c cell, room float64) (ok bool, lost float64) {
	for line, d := range b.lines {
		lower, upper := b.lp.within(line, room)
		width, margin := c[2*d]+c[2*d+1], steepest*b.directions[d].size
		if width <= 4*margin || upper-lower > 0.95*width {
			continue
		}
		if !b.limit(c, 2*d, upper+margin) || !b.limit(c, 2*d+1, margin-lower) {
			return false, 0
		}
		lost = max(lost, 1-(c[2*d]+c[2*d+1])/width)
		b.effort += 2 * len(b.pair)
	}
	return true, lost
}

// choose returns the border in the middle of the direction on which most of the loss hangs, for its width.
func (b *bounder) choose(c cell) (chosen split, ok bool) {
	best, most := -1, 0.0
	for d, splits := range b.splits {
		sum := 0.0
		for _, s := range splits {
			sum += s.cost
		}
		if len(splits) == 0 {
			continue
		}
		if sum *= (c[2*d] + c[2*d+1]) / (b.root[2*d] + b.root[2*d+1]); d < len(b.vars) {
			sum *= axisWorth
		}
		if sum > most {
			best, most = d, sum
		}
	}
	if best < 0 {
		return split{}, false
	}
	place := func(s split) float64 { return s.most * float64(1-2*(s.side%2)) }
	splits := b.splits[best]
	slices.SortFunc(splits, func(s, t split) int { return cmp.Compare(place(s), place(t)) })
	most = 0
	for _, s := range splits {
		most += s.cost
	}
	for most /= 2; len(splits) > 1 && most > splits[0].cost; splits = splits[1:] {
		most -= splits[0].cost
	}
	return splits[0], true
}
