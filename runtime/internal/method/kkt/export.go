package kkt

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/reformulations/kkt"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// maxDecisions is the most decisions that an export settles.
const maxDecisions = 4096

func exportKKT(ctx context.Context, run *method.Run, cuts method.Cuts) (*reformulations.Master, error) {
	c, err := classify(ctx, run)
	if err != nil {
		return nil, err
	}
	master := &reformulations.Master{Reformulation: "kkt", Worth: reformulations.Exact}
	system, err := exactSystem(ctx, run, c)
	switch {
	case err == nil:
		master.Problem = newMaster(ctx, run, system, c.domain).problem
	case !isRefusal(err) || slices.ContainsFunc(c.system.Blocks, func(b kkt.Block) bool { return b.IsCurved() && isPriced(b) }):
		return nil, err
	case c.approach == byDecisions:
		return master, kktSearch(ctx, run, c).export(ctx, master, cuts, true)
	case cuts == method.AllCuts:
		return nil, ir.Errorf(ir.Span{}, "the value cuts of this model are infinitely many").Mendf("use --cuts converged")
	default:
		master.Problem, master.Worth = newMaster(ctx, run, c.system, c.domain).problem, reformulations.Relaxation
		if cuts == method.ConvergedCuts {
			converged, err := cutByReplies(ctx, run, c, master.Problem)
			if converged {
				master.Worth = reformulations.Converged
			}
			return master, ignoreNumerical(err)
		}
	}
	return master, nil
}

// exactSystem returns the plain KKT system, or says why that is not exact.
func exactSystem(ctx context.Context, run *method.Run, c *class) (*kkt.System, error) {
	switch {
	case c.nonconvex != nil:
		return nil, c.nonconvex
	case c.approach == atOnce:
		return c.system, nil
	}
	system, err := qualified(ctx, run, c)
	if isRefusal(err) && c.isConvexAsSmoothed() && !slices.ContainsFunc(c.system.Blocks, func(b kkt.Block) bool { return !b.IsPolyhedral() }) {
		return kkt.Build(run.Model, kkt.Complementarity)
	}
	return system, err
}

func exportStrongDuality(ctx context.Context, run *method.Run, _ method.Cuts) (*reformulations.Master, error) {
	c, err := classify(ctx, run)
	if err != nil {
		return nil, err
	}
	if c.nonconvex != nil {
		return nil, c.nonconvex.Mendf("strong duality needs a convex follower; the reformulation kkt does not")
	}
	plain, err := exactSystem(ctx, run, c)
	if err != nil {
		return nil, err
	}
	system, err := kkt.Build(run.Model, kkt.StrongDuality)
	if err != nil {
		return nil, err
	}
	// Both systems have the same points, so the bounds that complementarity proves carry over.
	m := newMaster(ctx, run, plain, c.domain)
	m.limitByVertices(ctx, true, false)
	proved := m.problem.Vars
	copy(system.Problem.Vars, proved[:len(run.Model.Vars)])
	for b, block := range system.Blocks {
		for s, side := range block.Sides {
			system.Problem.Vars[side.Multiplier] = proved[plain.Blocks[b].Sides[s].Multiplier]
		}
	}
	return &reformulations.Master{Reformulation: "strong-duality", Problem: system.Problem, Worth: reformulations.Exact}, nil
}

func exportHighPoint(ctx context.Context, run *method.Run, cuts method.Cuts) (*reformulations.Master, error) {
	master := &reformulations.Master{Reformulation: "high-point", Problem: reformulations.HighPoint(run.Model), Worth: reformulations.Relaxation}
	// Only a nonconvex follower has a cut loop that is this method's own. For any other
	// model, one who asks for the high-point relaxation wants just that.
	c, err := classify(ctx, run)
	if cuts == method.InitialCuts || cuts == method.ConvergedCuts && (err != nil || c.nonconvex == nil || c.approach != byDecisions) {
		return master, nil
	}
	search, err := highPointSearch(ctx, run)
	if err != nil {
		return nil, err
	}
	return master, search.export(ctx, master, cuts, false)
}

