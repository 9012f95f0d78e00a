package covering

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

const (
	// leastViolation is the share of a row that a point must lack for it to be added.
	leastViolation = 0.01
	// A round takes at most so many rows from those that wait, or from new replies.
	knownRows, freshRows = 30, 10
)

// rower makes the rows, each terms ≥ lower, that a decision must meet to beat the incumbent.
type rower struct {
	*reader
	replies replier
	priced  ir.Expr
	// pool holds the threats, until their bytes are too many.
	pool  []*threat
	bytes int
	// wanted is the highest value that such a decision can have.
	wanted float64
	// made is told of each row, and waiting holds those that no LP has been given yet.
	made    func(mip.Row)
	waiting []mip.Row
}

func sumOf(coefs []float64) ir.Expr {
	var sum ir.Sum
	for l, coef := range coefs {
		sum.AddTerm(l, coef)
	}
	return sum.Expr()
}

func sizeOf(terms []ir.Term) (size float64) {
	for _, t := range terms {
		size += math.Abs(t.Coef)
	}
	return size
}

// restate makes the rows of all threats for a new goal.
func (m *rower) restate(goal float64) {
	m.wanted, m.waiting = m.run.RoundGoal(goal, m.step), m.waiting[:0]
	for _, t := range m.pool {
		if row, ok := m.row(t); ok {
			m.waiting = append(m.waiting, row)
			m.made(row)
		}
	}
}

// row returns the condition under which a threat is overcome, and whether it may refute a decision at all.
// No lever can do more than overcome it, so each coefficient is cut down to that.
func (m *rower) row(t *threat) (mip.Row, bool) {
	var sum ir.Sum
	sum.Add(-1, m.priced)
	for _, p := range t.parts {
		for _, l := range p.levers {
			sum.AddTerm(int(l), p.weight)
		}
	}
	terms, excess := sum.Expr().Linear, t.level+m.paid-m.wanted
	for _, term := range terms {
		excess -= min(term.Coef, 0)
	}
	if !(excess > 0) {
		return mip.Row{}, false
	}
	row := mip.Row{Lower: 1, Upper: math.Inf(1)}
	for _, term := range terms {
		share := min(max(math.Abs(term.Coef)/excess, ir.FeasibilityTol), 1)
		if sum.AddTerm(term.Var, math.Copysign(share, term.Coef)); term.Coef < 0 {
			row.Lower -= share
		}
	}
	for l := range t.killers.all {
		sum.AddTerm(l, 1)
	}
	for l := range t.needs.all {
		sum.AddTerm(l, -1)
		row.Lower--
	}
	row.Terms = sum.Expr().Linear
	return row, true
}

// escape returns the row that asks for some change to a decision that could weaken its threat, or for any change if it has none.
func (m *rower) escape(t *threat, pulled set) mip.Row {
	up, down := m.newSet(), m.newSet()
	for l, price := range m.prices {
		if t == nil || price < 0 || t.killers.has(l) {
			up.add(l)
		}
		if t == nil || price > 0 || t.needs.has(l) {
			down.add(l)
		}
	}
	if t != nil {
		for _, p := range t.parts {
			if p.weight < 0 {
				down.add(int(p.levers[0]))
			} else if !p.isHit(pulled) {
				for _, l := range p.levers {
					up.add(int(l))
				}
			}
		}
	}
	row := mip.Row{Lower: 1, Upper: math.Inf(1)}
	for l := range m.prices {
		if pulled.has(l) && down.has(l) {
			row.Terms, row.Lower = append(row.Terms, ir.Term{Var: l, Coef: -1}), row.Lower-1
		} else if !pulled.has(l) && up.has(l) {
			row.Terms = append(row.Terms, ir.Term{Var: l, Coef: 1})
		}
	}
	return row
}

func (m *rower) pulledAt(point []float64) set {
	pulled := m.newSet()
	for l := range m.prices {
		if point[l] > 0.5 {
			pulled.add(l)
		}
	}
	return pulled
}

// cutOff returns a row that a decision breaks. It first offers one that is better than the incumbent.
func (m *rower) cutOff(ctx context.Context, point []float64) (row mip.Row, err error) {
	goal, _ := m.run.Goal(m.step)
	pulled := m.pulledAt(point)
	var reply []float64
	if !math.IsInf(goal, 1) {
		reply, err = m.replies.refute(ctx, pulled, goal-m.paid-m.priced.Eval(point))
	}
	if err == nil && reply == nil {
		reply, err = m.replies.settle(ctx, pulled)
	}
	var t *threat
	ok := false
	if reply != nil {
		t = m.read(ctx, reply, pulled)
		row, ok = m.row(t)
	}
	if !ok || row.Violation(point) <= leastViolation {
		row = m.escape(t, pulled)
	}
	m.keep(t, row)
	return row, err
}

func (m *rower) isFull() bool { return m.bytes > maxStored }

// keep stores a row's threat, which may be nil.
func (m *rower) keep(t *threat, row mip.Row) {
	if m.run.Count(0, 1); m.isFull() {
		return
	}
	m.made(row)
	if m.bytes += 32 * len(row.Terms); t != nil {
		m.pool, m.bytes = append(m.pool, t), m.bytes+t.bytes()
	}
}

// separate returns the waiting rows that a fractional decision breaks most, or else rows from new replies.
func (m *rower) separate(ctx context.Context, point []float64) (rows []mip.Row) {
	var broken []int
	slacks := make([]float64, len(m.waiting))
	for k := range m.waiting {
		if slacks[k] = -m.waiting[k].Violation(point); slacks[k] < -leastViolation && m.waiting[k].Terms != nil {
			broken = append(broken, k)
		}
	}
	if work.Spend(ctx, 50*len(slacks)); len(broken) == 0 {
		return m.fresh(ctx, point)
	}
	sortBy(broken, slacks)
	for _, k := range broken[:min(len(broken), knownRows)] {
		rows, m.waiting[k].Terms = append(rows, m.waiting[k]), nil
	}
	m.waiting = slices.DeleteFunc(m.waiting, func(row mip.Row) bool { return row.Terms == nil })
	return rows
}

// fresh asks a follower whose costs the levers raise for best replies to a fractional decision. The more it is
// made to avoid those levers, the less its reply takes, and the more that reply's coefficients are cut down.
func (m *rower) fresh(ctx context.Context, point []float64) (rows []mip.Row) {
	f, isLinear := m.replies.(*continuous)
	if !isLinear || len(f.cost.effects) == 0 {
		return nil
	}
	rest, raised := m.newSet(), slices.Clone(point)
	f.placeAll(rest)
	for fear := 1.0; fear < 4 && len(rows) < freshRows; {
		f.price(func(l int) float64 { return fear * raised[l] })
		if work.Spend(ctx, 10*len(point)); f.lp.Solve(ctx, math.Inf(1), 0) != mip.Optimal {
			break
		}
		t := m.read(ctx, f.lp.Values(), rest)
		row, ok := m.row(t)
		if !ok {
			break
		}
		if row.Violation(raised) <= leastViolation {
			fear *= 1.7
			continue
		}
		rows = append(rows, row)
		m.keep(t, row)
		// The next reply is to differ from this one.
		share := 2 * row.Violation(raised) / sizeOf(row.Terms)
		for _, term := range row.Terms {
			raised[term.Var] += math.Copysign(share, term.Coef)
		}
	}
	return rows
}
