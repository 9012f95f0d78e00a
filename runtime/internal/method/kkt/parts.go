package kkt

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// part is a bilevel model of its own within a larger one, such as an hour of a market
// in which nothing ties the hours together. One tree for all parts would need about
// the product of their node counts, and a tree for each needs the sum.
type part struct {
	model *ir.Bilevel
	// vars holds the index in the whole model of each variable.
	vars   []int
	master *master
	state  method.State
}

// splitModel returns the parts of a normalized model, or nil if it has only one.
func splitModel(model *ir.Bilevel) []*part {
	labels, count := labelParts(model)
	if count < 2 {
		return nil
	}
	parts, local := make([]*part, count), make([]int, len(model.Vars))
	for p := range parts {
		parts[p] = &part{model: &ir.Bilevel{Name: model.Name}, state: method.State{Value: math.Inf(1), Bound: math.Inf(-1)}}
	}
	for v, x := range model.Vars {
		p := parts[labels[v]]
		local[v], p.vars, p.model.Vars = len(p.vars), append(p.vars, v), append(p.model.Vars, x)
	}
	renumber := func(v int) ir.Expr { return ir.Variable(local[v]) }
	partOf := func(e ir.Expr) int {
		if vars := e.Vars(); len(vars) > 0 {
			return labels[vars[0]]
		}
		return 0
	}
	// share hands out a level, and returns the place of each of its rows.
	share := func(level *ir.Level, levelIn func(p int) *ir.Level) (rows []int) {
		for _, v := range level.Vars {
			in := levelIn(labels[v])
			in.Vars = append(in.Vars, local[v])
		}
		for _, row := range level.Rows {
			in := levelIn(partOf(row.Expr))
			rows, in.Rows = append(rows, len(in.Rows)), append(in.Rows, row.Substitute(renumber))
		}
		objectives := map[int]*ir.Sum{}
		for _, term := range analysis.Summands(level.Objective.Expr) {
			p := partOf(term)
			if objectives[p] == nil {
				objectives[p] = new(ir.Sum)
			}
			objectives[p].Add(1, term.Substitute(renumber))
		}
		for p, sum := range objectives {
			levelIn(p).Objective = ir.Objective{Expr: sum.Expr(), Span: level.Objective.Span}
		}
		return rows
	}
	share(&model.Leader, func(p int) *ir.Level { return &parts[p].model.Leader })
	places, rows := map[[2]int]int{}, make([][]int, len(model.Followers))
	for k, follower := range model.Followers {
		rows[k] = share(&follower, func(p int) *ir.Level {
			m := parts[p].model
			if _, has := places[[2]int{k, p}]; !has {
				places[[2]int{k, p}], m.Followers = len(m.Followers), append(m.Followers, ir.Level{Name: follower.Name, Span: follower.Span})
			}
			return &m.Followers[places[[2]int{k, p}]]
		})
	}
	for _, price := range model.Prices {
		p, k := labels[price.Var], price.Follower
		parts[p].model.Prices = append(parts[p].model.Prices, ir.Price{Var: local[price.Var], Follower: places[[2]int{k, p}], Row: rows[k][price.Row], Scale: price.Scale})
	}
	return parts
}

// labelParts gives each variable the number of its part. Every part has a variable of a follower.
func labelParts(model *ir.Bilevel) (labels []int, count int) {
	var groups [][]int
	for _, level := range append([]ir.Level{model.Leader}, model.Followers...) {
		for _, row := range level.Rows {
			groups = append(groups, row.Expr.Vars())
		}
		for _, term := range analysis.Summands(ir.Expr{Quadratic: level.Objective.Expr.Quadratic, Calls: level.Objective.Expr.Calls}) {
			groups = append(groups, term.Vars())
		}
	}
	for _, price := range model.Prices {
		priced := model.Followers[price.Follower].Rows[price.Row].Expr
		if priced.IsConstant() {
			return nil, 1
		}
		groups = append(groups, append(priced.Vars(), price.Var))
	}
	labels, count = analysis.Components(len(model.Vars), groups)
	numbers := slices.Repeat([]int{-1}, count)
	count = 0
	for _, follower := range model.Followers {
		for _, v := range follower.Vars {
			if numbers[labels[v]] < 0 {
				numbers[labels[v]], count = count, count+1
			}
		}
	}
	for v, label := range labels {
		labels[v] = max(numbers[label], 0)
	}
	return labels, count
}

// reports is how often in a pass over the parts the run hears of their sum.
const reports = 32

// solveParts first finds a point of each part, so that there is one of the whole model
// early. Then it solves each within the gap and, if their values cancel, exactly.
func solveParts(ctx context.Context, run *method.Run, parts []*part) error {
	defer report(run, parts)
	for _, options := range []method.Options{{Gap: run.Gap / 2, First: true}, {Gap: run.Gap / 2}, {}} {
		options.Threads = run.Threads
		for i, p := range parts {
			if p.state.Unbounded || ir.WithinGap(p.state.Value, p.state.Bound, options.Gap) {
				continue
			}
			if err := p.solve(ctx, run, options); err != nil || math.IsInf(p.state.Bound, 1) {
				return err
			}
			if !options.First && i%(len(parts)/reports+1) == 0 {
				report(run, parts)
			}
		}
		if report(run, parts); run.Done() || ctx.Err() != nil {
			break
		}
	}
	return ctx.Err()
}

func (p *part) solve(outer context.Context, whole *method.Run, options method.Options) error {
	ctx, run := method.NewRun(outer, p.model, whole.Engine, options)
	defer run.Close()
	if p.master == nil {
		c, err := classify(ctx, run)
		if err != nil {
			return err
		}
		p.master = newMaster(ctx, run, c.system, c.domain)
	}
	for _, point := range p.state.Points {
		run.Offer(point)
	}
	run.RaiseBound(p.state.Bound)
	err := p.master.solveExact(ctx, run)
	p.state = run.State()
	p.state.Numerical = p.state.Numerical || errors.Is(err, mip.ErrNumerical)
	whole.Count(p.state.Nodes, p.state.Cuts)
	if err == nil || p.state.Numerical || ctx.Err() != nil {
		return outer.Err()
	}
	return err
}

// report tells the run the sum of the parts.
func report(run *method.Run, parts []*part) {
	point, bound := make([]float64, len(run.Model.Vars)), run.Model.Leader.Objective.Expr.Constant
	complete, unbounded, numerical := true, false, false
	for _, p := range parts {
		if math.IsInf(p.state.Bound, 1) {
			run.RaiseBound(p.state.Bound)
			return
		}
		bound, unbounded, numerical = bound+p.state.Bound, unbounded || p.state.Unbounded, numerical || p.state.Numerical
		if len(p.state.Points) == 0 {
			complete = complete && p.state.Unbounded
			continue
		}
		for i, value := range p.state.Points[len(p.state.Points)-1] {
			point[p.vars[i]] = value
		}
	}
	switch {
	case complete && unbounded:
		run.ProveUnbounded()
	case complete:
		run.Offer(point)
	}
	if run.RaiseBound(bound); numerical && !run.Done() {
		run.LeaveOpen(math.Inf(1)) // the bound already holds what the part left open
	}
}
