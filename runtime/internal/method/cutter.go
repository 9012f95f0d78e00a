package method

import (
	"context"
	"slices"
	"strings"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/reformulations/kkt"
	"github.com/bilevelc/bilevelc/reformulations/projection"
	"github.com/bilevelc/bilevelc/runtime/internal/check"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// Cutter removes from any master of a run's model the points that the answer check has
// rejected. Its rows hold at every bilevel-feasible point.
type Cutter struct {
	run    *Run
	master *reformulations.Master
	// cuts are tried in turn. Each adds the rows of follower k's better reply, and reports whether it could.
	cuts []func(k int, reply []float64) bool
	// linking is the expansion of the linking variables, once one is needed. hasDecisions says that there can be one.
	linking      []reformulations.Expansion
	hasDecisions bool
	count        int
}

// NewCutter returns the cutter that adds to this master.
func (r *Run) NewCutter(ctx context.Context, master *reformulations.Master) (*Cutter, error) {
	c := &Cutter{run: r, master: master}
	if strings.HasPrefix(master.Reformulation, "dantzig-wolfe") {
		c.useEnvelopes(ctx)
	}
	c.cuts = append(c.cuts, func(k int, reply []float64) bool { return kkt.AddValueCut(master.Problem, r.Model, k, reply) })
	_, refusal := r.NeedDecisions(ctx)
	if c.hasDecisions = refusal == nil; r.NeedIndependent() == nil {
		c.usePackages(ctx)
	}
	c.cuts = append(c.cuts, c.limitAtDecision)
	return c, ctx.Err()
}

// Cut adds rows that remove a rejected point of the model. It reports whether it has found any.
func (c *Cutter) Cut(point []float64, report *check.Report) (added bool) {
	for k, reply := range report.Replies {
		c.count++
		switch {
		case reply.Better != nil:
			added = slices.ContainsFunc(c.cuts, func(cut func(int, []float64) bool) bool { return cut(k, reply.Better) }) || added
		case reply.Status == mip.Unbounded && c.expandLinking():
			c.master.Problem.Rows, added = append(c.master.Problem.Rows, reformulations.NoGood(c.linking, point, c.count)), true
		}
	}
	return added
}

func (c *Cutter) useEnvelopes(ctx context.Context) {
	r, err := c.run.DantzigWolfe(ctx)
	if err != nil {
		return
	}
	problem := c.master.Problem
	if first := r.Columns(problem); first != nil {
		c.cuts = append(c.cuts, func(k int, reply []float64) bool {
			problem.Rows = append(problem.Rows, r.Envelopes[k].Row(first[k], r.Complete(reply)))
			return true
		})
	}
}

// usePackages builds a projection master on the side, and copies what that gains to the cutter's own.
func (c *Cutter) usePackages(ctx context.Context) {
	model := c.run.Model
	domain, err := c.run.BoundedDomain(ctx, c.run.Linking)
	if err != nil || !c.hasDecisions && projection.Check(model, domain) != nil {
		return
	}
	side, problem := projection.New(model, domain), c.master.Problem
	rows := len(reformulations.HighPoint(model).Rows)
	var columns []ir.Expr
	for v := range model.Vars {
		columns = append(columns, ir.Variable(v))
	}
	c.cuts = append(c.cuts, func(k int, reply []float64) bool {
		if side.Add(side.Package(k, reply)) != nil {
			return false
		}
		for _, v := range side.Problem.Vars[len(columns):] {
			columns = append(columns, ir.Variable(problem.AddVar(v)))
		}
		for _, row := range side.Problem.Rows[rows:] {
			problem.Rows = append(problem.Rows, row.Substitute(func(v int) ir.Expr { return columns[v] }))
		}
		rows = len(side.Problem.Rows)
		return true
	})
}

func (c *Cutter) limitAtDecision(k int, reply []float64) bool {
	if !c.expandLinking() {
		return false
	}
	level := &c.run.Model.Followers[k]
	limit := ir.AtMost(level.Objective.Expr, level.Objective.Expr.Eval(reply)).Named(level.Name, ir.Origin{Span: level.Objective.Span})
	reformulations.LimitAtDecision(c.master.Problem, c.linking, reply, c.count, []ir.Row{limit})
	return true
}

func (c *Cutter) expandLinking() bool {
	if c.hasDecisions && c.linking == nil {
		var err error
		c.linking, err = expand(c.master.Problem, c.run.Linking)
		c.hasDecisions = err == nil
	}
	return c.hasDecisions
}
