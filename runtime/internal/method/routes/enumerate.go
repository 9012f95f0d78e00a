package routes

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// errUnsuited says that a model is left to the search after this one.
var errUnsuited = errors.New("the followers have no short list of routes")

// trip is a follower's choice of one route.
type trip struct {
	structure.Trip
	*atlas
	// weight is what the leader earns for each unit of toll on the route taken.
	weight float64
	// routes come by rising cost, unless the trip is open.
	routes []route
	// open is set if it has too many to list. They then join as they turn out the cheapest.
	open *lister
}

// route is a path that is the cheapest at some tolls. Between its tolled arcs it takes the cheapest free ones.
type route struct {
	arcs []int32
	// cost is that of one unit without tolls, and loss the leader's for the whole trip.
	cost, loss float64
	// uses come by rising toll. Wherever the route is the cheapest, they add up to at most dearest.
	uses    []use
	dearest float64
}

// use says that a route pays factor times a toll, and at most so much wherever it is the cheapest.
type use struct {
	toll         int
	factor, most float64
}

// atlas holds the cheapest paths of a network without its tolled arcs, and with the highest tolls.
type atlas struct {
	*graph
	closed, highest []float64
	free, dear      map[int]*paths
	isCapped        bool
	// place numbers the leader's variables.
	place []int
}

// newAtlas fails if some cycle pays at the lowest tolls. It takes the highest value of each toll.
func newAtlas(n *structure.Network, caps []float64, place []int) (*atlas, error) {
	a := &atlas{graph: newGraph(n), place: place, closed: make([]float64, len(n.Arcs)), highest: make([]float64, len(n.Arcs)), free: map[int]*paths{}, dear: map[int]*paths{}}
	if _, ok := a.pathsOf(-1, false, a.closed); !ok {
		return nil, errUnsuited
	}
	for i, arc := range n.Arcs {
		for _, t := range arc.Tolls {
			a.closed[i], a.highest[i] = math.Inf(1), a.highest[i]+t.Coef*caps[t.Var]
		}
		a.isCapped = a.isCapped || a.highest[i] < a.closed[i]
	}
	return a, nil
}

func (a *atlas) freeFrom(node int) *paths {
	if a.free[node] == nil {
		a.free[node], _ = a.pathsOf(node, false, a.closed)
	}
	return a.free[node]
}

func (a *atlas) dearFrom(node int) *paths {
	if !a.isCapped {
		return a.freeFrom(node)
	}
	if a.dear[node] == nil {
		a.dear[node], _ = a.pathsOf(node, false, a.highest)
	}
	return a.dear[node]
}

// stop is the start of a trip, or the head of a tolled arc on the way.
type stop struct {
	arc        int32
	free, dear []length
	// before and after are the lengths up to the arc's tail and head.
	before, after length
}

// lister lists the routes of a trip, depth first. A path is a route only if no free path between two
// of its nodes is as short, so every beginning of a route is one too. These are the bilevel-feasible paths of Bui,
// Gendron and Carvalho, "A catalog of formulations for the network pricing problem" (2022).
type lister struct {
	*trip
	// ahead holds the lengths to the end at the lowest tolls, and tolled the arcs that some route may have.
	// behind holds those from the start.
	ahead, behind []length
	tolled        []int32
	stops         []stop
	// left is the number of beginnings that may still be tried.
	left int
}

func (t *trip) list(ctx context.Context, limit int) (tried int, err error) {
	lowest := make([]float64, len(t.Arcs))
	behind, _ := t.pathsOf(t.From, false, lowest)
	ahead, _ := t.pathsOf(t.To, true, lowest)
	l := &lister{trip: t, ahead: ahead.length, behind: behind.length, left: limit}
	l.stops = []stop{{arc: -1, free: t.freeFrom(t.From).length, dear: t.dearFrom(t.From).length}}
	for a, arc := range t.Arcs {
		if len(arc.Tolls) > 0 && l.bearable(int32(a)) >= -t.tie.cost {
			l.tolled = append(l.tolled, int32(a))
		}
	}
	if l.extend(ctx); l.left < 0 {
		return limit, l.leaveOpen()
	} else if len(t.routes) == 0 {
		return limit, errUnsuited
	}
	slices.SortStableFunc(t.routes, func(r, s route) int { return cmp.Compare(r.cost, s.cost) })
	// The search for the cheapest route reads the uses in this order, very many times.
	var uses []use
	for _, r := range t.routes {
		uses = append(uses, r.uses...)
	}
	for i := range t.routes {
		r := &t.routes[i]
		r.uses, uses = uses[:len(r.uses):len(r.uses)], uses[len(r.uses):]
	}
	return limit - l.left, ctx.Err()
}

