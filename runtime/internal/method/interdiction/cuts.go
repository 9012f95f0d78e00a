package interdiction

import (
	"context"
	"math"
	"sync"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations/dantzigwolfe"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
)

const (
	// pricingNodes limits the search for a cut, and separationDepth where fractional points get one.
	pricingNodes, separationDepth = 20, 3
	// blockedWorth is the share of its gain that a blocked variable keeps in that search,
	// so that a reply takes what still fits and its cut reaches further.
	blockedWorth = 1e-3
	// longestPause is the most nodes between two guesses.
	longestPause = 2000
	// minViolation is the relative violation from which a cut at a fractional point pays.
	minViolation = 1e-3
)

// cutter is the handler of the interdiction cuts of Fischetti, Ljubić, Monaci and
// Sinnl (2019). A monotone follower can always keep the open part of any reply ŷ, so
//
//	gain ≥ gain(ŷ) − Σ gainⱼ·ŷⱼ·blockedⱼ(x).
//
// These are the rows of the Dantzig-Wolfe interdiction form, with each multiplier at its best bound.
type cutter struct {
	run      *method.Run
	envelope *dantzigwolfe.Envelope
	// gain is the master's last variable. The follower's variables stay in it, fixed and unused.
	gain int
	// packer is nil unless the follower only packs.
	packer  *packer
	guesser *guesser
	// guessing is held by the one thread that guesses. It does so at the node that is due, ever more rarely while that does not pay.
	guessing   sync.Mutex
	nodes, due int
}

func (g *game) cut(ctx context.Context) error {
	model := g.run.Model
	reformulation, err := dantzigwolfe.New(model)
	if err != nil {
		return err
	}
	e := &reformulation.Envelopes[0]
	master := (&ir.Problem{Vars: model.Vars, Rows: model.Leader.Rows}).Clone()
	for _, v := range g.Follower.Vars {
		master.Vars[v] = ir.Var{}
	}
	gains := analysis.Range(e.Local(e.Objective).Scaled(-1), e.Vars)
	c := &cutter{run: g.run, envelope: e, packer: newPacker(e), guesser: g.newGuesser(e, master.Clone())}
	defer c.guesser.lp.Close()
	c.gain = master.AddVar(ir.Var{Lower: gains.Lower, Upper: gains.Upper, Integer: analysis.Step(e.Objective, model.Vars) == 1})
	master.Objective.Expr = g.Own.Plus(ir.Variable(c.gain).Scaled(g.Share))
	return g.run.Search(ctx, master, tree.Config{
		Handlers: func() []tree.Handler { return []tree.Handler{c} },
		Priority: func(v int) int { return min(c.gain-v, 1) },
	})
}

// Check accepts nothing: every incumbent comes from Run.Settle.
func (c *cutter) Check(context.Context, []float64) (bool, error) { return false, nil }

// Separate looks for a cut that a fractional point violates: greedily at every node, or else by a short search near the root.
func (c *cutter) Separate(ctx context.Context, node *tree.Node) error {
	point := node.Point()
	if err := c.guessIfDue(ctx, node); err != nil || node.Closed() {
		return err
	}
	cutWith := func(reply []float64) {
		if row := c.row(reply); row.Violation(point) > minViolation*max(1, math.Abs(point[c.gain])) {
			node.AddCut(row, tree.Global)
		}
	}
	if c.packer != nil {
		cutWith(c.packer.pack(point))
	}
	if c.packer != nil || node.Depth() > separationDepth {
		return nil
	}
	reply, err := c.price(ctx, point, point)
	if reply != nil {
		cutWith(reply)
	}
	return err
}

func (c *cutter) guessIfDue(ctx context.Context, node *tree.Node) error {
	if node.Round() > 0 || !c.guessing.TryLock() {
		return nil
	}
	defer c.guessing.Unlock()
	if c.nodes++; c.nodes < c.due {
		return nil
	}
	before := c.run.Cutoff()
	err := c.guesser.guess(ctx, node.Point())
	if c.due = c.nodes + 1; c.run.Cutoff() == before {
		c.due += min(c.nodes/4+10, longestPause)
	}
	node.RaiseBound(node.Objective())
	return err
}

// Enforce settles the node's decision and adds the cut of its reply.
func (c *cutter) Enforce(ctx context.Context, node *tree.Node) (bool, error) {
	point := node.Point()
	reply, err := c.run.Settle(ctx, point)
	if err != nil {
		return false, err
	}
	if reply.Status != mip.Optimal {
		node.Prune() // blocks never take a monotone follower's last reply, so it has none
		return false, nil
	}
	extended, err := c.price(ctx, point, reply.Point)
	if err != nil {
		return false, err
	}
	row := c.row(reply.Point)
	if extended != nil {
		if further := c.row(extended); further.Violation(point) >= row.Violation(point) {
			row = further
		}
	}
	cutOff := node.AddRow(row, tree.Global)
	c.run.Conclude(node, cutOff)
	return false, nil
}

func (c *cutter) price(ctx context.Context, point, start []float64) ([]float64, error) {
	lambda := make([]float64, len(c.envelope.Multipliers))
	for j, m := range c.envelope.Multipliers {
		lambda[j] = (1 - blockedWorth) * m.Lower * (1 - m.Switch.Eval(point))
	}
	reply, _, err := c.run.Price(ctx, c.envelope, lambda, start, pricingNodes)
	return reply, err
}

func (c *cutter) row(reply []float64) mip.Row {
	return mip.LinearRow(c.envelope.InterdictionCut(c.gain, reply))
}
