package congestion

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/network"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
)

// flows finds the flows that are best for one of the two levels. An arc is shut by a penalty,
// so that each solve can go on from the flows of the last.
type flows struct {
	shape *structure.Congestion
	lp    *network.LP
	loads network.Loads
	costs []float64
	// shut lists the arcs with a penalty, each with the direction in which that pushes back.
	shut               []ir.Term
	slopes, curvatures []ir.Expr
}

func newFlows(model *ir.Bilevel, shape *structure.Congestion, linear ir.Expr, of func(structure.Load) ir.Expr) *flows {
	f := &flows{shape: shape, costs: make([]float64, len(model.Vars))}
	columns, rows := make([]mip.Column, len(model.Vars)), make([]mip.Row, len(shape.Nodes))
	for _, v := range model.Followers[0].Vars {
		if _, isDefined := shape.Defined[v]; !isDefined {
			columns[v].Lower, columns[v].Upper = model.Vars[v].Lower, model.Vars[v].Upper
		}
	}
	for _, t := range linear.Linear {
		columns[t.Var].Cost, f.costs[t.Var] = t.Coef, t.Coef
	}
	for i, row := range shape.Nodes {
		rows[i] = mip.LinearRow(row)
	}
	f.lp, f.loads = network.New(columns, rows), network.Loads{Of: make([][]ir.Term, len(columns)), Count: len(shape.Loads), Derivatives: f.derivatives}
	for k, load := range shape.Loads {
		for _, t := range load.Sum.Linear {
			f.loads.Of[t.Var] = append(f.loads.Of[t.Var], ir.Term{Var: k, Coef: t.Coef})
		}
		slope, _ := analysis.Gradient(of(load), []ir.Var{{}}, nil) // the shape has no kink
		curvature, _ := analysis.Gradient(slope[0], []ir.Var{{}}, nil)
		f.slopes, f.curvatures = append(f.slopes, slope[0]), append(f.curvatures, curvature[0])
	}
	return f
}

func (f *flows) derivatives(k int, value float64) (slope, curvature float64) {
	load := &f.shape.Loads[k]
	at := [1]float64{min(max(value+load.Sum.Constant, load.Range.Lower), load.Range.Upper)}
	slope, curvature = f.slopes[k].Eval(at[:]), f.curvatures[k].Eval(at[:])
	if !(curvature < math.Inf(1)) {
		at[0] += ir.FeasibilityTol // as for a power below 2 at 0
		curvature = f.curvatures[k].Eval(at[:])
	}
	return slope, max(curvature, 0)
}

// solve returns the best flows as a point of the model, or nil. They may still use a shut arc, or break a row that is no node.
func (f *flows) solve(ctx context.Context, shut []ir.Term, penalty float64) []float64 {
	for _, t := range f.shut {
		f.lp.SetCost(t.Var, f.costs[t.Var])
	}
	f.shut = shut
	for _, t := range shut {
		f.lp.SetCost(t.Var, f.costs[t.Var]+t.Coef*penalty)
	}
	if f.lp.Balance(ctx, f.loads) != mip.Optimal {
		return nil
	}
	point := slices.Clone(f.lp.Values()[:len(f.costs)])
	for v, sum := range f.shape.Defined {
		point[v] = sum.Eval(point)
	}
	return point
}

// dearest returns the highest cost of an arc at a point.
func (f *flows) dearest(point []float64) (most float64) {
	slopes := make([]float64, len(f.slopes))
	for k, load := range f.shape.Loads {
		slopes[k], _ = f.derivatives(k, load.Sum.Eval(point)-load.Sum.Constant)
	}
	for j, terms := range f.loads.Of {
		most = max(most, math.Abs(f.costs[j]+ir.Expr{Linear: terms}.Eval(slopes)))
	}
	return most
}
