package exact

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/num/rational"
)

// largestWhole is the largest coefficient that a sum over integers is scaled up to. Beyond it, an LP could not tell its values apart.
const largestWhole = 1e9

// problem is a follower's, to minimize, in its own numbering.
type problem struct {
	lp       rational.LP
	integers []int
	// floats has the nearest floats to its numbers.
	floats ir.Problem
	// isWhole says that the objective is a sum of whole multiples of integers.
	isWhole bool
}

// newProblem returns a follower's problem at the values of all other variables.
func (c *checker) newProblem(level *ir.Level) *problem {
	p := &problem{}
	owns := analysis.Owns(c.model, level)
	isOther := func(v int) bool { return !owns(v) }
	for k, v := range level.Vars {
		x := c.model.Vars[v]
		bounds := rational.Between(x.Lower, x.Upper, rational.Read)
		if x.Integer {
			bounds, p.integers = bounds.Inward(), append(p.integers, k)
		}
		x.Lower, x.Upper = bounds.Floats()
		p.lp.Ranges, p.floats.Vars = append(p.lp.Ranges, bounds), append(p.floats.Vars, x)
	}
	// scale renumbers some terms, and brings them to coprime whole numbers or else to around 1.
	scale := func(terms []rational.Term, sign float64) (factor rational.Q, floats ir.Expr, isWhole bool) {
		step, least, most := rational.Q{}, math.Inf(1), 0.0
		isWhole = !slices.ContainsFunc(terms, func(term rational.Term) bool { return !c.model.Vars[term.Var].Integer })
		for _, term := range terms {
			size := math.Abs(term.Coef.Float())
			if least, most = min(least, size), max(most, size); isWhole {
				step = step.GCD(term.Coef)
				isWhole = most <= largestWhole*step.Float()
			}
		}
		if factor = rational.Read(sign); isWhole && len(terms) > 0 {
			factor = factor.Div(step)
		} else if len(terms) > 0 {
			factor = rational.Exactly(math.Ldexp(sign, -math.Ilogb(min(max(1, least), most))))
		}
		for k, term := range terms {
			terms[k].Var, _ = slices.BinarySearch(level.Vars, term.Var)
			terms[k].Coef = term.Coef.Mul(factor)
			floats.Linear = append(floats.Linear, ir.Term{Var: terms[k].Var, Coef: terms[k].Coef.Float()})
		}
		return factor, floats, isWhole
	}
	for _, row := range level.Rows {
		terms, sides := c.linearRow(row, isOther)
		factor, floats, isWhole := scale(terms, 1)
		if sides = sides.Map(factor.Mul); isWhole {
			sides = sides.Inward()
		}
		lower, upper := sides.Floats()
		p.lp.Rows, p.lp.Ranges, p.floats.Rows = append(p.lp.Rows, terms), append(p.lp.Ranges, sides), append(p.floats.Rows, ir.Between(lower, floats, upper))
	}
	p.lp.Costs, _ = c.linear(level.Objective.Expr, isOther)
	_, p.floats.Objective.Expr, p.isWhole = scale(p.lp.Costs, level.Objective.Sign())
	return p
}
