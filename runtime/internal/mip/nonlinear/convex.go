package nonlinear

import (
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/nonlinear/local"
)

// convexSum is a sum whose parts are not all convex though the whole is, such as a norm
// or x·log x. Tangents of the whole enforce its side without branching on the parts.
type convexSum struct {
	sum
	whole     ir.Expr
	variables []int
	side      side
}

func (t *convexSum) isConvex(box, side) bool { return true }

func (t *convexSum) outline(box, side) []ir.Expr { return nil }

func (t *convexSum) narrow(box, interval, func(int, interval)) {}

// estimate steps into the box from a point at which there is no tangent.
func (t *convexSum) estimate(b box, s side, point []float64, own float64) (ir.Expr, bool) {
	if s != t.side {
		return ir.Expr{}, false
	}
	probe := slices.Clone(point)
	for _, share := range [...]float64{0, 1e-1, 1e-3, 1e-6, 1e-9, 1e-12} {
		for k, v := range t.variables {
			// Unequal steps leave a kink that runs along the diagonal.
			x := b.clamp(v, point[v])
			probe[v] = x + share*(local.Middle(b.lower[v], b.upper[v], x+1/float64(k+1))-x)
		}
		if tangent, ok := local.Tangent(t.whole, probe); ok && (share == 0 || float64(s)*(tangent.Eval(point)-own) > ir.LPTol) {
			return tangent, true
		}
	}
	return ir.Expr{}, false
}
