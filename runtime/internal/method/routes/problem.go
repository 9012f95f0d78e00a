package routes

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
)

// mostBeginnings limits the beginnings of routes that all trips together may try. After that each may try fewBeginnings.
const mostBeginnings, fewBeginnings = 200_000, 1000

// problem is the leader's problem over its tolls and the routes of all trips.
type problem struct {
	run   *method.Run
	shape *structure.Tolls
	// own is the leader's problem without the trips. Its variables are the tolls, in the order of the leader's.
	own   ir.Problem
	trips []*trip
}

func newProblem(ctx context.Context, run *method.Run, shape *structure.Tolls, left int) (*problem, error) {
	p, model := &problem{run: run, shape: shape}, run.Model
	place := make([]int, len(model.Vars))
	for i, v := range model.Leader.Vars {
		x := model.Vars[v]
		if x.Lower, x.Upper = x.Lower-shape.Origin[v], x.Upper-shape.Origin[v]; shape.Sign[v] < 0 {
			x.Lower, x.Upper = 0, -x.Lower
		}
		place[v], p.own.Vars = i, append(p.own.Vars, x)
	}
	leads := analysis.Owns(model, &model.Leader)
	asToll := func(v int) ir.Expr {
		if !leads(v) {
			return ir.Expr{}
		}
		return ir.Variable(place[v]).Scaled(shape.Sign[v]).Plus(ir.Const(shape.Origin[v]))
	}
	objective := model.Leader.Objective.Expr
	p.own.Objective.Expr = ir.Expr{Constant: objective.Constant, Linear: objective.Linear}.Substitute(asToll)
	for _, row := range model.Leader.Rows {
		p.own.Rows = append(p.own.Rows, row.Substitute(asToll))
	}
	implied, feasible := analysis.Propagate(p.own.Vars, p.own.Rows)
	if !feasible {
		return nil, errUnsuited
	}
	caps := make([]float64, len(model.Vars))
	for i, v := range model.Leader.Vars {
		p.own.Vars[i].Upper, caps[v] = implied[i].Upper, implied[i].Upper
	}
	few := min(left, fewBeginnings)
	for n := range shape.Networks {
		atlas, err := newAtlas(&shape.Networks[n], caps, place)
		if err != nil {
			return nil, err
		}
		for _, way := range atlas.Trips {
			t := &trip{Trip: way, atlas: atlas, weight: way.Amount * atlas.Share}
			tried, err := t.list(ctx, max(left, few))
			if err != nil {
				return nil, err
			}
			left, p.trips = left-tried, append(p.trips, t)
		}
	}
	// Without a master, a search for the cheapest path is quicker than a long list.
	for _, t := range p.trips {
		if left <= 0 && len(t.routes) > few && p.isOpen() {
			t.routes = nil
			if _, err := t.list(ctx, few); err != nil {
				return nil, err
			}
		}
	}
	return p, p.capTolls()
}

// isOpen reports whether some trip has too many routes to list.
func (p *problem) isOpen() bool {
	return slices.ContainsFunc(p.trips, func(t *trip) bool { return t.open != nil })
}

// capTolls lowers each toll's upper bound to the most that any route can bear, unless the leader has another
// reason to raise it. Lowering a toll to that changes no route that is taken.
func (p *problem) capTolls() error {
	borne, isUsed := make([]float64, len(p.own.Vars)), make([]bool, len(p.own.Vars))
	for _, t := range p.trips {
		t.eachUse(func(toll int, most float64) { borne[toll], isUsed[toll] = max(borne[toll], most), true })
	}
	for i := range p.own.Vars {
		x := &p.own.Vars[i]
		if x.Integer {
			borne[i] = math.Ceil(borne[i])
		}
		if !p.shape.IsWanted[p.run.Model.Leader.Vars[i]] && x.Lower == 0 {
			x.Upper = min(x.Upper, borne[i])
		}
		if isUsed[i] && math.IsInf(x.Upper, 1) {
			return errUnsuited
		}
	}
	for _, t := range p.trips {
		for i := range t.routes {
			r, sum := &t.routes[i], 0.0
			for _, u := range r.uses {
				sum += min(u.most, u.factor*p.own.Vars[u.toll].Upper)
			}
			r.dearest = min(r.dearest, sum)
		}
	}
	return nil
}

// pointOf returns the model's point of some tolls and of a cheapest route of each trip.
func (p *problem) pointOf(tolls []float64, chosen []int) []float64 {
	point := make([]float64, len(p.run.Model.Vars))
	for i, v := range p.run.Model.Leader.Vars {
		point[v] = p.shape.Origin[v] + p.shape.Sign[v]*tolls[i]
	}
	for k, t := range p.trips {
		t.send(&t.routes[chosen[k]], point)
	}
	return point
}
