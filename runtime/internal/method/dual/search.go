package dual

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations/dual"
	"github.com/bilevelc/bilevelc/runtime/internal/check"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

// search solves one master, and passes on what it finds. The tree calls it from one thread at a time.
type search struct {
	run  *method.Run
	step float64
	// flows, if set, finds replies quicker than the follower's own LP.
	flows *relaxation
	// limit is the value up to which the master is exact.
	limit float64
	// kept lists the master's variables that the solver sees, and rest has the values of the others.
	kept        []int
	rest        []float64
	nodes, cuts int
	err         error
}

func (s *search) solve(ctx context.Context, game dual.Game) (err error) {
	master, run := s.compact(dual.Build(game), len(game.Model.Leader.Rows)), s.run
	limits := mip.Limits{Gap: run.Gap / 2, Threads: run.Threads}
	var result mip.Result
	if run.Engine.Accepts() == nil {
		goal := func() float64 { goal, _ := run.Goal(s.step); return goal }
		found := func(point []float64) { s.settle(ctx, point) }
		result, err = run.Engine.Search(ctx, master, tree.Config{Cutoff: goal, Found: found, Progress: s.report}, limits)
	} else if result, err = run.Engine.SolveMaster(ctx, master, limits); result.Point != nil {
		s.settle(ctx, result.Point)
	}
	if err = cmp.Or(err, s.err); err != nil {
		return err
	}
	switch s.report(result.Bound, result.Nodes, result.Cuts); result.Status {
	case mip.Unbounded:
		run.ProveUnbounded()
	case mip.Numerical:
		return mip.ErrNumerical
	}
	return ctx.Err()
}

// compact leaves out the variables that do best at one bound, whatever the others are, and that stand in no rows but the first ones.
func (s *search) compact(master *ir.Problem, first int) *ir.Problem {
	if len(master.Indicators) > 0 || !master.IsLinear() {
		return master
	}
	// up and down say that raising or lowering a variable may do harm.
	up, down := make([]bool, len(master.Vars)), make([]bool, len(master.Vars))
	for i, row := range append(slices.Clone(master.Rows), ir.AtMost(master.Objective.Expr, 0)) {
		isOwn, hasUpper, hasLower := i < first || i == len(master.Rows), !math.IsInf(row.Upper, 1), !math.IsInf(row.Lower, -1)
		for _, t := range row.Expr.Linear {
			up[t.Var] = up[t.Var] || !isOwn || t.Coef > 0 && hasUpper || t.Coef < 0 && hasLower
			down[t.Var] = down[t.Var] || !isOwn || t.Coef < 0 && hasUpper || t.Coef > 0 && hasLower
		}
	}
	s.rest = make([]float64, len(master.Vars))
	for v, x := range master.Vars {
		if x.Integer {
			x.Lower, x.Upper = num.Inward(x.Lower, x.Upper)
		}
		switch {
		case x.Lower > x.Upper:
			s.kept = append(s.kept, v)
		case !up[v] && !down[v]:
			s.rest[v] = min(max(0, x.Lower), x.Upper)
		case !down[v] && !math.IsInf(x.Lower, -1):
			s.rest[v] = x.Lower
		case !up[v] && !math.IsInf(x.Upper, 1):
			s.rest[v] = x.Upper
		default:
			s.kept = append(s.kept, v)
		}
	}
	return mip.Restrict(master.Vars, &ir.Level{Name: master.Name, Vars: s.kept, Objective: master.Objective, Rows: master.Rows}, s.rest)
}

// settle offers the decision of a master's point with the follower's reply. The tree takes the point's value on trust, so a
// decision that is worth less than that leaves the bound short of the incumbent.
func (s *search) settle(ctx context.Context, point []float64) {
	if s.rest != nil {
		for k, v := range s.kept {
			s.rest[v] = point[k]
		}
		point = s.rest
	}
	point = check.Snap(s.run.Model, point)
	if s.flows != nil {
		if replied := s.flows.reply(ctx, point); replied != nil && s.run.Offer(replied) {
			return
		}
	}
	reply, err := s.run.Follower.Reply(ctx, point)
	if s.err = cmp.Or(s.err, err); err == nil && reply.Status == mip.Optimal {
		s.run.Offer(reply.Point)
	}
}

func (s *search) report(bound float64, nodes, cuts int) {
	bound = min(bound, s.limit)
	if goal, proved := s.run.Goal(s.step); bound >= goal {
		bound = proved
	}
	s.run.RaiseBound(s.run.RoundBound(bound, s.step))
	s.run.Count(nodes-s.nodes, cuts-s.cuts)
	s.nodes, s.cuts = nodes, cuts
}