// bearable returns the highest toll at which a cheapest path can have an arc, or −Inf.
func (l *lister) bearable(a int32) float64 {
	arc := &l.Arcs[a]
	if through := l.behind[arc.Tail].cost + arc.Cost + l.ahead[arc.Head].cost; !math.IsInf(through, 1) {
		return l.stops[0].dear[l.To].cost - through
	}
	return math.Inf(-1)
}

// isBeaten reports whether one of the first stops has a way to a node that makes a length of no use.
func (l *lister) isBeaten(stops, node int, reached length) bool {
	for i, s := range slices.Backward(l.stops) {
		if i < stops && !l.isShorter(reached, s.after.plus(s.free[node])) || reached.cost > s.after.cost+s.dear[node].cost+l.tie.cost {
			return true
		}
	}
	return false
}

func (l *lister) extend(ctx context.Context) {
	work.Spend(ctx, 300+10*(l.effort+len(l.tolled)))
	if l.effort, l.left = 0, l.left-1; l.left < 0 || ctx.Err() != nil {
		return
	}
	depth := len(l.stops)
	last := l.stops[depth-1]
	if end := last.after.plus(last.free[l.To]); !math.IsInf(end.cost, 1) && !l.isBeaten(depth-1, l.To, end) {
		l.record(end)
	}
	for _, a := range l.tolled {
		arc := &l.Arcs[a]
		before := last.after.plus(last.free[arc.Tail])
		after := before.plus(length{arc.Cost, arc.Loss})
		if math.IsInf(before.cost, 1) || l.isBeaten(depth, l.To, after.plus(l.ahead[arc.Head])) || l.isBeaten(depth, arc.Head, after) || l.isBeaten(depth-1, arc.Tail, before) {
			continue
		}
		l.stops = append(l.stops, stop{a, l.freeFrom(arc.Head).length, l.dearFrom(arc.Head).length, before, after})
		l.extend(ctx)
		l.stops = l.stops[:depth]
	}
}

// record adds the route of the present stops. The tolls on each stretch of it add up to no more than a way round that stretch costs extra.
func (l *lister) record(end length) {
	stops := l.stops[1:]
	r := route{cost: end.cost, loss: l.Amount * end.loss, arcs: make([]int32, len(stops))}
	// most[i] bounds the toll of arc i, and upTo[i] those of the first i together.
	most, upTo := make([]float64, len(stops)), make([]float64, len(stops)+1)
	for i, s := range stops {
		r.arcs[i], most[i], upTo[i+1] = s.arc, l.highest[s.arc], math.Inf(1)
	}
	for i, from := range l.stops[:len(stops)] {
		room := from.after.cost + from.dear[l.To].cost - end.cost
		for j := len(stops) - 1; j >= i; j-- {
			arc := &l.Arcs[stops[j].arc]
			room = max(min(room, from.after.cost+from.dear[arc.Head].cost-stops[j].after.cost), 0)
			most[j], upTo[j+1] = min(most[j], room), min(upTo[j+1], upTo[i]+room)
			room = min(room, from.after.cost+from.dear[arc.Tail].cost-stops[j].before.cost)
		}
	}
	r.dearest = upTo[len(stops)]
	for i, a := range r.arcs {
		for _, t := range l.Arcs[a].Tolls {
			r.add(ir.Term{Var: l.place[t.Var], Coef: t.Coef}, most[i])
		}
	}
	l.routes = append(l.routes, r)
}

func (r *route) add(t ir.Term, most float64) {
	at, isThere := slices.BinarySearchFunc(r.uses, t.Var, func(u use, toll int) int { return u.toll - toll })
	if !isThere {
		r.uses = slices.Insert(r.uses, at, use{t.Var, t.Coef, most})
		return
	}
	u := &r.uses[at]
	u.factor, u.most = u.factor+t.Coef, min(u.most/u.factor, most/t.Coef)*(u.factor+t.Coef)
}

// paid returns the tolls of one unit.
func (r *route) paid(tolls []float64) (sum float64) {
	for _, u := range r.uses {
		sum += u.factor * tolls[u.toll]
	}
	return sum
}

// send adds the flow on a route to a point of the model.
func (t *trip) send(r *route, point []float64) {
	take := func(a int32) int {
		if v := t.Arcs[a].Var; v >= 0 {
			point[v] += t.Amount
		}
		return t.Arcs[a].Tail
	}
	at := t.To
	for i := len(r.arcs); i >= 0; i-- {
		from := t.From
		if i > 0 {
			from = t.Arcs[r.arcs[i-1]].Head
		}
		for arcs := t.free[from].arc; at != from; {
			at = take(arcs[at])
		}
		if i > 0 {
			at = take(r.arcs[i-1])
		}
	}
}
