package dantzigwolfe

import (
	"context"
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations/dantzigwolfe"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
	"github.com/bilevelc/bilevelc/runtime/internal/prove"
)

// pricingNodes limits the search for the most violated row. Exactness does not rest on it.
const pricingNodes = 50

// generator makes the rows of a master. It is the tree's handler, and all threads share it.
type generator struct {
	run           *method.Run
	reformulation *dantzigwolfe.Reformulation
	duals         []dantzigwolfe.Dual
	master        *dantzigwolfe.Master
	// made, if set, receives each row.
	made func(ir.Row)
}

func newGenerator(ctx context.Context, run *method.Run, r *dantzigwolfe.Reformulation, pivots int) (*generator, error) {
	duals, err := prove.Envelopes(ctx, run.Engine, r, prove.Effort{Nodes: boundNodes, Pivots: pivots})
	if err != nil {
		return nil, err
	}
	return &generator{run: run, reformulation: r, duals: duals, master: r.Master(duals, dantzigwolfe.McCormick)}, nil
}

func (g *generator) config() tree.Config {
	return tree.Config{Handlers: func() []tree.Handler { return []tree.Handler{g} }}
}

// separate is lines 13 to 17 of Algorithm 1, at a point of the master with whole
// linking values. It offers the best point with those values, and returns for each
// follower the row of its best reply, which holds the master to φ at this decision,
// and then the row of line 13 if that is violated more.
func (g *generator) separate(ctx context.Context, point []float64) ([]ir.Row, error) {
	reply, err := g.run.Settle(ctx, point)
	if err != nil || reply.Status != mip.Optimal {
		return nil, err
	}
	best := g.reformulation.Complete(reply.Point)
	var rows []ir.Row
	for k := range g.reformulation.Envelopes {
		own := g.master.Row(k, best)
		rows = append(rows, own)
		if own.Violation(point) <= ir.FeasibilityTol {
			continue
		}
		priced, _, err := g.run.Price(ctx, &g.reformulation.Envelopes[k], g.master.Multipliers(k, point), best, pricingNodes)
		if err != nil {
			return nil, err
		}
		if priced == nil {
			continue
		}
		if row := g.master.Row(k, priced); row.Violation(point) > own.Violation(point)+ir.FeasibilityTol {
			rows = append(rows, row)
		}
	}
	if g.made != nil {
		for _, row := range rows {
			g.made(row)
		}
	}
	return rows, nil
}

// Check accepts nothing: every incumbent comes from Run.Settle.
func (g *generator) Check(context.Context, []float64) (bool, error) { return false, nil }

// Enforce cuts the point off or, if it is bilevel feasible, closes the node by the
// incumbent that separate has offered.
func (g *generator) Enforce(ctx context.Context, node *tree.Node) (bool, error) {
	rows, err := g.separate(ctx, node.Point())
	if err != nil {
		return false, err
	}
	cutOff := false
	for _, row := range rows {
		lazy := mip.LinearRow(row)
		if row.Upper != math.Round(row.Upper) {
			// A rounding error in a reply's value must not remove a decision.
			lazy.Upper += ir.ZeroTol * max(1, math.Abs(row.Upper))
		}
		cutOff = node.AddRow(lazy, tree.Global) && row.Violation(node.Point()) > ir.FeasibilityTol || cutOff
	}
	g.run.Conclude(node, cutOff)
	return false, nil
}
