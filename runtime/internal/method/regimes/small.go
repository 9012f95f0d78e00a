package regimes

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// smallTol is how far, for the size of its ends, the value of a line may lie outside its piece.
const smallTol = 1e-12

// small minimizes a linear cost plus convex, piecewise linear functions of lines, which are linear in a
// few bounded variables. It is the dual simplex method with a dense inverse, and takes about a
// microsecond where a general LP takes twenty. Its result is the Lagrangian bound of its last multipliers.
type small struct {
	cost, point []float64
	// lines begins with one for each variable.
	lines []line
	knots []knot

	pinned          []int
	inverse, column []float64
	// effort counts the lines that all steps have looked at.
	effort int
}

// knot is a corner of a line's function, with the slope after it.
type knot struct{ at, value, slope float64 }

type line struct {
	terms []ir.Term
	// Its knots are first to last. It stands on knot if it is pinned, and else in the piece after it.
	first, last, knot int
	isPinned          bool
	multiplier        float64
}

// reset removes all lines. The point stays, as a guess at the next optimum.
func (p *small) reset(variables int) {
	if len(p.cost) != variables {
		p.cost, p.point, p.column = make([]float64, variables), make([]float64, variables), make([]float64, variables)
		p.pinned, p.inverse = make([]int, variables), make([]float64, variables*variables)
	}
	p.lines, p.knots = p.lines[:0], p.knots[:0]
}

// restrict adds a line that costs nothing between two finite ends.
func (p *small) restrict(terms []ir.Term, lower, upper float64) {
	p.begin(terms, lower, 0)
	p.extend(upper, 0)
}

// begin adds a line with its lower end.
func (p *small) begin(terms []ir.Term, at, value float64) {
	p.lines = append(p.lines, line{terms: terms, first: len(p.knots), last: len(p.knots)})
	p.knots = append(p.knots, knot{at: at, value: value})
}

// extend makes the last line's function the convex envelope of itself and a point further up.
func (p *small) extend(at, value float64) {
	l := &p.lines[len(p.lines)-1]
	for {
		before, slope := &p.knots[l.last], 0.0
		if at > before.at {
			slope = (value - before.value) / (at - before.at)
		}
		if l.last == l.first || slope > p.knots[l.last-1].slope {
			before.slope, l.last = slope, l.last+1
			p.knots = append(p.knots[:l.last], knot{at: at, value: value})
			return
		}
		l.last--
	}
}

func dot(terms []ir.Term, point []float64) (sum float64) {
	for _, t := range terms {
		sum += t.Coef * point[t.Var]
	}
	return sum
}

// solve returns a lower bound, which is the minimum unless the method has stalled. It is +Inf if there is no point.
func (p *small) solve() float64 {
	p.start()
	for range 50 + 4*len(p.knots) {
		p.effort += len(p.lines) + 4*len(p.cost)
		d, sign := p.mostViolated()
		if d < 0 {
			break
		}
		if !p.step(d, sign) {
			return math.Inf(1)
		}
	}
	p.balance()
	bound := 0.0
	for d := range p.lines {
		bound += p.least(d)
	}
	return bound
}

// box returns the least one around the points, and whether there are any. It changes the cost.
func (p *small) box() (box []analysis.Interval, ok bool) {
	box = make([]analysis.Interval, len(p.cost))
	for q := range box {
		clear(p.cost)
		p.cost[q] = 1
		box[q].Lower = p.solve()
		p.cost[q] = -1
		upper := -p.solve()
		if math.IsInf(box[q].Lower, 0) || math.IsInf(upper, 0) {
			return nil, false
		}
		box[q].Upper = max(upper, box[q].Lower)
	}
	return box, true
}

// start pins the variables' own lines, and lets each other one stand where the last point does.
func (p *small) start() {
	n := len(p.cost)
	for d := n; d < len(p.lines); d++ {
		l := &p.lines[d]
		if l.knot, l.isPinned = l.first, false; l.last > l.first+1 {
			for at := dot(l.terms, p.point); l.knot+1 < l.last && p.knots[l.knot+1].at < at; {
				l.knot++
			}
		}
		l.multiplier = p.knots[l.knot].slope
	}
	p.balance()
	clear(p.inverse)
	for i := range n {
		l := &p.lines[i]
		for l.knot = l.first; l.knot < l.last && p.knots[l.knot].slope < l.multiplier; {
			l.knot++
		}
		l.isPinned, p.pinned[i], p.inverse[i*n+i], p.point[i] = true, i, 1, p.knots[l.knot].at
	}
}

