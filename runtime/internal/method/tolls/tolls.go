// Package tolls exports a model in which the leader sets tolls and followers take cheapest paths. Each trip gets
// a binary variable for each tolled arc and a row of strong duality (Labbé, Marcotte and Savard 1998), with
// big-Ms from the trip's own detours (Dewez, Labbé, Marcotte and Savard 2008).
//
// The master holds an optimum, but not every bilevel-feasible point: no trip splits, and no toll is higher than is of use.
package tolls

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
)

// Name is that of the reformulation.
const Name = "tolls"

// Export returns the reformulation.
func Export() method.Export { return method.Export{Name: Name, Build: export} }

type builder struct {
	*ir.Problem
	*structure.Tolls
	// highest holds the most that each variable of the leader can add to its origin.
	highest   []float64
	objective ir.Sum
	// flows holds what the trips send through each variable of a follower.
	flows []ir.Sum
}

// trip is one with the arcs that it takes at some tolls.
type trip struct {
	structure.Trip
	network *structure.Network
	arcs    []arc
}

// arc has the most that a unit of its trip would pay on it.
type arc struct {
	structure.Arc
	most float64
}

func refuse(span ir.Span, why string) error {
	return ir.Errorf(span, "%s takes only a leader who earns tolls on followers' cheapest paths: %s", Name, why).Mendf("use --reformulation kkt")
}

func export(ctx context.Context, run *method.Run, _ method.Cuts) (*reformulations.Master, error) {
	model := run.Model
	b := &builder{
		Problem: &ir.Problem{Name: model.Name, Vars: slices.Clone(model.Vars), Rows: slices.Clone(model.Leader.Rows)},
		Tolls:   run.FindTolls(), highest: make([]float64, len(model.Vars)), flows: make([]ir.Sum, len(model.Vars)),
	}
	if b.Tolls == nil {
		return nil, refuse(model.Leader.Span, "this model has another shape")
	}
	implied, _ := analysis.Propagate(model.Vars, model.Leader.Rows)
	for _, v := range model.Leader.Vars {
		b.highest[v] = max(analysis.Range(b.toll(v), implied).Upper, 0)
	}
	var trips []trip
	for n := range b.Networks {
		more, err := b.tripsOf(ctx, &b.Networks[n], model.Leader.Span)
		if err != nil {
			return nil, err
		}
		trips = append(trips, more...)
	}
	if err := b.capTolls(model, trips); err != nil {
		return nil, err
	}
	own, _ := ir.Expr{Linear: model.Leader.Objective.Expr.Linear}.Split(analysis.Owns(model, &model.Leader))
	b.objective.Add(1, own.Plus(ir.Const(model.Leader.Objective.Expr.Constant)))
	for k, t := range trips {
		b.addTrip(t, fmt.Sprintf("trip%d_", k+1), model.Leader.Objective.Span)
	}
	for _, follower := range model.Followers {
		for _, y := range follower.Vars {
			if flow, v := b.flows[y].Expr(), &b.Vars[y]; flow.IsConstant() {
				v.Upper, v.Origin.Proof = 0, "it lies on no path that is cheapest at some tolls"
			} else {
				b.addRow(ir.Equal(flow.Minus(ir.Variable(y)), 0), "flow_"+v.Name, ir.Origin{Span: v.Origin.Span, Role: "flow"})
			}
		}
	}
	b.Objective = ir.Objective{Expr: b.objective.Expr(), Span: model.Leader.Objective.Span}
	return &reformulations.Master{Reformulation: Name, Problem: b.Problem, Worth: reformulations.Exact}, nil
}

// toll returns how far a variable of the leader is from its origin.
func (b *builder) toll(v int) ir.Expr {
	return ir.Variable(v).Minus(ir.Const(b.Origin[v])).Scaled(b.Sign[v])
}

// dearest returns the most that the tolls of an arc can add up to.
func (b *builder) dearest(a structure.Arc) (total float64) {
	for _, t := range a.Tolls {
		total += t.Coef * b.highest[t.Var]
	}
	return total
}

func (b *builder) tripsOf(ctx context.Context, n *structure.Network, span ir.Span) (trips []trip, err error) {
	some := func(test func(structure.Arc) bool) bool { return slices.ContainsFunc(n.Arcs, test) }
	if some(func(a structure.Arc) bool { return a.Cost < 0 }) ||
		some(func(a structure.Arc) bool { return a.Cost == 0 }) && some(func(a structure.Arc) bool { return a.Loss < 0 }) {
		return nil, refuse(span, "here a cycle might pay, for a follower or for the leader")
	}
	free := newDistances(n, func(a structure.Arc) float64 { return a.Cost })
	tolled := newDistances(n, func(a structure.Arc) float64 { return a.Cost + b.dearest(a) })
	for _, way := range n.Trips {
		t := trip{Trip: way, network: n}
		before, after := free.from(ctx, t.From), free.to(ctx, t.To)
		toHead, fromTail := tolled.from(ctx, t.From), tolled.to(ctx, t.To)
		whole := toHead[t.To]
		if math.IsInf(whole, 1) {
			return nil, refuse(span, "here a trip has no path whose tolls are bounded")
		}
		for _, a := range n.Arcs {
			// A path through the arc is no dearer than any way around it.
			i, j, slack := a.Tail, a.Head, ir.ZeroTol*whole
			most := min(whole-before[i]-after[j], toHead[j]-before[i], fromTail[i]-after[j]) - a.Cost
			if len(a.Tolls) > 0 && most >= -slack && ctx.Err() == nil {
				most = min(most, tolled.from(ctx, i)[j]-a.Cost)
			}
			if most >= -slack && i != j {
				t.arcs = append(t.arcs, arc{a, max(most, 0)})
			}
		}
		trips = append(trips, t)
	}
	return trips, ctx.Err()
}

