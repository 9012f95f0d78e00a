package nonlinear

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/nonlinear/local"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
)

// maxRayRounds ends the cutting of rays that turn but never close.
const maxRayRounds = 200

// enforceRay is Enforce for an unbounded LP. Either the problem is unbounded too, or the
// estimates are too loose: then it cuts the ray off, or works towards the bounds that it lacks.
func (h *handler) enforceRay(ctx context.Context, node *tree.Node) (bool, error) {
	point, ray := node.Point(), node.Ray()
	if h.descendsForever(point, ray) {
		return true, nil
	}
	moved, err := h.improve(ctx, node, false)
	if err != nil || node.Closed() {
		return false, err
	}
	if h.rounds < maxRayRounds && (h.cutRay(node) || moved) {
		return false, nil
	}
	b, loose := boxOf(node), h.looseTerms(node)
	var unbounded []int
	for _, w := range loose {
		unbounded = append(unbounded, slices.DeleteFunc(slices.Clone(h.column(w).term.args()), func(c int) bool { return isFinite(b.width(c)) })...)
	}
	changed, rays := h.tightenByLP(ctx, node, unbounded)
	if changed || node.Closed() {
		return false, nil
	}
	// The handlers of a method would judge the LP's ray, not ours.
	if h.alone && slices.ContainsFunc(rays, func(ray []float64) bool { return h.descendsForever(point, ray) }) {
		return true, nil
	}
	if h.blockRays(node, rays) {
		return false, nil
	}
	if h.findFaults(point, fine); h.rounds < maxRayRounds && h.cutFaults(node) {
		return false, nil
	}
	for _, w := range loose {
		h.faults.list = append(h.faults.list, fault{column: w, side: h.looseSide(b, w), harm: max(h.faults.worst, 1)})
	}
	if h.isRefuted(b, point) {
		node.Prune()
		return false, nil
	}
	if slices.ContainsFunc(loose, func(w int) bool { return h.branchOnIntegersOf(node, w) }) {
		return false, nil
	}
	// No split gives a bound to a term whose values are all too large for one.
	if !slices.ContainsFunc(loose, func(w int) bool { return math.Abs(b.clamp(w, 0)) >= largestBound }) && h.branch(node, minorShare) {
		return false, nil
	}
	// With a node of no bound left open, the search can prove nothing.
	if h.giveUp(node); h.refusal.Load() != nil {
		return false, h.refusal.Load()
	}
	return false, nil
}

// cutRay adds the estimates at ever farther places on the ray, until one of them cuts it off.
func (h *handler) cutRay(node *tree.Node) (moved bool) {
	b, point, ray := boxOf(node), node.Point(), node.Ray()
	length := max(slices.Max(ray), -slices.Min(ray))
	probe := make([]float64, len(point))
	for distance := 1.0; distance <= largestBound && !moved; distance *= 10 {
		for j := range probe {
			probe[j] = b.clamp(j, point[j]+distance*ray[j]/length)
		}
		for w := len(h.original.Vars); w < len(point); w++ {
			_, isRelaxed := h.column(w).term.(relaxed)
			for _, s := range bothSides {
				if !isRelaxed || !h.column(w).needs.has(s) {
					continue
				}
				if row, ok := h.cutAt(b, w, s, probe, probe[w]); ok && row.Activity(ray) < -ir.FeasibilityTol*length {
					moved = node.AddCut(row, h.scopeOf(node, w, s)) || moved
				}
			}
		}
	}
	return moved
}

// looseTerms returns the columns that need branching and move along the ray, or whose arguments do.
func (h *handler) looseTerms(node *tree.Node) (loose []int) {
	b, ray := boxOf(node), node.Ray()
	moves := func(column int) bool { return math.Abs(ray[column]) > ir.ZeroTol }
	for w := len(h.original.Vars); w < len(ray); w++ {
		if c := h.column(w); c.needsBranching(b) && (moves(w) || slices.ContainsFunc(c.term.args(), moves)) {
			loose = append(loose, w)
		}
	}
	return loose
}

func (h *handler) looseSide(b box, w int) side {
	if c := h.column(w); c.needs.under && !c.term.(relaxed).isConvex(b, under) {
		return under
	}
	return over
}

