// Package exact checks a point in rational arithmetic, for a model whose followers are linear or convex
// quadratic in their own variables. It reads the model as written. Solves in floating point only say where to look.
package exact

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/engine"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
	"github.com/bilevelc/bilevelc/runtime/internal/num/rational"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// rationalWork limits one check, since the fractions of a large dense model grow to thousands of digits.
const rationalWork = 400 * work.Millisecond

// The reasons why a point is neither confirmed nor refuted.
const (
	notLinear = "the model has nonlinear terms, which are checked in floating point"
	tooLarge  = "the model is too large to be checked in rational arithmetic"
	longData  = "the point holds only within the rounding errors of the data"
	heldFirst = "a continuous variable in a product or a price could not be given an exact value"
)

// Outcome is what the check has shown. With neither a point nor a doubt, it has refuted the given one:
// no bilevel-feasible point has its integers and lies near it.
type Outcome struct {
	// Point is the nearest floats to a bilevel-feasible point with the given integers.
	Point []float64
	// Objective is the leader's there, but for its calls.
	Objective float64
	// IsNear says that it lies within rounding distance of the given one.
	IsNear bool
	// IsStationary says that its replies only meet the optimality conditions, which does not make them best.
	IsStationary bool
	// Doubt says why the check could not tell.
	Doubt string
}

// Reach is how far a continuous value may move to make up for a solver's rounding.
func Reach(value float64) float64 { return num.Reach + ir.FeasibilityTol*math.Abs(value) }

type checker struct {
	ctx    context.Context
	engine *engine.Engine
	model  *ir.Bilevel
	given  []float64
	// held marks the variables that keep their values, and isGuess says that one of them is continuous.
	held    []bool
	values  []rational.Q
	isGuess bool
	budget  int
}

// Check looks for an exactly bilevel-feasible point with the integers of a given one, near it if there is one there.
func Check(ctx context.Context, e *engine.Engine, model *ir.Bilevel, point []float64) Outcome {
	if !takes(model) {
		return Outcome{Doubt: notLinear}
	}
	c := &checker{ctx: ctx, engine: e, model: model, given: point, held: make([]bool, len(point)), values: make([]rational.Q, len(point)), budget: rationalWork}
	if !c.hold() {
		return Outcome{}
	}
	status, outcome := c.findPoint()
	if status == rational.Optimal && !Applies(model) {
		outcome.IsStationary, outcome.Doubt = true, notLinear
	} else if status == rational.Optimal {
		for k := range model.Followers {
			if status == rational.Optimal && isDiscrete(model, &model.Followers[k]) {
				var doubt string
				status, doubt = c.proveBest(&model.Followers[k])
				outcome.Doubt = cmp.Or(outcome.Doubt, doubt)
			}
		}
	}
	switch {
	case status == rational.Optimal:
		return outcome
	case outcome.Doubt != "":
		return Outcome{Doubt: outcome.Doubt}
	case status == rational.Unfinished:
		return Outcome{Doubt: tooLarge}
	case c.isGuess:
		return Outcome{Doubt: heldFirst}
	case !HasShortData(model):
		return Outcome{Doubt: longData}
	}
	return Outcome{}
}

// Applies reports whether the check can decide: each follower's objective is linear in its own variables,
// or convex in continuous ones, beside what takes needs.
func Applies(model *ir.Bilevel) bool {
	return takes(model) && !slices.ContainsFunc(model.Followers, func(level ir.Level) bool {
		owns := analysis.Owns(model, &level)
		objective, _ := level.Objective.Expr.Split(owns)
		return bends(objective, owns) && (isDiscrete(model, &level) || !analysis.Curvature(objective.Scaled(level.Objective.Sign()), model.Vars, owns).Convex)
	})
}

// takes reports whether the followers' objectives and all constraints are polynomials, and the followers'
// constraints linear in their own variables. Each best reply then meets the optimality conditions.
func takes(model *ir.Bilevel) bool {
	hasCalls := func(row ir.Row) bool { return len(row.Expr.Calls) > 0 }
	for k := range model.Followers {
		level := &model.Followers[k]
		owns := analysis.Owns(model, level)
		if (ir.Expr{Calls: level.Objective.Expr.Calls}).Uses(owns) || slices.ContainsFunc(level.Rows, func(row ir.Row) bool { return hasCalls(row) || bends(row.Expr, owns) }) {
			return false
		}
	}
	return !slices.ContainsFunc(model.Leader.Rows, hasCalls) &&
		!slices.ContainsFunc(model.Prices, func(p ir.Price) bool { return isDiscrete(model, &model.Followers[p.Follower]) })
}

