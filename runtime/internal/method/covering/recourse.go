package covering

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

const (
	// maxTableau limits the entries of a frame.
	maxTableau = 1 << 22
	// leastPivot is the share of its column's largest entry that a pivot must have.
	leastPivot = 1e-5
	// remembered is how many replies each lever keeps.
	remembered = 64
	// mostActive is how many replies are tried before those.
	mostActive = 8
)

// recourse carries a reply over to other decisions, where a lever frees one fixed variable of the LP and
// fixes another, as a switch does in a network of potentials. The freed one then moves, and the basic
// variables with it, until the other has its value. That is one pivot in a tableau that all replies
// share (in a power grid, its entries are the line outage distribution factors).
type recourse struct {
	// slots lists the variables of the LP that are followed. One more slot holds the objective,
	// and each exchange of a frame adds one for its freed variable.
	slots  []int
	levers []exchange
	bounding
	// sizes has the largest entry of each lever's first column.
	sizes []float64
	// weights has the inverse of each slot's range at rest, or 0 if that is not finite and positive.
	weights []float64
	// frames[d] is the tableau after the first d levers of the search's path.
	frames []*frame
	depth  int
	// useful has, for each lever, replies that have stood where it was pulled, the latest first.
	useful [][]*carried
	// active lists the replies that have stood at the frame in hand or the one before.
	active []*carried
	stamp  int
	effort int
}

// exchange is what pulling a lever does.
type exchange struct {
	// moved lists the slots whose bounds it changes.
	moved []int
	// freed is the variable that it frees, from its value at rest to lie within lower and upper, or else −1.
	freed              int
	rest, lower, upper float64
	// pinned is the slot that it fixes, and pin the value.
	pinned int
	pin    float64
	// onlyPins says that it makes an exchange and changes no other bound, and that no other lever changes these.
	onlyPins bool
}

type frame struct {
	lever, stamp int
	// pivot is the lever's column in the frame before, or nil if it makes no exchange.
	pivot        []float64
	lower, upper []float64
	// columns is how the slots move with each freed variable, where stamps says that it has been worked out.
	columns  [][]float64
	stamps   []int
	sketches []sketch
}

// carried is a reply as the values of the slots: with no lever pulled, and in the frame with a stamp.
type carried struct {
	base, values []float64
	stamp        int
	// suspect is the slot that last broke a bound.
	suspect    int
	tight      []int32
	tightStamp int
}

// newRecourse returns nil unless most levers make an exchange. The LP must be at rest.
func newRecourse(ctx context.Context, f *linear) *recourse {
	r := &recourse{levers: make([]exchange, len(f.prices)), useful: make([][]*carried, len(f.prices)), bounding: f.bounding}
	r.positions = slices.Clone(f.positions)
	movers, exchanges := make([]int, len(f.limits)), 0
	for _, moved := range f.moved {
		for _, j := range moved {
			movers[j]++
		}
	}
	for l := range r.levers {
		if r.levers[l] = r.exchangeOf(l, movers); r.levers[l].freed >= 0 {
			exchanges++
		}
	}
	if 2*exchanges <= len(r.levers) || len(f.cost.effects) > 0 || len(f.matrix)*len(f.limits) > maxTableau {
		return nil
	}
	t := newTableau(ctx, f.matrix, r.ranks())
	if t == nil {
		return nil
	}
	r.begin(t, movers, f.costs)
	return r
}

// exchangeOf returns what a lever does, with the LP's variables in place of slots.
func (r *recourse) exchangeOf(l int, movers []int) exchange {
	e, freed, pinned := exchange{moved: slices.Clone(r.moved[l])}, 0, 0
	for _, j := range e.moved {
		lower, upper := r.bounds(j)
		r.positions[l] = atPull
		low, high := r.bounds(j)
		r.positions[l] = atRest
		if wasFixed, isFixed := isPoint(lower, upper), isPoint(low, high); wasFixed && !isFixed && movers[j] == 1 && within(lower, low, high) {
			freed, e.freed, e.rest, e.lower, e.upper = freed+1, j, lower, low, high
		} else if isFixed && !wasFixed {
			pinned, e.pinned, e.pin = pinned+1, j, low
		}
	}
	if freed != 1 || pinned == 0 {
		e.freed = -1
	}
	return e
}

func isPoint(lower, upper float64) bool {
	return math.Abs(upper-lower) <= num.Noise*max(1, math.Abs(lower)) && !math.IsInf(lower, 0)
}

