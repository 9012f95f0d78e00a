package covering

import (
	"context"
	"encoding/binary"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/runtime/internal/backend/network"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// solver is the part of mip.LP that finding replies needs.
type solver interface {
	SetBounds(variable int, lower, upper float64)
	SetCost(column int, cost float64)
	Solve(ctx context.Context, cutoff float64, iterations int) mip.Status
	Objective() float64
	Values() []float64
	Close()
}

// position is the state of a lever.
type position uint8

const (
	atRest position = iota + 1
	atPull
)

// linear is a continuous follower as one LP in which levers change only bounds and costs. A product
// of a lever and a sum has a column, which is held at 0 or at the sum.
type linear struct {
	*game
	lp solver
	bounding
	costs []float64
	// plain holds the costs at rest, and changed lists those that differ from it.
	plain   []float64
	changed []int
	matrix  []mip.Row
	// margins, if set, is the share of its range that each variable keeps from either bound.
	margins []float64
}

// bounding gives the bounds of an LP's columns and rows for the positions of the levers.
type bounding struct {
	positions []position
	// limits has what bounds each variable, and moved lists the variables that each lever has a part in.
	limits [][]limit
	moved  [][]int
}

// limit is lower ≤ coef·variable + the shifts of the pulled levers ≤ upper. If when is set, it has one lever and holds only in that position.
type limit struct {
	coef, lower, upper float64
	effects            []effect
	when               position
}

func newLinear(g *game) *linear {
	levers := len(g.prices)
	f := &linear{game: g, bounding: bounding{positions: make([]position, levers), moved: make([][]int, levers)}}
	for _, v := range g.vars {
		f.limits = append(f.limits, []limit{{coef: 1, lower: v.Lower, upper: v.Upper}})
	}
	var rows []mip.Row
	var rowLimits [][]limit
	type productKey struct {
		lever int
		sum   string
	}
	known, products := map[string]int{}, map[productKey]ir.Term{}
	add := func(terms []ir.Term, l limit) {
		if l.coef = 1; len(terms) == 1 {
			l.coef = terms[0].Coef
			f.limits[terms[0].Var] = append(f.limits[terms[0].Var], l)
			return
		}
		key := parallelKey(terms)
		i, isKnown := known[key]
		if !isKnown {
			i, known[key], rows, rowLimits = len(rows), len(rows), append(rows, mip.Row{Terms: terms}), append(rowLimits, nil)
		} else if len(terms) > 0 {
			l.coef = terms[0].Coef / rows[i].Terms[0].Coef
		}
		rowLimits[i] = append(rowLimits[i], l)
	}
	for _, r := range g.rows {
		terms := r.terms[:len(r.terms):len(r.terms)]
		for k, e := range r.effects {
			if e.terms == nil {
				continue
			}
			key := productKey{e.lever, parallelKey(e.terms)}
			if _, isKnown := products[key]; !isKnown {
				product := []ir.Term{{Var: len(f.limits), Coef: 1}}
				f.limits, products[key] = append(f.limits, nil), ir.Term{Var: len(f.limits), Coef: e.terms[0].Coef}
				add(product, limit{effects: r.effects[k : k+1], when: atRest})
				add(ir.Linear(e.terms...).Minus(ir.Linear(product...)).Linear, limit{effects: r.effects[k : k+1], when: atPull})
			}
			terms = append(terms, ir.Term{Var: products[key].Var, Coef: e.terms[0].Coef / products[key].Coef})
		}
		shifts := slices.DeleteFunc(slices.Clone(r.effects), func(e effect) bool { return e.shift == 0 })
		add(terms, limit{lower: r.lower, upper: r.upper, effects: shifts})
	}
	columns := make([]mip.Column, len(f.limits))
	f.limits, f.costs = append(f.limits, rowLimits...), make([]float64, len(g.vars))
	for _, t := range g.cost.terms {
		columns[t.Var].Cost, f.costs[t.Var] = t.Coef, t.Coef
	}
	f.plain = slices.Clone(f.costs)
	for l := range f.positions {
		f.positions[l] = atRest
	}
	for j, limits := range f.limits {
		for _, l := range limits {
			for _, e := range l.effects {
				if moved := f.moved[e.lever]; len(moved) == 0 || moved[len(moved)-1] != j {
					f.moved[e.lever] = append(moved, j)
				}
			}
		}
		if lower, upper := f.bounds(j); j < len(columns) {
			columns[j].Lower, columns[j].Upper = lower, upper
		} else {
			rows[j-len(columns)].Lower, rows[j-len(columns)].Upper = lower, upper
		}
	}
	f.matrix = rows
	if flows := network.New(columns, rows); flows != nil {
		f.lp = flows
	} else {
		f.lp = g.run.Engine.NewLP(columns, rows)
	}
	return f
}

func (f *bounding) bounds(j int) (lower, upper float64) {
	lower, upper = math.Inf(-1), math.Inf(1)
	for _, l := range f.limits[j] {
		low, high := l.lower, l.upper
		if l.when != 0 && f.positions[l.effects[0].lever] != l.when {
			continue
		}
		for _, e := range l.effects {
			if l.when == 0 && f.positions[e.lever] == atPull {
				low, high = low-e.shift, high-e.shift
			}
		}
		if low, high = low/l.coef, high/l.coef; l.coef < 0 {
			low, high = high, low
		}
		lower, upper = max(lower, low), min(upper, high)
	}
	return lower, upper
}

// place changes the constraints for a lever's position.
func (f *linear) place(lever int, p position) {
	if f.positions[lever] != p {
		f.positions[lever] = p
		for _, j := range f.moved[lever] {
			f.apply(j)
		}
	}
}

// price sets the costs for levers that are pulled by some share.
func (f *linear) price(share func(lever int) float64) {
	for _, j := range f.changed {
		f.costs[j] = f.plain[j]
		f.lp.SetCost(j, f.costs[j])
	}
	f.changed = f.changed[:0]
	for k := range f.cost.effects {
		e := &f.cost.effects[k]
		if by := share(e.lever); by != 0 {
			for _, t := range e.terms {
				f.costs[t.Var], f.changed = f.costs[t.Var]+by*t.Coef, append(f.changed, t.Var)
				f.lp.SetCost(t.Var, f.costs[t.Var])
			}
		}
	}
}

// placeAll gives the LP the constraints of a decision.
func (f *linear) placeAll(pulled set) {
	for l := range f.positions {
		if pulled.has(l) {
			f.place(l, atPull)
		} else {
			f.place(l, atRest)
		}
	}
}

// moveTo makes the LP the follower's problem at a decision.
func (f *linear) moveTo(pulled set) {
	f.placeAll(pulled)
	f.price(func(l int) float64 {
		if pulled.has(l) {
			return 1
		}
		return 0
	})
}

// reaches reports whether the LP has a reply that takes a level from the leader.
func (f *linear) reaches(ctx context.Context, level float64) bool {
	return f.lp.Solve(ctx, -level, 0) == mip.Optimal && -f.lp.Objective() >= level
}

// narrow moves the bounds of some variables towards their middle, by a share of the way.
func (f *linear) narrow(vars []int, share float64) {
	f.margins = make([]float64, len(f.limits))
	for _, j := range vars {
		f.margins[j] = share / 2
		f.apply(j)
	}
}

func (f *linear) apply(j int) {
	lower, upper := f.bounds(j)
	if f.margins != nil && upper-lower < math.Inf(1) && lower < upper {
		margin := f.margins[j] * (upper - lower)
		lower, upper = lower+margin, upper-margin
	}
	f.lp.SetBounds(j, lower, upper)
}

// parallelKey is the same for sums that are multiples of each other.
func parallelKey(terms []ir.Term) string {
	key := make([]byte, 0, 12*len(terms))
	for _, t := range terms {
		key = binary.LittleEndian.AppendUint64(binary.AppendUvarint(key, uint64(t.Var)), math.Float64bits(t.Coef/terms[0].Coef))
	}
	return string(key)
}