// balance gives the variables' own lines the multipliers with which all cancel the cost.
func (p *small) balance() {
	for i, cost := range p.cost {
		p.lines[i].multiplier = -cost
	}
	for d := len(p.cost); d < len(p.lines); d++ {
		if l := &p.lines[d]; l.multiplier != 0 {
			for _, t := range l.terms {
				p.lines[t.Var].multiplier -= l.multiplier * t.Coef
			}
		}
	}
}

// mostViolated returns the line that is furthest outside its piece, or −1, and +1 if it is above it.
func (p *small) mostViolated() (worst int, sign float64) {
	worst, most := -1, 0.0
	for d := range p.lines {
		l := &p.lines[d]
		if l.isPinned {
			continue
		}
		at, size := 0.0, 1.0
		for _, t := range l.terms {
			term := t.Coef * p.point[t.Var]
			at, size = at+term, size+math.Abs(term)
		}
		if over := at - p.knots[l.knot+1].at; over > most && over > smallTol*size {
			worst, most, sign = d, over, 1
		} else if under := p.knots[l.knot].at - at; under > most && under > smallTol*size {
			worst, most, sign = d, under, -1
		}
	}
	return worst, sign
}

// step moves the multiplier of line d until it or a pinned one reaches its next slope. It reports whether one does.
func (p *small) step(d int, sign float64) bool {
	n, l := len(p.cost), &p.lines[d]
	length, leaving := math.Inf(1), -1
	if next := l.knot + int(sign); next >= l.first && next < l.last {
		length = math.Abs(p.knots[next].slope - l.multiplier)
	}
	for i, e := range p.pinned {
		rate, other := dot(l.terms, p.inverse[i*n:]), &p.lines[e]
		p.column[i] = rate
		room := math.Inf(1)
		if rate *= sign; rate > cancelled && other.knot > other.first {
			room = (other.multiplier - p.knots[other.knot-1].slope) / rate
		} else if rate < -cancelled && other.knot < other.last {
			room = (other.multiplier - p.knots[other.knot].slope) / rate
		}
		if room = max(room, 0); room < length || room == length && leaving >= 0 && math.Abs(rate) > math.Abs(p.column[leaving]) {
			length, leaving = room, i
		}
	}
	if math.IsInf(length, 1) {
		return false
	}
	l.multiplier += sign * length
	for i, e := range p.pinned {
		p.lines[e].multiplier -= sign * length * p.column[i]
	}
	if leaving < 0 {
		l.knot += int(sign)
		return true
	}
	other := &p.lines[p.pinned[leaving]]
	if sign*p.column[leaving] > 0 {
		other.knot--
	}
	if sign > 0 {
		l.knot++
	}
	other.isPinned, other.multiplier, l.isPinned, p.pinned[leaving] = false, p.knots[other.knot].slope, true, d
	p.exchange(leaving)
	return true
}

// exchange updates the inverse, whose row i is the move that raises pinned line i alone, and the point.
func (p *small) exchange(leaving int) {
	n := len(p.cost)
	move := p.inverse[leaving*n : (leaving+1)*n]
	for j := range move {
		move[j] /= p.column[leaving]
	}
	clear(p.point)
	for i, e := range p.pinned {
		row, at := p.inverse[i*n:(i+1)*n], p.knots[p.lines[e].knot].at
		if factor := p.column[i]; i != leaving && factor != 0 {
			for j := range row {
				row[j] -= factor * move[j]
			}
		}
		for j, entry := range row {
			p.point[j] += entry * at
		}
	}
}

// least returns the share of a line in the bound.
func (p *small) least(d int) float64 {
	l, least := &p.lines[d], math.Inf(1)
	for _, k := range p.knots[l.first : l.last+1] {
		if value := k.value - l.multiplier*k.at; value < least {
			least = value
		}
	}
	return least
}

// within returns the range of a line over the points that exceed the last bound by at most some room.
func (p *small) within(d int, room float64) (lower, upper float64) {
	l := &p.lines[d]
	knots, most := p.knots[l.first:l.last+1], p.least(d)+room
	excess := func(k knot) float64 { return k.value - l.multiplier*k.at - most }
	crossing := func(out, in knot) float64 { return out.at + (in.at-out.at)*excess(out)/(excess(out)-excess(in)) }
	from, to := slices.IndexFunc(knots, func(k knot) bool { return excess(k) <= 0 }), len(knots)-1
	if lower, upper = knots[0].at, knots[to].at; from < 0 {
		return lower, upper
	}
	for excess(knots[to]) > 0 {
		to--
	}
	if from > 0 {
		lower = crossing(knots[from-1], knots[from])
	}
	if to < len(knots)-1 {
		upper = crossing(knots[to+1], knots[to])
	}
	return lower, upper
}