// export gives a master the relaxation and, for each settled decision x̂, the rows
// x = x̂ ⇒ f ≤ φ(x̂). The no-good cuts themselves would remove the optimum.
func (s *decisionSearch) export(ctx context.Context, master *reformulations.Master, cuts method.Cuts, hasMultipliers bool) error {
	master.Problem, master.Worth = s.relaxation.Clone(), reformulations.Relaxation
	if cuts == method.InitialCuts {
		return nil
	}
	expansions, err := expand(master.Problem, s.linking)
	if err != nil {
		return err
	}
	s.limit = maxDecisions + 1
	if cuts == method.AllCuts {
		master.Worth, err = reformulations.Exact, s.replyToAll(ctx)
	} else if err = s.solve(ctx); s.run.Done() {
		master.Worth = reformulations.Converged
	}
	if err = ignoreNumerical(err); err != nil && !errors.Is(err, errTooManyDecisions) && !s.run.State().Unbounded {
		return err
	}
	for n, d := range s.settled {
		if d.reply.Status != mip.Optimal {
			master.Problem.Rows = append(master.Problem.Rows, noGood(expansions, d.point, n+1))
			continue
		}
		s.addValueRows(master.Problem, reformulations.Distance(expansions, d.point), d.reply.Point, n+1, hasMultipliers)
	}
	return nil
}

// addValueRows adds a binary variable that is 1 where the distance from a decision is zero, and the rows that it switches on.
func (s *decisionSearch) addValueRows(problem *ir.Problem, distance ir.Expr, reply []float64, number int, hasMultipliers bool) {
	origin := ir.Origin{Span: s.run.Joint.Followers[0].Objective.Span, Role: "settled decision"}
	at := problem.AddVar(ir.Var{Name: fmt.Sprintf("at_decision[%d]", number), Upper: 1, Integer: true, Origin: origin})
	problem.Rows = append(problem.Rows, ir.AtLeast(distance.Plus(ir.Variable(at)), 1).Named(fmt.Sprintf("decision[%d]", number), origin))
	add := func(name string, row ir.Row) {
		problem.Indicators = append(problem.Indicators, ir.Indicator{Var: at, Row: row.Named(fmt.Sprintf("best_%s[%d]", name, number), origin)})
	}
	if s.quadratic != nil && hasMultipliers {
		for _, block := range s.quadratic.Blocks {
			add(block.Name, valueRow(&block, reply, 0))
		}
		return
	}
	for _, follower := range s.run.Model.Followers {
		add(follower.Name, ir.AtMost(valueOf(problem, &follower), follower.Objective.Expr.Eval(reply)))
	}
}

// valueOf returns a linear expression that is at least a follower's objective, since a file's indicators are linear.
func valueOf(problem *ir.Problem, follower *ir.Level) ir.Expr {
	f := follower.Objective.Expr
	if f.IsLinear() {
		return f
	}
	name, origin := "value_"+follower.Name, ir.Origin{Span: follower.Objective.Span, Role: "follower's value"}
	v := slices.IndexFunc(problem.Vars, func(x ir.Var) bool { return x.Name == name && x.Origin.Role == origin.Role })
	if v < 0 {
		values := analysis.Range(f, problem.Vars)
		v = problem.AddVar(ir.Var{Name: name, Lower: values.Lower, Upper: values.Upper, Origin: origin})
		problem.Vars[v].Origin.Proof = "the range of the follower's objective"
		problem.Rows = append(problem.Rows, ir.AtMost(f.Minus(ir.Variable(v)), 0).Named("define_"+name, origin))
	}
	return ir.Variable(v)
}

// replyToAll records the reply to every decision within the bounds.
func (s *decisionSearch) replyToAll(ctx context.Context) error {
	vars, point, count := s.relaxation.Vars, make([]float64, len(s.run.Model.Vars)), 1.0
	for _, v := range s.linking {
		count *= max(vars[v].Upper-vars[v].Lower+1, 0)
	}
	if count > maxDecisions {
		return ir.Errorf(ir.Span{}, "the linking variables have %g combinations of values, and all cuts are written for at most %d", count, maxDecisions).
			Mendf("use --cuts converged")
	}
	for n := range int(count) {
		for _, v := range s.linking {
			values := int(vars[v].Upper-vars[v].Lower) + 1
			point[v], n = vars[v].Lower+float64(n%values), n/values
		}
		reply, err := s.run.Follower.Reply(ctx, point)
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

func isRefusal(err error) bool {
	_, is := errors.AsType[*ir.Diagnostic](err)
	return is
}

// ignoreNumerical lets an export whose loop met rounding errors be written as a relaxation.
func ignoreNumerical(err error) error {
	if errors.Is(err, mip.ErrNumerical) {
		return nil
	}
	return err
}
