package exact

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/probe"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
	"github.com/bilevelc/bilevelc/runtime/internal/num/rational"
)

const unproved = "a follower's reply could be proved best only in floating point"

var (
	errBetter     = errors.New("the follower has a better reply")
	errOverBudget = errors.New("the work for rational arithmetic is spent")
)

// contest is the problem of a follower with integer variables, to minimize, and the value of the reply that it has to beat.
// The tree searches its nearest floats with safe bounds, and whatever comes close to that value is decided in rationals.
type contest struct {
	*checker
	*problem
	toBeat rational.Q
	// margin is far more than the floats of the problem and its bounds are off by.
	margin float64
}

// proveBest returns Optimal if a follower has no better reply than its values, and Infeasible if it has.
func (c *checker) proveBest(level *ir.Level) (_ rational.Status, doubt string) {
	t := &contest{checker: c, problem: c.newProblem(level)}
	var values []rational.Q
	var reply []float64
	for _, v := range level.Vars {
		values, reply = append(values, c.values[v]), append(reply, c.values[v].Float())
	}
	t.toBeat, t.margin = rational.Dot(t.lp.Costs, values), ir.FeasibilityTol*(1+num.Size(t.floats.Objective.Expr, reply))
	ledger := &mip.Ledger{}
	var result mip.Result
	var err error
	if t.isWhole {
		if result, err = c.engine.Exact(ledger).Solve(c.ctx, &t.floats, mip.Limits{Start: reply}); err == nil && result.Point != nil && result.Objective < t.toBeat.Float() {
			_, err = t.decide(result.Point, result.Point, result.Point)
		}
	} else {
		cutoff, shrunk := t.toBeat.Float()+t.margin, probe.Shrink(&t.floats)
		if step := probe.Step(&t.floats); step > 4*t.margin && t.hasWholeData() && math.Mod(t.toBeat.Float(), step) == 0 {
			cutoff -= step
		}
		if shrunk != &t.floats {
			ledger.Note(unproved)
		}
		result, err = c.engine.Exact(ledger).Search(c.ctx, shrunk, tree.Config{Handlers: func() []tree.Handler { return []tree.Handler{t} }}, mip.Limits{Cutoff: &cutoff})
	}
	isProved := result.Status == mip.Infeasible
	if t.isWhole {
		isProved = result.Status == mip.Optimal && result.Bound > t.toBeat.Float()-1
	}
	switch {
	case errors.Is(err, errBetter):
		plainStep := rational.Whole(1).Div(rational.Whole(10_000))
		// A price with many digits may have just missed the tie that it stands for.
		c.isGuess = c.isGuess || slices.ContainsFunc(analysis.Inputs(c.model, level), func(v int) bool {
			return c.values[v].GCD(plainStep).Cmp(plainStep) != 0
		})
		return rational.Infeasible, ""
	case err != nil || !isProved:
		return rational.Unfinished, unproved
	}
	return rational.Optimal, ledger.Reason()
}

// hasWholeData reports whether all numbers of the contest are whole, so that its floats are exact.
func (t *contest) hasWholeData() bool {
	isInexact := func(q *rational.Q) bool { return q != nil && q.Cmp(rational.Exactly(math.Trunc(q.Float()))) != 0 }
	hasInexact := func(terms []rational.Term) bool {
		return slices.ContainsFunc(terms, func(term rational.Term) bool { return isInexact(&term.Coef) })
	}
	return !isInexact(&t.toBeat) && !hasInexact(t.lp.Costs) && !slices.ContainsFunc(t.lp.Rows, hasInexact) &&
		!slices.ContainsFunc(t.lp.Ranges, func(r rational.Range) bool { return isInexact(r.Lower) || isInexact(r.Upper) })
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