// ranks says which variables should rather take up a change: those without bounds, and
// then those that have room on both sides of zero. Any basis would be right.
func (r *recourse) ranks() []float64 {
	const free, oneSided, fixed, freed = -1, 1, 2, 3
	ranks := make([]float64, len(r.limits))
	for j := range ranks {
		switch lower, upper := r.bounds(j); {
		case isPoint(lower, upper):
			ranks[j] = fixed
		case math.IsInf(lower, -1) && math.IsInf(upper, 1):
			ranks[j] = free
		case math.IsInf(upper-lower, 1):
			ranks[j] = oneSided
		default:
			ranks[j] = min(math.Abs(upper+lower)/(upper-lower), oneSided)
		}
	}
	for _, e := range r.levers {
		if e.freed >= 0 {
			ranks[e.freed] = freed
		}
	}
	return ranks
}

// begin chooses the slots and makes the first frame.
func (r *recourse) begin(t *tableau, movers []int, costs []float64) {
	first := r.newFrame()
	for l := range r.levers {
		if e := &r.levers[l]; e.freed >= 0 && t.isBasic[e.freed] {
			e.freed = -1
		} else if e.freed >= 0 {
			movers[e.freed], e.moved = 0, slices.DeleteFunc(e.moved, func(j int) bool { return j == e.freed })
		}
	}
	slotOf := make([]int, len(r.limits))
	for j := range r.limits {
		moves := func(e exchange) bool { return e.freed >= 0 && t.rate(j, e.freed) != 0 }
		if lower, upper := r.bounds(j); movers[j] > 0 || t.isBasic[j] && (lower > math.Inf(-1) || upper < math.Inf(1)) && slices.ContainsFunc(r.levers, moves) {
			slotOf[j], r.slots = len(r.slots), append(r.slots, j)
			if r.weights = append(r.weights, 0); !isPoint(lower, upper) && lower < upper {
				r.weights[len(r.weights)-1] = 1 / (upper - lower)
			}
			first.lower, first.upper = append(first.lower, lower-ir.LPTol), append(first.upper, upper+ir.LPTol)
		}
	}
	first.lower, first.upper, r.sizes = append(first.lower, math.Inf(-1)), append(first.upper, 0), make([]float64, len(r.levers))
	for l := range r.levers {
		e := &r.levers[l]
		for k, j := range e.moved {
			e.moved[k] = slotOf[j]
		}
		if e.freed < 0 {
			continue
		}
		e.onlyPins = len(e.moved) == 1 && movers[e.pinned] == 1
		column := make([]float64, len(r.slots)+1)
		for slot, j := range r.slots {
			column[slot] = t.rate(j, e.freed)
		}
		for j, cost := range costs {
			column[len(r.slots)] += cost * t.rate(j, e.freed)
		}
		e.pinned, first.columns[l], r.sizes[l] = slotOf[e.pinned], column, max(leastPivot, slices.Max(column), -slices.Min(column))
	}
}

func (r *recourse) newFrame() *frame {
	r.frames = append(r.frames, &frame{columns: make([][]float64, len(r.levers)), stamps: make([]int, len(r.levers)), sketches: make([]sketch, len(r.levers))})
	return r.frames[len(r.frames)-1]
}

// place moves a lever, and gives a frame the bounds that follow.
func (r *recourse) place(f *frame, l int, p position) {
	r.positions[l] = p
	for _, slot := range r.levers[l].moved {
		lower, upper := r.bounds(r.slots[slot])
		f.lower[slot], f.upper[slot] = lower-ir.LPTol, upper+ir.LPTol
	}
}

// moveTo makes the frames for a path of pulled levers, and asks replies to take a level from the leader.
func (r *recourse) moveTo(path []int, level float64) {
	for _, f := range r.frames[1 : r.depth+1] {
		r.positions[f.lever] = atRest
	}
	for d, l := range path {
		if d+1 == len(r.frames) {
			r.newFrame()
		}
		before, f := r.frames[d], r.frames[d+1]
		if r.positions[l] = atPull; f.lever == l && f.stamp > before.stamp {
			continue
		}
		r.stamp++
		f.lever, f.stamp, f.pivot = l, r.stamp, r.pivotAt(d, l)
		f.lower, f.upper = append(f.lower[:0], before.lower...), append(f.upper[:0], before.upper...)
		if r.place(f, l, atPull); f.pivot != nil {
			f.lower, f.upper = append(f.lower, r.levers[l].lower-ir.LPTol), append(f.upper, r.levers[l].upper+ir.LPTol)
		}
	}
	r.depth = len(path)
	r.frames[r.depth].upper[len(r.slots)] = -level
}

// pivotAt returns a lever's column in a frame, or nil if that cannot move the variable that the lever fixes.
func (r *recourse) pivotAt(d, l int) []float64 {
	e := &r.levers[l]
	if e.freed < 0 {
		return nil
	}
	if column := r.column(d, l); math.Abs(column[e.pinned]) > leastPivot*r.sizes[l] {
		return column
	}
	return nil
}