// blockRays branches on an SOS1 set or an indicator that stops one of the rays on one side.
// That is how a multiplier gets its bound: the rays that it grows along break complementarity.
func (h *handler) blockRays(node *tree.Node, rays [][]float64) bool {
	b := boxOf(node)
	for _, ray := range rays {
		for _, set := range h.original.SOS1 {
			open := slices.DeleteFunc(slices.Clone(set.Vars), func(v int) bool { return b.of(v) == only(0) })
			k := slices.IndexFunc(open, func(v int) bool { return math.Abs(ray[v]) > ir.ZeroTol })
			if k < 0 || len(open) < 2 {
				continue
			}
			alone := tree.Child{}
			for _, v := range open {
				if v != open[k] {
					alone.Bounds = append(alone.Bounds, tree.Bound{Var: v})
				}
			}
			node.Branch(tree.Child{Bounds: []tree.Bound{{Var: open[k]}}}, alone)
			return true
		}
		for _, indicator := range h.linear.Indicators {
			row := mip.LinearRow(indicator.Row)
			slope := row.Activity(ray)
			if slope > ir.ZeroTol && isFinite(row.Upper) || slope < -ir.ZeroTol && isFinite(row.Lower) {
				if node.BranchOn([]int{indicator.Var}) {
					return true
				}
				// The row is on, but the LP gets it only once it is violated.
				if local.IsOn(indicator, b.lower) && h.rounds < maxRayRounds && node.AddCut(row, tree.Local) {
					return true
				}
			}
		}
	}
	return false
}

// descendsForever proves that all of a ray is feasible, and that the objective falls without bound along it.
func (h *handler) descendsForever(point, ray []float64) bool {
	p := h.original
	along := func(e ir.Expr) ir.Expr {
		return e.Substitute(func(v int) ir.Expr {
			if math.Abs(ray[v]) <= ir.ZeroTol {
				return ir.Const(point[v])
			}
			return line(point[v], ir.Term{Coef: ray[v]})
		})
	}
	distance := []ir.Var{{Upper: math.Inf(1)}}
	holds := func(row ir.Row) bool {
		e := along(row.Expr)
		r := analysis.Range(e, distance)
		return staysDefined(e, distance) && r.Lower >= row.Lower-ir.FeasibilityTol && r.Upper <= row.Upper+ir.FeasibilityTol
	}
	if objective := along(p.Objective.Expr); !staysDefined(objective, distance) || !fallsWithoutBound(objective) {
		return false
	}
	return !slices.ContainsFunc(p.Rows, func(row ir.Row) bool { return !row.Expr.IsLinear() && !holds(row) }) &&
		!slices.ContainsFunc(p.SOS1, func(set ir.SOS1) bool { return support(set, point, ray) > 1 }) &&
		!slices.ContainsFunc(p.Indicators, func(i ir.Indicator) bool { return local.IsOn(i, point) && !holds(i.Row) })
}

func staysDefined(e ir.Expr, vars []ir.Var) bool {
	for _, c := range e.Calls {
		if slices.ContainsFunc(c.Args, func(arg ir.Expr) bool { return !staysDefined(arg, vars) }) {
			return false
		}
		if r := analysis.Range(c.Args[0], vars); isRestricted(c) && !(r.Lower > 0 || r.Lower == 0 && c.Exponent > 0) {
			return false
		}
	}
	return isFinite(e.Constant)
}

// fallsWithoutBound reports whether a function of one variable is found to tend to −∞.
func fallsWithoutBound(e ir.Expr) bool {
	if math.IsInf(limit(e), -1) {
		return true
	}
	// A difference such as sqrt(t) − t has no such limit, but a negative slope.
	far := []ir.Var{{Lower: largestBound, Upper: math.Inf(1)}}
	slopes, err := analysis.Gradient(e, far, nil)
	return err == nil && analysis.Range(slopes[0], far).Upper < -ir.FeasibilityTol
}

// limit returns the limit at +∞ of a function of one variable, or NaN where infinities cancel.
func limit(e ir.Expr) float64 {
	total := e.Constant
	switch {
	case len(e.Quadratic) > 0 && math.Abs(e.Quadratic[0].Coef) <= ir.ZeroTol, len(e.Quadratic) == 0 && len(e.Linear) > 0 && math.Abs(e.Linear[0].Coef) <= ir.ZeroTol:
		return math.NaN() // the sign may be that of a rounding error
	case len(e.Quadratic) > 0:
		total = e.Quadratic[0].Coef * math.Inf(1)
	case len(e.Linear) > 0:
		total = e.Linear[0].Coef * math.Inf(1)
	}
	for _, c := range e.Calls {
		c.Args = slices.Clone(c.Args)
		for k, arg := range c.Args {
			c.Args[k] = ir.Const(limit(arg))
		}
		total += c.Eval(nil)
	}
	return total
}
