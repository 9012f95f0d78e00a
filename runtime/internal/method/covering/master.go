package covering

import (
	"context"
	"errors"
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

const (
	// The walk takes firstSteps before a tree begins, and roundSteps for each round of rows.
	firstSteps, roundSteps = 2000 / work.Shrink / work.Shrink, 30 / work.Shrink
	// rootRounds limits the rounds of rows before a tree begins.
	rootRounds = 200
)

// errOutdated ends a tree whose rows were made for a worse incumbent.
var errOutdated = errors.New("the incumbent has changed")

// master asks the tree for the cheapest set of levers that overcomes all threats, with a row for each
// (the covering decomposition of Israeli and Wood 2002). A walk looks for such sets meanwhile.
type master struct {
	*rower
	// spending is the budget that the tree minimizes, or nil.
	spending *budget
	// cutoff is the incumbent for which the rows are made.
	cutoff float64
	walk   *walk
}

func newMaster(g *game, replies replier) *master {
	m, least := &master{rower: &rower{reader: newReader(g), replies: replies, priced: sumOf(g.prices)}, walk: newWalk(len(g.prices))}, math.Inf(1)
	m.made = m.walk.add
	for k, b := range g.budgets {
		if share := b.left / sizeOf(sumOf(b.costs).Linear); b.left > ir.FeasibilityTol && share < least {
			m.spending, least = &g.budgets[k], share
		}
	}
	return m
}

// solve begins anew with each better decision.
func (m *master) solve(ctx context.Context) error {
	for {
		m.cutoff = m.run.Cutoff()
		goal, bound := m.run.Goal(m.step)
		m.walk.restart(m.budgets, m.movable)
		m.restate(goal)
		err := m.stroll(ctx, firstSteps)
		if err == nil {
			err = m.search(ctx)
		}
		if err == nil {
			m.run.RaiseBound(bound)
		}
		if !errors.Is(err, errOutdated) {
			return err
		}
	}
}

// stroll takes some steps of the walk, and gives it a row wherever it meets all.
func (m *master) stroll(ctx context.Context, steps int) error {
	for w := m.walk; steps > 0 && !m.isFull() && ctx.Err() == nil; steps-- {
		if len(w.broken) > 0 {
			w.step(ctx)
		} else if _, err := m.Check(ctx, w.point); err != nil {
			return err
		}
	}
	return m.stop(ctx.Err())
}

// stop returns an error, or else errOutdated if there is a better incumbent.
func (m *master) stop(err error) error {
	if err == nil && !ir.WithinGap(m.cutoff, m.run.Cutoff(), 0) {
		return errOutdated
	}
	return err
}

// search returns nil if no decision overcomes all threats.
func (m *master) search(ctx context.Context) error {
	problem, cutoff := &ir.Problem{Vars: make([]ir.Var, len(m.prices))}, math.Inf(1)
	for l := range m.movable.all {
		problem.Vars[l] = ir.Var{Upper: 1, Integer: true}
	}
	for k := range m.budgets {
		if b := &m.budgets[k]; b == m.spending {
			// As a row it would be dense. The margin keeps the tree's tolerances from a decision that spends it all.
			problem.Objective.Expr, cutoff = sumOf(b.costs), 1.001*b.left+0.001
		} else {
			problem.Rows = append(problem.Rows, ir.AtMost(sumOf(b.costs), b.left-ir.FeasibilityTol))
		}
	}
	if err := m.strengthen(ctx, problem, cutoff); err != nil {
		return err
	}
	nodes := 0
	count := func(_ float64, now, _ int) { m.run.Count(now-nodes, 0); nodes = now }
	config := tree.Config{Handlers: func() []tree.Handler { return []tree.Handler{m} }, Progress: count}
	result, err := m.run.Engine.Search(ctx, problem, config, mip.Limits{Cutoff: &cutoff})
	return mip.Unfinished(ctx, result, err)
}

// strengthen gives a problem the rows that its LP needs, so that the tree's general cuts can build on them.
func (m *master) strengthen(ctx context.Context, problem *ir.Problem, cutoff float64) error {
	lp := mip.Relaxation(m.run.Engine.NewLP, problem)
	defer lp.Close()
	for round := 0; round < rootRounds && lp.Solve(ctx, cutoff, 0) == mip.Optimal; round++ {
		rows := m.separate(ctx, lp.Values()[:len(problem.Vars)])
		if err := m.stroll(ctx, roundSteps); err != nil || len(rows) == 0 {
			return err
		}
		lp.AddRows(rows...)
		for _, row := range rows {
			problem.Rows = append(problem.Rows, ir.AtLeast(ir.Expr{Linear: row.Terms}, row.Lower))
		}
	}
	return ctx.Err()
}

func (m *master) overspends(point []float64) bool {
	if m.spending == nil {
		return false
	}
	spent := 0.0
	for l, cost := range m.spending.costs {
		spent += cost * math.Round(point[l])
	}
	return spent > m.spending.left
}

// Check accepts no point: a better one ends the tree.
func (m *master) Check(ctx context.Context, point []float64) (bool, error) {
	if m.overspends(point) {
		return false, nil
	}
	row, err := m.cutOff(ctx, point)
	if err == nil && !m.isFull() {
		m.waiting = append(m.waiting, row)
	}
	return false, m.stop(err)
}

// Enforce cuts off the node's decision.
func (m *master) Enforce(ctx context.Context, node *tree.Node) (bool, error) {
	if m.overspends(node.Point()) {
		node.AddRow(m.escape(nil, m.pulledAt(node.Point())), tree.Global)
		return false, nil
	}
	row, err := m.cutOff(ctx, node.Point())
	if err == nil {
		node.AddRow(row, tree.Global)
	}
	return false, m.stop(err)
}

// Separate adds the rows that a fractional decision breaks.
func (m *master) Separate(ctx context.Context, node *tree.Node) error {
	for _, row := range m.separate(ctx, node.Point()) {
		node.AddRow(row, tree.Global)
	}
	return m.stroll(ctx, roundSteps)
}
