package nonlinear

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

const (
	// rootRounds and nodeRounds limit the cutting at points that other handlers will reject.
	rootRounds, nodeRounds = 20, 2
	// A node that could branch goes on cutting for patientRounds, and up to
	// eagerRounds while each closes worthyShare of its gap.
	patientRounds, eagerRounds = 1, 12
	worthyShare                = 0.2
	// maxRounds ends the cutting at a convex node that does not converge.
	maxRounds = 1000
	// maxGivenUp ends a search that has no hope of a proof, such as one around a pole.
	maxGivenUp = 50
)

// handler enforces the nonlinear terms on one thread.
type handler struct {
	*search
	faults   faults
	polisher polisher
	// discrete says that other handlers may reject a point before this one sees it.
	discrete bool

	// What Enforce last saw at the node in hand.
	rounds, lastRound int
	lastPoint         []float64
	lastBound         float64
	rootTightenings   int
	// largestBox is the most points that an enumeration is still tried on.
	largestBox float64
	// givenUp counts the abandoned nodes, and leastGivenUp is their least bound.
	givenUp      int
	leastGivenUp float64
}

func newHandler(s *search) *handler {
	p := s.original
	discrete := len(p.SOS1) > 0 || slices.ContainsFunc(p.Vars, func(v ir.Var) bool { return v.Integer && v.Lower < v.Upper })
	return &handler{search: s, discrete: discrete, leastGivenUp: math.Inf(1), largestBox: math.Inf(1), faults: faults{weights: make([]float64, len(s.linear.Vars))}}
}

func boxOf(node *tree.Node) box {
	lower, upper := node.Bounds()
	return box{lower, upper}
}

// Check is as strict as Enforce, since a small violation of a curved row can be worth its square root.
func (h *handler) Check(_ context.Context, point []float64) (bool, error) {
	return h.violation(point) <= fine.row && !h.understates(point, fine), nil
}

// Separate improves the estimates before the tree branches on an integer variable or a set.
func (h *handler) Separate(ctx context.Context, node *tree.Node) error {
	if h.step > 0 {
		// The columns hide from the tree that the objective takes only whole steps.
		const margin = 0.01
		constant, bound := h.original.Objective.Expr.Constant, node.Objective()
		node.RaiseBound(constant + h.step*math.Ceil((bound-ir.ZeroTol*math.Abs(bound)-constant)/h.step-margin))
	}
	work.Spend(ctx, 40*len(h.linear.Vars))
	rounds := nodeRounds
	if node.Depth() == 0 {
		rounds = rootRounds
	}
	if node.Closed() || !h.discrete {
		return nil
	}
	if err := h.enumerate(ctx, node, beforeBranching); err != nil || node.Closed() || node.Round() >= rounds || h.isDiscreteFeasible(node.Point()) {
		return err
	}
	h.findFaults(node.Point(), coarse)
	if !h.cutFaults(node) && node.Depth() == 0 && h.branches && h.smooth && h.rootTightenings == 0 {
		h.tightenRoot(ctx, node)
	}
	return nil
}

func (h *handler) isDiscreteFeasible(point []float64) bool {
	for j, v := range h.original.Vars {
		if v.Integer && math.Abs(point[j]-math.Round(point[j])) > ir.IntegralityTol {
			return false
		}
	}
	return !slices.ContainsFunc(h.original.SOS1, func(set ir.SOS1) bool { return support(set, point, nil) > 1 })
}

// support counts the members of a set that differ from zero at a point or along a ray, which may be nil.
func support(set ir.SOS1, point, ray []float64) (count int) {
	for _, v := range set.Vars {
		if math.Abs(point[v]) > ir.ZeroTol || ray != nil && math.Abs(ray[v]) > ir.ZeroTol {
			count++
		}
	}
	return count
}

// Enforce accepts a point at which the nonlinear rows hold and the objective is what the LP says.
func (h *handler) Enforce(ctx context.Context, node *tree.Node) (bool, error) {
	if node.Round() <= h.lastRound {
		h.rounds, h.lastPoint, h.lastBound = 0, h.lastPoint[:0], math.Inf(-1)
	}
	stuck := slices.Equal(node.Point(), h.lastPoint) && node.Ray() == nil
	gain := node.Objective() - h.lastBound
	h.rounds, h.lastRound, h.lastPoint, h.lastBound = h.rounds+1, node.Round(), append(h.lastPoint[:0], node.Point()...), node.Objective()
	if h.givenUp > maxGivenUp && node.Objective() >= h.leastGivenUp {
		node.Abandon()
		return false, nil
	}
	if node.Ray() != nil {
		return h.enforceRay(ctx, node)
	}
	return h.enforcePoint(ctx, node, stuck || h.rounds > maxRounds, gain)
}

func (h *handler) enforcePoint(ctx context.Context, node *tree.Node, stuck bool, gain float64) (bool, error) {
	if h.findFaults(node.Point(), fine); h.faults.none && !h.smooth {
		return true, nil
	}
	moved, err := h.improve(ctx, node, h.faults.none)
	if err != nil || node.Closed() {
		return false, err
	}
	if h.faults.none {
		return h.settle(ctx, node), nil
	}
	moved = (h.cutFaults(node) || moved) && !stuck
	gap := min(node.Cutoff()-node.Objective(), max(1, math.Abs(node.Objective())))
	if moved && (h.rounds <= patientRounds || h.rounds <= eagerRounds && gain > worthyShare*gap) {
		return false, nil
	}
	if h.tightenForFaults(ctx, node) && !stuck || node.Closed() || h.branch(node, minorShare) || moved || h.branch(node, 0) {
		return false, nil
	}
	if _, err := h.improve(ctx, node, true); err != nil || node.Closed() {
		return false, err
	}
	return h.settle(ctx, node), nil
}

// settle decides a node at which cuts and spatial branching have no more to give.
func (h *handler) settle(ctx context.Context, node *tree.Node) bool {
	point := node.Point()
	meetsCutoff := func(bound float64) bool {
		return isFinite(bound) && node.Cutoff()-bound <= ir.DefaultGap/4*max(1, math.Abs(bound))
	}
	if h.smooth && meetsCutoff(node.Objective()) {
		node.Prune() // a polished point is as good as the LP can tell, and more exact than its own
		return false
	}
	value := h.original.Objective.Expr.Eval(point)
	if h.violation(point) <= ir.FeasibilityTol && (node.Ray() != nil || ir.WithinGap(value, node.Objective(), ir.DefaultGap/4)) {
		return true
	}
	if h.isRefuted(boxOf(node), point) || h.smooth && meetsCutoff(h.lagrangianBound(ctx, boxOf(node), point)) {
		node.Prune()
		return false
	}
	var integers []int
	for j, v := range h.original.Vars {
		if v.Integer && isFinite(boxOf(node).width(j)) {
			integers = append(integers, j)
		}
	}
	if !node.BranchOn(integers) {
		h.giveUp(node)
	}
	return false
}

// isRefuted reports whether a box fixes all variables of a row that a point breaks, or of an undefined objective.
func (l *lifting) isRefuted(b box, point []float64) bool {
	isFree := func(v int) bool { return b.width(v) > 0 }
	if objective := l.original.Objective.Expr; !isFinite(objective.Eval(point)) && !(ir.Expr{Calls: objective.Calls}).Uses(isFree) {
		return true
	}
	return slices.ContainsFunc(l.conditions, func(c condition) bool {
		return c.violation(point) > ir.FeasibilityTol && !c.row.Expr.Uses(isFree) && (c.indicator == nil || !isFree(c.indicator.Var))
	})
}
