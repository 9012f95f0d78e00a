package exact

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/runtime/internal/num/rational"
)

// Solution is the end of a search in rational arithmetic.
type Solution struct {
	// Outcome has the best point below the cutoff, if there is one. IsComplete says that there is no better.
	Outcome
	IsComplete bool
}

// bilevel is a branch-and-bound over the model as written. A follower that sees only integers is solved once
// they are whole, and held to its value once they are fixed. Any other is replaced by its optimality conditions.
type bilevel struct {
	*checker
	conditions *conditions
	// solved lists the followers of the first kind, with their inputs.
	solved []*ir.Level
	inputs [][]int
	// continuous lists the others, and factors the integers that are held while the rest is searched.
	continuous, factors, integers []int
	cutoff                        *rational.Q
	best                          []rational.Q
}

// Solve finds the best point whose objective, as one to minimize, is below a cutoff. It uses no tolerance and no pass over the model,
// and suits only small ones. It gives up at a limit on its work, and where the leader or a constraint multiplies two continuous variables.
func Solve(ctx context.Context, model *ir.Bilevel, cutoff float64, budget int) Solution {
	n, relaxation := len(model.Vars), reformulations.HighPoint(model)
	factors, areInteger := integerFactors(model, relaxation)
	if n == 0 || !areInteger || !Applies(model) || isCurved(model) || !HasShortData(model) {
		return Solution{}
	}
	b := &bilevel{checker: &checker{ctx: ctx, model: model, held: make([]bool, n), values: make([]rational.Q, n), budget: budget}, factors: factors}
	leads := analysis.Owns(model, &model.Leader)
	for k := range model.Followers {
		level := &model.Followers[k]
		switch inputs := analysis.Inputs(model, level); {
		case len(b.pricesOf(k)) == 0 && !slices.ContainsFunc(inputs, func(v int) bool { return !model.Vars[v].Integer || !leads(v) }):
			b.solved, b.inputs = append(b.solved, level), append(b.inputs, inputs)
		case isDiscrete(model, level) || slices.ContainsFunc(factors, analysis.Owns(model, level)):
			return Solution{}
		default:
			b.continuous = append(b.continuous, k)
		}
	}
	for j, v := range model.Vars {
		if v.Integer {
			b.integers = append(b.integers, j)
		}
	}
	if !math.IsInf(cutoff, 1) {
		b.cutoff = new(rational.Exactly(cutoff))
	}
	var solution Solution
	if len(factors) == 0 {
		solution.IsComplete = b.searchLinear()
	} else {
		solution.IsComplete = b.searchFactors(relaxation)
	}
	if b.best != nil {
		solution.Outcome = b.outcomeOf(b.best)
	}
	return solution
}

// integerFactors returns integer variables whose values make a high-point relaxation linear, if there are such. It prefers the leader's.
func integerFactors(model *ir.Bilevel, relaxation *ir.Problem) (factors []int, ok bool) {
	products, leads := slices.Clone(relaxation.Objective.Expr.Quadratic), analysis.Owns(model, &model.Leader)
	for _, row := range relaxation.Rows {
		products = append(products, row.Expr.Quadratic...)
	}
	for _, q := range products {
		factor := q.I
		if !model.Vars[factor].Integer || model.Vars[q.J].Integer && leads(q.J) {
			factor = q.J
		}
		if factors = append(factors, factor); !model.Vars[factor].Integer {
			return nil, false
		}
	}
	slices.Sort(factors)
	return slices.Compact(factors), len(relaxation.Objective.Expr.Calls) == 0
}

// searchFactors goes through the values of the factors that the linear rows allow, and searches the linear model of each.
func (b *bilevel) searchFactors(relaxation *ir.Problem) bool {
	var lp rational.LP
	for _, v := range relaxation.Vars {
		lp.Ranges = append(lp.Ranges, rational.Between(v.Lower, v.Upper, rational.Read))
	}
	for _, row := range relaxation.Rows {
		if row.Expr.IsLinear() {
			terms, sides := b.linearRow(row, func(int) bool { return false })
			lp.Rows, lp.Ranges = append(lp.Rows, terms), append(lp.Ranges, sides)
		}
	}
	return (&branching{checker: b.checker, integers: b.factors, enforce: func(lp rational.LP, values []rational.Q) ([]rational.LP, rational.Status) {
		for _, v := range b.factors {
			if b.held[v], b.values[v] = true, values[v]; !lp.Ranges[v].IsPoint() {
				return b.split(lp, v), rational.Infeasible
			}
		}
		if !b.searchLinear() {
			return nil, rational.Unfinished
		}
		return nil, rational.Infeasible
	}}).run(lp)
}

