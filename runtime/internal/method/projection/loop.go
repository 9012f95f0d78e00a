package projection

import (
	"context"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/check"
	"github.com/bilevelc/bilevelc/runtime/internal/follower"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// replyKey names some values of a point for one follower.
type replyKey struct {
	follower int
	values   string
}

// cutLoop is the memory of Algorithm 2.
type cutLoop struct {
	*master
	// active is Yᴸ of the plain algorithm: the variable ψ of each integer reply. seen counts them otherwise.
	active, seen map[replyKey]int
	// answered holds the decisions whose replies are in the master.
	answered map[replyKey]bool
}

// iterate is Algorithm 2. It runs until the bounds meet, or for as long as goOn says.
func (m *master) iterate(ctx context.Context, goOn func() bool) error {
	run, l := m.run, cutLoop{m, map[replyKey]int{}, map[replyKey]int{}, map[replyKey]bool{}}
	return run.Generate(ctx, method.Master{Problem: m.Problem, Separate: func(ctx context.Context, result mip.Result) (bool, error) {
		if result.Status == mip.Unbounded {
			return false, m.refuseUnbounded()
		}
		point := check.Snap(run.Model, result.Point)
		reply, err := run.Settle(ctx, point) // (FO) and (BF)
		if err == nil && !run.Done() && m.passes(point, reply) {
			run.Offer(point)
		}
		if err != nil || run.Done() {
			return false, err
		}
		added, err := l.addPackages(ctx, point, reply)
		if err != nil || !added {
			// The master has returned to a decision that its rows should have settled.
			run.LeaveOpen(result.Bound)
		}
		return added && goOn(), err
	}})
}

func (m *master) refuseUnbounded() error {
	if err := m.run.NeedBounded(m.Problem.Vars, m.run.Model.Leader.Vars); err != nil {
		return err
	}
	return mip.ErrNumerical
}

// addPackages adds the rows for each follower's reply, and reports whether any is new.
func (l *cutLoop) addPackages(ctx context.Context, point []float64, reply follower.Reply) (added bool, err error) {
	if reply.Status != mip.Optimal {
		return false, nil
	}
	model := l.run.Model
	for k := range model.Followers {
		decision := replyKey{k, follower.Key(analysis.Inputs(model, &model.Followers[k]), point)}
		if l.answered[decision] {
			continue
		}
		l.answered[decision], added = true, true
		l.run.Count(0, 1)
		if l.run.Setting(algorithm) == plain {
			err = l.addPlain(ctx, k, reply.Point)
		} else {
			err = l.addExact(k, reply.Point)
		}
		if err != nil {
			return false, err
		}
	}
	return added, nil
}

func (l *cutLoop) integerReply(k int, point []float64) (key replyKey, hasContinuous bool) {
	own := l.run.Model.Followers[k].Vars
	integers := slices.DeleteFunc(slices.Clone(own), func(v int) bool { return !l.Problem.Vars[v].Integer })
	return replyKey{k, follower.Key(integers, point)}, len(integers) < len(own)
}

// dualFrom is how often an integer reply comes before it gets a dual package, whose
// unbounded multipliers are harder on a solver than a few packages of whole replies.
const dualFrom = 4

// addExact adds the package of the whole reply. If its integer part keeps coming
// with other continuous ones, the dual package deals with all of these at once.
func (l *cutLoop) addExact(k int, reply []float64) error {
	if err := l.Add(l.Package(k, reply)); err != nil {
		return err
	}
	key, hasContinuous := l.integerReply(k, reply)
	if l.seen[key]++; l.seen[key] != dualFrom || !hasContinuous || !l.suitsDual(k) {
		return nil
	}
	return l.AddDual(k, reply)
}

// suitsDual reports whether a follower's dual package needs no Slater point, and
// leaves no product with an unbounded multiplier that indicators cannot write.
func (l *cutLoop) suitsDual(k int) bool {
	if target := l.run.Target; target != nil && !target.Indicators {
		return false
	}
	model := l.run.Model
	leads := analysis.Owns(model, &model.Leader)
	isBent := func(row ir.Row) bool { return len(row.Expr.Calls) > 0 || degree(row.Expr, leads) > 1 }
	return l.IsLinearlyConstrained(k) && !slices.ContainsFunc(model.Followers[k].Rows, isBent) && l.CheckSmooth(k) == nil
}

// addPlain is lines 16 to 22 of Algorithm 2.
func (l *cutLoop) addPlain(ctx context.Context, k int, reply []float64) (err error) {
	key, _ := l.integerReply(k, reply)
	if _, known := l.active[key]; !known {
		if l.active[key], err = l.AddPlain(k, reply); err != nil {
			return err
		}
	}
	if l.IsLinearlyConstrained(k) || l.hasSlaterPoint(ctx, k, reply) {
		return l.Force(k, l.active[key], reply)
	}
	// There may be no multiplier here, and forcing the package would cut the decision off.
	return l.Add(l.Package(k, reply))
}

// slaterSlack is a slack that no tolerance can feign.
const slaterSlack = 100 * ir.FeasibilityTol

// hasSlaterPoint reports whether the integer part of a reply is proved to have a
// continuous one with slack in every nonlinear row.
func (l *cutLoop) hasSlaterPoint(ctx context.Context, k int, reply []float64) bool {
	level := l.run.Model.Followers[k]
	level.Vars = slices.DeleteFunc(slices.Clone(level.Vars), func(v int) bool { return l.Problem.Vars[v].Integer })
	problem := mip.Restrict(l.run.Model.Vars, &level, reply)
	problem.Objective = ir.Objective{}
	for i := range problem.Rows {
		if row := &problem.Rows[i]; !row.Expr.IsLinear() {
			row.Lower, row.Upper = row.Lower+slaterSlack, row.Upper-slaterSlack
		}
	}
	result, err := l.run.Engine.Solve(ctx, problem, mip.Limits{First: true})
	return err == nil && result.Point != nil
}
