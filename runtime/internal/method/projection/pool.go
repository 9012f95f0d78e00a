package projection

import (
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations/projection"
	"github.com/bilevelc/bilevelc/runtime/internal/follower"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// maxPool bounds the work of a scan. A package that is forgotten is found again if it matters.
const maxPool = 2000 / work.Shrink

// pool holds the packages that one thread has found.
type pool struct {
	packages []*projection.Package
	// known holds the decisions that they answer.
	known map[replyKey]bool
}

// add stores the package of follower k's reply, and reports whether it is new.
func (p *pool) add(m *projection.Master, k int, reply []float64, linking []int) bool {
	key := replyKey{k, follower.Key(linking, reply)}
	if p.known[key] {
		return false
	}
	if p.known == nil || len(p.packages) == maxPool {
		p.packages, p.known = slices.Delete(p.packages, 0, len(p.packages)/2), map[replyKey]bool{}
	}
	p.packages, p.known[key] = append(p.packages, new(m.Package(k, reply))), true
	return true
}

// mostDecided returns, of the packages that a node's point breaks with these values of the
// followers, the one with the fewest escapes that the node's bounds leave open, and those escapes.
func (p *pool) mostDecided(node *tree.Node, values []float64, done *enforced) (best *projection.Package, open []projection.Escape) {
	point := node.Point()
	holds := func(e projection.Escape) bool {
		return ir.Expr{Linear: e.Terms}.Eval(point) > e.Least-ir.FeasibilityTol
	}
	lower, upper := node.Bounds()
	isShut := func(e projection.Escape) bool {
		most := 0.0
		for _, t := range e.Terms {
			most += max(t.Coef*lower[t.Var], t.Coef*upper[t.Var])
		}
		return most < e.Least-ir.FeasibilityTol
	}
	bestExcess := 0.0
	for _, candidate := range p.packages {
		value, limit := values[candidate.Follower], candidate.Limit.Eval(point)
		if !exceeds(value, limit) || slices.ContainsFunc(candidate.Escapes, holds) || done.has(candidate) {
			continue
		}
		left := slices.DeleteFunc(slices.Clone(candidate.Escapes), isShut)
		if best == nil || len(left) < len(open) || len(left) == len(open) && value-limit > bestExcess {
			best, open, bestExcess = candidate, left, value-limit
		}
	}
	return best, open
}