// searchLinear reports whether it has searched all of the model that the held values leave.
func (b *bilevel) searchLinear() bool {
	s, isWithin := b.build(b.continuous)
	if b.conditions = s; !isWithin {
		return true
	}
	objective := b.model.Leader.Objective
	costs, constant := b.linear(objective.Expr.Scaled(objective.Sign()), func(v int) bool { return b.held[v] })
	t := &branching{checker: b.checker, integers: b.integers, enforce: b.enforce}
	if b.cutoff != nil {
		t.cutoff = new(b.cutoff.Sub(constant))
	}
	isComplete := t.run(rational.LP{Ranges: slices.Concat(s.columns, s.sides), Rows: s.rows, Costs: costs})
	if t.best != nil {
		b.best, b.cutoff = t.best[:len(b.held)], new(t.cutoff.Add(constant))
	}
	return isComplete
}

// enforce returns what takes the place of a node whose optimum is whole but not bilevel feasible. Values are nil for an unbounded node.
func (b *bilevel) enforce(lp rational.LP, values []rational.Q) (children []rational.LP, verdict rational.Status) {
	for k, level := range b.solved {
		if children, verdict = b.holdToValue(lp, values, level, b.inputs[k]); verdict != rational.Optimal {
			return children, verdict
		}
	}
	for _, choices := range b.conditions.choices(lp.Ranges, values) {
		children = append(children, narrowed(lp, choices.variable, choices.within))
	}
	if children != nil {
		return children, rational.Infeasible
	}
	return nil, rational.Optimal
}

// holdToValue is enforce for one follower that is solved.
func (b *bilevel) holdToValue(lp rational.LP, values []rational.Q, level *ir.Level, inputs []int) ([]rational.LP, rational.Status) {
	open := slices.IndexFunc(inputs, func(v int) bool { return !lp.Ranges[v].IsPoint() })
	for _, v := range inputs {
		if b.values[v] = *cmp.Or(lp.Ranges[v].Lower, lp.Ranges[v].Upper, &rational.Q{}); values != nil {
			b.values[v] = values[v]
		}
	}
	if values == nil && open >= 0 {
		return b.split(lp, inputs[open]), rational.Infeasible
	}
	own := b.newProblem(level)
	replies := &branching{checker: b.checker, integers: own.integers}
	switch isComplete := replies.run(own.lp); {
	case !isComplete && (own.integers != nil || b.budget < 0):
		return nil, rational.Unfinished
	case isComplete && replies.best != nil:
		row, limit := slices.Clone(own.lp.Costs), rational.Range{Upper: replies.cutoff}
		for i, t := range row {
			row[i].Var = level.Vars[t.Var]
		}
		isHeld := slices.ContainsFunc(lp.Rows[len(b.conditions.rows):], func(other []rational.Term) bool {
			return slices.EqualFunc(row, other, func(a, b rational.Term) bool { return a.Var == b.Var })
		})
		if isHeld || values != nil && limit.Outside(rational.Dot(row, values)) == 0 {
			return nil, rational.Optimal
		}
		if open < 0 {
			lp.Rows, lp.Ranges = append(slices.Clip(lp.Rows), row), append(slices.Clip(lp.Ranges), limit)
			return []rational.LP{lp}, rational.Infeasible
		}
	}
	if open < 0 {
		return nil, rational.Infeasible // the follower has no best reply
	}
	return b.split(lp, inputs[open]), rational.Infeasible
}

// split parts an integer variable's present value from those below and above it.
func (b *bilevel) split(lp rational.LP, v int) []rational.LP {
	value, one := b.values[v], rational.Whole(1)
	return []rational.LP{
		narrowed(lp, v, rational.Range{Lower: &value, Upper: &value}),
		narrowed(lp, v, rational.Range{Upper: new(value.Sub(one))}), narrowed(lp, v, rational.Range{Lower: new(value.Add(one))}),
	}
}