func bends(e ir.Expr, owns func(v int) bool) bool {
	return slices.ContainsFunc(e.Quadratic, func(q ir.Product) bool { return owns(q.I) && owns(q.J) })
}

// isCurved reports whether a follower is quadratic in its own variables.
func isCurved(model *ir.Bilevel) bool {
	return slices.ContainsFunc(model.Followers, func(level ir.Level) bool { return bends(level.Objective.Expr, analysis.Owns(model, &level)) })
}

// HasShortData reports whether each number of a model's polynomials leaves no doubt about what it stands for.
func HasShortData(model *ir.Bilevel) bool {
	isLong := func(numbers ...float64) bool {
		return slices.ContainsFunc(numbers, func(x float64) bool { return !rational.IsShort(x) })
	}
	hasLong := func(e ir.Expr) bool {
		return slices.ContainsFunc(e.Linear, func(t ir.Term) bool { return isLong(t.Coef) }) ||
			slices.ContainsFunc(e.Quadratic, func(q ir.Product) bool { return isLong(q.Coef) })
	}
	return !isLong(model.Leader.Objective.Expr.Constant) && !slices.ContainsFunc(model.Vars, func(v ir.Var) bool { return isLong(v.Lower, v.Upper) }) &&
		!slices.ContainsFunc(append([]ir.Level{model.Leader}, model.Followers...), func(level ir.Level) bool {
			return hasLong(level.Objective.Expr) || slices.ContainsFunc(level.Rows, func(row ir.Row) bool { return hasLong(row.Expr) || isLong(row.Lower, row.Upper) })
		})
}

func isDiscrete(model *ir.Bilevel, level *ir.Level) bool {
	return slices.ContainsFunc(level.Vars, func(v int) bool { return model.Vars[v].Integer })
}

// hold fixes the integers, and one factor of each product in a row, so that the rows are linear. It reports whether the integers are whole.
func (c *checker) hold() bool {
	for j, v := range c.model.Vars {
		switch whole := math.Round(c.given[j]); {
		case math.IsNaN(whole) || math.IsInf(whole, 0) || v.Integer && math.Abs(whole-c.given[j]) > num.Reach:
			return false
		case v.Integer:
			c.held[j], c.values[j] = true, rational.Exactly(whole)
		case v.Lower == v.Upper:
			c.held[j], c.values[j] = true, rational.Read(v.Lower)
		}
	}
	guess := func(v int) {
		if !c.held[v] {
			c.held[v], c.values[v], c.isGuess = true, rational.Near(c.given[v]), true
		}
	}
	for k := range c.model.Followers {
		level := &c.model.Followers[k]
		owns := analysis.Owns(c.model, level)
		for _, row := range level.Rows {
			for _, q := range row.Expr.Quadratic {
				// A multiplier will stand beside the factor that is not the follower's.
				if owns(q.I) || !owns(q.J) && c.held[q.J] {
					guess(q.J)
				} else {
					guess(q.I)
				}
			}
		}
	}
	for _, row := range c.model.Leader.Rows {
		for _, q := range row.Expr.Quadratic {
			if !c.held[q.J] {
				guess(q.I)
			}
		}
	}
	return true
}

// linear returns the terms and the constant of a polynomial in which some variables, and a factor of each product, have their values.
func (c *checker) linear(e ir.Expr, isFixed func(v int) bool) (terms []rational.Term, constant rational.Q) {
	constant = rational.Read(e.Constant)
	add := func(v int, coef float64, factor rational.Q) {
		switch {
		case factor.IsZero():
		case !isFixed(v):
			terms = append(terms, rational.Term{Var: v, Coef: rational.Read(coef).Mul(factor)})
		case !c.values[v].IsZero():
			constant = constant.Add(rational.Read(coef).Mul(factor).Mul(c.values[v]))
		}
	}
	for _, t := range e.Linear {
		add(t.Var, t.Coef, rational.Whole(1))
	}
	for _, q := range e.Quadratic {
		if isFixed(q.I) {
			add(q.J, q.Coef, c.values[q.I])
		} else {
			add(q.I, q.Coef, c.values[q.J])
		}
	}
	return rational.Merged(terms), constant
}

// linearRow is linear for a row, with the constant moved to its sides.
func (c *checker) linearRow(row ir.Row, isFixed func(v int) bool) ([]rational.Term, rational.Range) {
	terms, constant := c.linear(row.Expr, isFixed)
	return terms, rational.Between(row.Lower, row.Upper, rational.Read).Map(func(side rational.Q) rational.Q { return side.Sub(constant) })
}
