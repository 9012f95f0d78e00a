package regimes

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations/kkt"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// errUnsuited says that a model is left to the search after this one.
var errUnsuited = errors.New("the followers have no short list of regimes")

// problem is the leader's problem over the regimes of all blocks.
type problem struct {
	run    *method.Run
	system *kkt.System
	// outer lists the variables that no block decides, and place holds for each variable its index in it, or kkt.None.
	outer, place []int
	// vars, rows and cost are in the numbering of outer. The blocks add their losses to the cost.
	vars []ir.Var
	rows []ir.Row
	cost ir.Expr
	// weights holds the leader's cost of each variable and multiplier of the blocks.
	weights []float64
	// products holds, for a variable of a block, the outer ones that the leader's objective multiplies it by.
	products map[int][]ir.Term
	// prices gives each shadow price in terms of multipliers.
	prices map[int]ir.Expr
	blocks []*block
}

// newProblem returns one that has no blocks yet. It treats the steered variables of followers as the leader's own,
// which relaxes the model. The domain bounds the model's variables.
func newProblem(ctx context.Context, run *method.Run, domain []ir.Var, steered []int) (*problem, error) {
	system, err := run.BuildConditions(kkt.Complementarity)
	if err != nil || slices.ContainsFunc(system.Problem.Rows, func(row ir.Row) bool { return !row.Expr.IsLinear() }) {
		return nil, errUnsuited
	}
	work.Spend(ctx, 2*work.Microsecond*len(system.Problem.Vars))
	p := &problem{run: run, system: system, prices: system.Prices()}
	p.outer = slices.DeleteFunc(slices.Concat(run.Model.Leader.Vars, steered), func(v int) bool { _, is := p.prices[v]; return is })
	slices.Sort(p.outer)
	p.place = slices.Repeat([]int{kkt.None}, len(system.Problem.Vars))
	for i, v := range p.outer {
		p.place[v], p.vars = i, append(p.vars, domain[v])
	}
	for v := range p.prices {
		if x := run.Model.Vars[v]; !math.IsInf(x.Lower, -1) || !math.IsInf(x.Upper, 1) {
			return nil, errUnsuited
		}
	}
	if err := p.takeRows(); err != nil {
		return nil, err
	}
	if err := p.takeCost(); err != nil {
		return nil, err
	}
	return p, nil
}

func (p *problem) setBlocks(sources []kkt.Block) error {
	p.blocks = nil
	for b := range sources {
		block, err := p.newBlock(&sources[b])
		if err != nil {
			return err
		}
		p.blocks = append(p.blocks, block)
	}
	return nil
}

func (p *problem) isInner(v int) bool { return p.place[v] == kkt.None }

// renumbered returns a linear expression of outer variables in their numbering.
func (p *problem) renumbered(e ir.Expr) ir.Expr {
	e.Linear = slices.Clone(e.Linear)
	for i := range e.Linear {
		e.Linear[i].Var = p.place[e.Linear[i].Var]
	}
	return e
}

// takeRows keeps the rows that hold only outer variables, and the bounds that they imply.
func (p *problem) takeRows() error {
	model := p.run.Model
	for k, level := range append([]ir.Level{model.Leader}, model.Followers...) {
		for _, row := range level.Rows {
			switch {
			case !row.Expr.Uses(p.isInner) && row.Expr.IsLinear():
				row.Expr = p.renumbered(row.Expr)
				p.rows = append(p.rows, ir.Between(row.Lower, row.Expr, row.Upper))
			case k == 0:
				return errUnsuited
			}
		}
	}
	var feasible bool
	if p.vars, feasible = analysis.Propagate(p.vars, p.rows); !feasible {
		return errUnsuited
	}
	return nil
}

func (p *problem) takeCost() error {
	inner, outer := p.system.Problem.Objective.Expr.Substitute(func(v int) ir.Expr {
		if price, is := p.prices[v]; is {
			return price
		}
		return ir.Variable(v)
	}).Split(p.isInner)
	p.cost, p.weights = p.renumbered(outer), make([]float64, len(p.place))
	for _, t := range inner.Linear {
		p.weights[t.Var] = t.Coef
	}
	p.products = map[int][]ir.Term{}
	for _, q := range inner.Quadratic {
		if p.isInner(q.I) {
			q.I, q.J = q.J, q.I
		}
		if p.isInner(q.I) || q.J >= len(p.run.Model.Vars) {
			return errUnsuited
		}
		p.products[q.J] = append(p.products[q.J], ir.Term{Var: p.place[q.I], Coef: q.Coef})
	}
	if !outer.IsLinear() || len(inner.Calls) > 0 {
		return errUnsuited
	}
	return nil
}

// enumerate lists the regimes of all blocks, on all threads.
func (p *problem) enumerate(ctx context.Context) error {
	var found atomic.Int64
	return inParallel(len(p.blocks), p.run.Threads, func(b int) error {
		err := p.blocks[b].enumerate(ctx, p.run.Engine.NewLP)
		if found.Add(int64(len(p.blocks[b].regimes))) > mostRegimes {
			return errUnsuited
		}
		return err
	})
}

// inParallel does some jobs on some threads, until one fails.
func inParallel(jobs, threads int, do func(job int) error) error {
	var next atomic.Int64
	var group sync.WaitGroup
	errs := make([]error, max(min(threads, jobs), 1))
	loop := func(err *error) {
		defer work.Recover(err)
		for job := int(next.Add(1)) - 1; job < jobs; job = int(next.Add(1)) - 1 {
			if *err = do(job); *err != nil {
				next.Store(int64(jobs))
			}
		}
	}
	for i := 1; i < len(errs); i++ {
		group.Go(func() { loop(&errs[i]) })
	}
	loop(&errs[0])
	group.Wait()
	return errors.Join(errs...)
}

// pointOf returns the point of the conditions at a decision, given a regime of each block that holds there.
func (p *problem) pointOf(decision []float64, chosen []int) []float64 {
	point := make([]float64, len(p.place))
	for i, v := range p.outer {
		point[v] = decision[i]
	}
	for b, block := range p.blocks {
		block.reply(decision, chosen[b], point)
	}
	for v, price := range p.prices {
		point[v] = price.Eval(point)
	}
	return point
}

// unlessUnsuited ends the step of an unsuited model without a fault, so that the next one takes over.
func unlessUnsuited(err error) error {
	if errors.Is(err, errUnsuited) {
		return nil
	}
	return err
}