func (r *recourse) column(d, l int) []float64 {
	f := r.frames[d]
	if d == 0 || f.stamps[l] == f.stamp {
		return f.columns[l]
	}
	before := r.column(d-1, l)
	if f.pivot == nil {
		return before
	}
	pinned := r.levers[f.lever].pinned
	step := -before[pinned] / f.pivot[pinned]
	column := slices.Grow(f.columns[l][:0], len(before)+1)[:len(before)]
	r.addMultiple(column, before, step, f.pivot)
	f.columns[l], f.stamps[l] = append(column, step), f.stamp
	return f.columns[l]
}

func (r *recourse) addMultiple(sum, a []float64, factor float64, b []float64) {
	r.effort += len(sum)
	a, b = a[:len(sum)], b[:len(sum)]
	for i := range sum {
		sum[i] = a[i] + factor*b[i]
	}
}

// carry returns a reply's values in the frame in hand.
func (r *recourse) carry(c *carried) []float64 {
	if stamp := r.frames[r.depth].stamp; c.stamp != stamp {
		c.stamp, c.values = stamp, append(c.values[:0], c.base...)
		for _, f := range r.frames[1 : r.depth+1] {
			if e := &r.levers[f.lever]; f.pivot != nil {
				step := (e.pin - c.values[e.pinned]) / f.pivot[e.pinned]
				r.addMultiple(c.values, c.values, step, f.pivot)
				c.values = append(c.values, e.rest+step)
			}
		}
	}
	return c.values
}

// learn keeps the LP's solution at the decision in hand.
func (r *recourse) learn(values []float64, objective float64) {
	c := &carried{base: make([]float64, len(r.slots)+1), stamp: -1}
	for slot, j := range r.slots {
		c.base[slot] = values[j]
	}
	c.base[len(r.slots)] = objective
	for _, f := range r.frames[1 : r.depth+1] {
		if e := &r.levers[f.lever]; e.freed >= 0 {
			r.addMultiple(c.base, c.base, e.rest-values[e.freed], r.frames[0].columns[f.lever])
		}
		r.useful[f.lever] = toFront(r.useful[f.lever], c, remembered)
	}
	r.active = toFront(r.active, c, mostActive)
}

func toFront(list []*carried, c *carried, most int) []*carried {
	at := slices.Index(list, c)
	if at < 0 {
		if len(list) < most {
			list = append(list, nil)
		}
		at = len(list) - 1
	}
	copy(list[1:at+1], list[:at])
	list[0] = c
	return list
}

// refutes reports whether a known reply stands at the decision in hand with one more lever pulled, or none if that is −1.
func (r *recourse) refutes(ctx context.Context, l int) bool {
	if r.effort > 10*work.Microsecond {
		work.Spend(ctx, r.effort)
		r.effort = 0
	}
	if l >= 0 && len(r.active) > 0 && r.plainlyStands(r.active[0], l) {
		return true
	}
	f := r.frames[r.depth]
	var pivot []float64
	e := &exchange{}
	if l >= 0 {
		e, pivot = &r.levers[l], r.pivotAt(r.depth, l)
		r.place(f, l, atPull)
	}
	found := r.find(f, e, l, pivot)
	if l >= 0 {
		r.place(f, l, atRest)
	}
	if found != nil {
		r.active = toFront(r.active, found, mostActive)
	}
	return found != nil
}

func (r *recourse) find(f *frame, e *exchange, l int, pivot []float64) *carried {
	stands := func(c *carried) bool { return r.stands(c, f, e, pivot) }
	if len(r.active) > 0 && stands(r.active[0]) {
		return r.active[0]
	}
	var found *carried
	among := func(list []*carried) bool {
		if at := slices.IndexFunc(list, stands); at >= 0 {
			found = list[at]
		}
		return found != nil
	}
	if !among(r.active) && (l < 0 || !among(r.useful[l])) {
		for d := r.depth; d > 0 && !among(r.useful[r.frames[d].lever]); {
			d--
		}
	}
	if found != nil && l >= 0 {
		r.useful[l] = toFront(r.useful[l], found, remembered)
	}
	return found
}

func (r *recourse) stands(c *carried, f *frame, e *exchange, pivot []float64) bool {
	values, step := r.carry(c), 0.0
	if r.effort += 20; pivot == nil {
		pivot = values
	} else if step = (e.pin - values[e.pinned]) / pivot[e.pinned]; !(e.lower <= e.rest+step && e.rest+step <= e.upper) {
		return false
	}
	lower, upper, pivot := f.lower[:len(values)], f.upper[:len(values)], pivot[:len(values)]
	if value := values[c.suspect] + step*pivot[c.suspect]; value < lower[c.suspect] || value > upper[c.suspect] {
		return false
	}
	r.effort += len(values)
	for i, value := range values {
		if value += step * pivot[i]; !(value >= lower[i] && value <= upper[i]) {
			c.suspect = min(i, len(r.slots))
			return false
		}
	}
	return true
}
