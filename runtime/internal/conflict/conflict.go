// Package conflict says why an infeasible model is so. It claims only what it has
// proved, and says less, or nothing, when its context ends or a search grows long.
package conflict

import (
	"context"
	"fmt"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/engine"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// maxNodes limits each single-level search.
const maxNodes = 5000

// Verdict is what is known about whether a model has a feasible point.
type Verdict uint8

// The verdicts. Only Unknown needs no proof.
const (
	Unknown Verdict = iota
	Feasible
	Infeasible
)

// Case is a model that has been proved infeasible, with the means to study it.
type Case struct {
	// Model is as the modeler wrote it. Normalized has the same variables and rows.
	Model, Normalized *ir.Bilevel
	Engine            *engine.Engine
	// Decide solves a normalized bilevel model for feasibility.
	Decide func(context.Context, *ir.Bilevel) Verdict
}

// Explain returns the reason in a sentence, or "".
func (c Case) Explain(ctx context.Context) string {
	for j, v := range c.Normalized.Vars {
		if written := c.Model.Vars[j]; v.Lower > v.Upper {
			return fmt.Sprintf("the bounds conflict: %s has no value from %g to %g", v.Name, written.Lower, written.Upper)
		}
	}
	relaxation := reformulations.HighPoint(c.Normalized)
	all := indices(relaxation.Rows, func(ir.Row) bool { return true })
	result := c.findPoint(ctx, relaxation, all)
	switch {
	case result.Status == mip.Infeasible:
		return c.describeConflict(reduce(ctx, all, func(rows []int) bool { return c.findPoint(ctx, relaxation, rows).Status == mip.Infeasible }))
	case result.Point != nil:
		return c.blameReplies(ctx, result.Point)
	}
	return ""
}

// findPoint looks for a point that meets some of a problem's rows.
func (c Case) findPoint(ctx context.Context, problem *ir.Problem, rows []int) mip.Result {
	result, err := c.Engine.Solve(ctx, &ir.Problem{Vars: problem.Vars, Rows: pick(problem.Rows, rows)}, mip.Limits{First: true, Nodes: maxNodes})
	if err != nil {
		return mip.Result{}
	}
	return result
}

// blameReplies explains a model whose constraints all hold at a point.
func (c Case) blameReplies(ctx context.Context, point []float64) string {
	model := c.Normalized
	leads := analysis.Owns(model, &model.Leader)
	isReply := func(v int) bool {
		return !leads(v) || slices.ContainsFunc(model.Prices, func(p ir.Price) bool { return p.Var == v })
	}
	coupling := indices(model.Leader.Rows, func(row ir.Row) bool { return row.Expr.Uses(isReply) })
	own := indices(model.Leader.Rows, func(row ir.Row) bool { return !row.Expr.Uses(isReply) })
	decide := func(kept []int) Verdict {
		if len(kept) == len(coupling) {
			return Infeasible
		}
		relaxed := *model
		relaxed.Leader.Rows = pick(model.Leader.Rows, slices.Concat(own, kept))
		return c.Decide(ctx, &relaxed)
	}
	_, nash := analysis.Joint(model)
	unbounded, allReply := c.replies(ctx, point)
	uncoupled := Feasible
	if !allReply || nash != nil || len(coupling) == 0 {
		uncoupled = decide(nil)
	}
	switch {
	case uncoupled == Feasible:
		return c.describeCoupling(reduce(ctx, coupling, func(kept []int) bool { return len(kept) > 0 && decide(kept) == Infeasible }))
	case uncoupled == Infeasible && nash != nil:
		return "the followers have no equilibrium, whatever the leader decides"
	case uncoupled == Infeasible && unbounded != nil && len(model.Followers) == 1:
		return "the follower is never bounded: at no decision of the leader does it have a best reply, and its objective can improve without end"
	case uncoupled == Infeasible && unbounded != nil:
		return fmt.Sprintf("the followers are never all bounded: at no decision of the leader does each have a best reply, "+
			"and the objective of %s can improve without end", unbounded.Name)
	}
	return ""
}

// replies returns a follower that is unbounded at a point, or else whether each has a best reply.
func (c Case) replies(ctx context.Context, point []float64) (unbounded *ir.Level, allReply bool) {
	allReply = true
	for k := range c.Normalized.Followers {
		level := &c.Normalized.Followers[k]
		problem := mip.Restrict(c.Normalized.Vars, level, point)
		if !mip.IsDefined(problem) {
			return nil, false
		}
		result, err := c.Engine.Solve(ctx, problem, mip.Limits{Nodes: maxNodes})
		if err == nil && result.Status == mip.Unbounded {
			return level, false
		}
		allReply = allReply && err == nil && result.Status == mip.Optimal
	}
	return nil, allReply
}

// reduce drops members from a conflicting set for as long as the rest is proved to
// conflict: halves first, then ever smaller parts, and at last single members.
func reduce(ctx context.Context, set []int, conflicts func([]int) bool) []int {
	for size := (len(set) + 1) / 2; size > 0; size /= 2 {
		for from := 0; from < len(set) && ctx.Err() == nil; {
			if rest := slices.Concat(set[:from], set[min(from+size, len(set)):]); conflicts(rest) {
				set = rest
			} else {
				from += size
			}
		}
	}
	return set
}

func indices(rows []ir.Row, test func(ir.Row) bool) (found []int) {
	for i, row := range rows {
		if test(row) {
			found = append(found, i)
		}
	}
	return found
}

func pick(rows []ir.Row, which []int) []ir.Row {
	picked := make([]ir.Row, len(which))
	for k, i := range which {
		picked[k] = rows[i]
	}
	return picked
}
