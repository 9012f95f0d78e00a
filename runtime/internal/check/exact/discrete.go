package exact

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
	"github.com/bilevelc/bilevelc/runtime/internal/num/rational"
)

// largestWhole is the largest coefficient that a sum over integers is scaled up to. Beyond it, an LP could not tell its values apart.
const largestWhole = 1e9

const unproved = "a follower's reply could be proved best only in floating point"

var (
	errBetter     = errors.New("the follower has a better reply")
	errOverBudget = errors.New("the work for rational arithmetic is spent")
)

// contest is the problem of a follower with integer variables, to minimize, and the value of the reply that it has to beat.
// The tree searches its nearest floats with safe bounds, and whatever comes close to that value is decided in rationals.
type contest struct {
	*checker
	lp       rational.LP
	problem  ir.Problem
	integers []int
	toBeat   rational.Q
	// margin is far more than the floats of the problem and its bounds are off by.
	margin float64
}

// proveBest returns Optimal if a follower has no better reply than its values, and Infeasible if it has.
func (c *checker) proveBest(level *ir.Level) (_ rational.Status, doubt string) {
	t, reply, isWhole := c.newContest(level)
	ledger := &mip.Ledger{}
	var result mip.Result
	var err error
	if isWhole {
		if result, err = c.engine.Exact(ledger).Solve(c.ctx, &t.problem, mip.Limits{Start: reply}); err == nil && result.Point != nil && result.Objective < t.toBeat.Float() {
			_, err = t.decide(result.Point, result.Point, result.Point)
		}
	} else {
		result, err = c.engine.Exact(ledger).Search(c.ctx, &t.problem, tree.Config{Handlers: func() []tree.Handler { return []tree.Handler{t} }},
			mip.Limits{Cutoff: new(t.toBeat.Float() + t.margin)})
	}
	switch {
	case errors.Is(err, errBetter):
		// Another exact value of a continuous input might have kept the tie.
		c.isGuess = c.isGuess || slices.ContainsFunc(analysis.Inputs(c.model, level), func(v int) bool { return !c.held[v] })
		return rational.Infeasible, ""
	case err != nil || !(isWhole && result.Status == mip.Optimal && result.Bound > t.toBeat.Float()-1 || !isWhole && result.Status == mip.Infeasible):
		return rational.Unfinished, unproved
	}
	return rational.Optimal, ledger.Reason()
}

// newContest also returns the reply, and whether the objective is a sum of whole multiples of integers.
func (c *checker) newContest(level *ir.Level) (t *contest, reply []float64, isWhole bool) {
	t = &contest{checker: c}
	owns := analysis.Owns(c.model, level)
	isOther := func(v int) bool { return !owns(v) }
	var values []rational.Q
	for k, v := range level.Vars {
		x := c.model.Vars[v]
		bounds := rational.Between(x.Lower, x.Upper, rational.Read)
		if x.Integer {
			bounds, t.integers = bounds.Inward(), append(t.integers, k)
		}
		x.Lower, x.Upper = bounds.Floats()
		t.lp.Ranges, t.problem.Vars = append(t.lp.Ranges, bounds), append(t.problem.Vars, x)
		values, reply = append(values, c.values[v]), append(reply, c.values[v].Float())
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
		t.lp.Rows, t.lp.Ranges, t.problem.Rows = append(t.lp.Rows, terms), append(t.lp.Ranges, sides), append(t.problem.Rows, ir.Between(lower, floats, upper))
	}
	t.lp.Costs, _ = c.linear(level.Objective.Expr, isOther)
	_, t.problem.Objective.Expr, isWhole = scale(t.lp.Costs, level.Objective.Sign())
	t.toBeat, t.margin = rational.Dot(t.lp.Costs, values), ir.FeasibilityTol*(1+num.Size(t.problem.Objective.Expr, reply))
	return t, reply, isWhole
}

// decide solves the LP in which the integers lie within some bounds, and reports whether it has nothing
// better than the reply. It fails with errBetter if its optimum is a better reply.
func (t *contest) decide(start, lower, upper []float64) (isBeaten bool, err error) {
	lp := t.lp
	lp.Ranges = slices.Clone(lp.Ranges)
	for _, j := range t.integers {
		lp.Ranges[j] = rational.Between(lower[j], upper[j], rational.Exactly)
	}
	switch status, values := lp.Solve(t.ctx, start, nil, &t.budget); {
	case status == rational.Unfinished:
		return false, errOverBudget
	case status == rational.Unbounded:
		return false, nil
	case status == rational.Infeasible || rational.Dot(lp.Costs, values).Cmp(t.toBeat) >= 0:
		return true, nil
	case !slices.ContainsFunc(t.integers, func(j int) bool { return values[j].Floor().Cmp(values[j]) != 0 }):
		return false, errBetter
	}
	return false, nil
}

// Check takes no point, since one within a tolerance proves nothing.
func (t *contest) Check(context.Context, []float64) (bool, error) { return false, nil }

// Separate closes a node that only ties with the reply, however many such replies it holds.
func (t *contest) Separate(_ context.Context, node *tree.Node) error {
	if node.Objective() < t.toBeat.Float()-t.margin {
		return nil
	}
	lower, upper := node.Bounds()
	isBeaten, err := t.decide(node.Point(), lower, upper)
	if isBeaten {
		node.Prune()
	}
	return err
}

// Enforce decides a node whose point is whole. If that leaves it open, the tree branches.
func (t *contest) Enforce(_ context.Context, node *tree.Node) (bool, error) {
	if _, err := t.decide(node.Point(), node.Point(), node.Point()); err != nil {
		return false, err
	}
	lower, upper := node.Bounds()
	isBeaten, err := t.decide(node.Point(), lower, upper)
	if isBeaten {
		node.Prune()
	}
	return false, err
}
