package method

import (
	"context"
	"errors"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// maxDecisions is the most decisions that an export settles.
const maxDecisions = 4096

// errTooManyDecisions ends the search of an export at its limit.
var errTooManyDecisions = errors.New("too many decisions")

// SettledDecisions returns the export of last resort, which needs no bounds on the
// followers' variables: the high-point relaxation, with rows for each decision that its search settles.
func SettledDecisions() Export {
	const name = "high-point"
	return Export{Name: name, Build: func(ctx context.Context, run *Run, cuts Cuts) (*reformulations.Master, error) {
		domain, err := run.NeedDecisions(ctx)
		if err != nil {
			return nil, err
		}
		s, master := &Decisions{Run: run, Linking: run.Linking, Relaxation: reformulations.HighPoint(run.Model)}, &reformulations.Master{Reformulation: name}
		copy(s.Relaxation.Vars, domain)
		return master, s.Export(ctx, master, cuts, false)
	}}
}

// Export gives a master the relaxation and, for each settled decision x̂, the rows
// x = x̂ ⇒ f ≤ φ(x̂). The no-good cuts themselves would remove the optimum.
func (s *Decisions) Export(ctx context.Context, master *reformulations.Master, cuts Cuts, hasMultipliers bool) error {
	master.Problem, master.Worth = s.Relaxation.Clone(), reformulations.Relaxation
	if cuts == InitialCuts {
		return nil
	}
	expansions, err := expand(master.Problem, s.Linking)
	if err != nil {
		return err
	}
	s.limit = maxDecisions + 1
	if cuts == AllCuts {
		master.Worth, err = reformulations.Exact, s.replyToAll(ctx)
	} else if err = s.Solve(ctx); s.Run.Done() {
		master.Worth = reformulations.Converged
	}
	if cuts == AllCuts && ctx.Err() != nil {
		master.Worth = reformulations.Relaxation
	}
	if err = IgnoreNumerical(err); err != nil && ctx.Err() == nil && !errors.Is(err, errTooManyDecisions) && !s.Run.State().Unbounded {
		return err
	}
	for n, d := range s.settled {
		if d.reply.Status != mip.Optimal {
			master.Problem.Rows = append(master.Problem.Rows, reformulations.NoGood(expansions, d.point, n+1))
			continue
		}
		reformulations.LimitAtDecision(master.Problem, expansions, d.point, n+1, s.limits(d.reply.Point, hasMultipliers))
	}
	return nil
}

// replyToAll records the reply to every decision within the bounds.
func (s *Decisions) replyToAll(ctx context.Context) error {
	vars, point, count := s.Relaxation.Vars, make([]float64, len(s.Run.Model.Vars)), 1.0
	for _, v := range s.Linking {
		count *= max(vars[v].Upper-vars[v].Lower+1, 0)
	}
	if count > maxDecisions {
		return ir.Errorf(ir.Span{}, "the linking variables have %g combinations of values, and all cuts are written for at most %d", count, maxDecisions).
			Mendf("use --cuts converged")
	}
	for n := range int(count) {
		for _, v := range s.Linking {
			values := int(vars[v].Upper-vars[v].Lower) + 1
			point[v], n = vars[v].Lower+float64(n%values), n/values
		}
		reply, err := s.Run.Follower.Reply(ctx, point)
		if errors.Is(err, mip.ErrNumerical) {
			return ir.Errorf(ir.Span{}, "rounding errors keep a follower from being solved at some decision").Mendf("use --cuts converged")
		}
		if err != nil {
			return err
		}
		s.settled = append(s.settled, decision{slices.Clone(point), reply})
	}
	return nil
}

// limits returns the rows f ≤ φ at the decision of a best reply.
func (s *Decisions) limits(reply []float64, hasMultipliers bool) (rows []ir.Row) {
	if s.Quadratic != nil && hasMultipliers {
		for _, block := range s.Quadratic.Blocks {
			rows = append(rows, valueRow(&block, reply, 0).Named(block.Name, ir.Origin{Span: block.Span}))
		}
		return rows
	}
	for _, level := range s.Run.Model.Followers {
		f := level.Objective
		rows = append(rows, ir.AtMost(f.Expr, f.Expr.Eval(reply)).Named(level.Name, ir.Origin{Span: f.Span}))
	}
	return rows
}

// IgnoreNumerical lets an export whose loop met rounding errors be written as a relaxation.
func IgnoreNumerical(err error) error {
	if errors.Is(err, mip.ErrNumerical) {
		return nil
	}
	return err
}
