// Package knapsack solves knapsack interdiction: the leader blocks items within a
// budget, to minimize the profit that the follower can pack from the others.
//
// The search rests on the bound of Weninger and Fukasawa, "A fast combinatorial
// algorithm for the bilevel knapsack problem with interdiction constraints" (2023):
// the players take turns item by item, in falling order of profit per weight, and
// the follower must answer before it sees the later blocks. Their table has a cell
// for each item, budget and capacity. Here it is never built:
//
//   - While the follower has much room it packs whatever is open. This opening is the
//     leader's problem alone, and is bounded by Lagrangian relaxation, separately for
//     each item at which it may end (opening.go).
//   - The endgame that follows has little room. Small tables bound it with a price on
//     the budget (tables.go), and only the states that they leave open are played out
//     and remembered (endgame.go).
package knapsack

import (
	"context"
	"errors"

	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
)

// Search returns the search, for a run whose model is knapsack interdiction. It ends
// without a proof if the follower's knapsack outgrows its memory.
func Search() method.Method {
	return method.Method{Name: "knapsack search", InTree: true, Solve: solve}
}

func solve(ctx context.Context, run *method.Run) error {
	run.RoundsOutward()
	in := run.Knapsack()
	items := make([]item, len(in.Items))
	for i, it := range in.Items {
		items[i] = item{profit: it.Profit, weight: it.Weight, cost: in.Budget + 1, target: it.Target, lever: it.Lever}
		if it.Lever >= 0 {
			items[i].cost = in.Levers[it.Lever].Cost
		}
	}
	g := newGame(items, in.Budget, in.Capacity)
	s := newSearch(ctx, g)
	s.found = func(blocked, packed []bool) { run.Offer(g.point(in, len(run.Model.Vars), blocked, packed)) }
	s.proved = func(profit int) { run.RaiseBound(in.Constant + in.Unit*float64(profit)) }
	s.suffices = run.Done
	err := s.solve()
	run.Count(s.nodes, 0)
	if errors.Is(err, errTooManyPackings) {
		return nil
	}
	return err
}

// point writes a decision and its reply in the model's variables.
func (g *game) point(in *structure.Knapsack, size int, blocked, packed []bool) []float64 {
	point := make([]float64, size)
	isBlocking, spent := make([]bool, len(in.Levers)), 0
	for i, it := range g.items {
		if packed[i] {
			point[it.target] = 1
		}
		if blocked[i] {
			isBlocking[it.lever], spent = true, spent+it.cost
		}
	}
	for k, sw := range in.Levers {
		if !isBlocking[k] && spent < in.MustSpend && sw.Cost > 0 {
			isBlocking[k], spent = true, spent+sw.Cost
		}
		if isBlocking[k] != sw.Complemented {
			point[sw.Variable] = 1
		}
	}
	return point
}
