package routes

import (
	"math"
	"slices"
)

// leaveOpen gives up the list of a trip's routes, and starts it anew with the cheapest at the lowest tolls.
func (l *lister) leaveOpen() error {
	if math.IsInf(l.stops[0].dear[l.To].cost, 1) {
		return errUnsuited
	}
	l.open, l.routes = l, nil
	l.discover(make([]float64, len(l.place)), math.Inf(1))
	return nil
}

// discover adds the cheapest route at some tolls, if it costs less than a limit, and reports whether it does.
func (l *lister) discover(tolls []float64, limit float64) bool {
	extra := slices.Clone(l.closed)
	for _, a := range l.tolled {
		extra[a] = 0
		for _, t := range l.Arcs[a].Tolls {
			extra[a] += t.Coef * tolls[l.place[t.Var]]
		}
	}
	cheapest, ok := l.pathsOf(l.From, false, extra)
	if !ok || cheapest.length[l.To].cost >= limit {
		return false
	}
	var arcs []int32
	for at := l.To; at != l.From; at = l.Arcs[cheapest.arc[at]].Tail {
		if a := cheapest.arc[at]; len(l.Arcs[a].Tolls) > 0 {
			arcs = append(arcs, a)
		}
	}
	l.stops = l.stops[:1]
	for _, a := range slices.Backward(arcs) {
		last, arc := l.stops[len(l.stops)-1], &l.Arcs[a]
		before := last.after.plus(last.free[arc.Tail])
		l.stops = append(l.stops, stop{a, l.freeFrom(arc.Head).length, l.dearFrom(arc.Head).length, before, before.plus(length{arc.Cost, arc.Loss})})
	}
	last := l.stops[len(l.stops)-1]
	l.record(last.after.plus(last.free[l.To]))
	return true
}

// eachUse visits the tolls that a trip may pay, some of them several times, with a level above which that use ends.
func (t *trip) eachUse(visit func(toll int, most float64)) {
	for _, r := range t.routes {
		for _, u := range r.uses {
			visit(u.toll, u.most/u.factor)
		}
	}
	if t.open == nil {
		return
	}
	for _, a := range t.open.tolled {
		for _, toll := range t.Arcs[a].Tolls {
			visit(t.place[toll.Var], t.open.bearable(a)/toll.Coef)
		}
	}
}

// mostGain bounds what the leader can gain from a trip. The tolls on a path are at most what the dearest way costs more.
func (t *trip) mostGain() float64 {
	if t.open == nil {
		return t.hope(t.likeliest())
	}
	if t.Share == 0 {
		return math.Inf(1)
	}
	extra := make([]float64, len(t.Arcs))
	for a, arc := range t.Arcs {
		extra[a] = arc.Loss / t.Share
	}
	least, ok := t.pathsOf(t.From, false, extra)
	if !ok {
		return math.Inf(1)
	}
	return t.weight * (t.dearestCost() - least.length[t.To].cost)
}
