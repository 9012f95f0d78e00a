package projection

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations/projection"
	"github.com/bilevelc/bilevelc/runtime/internal/check"
	"github.com/bilevelc/bilevelc/runtime/internal/follower"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
)

// search is Algorithm 2 within one tree: each master goes on where the last one
// stopped, and a package is enforced by branching on its escapes, with no big-M.
func (m *master) search(ctx context.Context) error {
	return m.run.Search(ctx, m.Problem, tree.Config{
		Handlers: func() []tree.Handler { return []tree.Handler{&handler{master: m}} },
		Priority: func(v int) int {
			if _, linking := slices.BinarySearch(m.integers, v); linking {
				return 1
			} else if v >= len(m.run.Model.Vars) {
				return -1
			}
			return 0
		},
	})
}

// handler enforces that the followers are optimal.
type handler struct {
	*master
	pool pool
}

// Check judges a heuristic's point where there are prices. Without them, (BF) finds the best points anyway.
func (h *handler) Check(ctx context.Context, point []float64) (bool, error) {
	if len(h.prices) == 0 {
		return false, nil
	}
	point = check.Snap(h.run.Model, point)
	reply, err := h.run.Follower.Reply(ctx, point)
	return err == nil && h.passes(point, reply), err
}

// Separate enforces a known package that the point breaks. At a whole decision it
// also asks the followers, which spares branching on their variables first.
func (h *handler) Separate(ctx context.Context, node *tree.Node) error {
	if h.enforceKnown(node) {
		return nil
	}
	point := check.Snap(h.run.Model, node.Point())
	if slices.ContainsFunc(h.integers, func(v int) bool { return point[v] != math.Round(point[v]) }) {
		return nil
	}
	_, _, err := h.enforceNew(ctx, node, point)
	return err
}

func (h *handler) Enforce(ctx context.Context, node *tree.Node) (bool, error) {
	if h.enforceKnown(node) {
		return false, nil
	}
	point := check.Snap(h.run.Model, node.Point())
	reply, acted, err := h.enforceNew(ctx, node, point)
	if err != nil || acted {
		return false, err
	}
	if _, err := h.run.Settle(ctx, point); err != nil { // (BF)
		return false, err
	}
	if node.RaiseBound(math.Inf(-1)); node.Closed() {
		return false, nil
	}
	if h.passes(point, reply) {
		return true, nil
	}
	if !node.BranchOn(h.integers) {
		err = h.settleAtTouch(ctx, point, reply)
	}
	return false, err
}

// enforceNew solves (FO) at a point with a whole decision, and reports whether it
// has cut the point off or closed the node.
func (h *handler) enforceNew(ctx context.Context, node *tree.Node, point []float64) (reply follower.Reply, acted bool, err error) {
	if reply, err = h.run.Follower.Reply(ctx, point); err != nil {
		return reply, false, err
	}
	lower, upper := node.Bounds()
	isFree := func(v int) bool { return lower[v] < upper[v] }
	if !slices.ContainsFunc(h.integers, isFree) && (reply.Status != mip.Optimal || !slices.ContainsFunc(h.prices, isFree)) {
		if _, err = h.run.Settle(ctx, point); err == nil {
			node.Prune()
		}
		return reply, true, err
	}
	if reply.Status != mip.Optimal {
		return reply, false, nil
	}
	h.run.Offer(reply.Point)
	added := false
	for k, f := range h.run.Model.Followers {
		if exceeds(h.valueAt(node, k), f.Objective.Expr.Eval(reply.Point)) {
			added = h.pool.add(h.Master, k, reply.Point, h.run.Linking) || added
		}
	}
	if added {
		h.run.Iterate()
	}
	return reply, added && h.enforceKnown(node), nil
}

// valueAt returns follower k's objective as a node's LP sees it. Along a ray it may grow without end.
func (h *handler) valueAt(node *tree.Node, k int) float64 {
	if node.Ray() != nil {
		return math.Inf(1)
	}
	if objective := h.run.Model.Followers[k].Objective.Expr; objective.IsLinear() {
		return objective.Eval(node.Point())
	}
	return node.Point()[h.Value(k)]
}

// exceeds reports whether a value lies so far above a limit that an LP will notice.
func exceeds(value, limit float64) bool { return value > limit+ir.RegretTol/4+1e-12*math.Abs(limit) }

// enforced lists the packages that hold at a node through its bounds and rows.
type enforced struct {
	p    *projection.Package
	next *enforced
}

func (e *enforced) has(p *projection.Package) bool {
	for ; e != nil; e = e.next {
		if e.p == p {
			return true
		}
	}
	return false
}

// enforceKnown enforces the broken package with the fewest open escapes, and reports whether that removes the point.
func (h *handler) enforceKnown(node *tree.Node) bool {
	values := make([]float64, len(h.run.Model.Followers))
	for k := range values {
		values[k] = h.valueAt(node, k)
	}
	for {
		done, _ := node.Data().(*enforced)
		p, open := h.pool.mostDecided(node, values, done)
		if p == nil {
			return false
		}
		node.SetData(&enforced{p, done})
		limit := mip.LinearRow(ir.AtMost(ir.Variable(h.Value(p.Follower)).Minus(p.Limit), 0))
		if len(open) > 0 || len(limit.Terms) == 1 {
			branch(node, limit, open)
			return true
		}
		scope := tree.Local
		if len(p.Escapes) == 0 {
			scope = tree.Global
		}
		if node.AddRow(limit, scope) {
			return true
		}
	}
}

// branch splits a node into disjoint parts: the one where the reply is feasible and
// limits the follower's value, and for each escape the one where it is the first to hold.
func branch(node *tree.Node, limit mip.Row, open []projection.Escape) {
	children := make([]tree.Child, 1, len(open)+1)
	var admitted tree.Child
	for _, escape := range open {
		children = append(children, restricted(admitted, escape.Terms, escape.Least, math.Inf(1)))
		most := escape.Least
		if escape.Whole {
			most--
		}
		admitted = restricted(admitted, escape.Terms, math.Inf(-1), most)
	}
	children[0] = restricted(admitted, limit.Terms, limit.Lower, limit.Upper)
	node.Branch(children...)
}

// restricted returns a child with one more condition: a bound if it has one term, and else a row.
func restricted(child tree.Child, terms []ir.Term, lower, upper float64) tree.Child {
	if len(terms) > 1 {
		child.Rows = append(slices.Clip(child.Rows), mip.Row{Terms: terms, Lower: lower, Upper: upper})
		return child
	}
	a, b := lower/terms[0].Coef, upper/terms[0].Coef
	child.Bounds = append(slices.Clip(child.Bounds), tree.Bound{Var: terms[0].Var, Lower: min(a, b), Upper: max(a, b)})
	return child
}
