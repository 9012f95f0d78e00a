package nonlinear

import (
	"context"
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/nonlinear/local"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
)

const (
	// firstCredit and creditPerEntry allot work to local searches: a first amount, and then
	// so much for each row and column of each LP solved.
	firstCredit, creditPerEntry = 1e6, 200
	// maxPatterns limits the memory of the polisher.
	maxPatterns = 1 << 16
)

// polisher decides when a local search is worth its time.
type polisher struct {
	// visits counts the points seen with each choice of integers and set members.
	visits map[uint64]int
	credit float64
}

// wants reports whether a point is due. The same pattern comes up again at ever longer intervals.
func (p *polisher) wants(l *lifting, node *tree.Node) bool {
	if p.visits == nil {
		p.visits, p.credit = map[uint64]int{}, firstCredit
	} else if len(p.visits) > maxPatterns {
		clear(p.visits)
	}
	point, pattern := node.Point(), uint64(0)
	mix := func(value uint64) { pattern = (pattern ^ value ^ value>>32) * 0x9e3779b97f4a7c15 }
	for j, v := range l.original.Vars {
		if v.Integer {
			mix(uint64(int64(point[j])) + 1)
		}
	}
	for _, set := range l.original.SOS1 {
		mix(uint64(local.Largest(set, point)) + 1)
	}
	if p.credit += creditPerEntry * float64(len(point)+node.RowCount()); p.credit < 0 {
		return false
	}
	p.visits[pattern]++
	visits := float64(p.visits[pattern])
	root := math.Floor(math.Sqrt(visits))
	return root*root == visits
}

// improve offers the tree the node's point with its true objective, and a local optimum near
// it. It adds the tangents there, which give a convex problem its exact bound, and reports
// whether they cut the node's point off.
func (h *handler) improve(ctx context.Context, node *tree.Node, last bool) (moved bool, err error) {
	offer := func(point []float64) (taken bool) {
		if h.violation(point) <= ir.ZeroTol && h.original.Objective.Expr.Eval(point) < node.Cutoff() {
			taken, err = node.Propose(ctx, point)
			node.RaiseBound(node.Objective())
		}
		return taken
	}
	if !h.smooth {
		offer(node.Point())
		return false, err
	}
	if !last && !h.polisher.wants(h.lifting, node) {
		return false, nil
	}
	polished := local.PolishFeasible(ctx, h.original, node.Point(), h.newLP)
	h.polisher.credit -= polished.Work
	if offer(polished.Point) && polished.Stationary {
		h.polished.Store(&polished.Point)
	}
	if err != nil || node.Closed() {
		return false, err
	}
	if !polished.Stationary {
		offer(node.Point())
		return false, err
	}
	return h.addTangents(node, h.complete(polished.Point)), nil
}

// addTangents adds the estimates at a point of all terms that are convex throughout.
func (h *handler) addTangents(node *tree.Node, at []float64) (moved bool) {
	for k, c := range h.columns {
		w := len(h.original.Vars) + k
		t, ok := c.term.(relaxed)
		for _, s := range bothSides {
			if !ok || !c.needs.has(s) || !t.isConvex(h.root, s) {
				continue
			}
			if row, ok := h.cutAt(h.root, w, s, at, at[w]-float64(s)*ir.FeasibilityTol); ok {
				moved = node.AddCut(row, tree.Global) || moved
			}
		}
	}
	return moved
}