// capTolls lowers the bound of each toll to the most that any trip would pay, unless the leader has
// another reason to raise it. Lowering a higher toll to that leaves every cheapest path a cheapest one.
func (b *builder) capTolls(model *ir.Bilevel, trips []trip) error {
	borne, isWanted := make([]float64, len(b.Vars)), make([]bool, len(b.Vars))
	for _, t := range model.Leader.Objective.Expr.Linear {
		isWanted[t.Var] = t.Coef*b.Sign[t.Var] < 0
	}
	for _, row := range model.Leader.Rows {
		for _, t := range row.Expr.Linear {
			rate := t.Coef * b.Sign[t.Var]
			isWanted[t.Var] = isWanted[t.Var] || rate > 0 && !math.IsInf(row.Lower, -1) || rate < 0 && !math.IsInf(row.Upper, 1)
		}
	}
	isPaid := make([]bool, len(b.Vars))
	for _, t := range trips {
		for _, a := range t.arcs {
			for _, toll := range a.Tolls {
				borne[toll.Var], isPaid[toll.Var] = max(borne[toll.Var], a.most/toll.Coef), true
			}
		}
	}
	for _, v := range model.Leader.Vars {
		x := &b.Vars[v]
		if x.Integer {
			borne[v] = math.Ceil(borne[v])
		}
		if isPaid[v] && !isWanted[v] && borne[v] < b.highest[v] {
			b.highest[v], x.Origin.Proof = borne[v], "no trip would pay more"
			if b.Sign[v] > 0 {
				x.Upper = b.Origin[v] + borne[v]
			} else {
				x.Lower = b.Origin[v] - borne[v]
			}
		}
		if isPaid[v] && math.IsInf(b.highest[v], 1) {
			return refuse(x.Origin.Span, x.Name+" has no bound")
		}
	}
	return nil
}

func (b *builder) addRow(row ir.Row, name string, origin ir.Origin) {
	b.Rows = append(b.Rows, row.Named(name, origin))
}

// addTrip adds a path for one unit, the distance of each node from its start, and the row that makes the path a cheapest one.
func (b *builder) addTrip(t trip, prefix string, span ir.Span) {
	path, dual := ir.Origin{Span: span, Role: "path"}, ir.Origin{Span: span, Role: "dual feasibility"}
	distance, outflow := make([]ir.Expr, t.network.Nodes), make([]ir.Sum, t.network.Nodes)
	distanceOf := func(node int) ir.Expr {
		if node != t.From && distance[node].IsConstant() {
			distance[node] = ir.Variable(b.AddVar(ir.Var{Name: fmt.Sprintf("%sdistance[%d]", prefix, node+1), Upper: math.Inf(1), Origin: dual}))
		}
		return distance[node]
	}
	var cost ir.Sum
	for k, a := range t.arcs {
		name := fmt.Sprintf("slack[%d]", k+1)
		if a.Var >= 0 {
			name = b.Vars[a.Var].Name
		}
		takes := ir.Variable(b.AddVar(ir.Var{Name: prefix + "takes_" + name, Upper: 1, Integer: len(a.Tolls) > 0, Origin: path}))
		if a.Var >= 0 {
			b.flows[a.Var].Add(t.Amount, takes)
		}
		outflow[a.Tail].Add(1, takes)
		outflow[a.Head].Add(-1, takes)
		cost.Add(a.Cost, takes)
		b.objective.Add(t.Amount*a.Loss, takes)
		toll := ir.Linear(a.Tolls...).Substitute(b.toll)
		b.addRow(ir.AtMost(distanceOf(a.Head).Minus(distanceOf(a.Tail)).Minus(toll), a.Cost), prefix+"no_shortcut_"+name, dual)
		if len(a.Tolls) > 0 {
			paid := b.addPayment(prefix+"pays_"+name, a, toll, takes, span)
			cost.Add(1, paid)
			b.objective.Add(-t.Amount*t.network.Share, paid)
		}
	}
	for node := range outflow {
		flow, supply := outflow[node].Expr(), map[int]float64{t.From: 1, t.To: -1}[node]
		if !flow.IsConstant() {
			b.addRow(ir.Equal(flow, supply), fmt.Sprintf("%sbalance[%d]", prefix, node+1), path)
		}
	}
	b.addRow(ir.AtMost(cost.Expr().Minus(distanceOf(t.To)), 0), prefix+"cheapest", ir.Origin{Span: span, Role: "strong duality"})
}

// addPayment returns a variable that equals an arc's toll if the trip takes it, and is otherwise zero.
func (b *builder) addPayment(name string, a arc, toll, takes ir.Expr, span ir.Span) ir.Expr {
	origin, dearest := ir.Origin{Span: span, Role: "product"}, b.dearest(a.Arc)
	paid := ir.Variable(b.AddVar(ir.Var{Name: name, Upper: math.Inf(1), Origin: origin}))
	b.addRow(ir.AtMost(paid.Minus(toll), 0), name+"_at_most", origin)
	origin.Proof = fmt.Sprintf("M = %g: at a higher toll, a way around the arc is cheaper", a.most)
	b.addRow(ir.AtMost(paid.Minus(takes.Scaled(a.most)), 0), name+"_off", origin)
	origin.Proof = fmt.Sprintf("M = %g: the bounds of the arc's tolls", dearest)
	b.addRow(ir.AtMost(toll.Minus(paid).Plus(takes.Scaled(dearest)), dearest), name+"_on", origin)
	return paid
}
