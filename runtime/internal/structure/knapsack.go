package structure

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

// MaxTotal limits the sums of the profits, the weights and the costs, so that states fit 32 bits.
const MaxTotal = 1 << 29

// Knapsack is a model that is knapsack interdiction.
type Knapsack struct {
	Items  []Item
	Levers []Lever
	// The leader spends from MustSpend to Budget, and the follower packs up to Capacity.
	MustSpend, Budget, Capacity int
	// The leader's objective is Constant + Unit·profit.
	Constant, Unit float64
}

// Item is the follower's variable Target. Lever indexes Knapsack.Levers, and is −1 if nothing blocks it.
type Item struct{ Profit, Weight, Target, Lever int }

// Lever is a leader variable, which blocks one item where it is 1, or if complemented 0.
type Lever struct {
	Variable, Cost int
	Complemented   bool
}

// findKnapsack recognizes knapsack interdiction, whatever the
// order, sign and scale of its rows: all variables are binary, each of the leader's
// blocks one of the follower's, each level has one more row that can bind, and the
// leader minimizes the follower's profit.
func findKnapsack(model *ir.Bilevel, found *analysis.Interdiction) *Knapsack {
	if found == nil || len(found.Blocks) != len(model.Leader.Vars) || !allBinary(model.Vars, found.Blocks) {
		return nil
	}
	packer, size := &model.Followers[0], len(model.Vars)
	factor, ok := num.Multiple(model.Leader.Objective.Expr, packer.Objective.Expr)
	if !ok || factor >= 0 {
		return nil
	}
	in := &Knapsack{Constant: model.Leader.Objective.Expr.Constant, Unit: -factor}
	complemented, leverOf := make([]bool, size), make([]int, size)
	for k, b := range found.Blocks {
		if leverOf[b.Switch] != 0 || leverOf[b.Target] != 0 {
			return nil
		}
		complemented[b.Switch], leverOf[b.Switch], leverOf[b.Target] = b.Complemented, k+1, k+1
	}
	var own []ir.Row
	for _, i := range found.Rows {
		own = append(own, packer.Rows[i])
	}
	capacity, fits := onlyKnapsack(own, complemented)
	budget, affords := onlyKnapsack(model.Leader.Rows, complemented)
	profits, whole := wholeCoefficients(packer.Objective.Expr.Scaled(-1), size)
	if !fits || !affords || !whole || capacity.least > 0 {
		return nil
	}
	if budget.least > 0 && !budget.isCardinality() {
		return nil
	}
	in.MustSpend, in.Budget, in.Capacity = budget.least, budget.most, capacity.most
	for _, b := range found.Blocks {
		in.Levers = append(in.Levers, Lever{Variable: b.Switch, Cost: budget.sizes[b.Switch], Complemented: b.Complemented})
	}
	for _, v := range packer.Vars {
		if budget.sizes[v] != 0 {
			return nil
		}
		in.Items = append(in.Items, Item{Profit: profits[v], Weight: capacity.sizes[v], Target: v, Lever: leverOf[v] - 1})
	}
	return in
}

// allBinary reports whether each variable ranges over 0 and 1, by its bounds or by its block.
func allBinary(vars []ir.Var, blocks []analysis.Block) bool {
	vars = slices.Clone(vars)
	for _, b := range blocks {
		vars[b.Target].Upper = b.Upper
	}
	return !slices.ContainsFunc(vars, func(v ir.Var) bool { return !v.Integer || v.Lower != 0 || v.Upper != 1 })
}

// knapsackRow is least ≤ Σ sizes[v]·x[v] ≤ most, with no negative size.
type knapsackRow struct {
	sizes       []int
	least, most int
}

// isCardinality reports whether all sizes are 0 or 1. The lower side is then no
// obstacle, since a further block never harms the leader.
func (k knapsackRow) isCardinality() bool {
	for _, size := range k.sizes {
		if size > 1 {
			return false
		}
	}
	return true
}

// onlyKnapsack reads the one row that can bind, with the complemented variables replaced by 1 − x.
func onlyKnapsack(rows []ir.Row, complemented []bool) (knapsackRow, bool) {
	only, count := knapsackRow{sizes: make([]int, len(complemented))}, 0
	for _, row := range rows {
		if !row.Expr.IsLinear() {
			return only, false
		}
		if canBind(row) {
			var ok bool
			if only, ok = asKnapsack(row, complemented); !ok {
				return only, false
			}
			count++
		}
	}
	return only, count <= 1
}

func canBind(row ir.Row) bool {
	least, most := row.Expr.Constant, row.Expr.Constant
	for _, t := range row.Expr.Linear {
		least, most = least+min(t.Coef, 0), most+max(t.Coef, 0)
	}
	return least < row.Lower || most > row.Upper
}

func asKnapsack(row ir.Row, complemented []bool) (knapsackRow, bool) {
	row = row.Substitute(func(v int) ir.Expr {
		if complemented[v] {
			return ir.Const(1).Minus(ir.Variable(v))
		}
		return ir.Variable(v)
	})
	if len(row.Expr.Linear) > 0 && row.Expr.Linear[0].Coef < 0 {
		row = ir.Between(-row.Upper, row.Expr.Scaled(-1), -row.Lower)
	}
	sizes, ok := wholeCoefficients(row.Expr, len(complemented))
	k, total := knapsackRow{sizes: sizes}, 0
	for _, size := range sizes {
		ok, total = ok && size >= 0, total+size
	}
	least, most := math.Ceil(max(row.Lower, 0)), math.Floor(min(row.Upper, float64(total)))
	if !ok || !(least <= most) {
		return k, false
	}
	k.least, k.most = int(least), int(most)
	return k, true
}

func wholeCoefficients(e ir.Expr, size int) ([]int, bool) {
	coefficients, total := make([]int, size), 0.0
	for _, t := range e.Linear {
		if total += math.Abs(t.Coef); t.Coef != math.Trunc(t.Coef) || total >= MaxTotal {
			return nil, false
		}
		coefficients[t.Var] = int(t.Coef)
	}
	return coefficients, true
}
