package method

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/reformulations/kkt"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
	"github.com/bilevelc/bilevelc/runtime/internal/prove"
)

// Envelopes is the handler that renews the envelopes of products with the bounds of a node.
type Envelopes []kkt.Relaxed

// Check accepts every point, as envelopes only tighten the relaxation.
func (Envelopes) Check(context.Context, []float64) (bool, error) { return true, nil }

// Enforce accepts every node, for the same reason.
func (Envelopes) Enforce(context.Context, *tree.Node) (bool, error) { return true, nil }

// worthCutting is the share of a product's size by which a new envelope must be violated.
const worthCutting = 1e-3

// Separate adds the envelopes that the point of the node violates.
func (h Envelopes) Separate(_ context.Context, node *tree.Node) error {
	lower, upper := node.Bounds()
	point := node.Point()
	for _, p := range h {
		exact := point[p.Var] * p.Factor.Eval(point)
		least := worthCutting * max(1, math.Abs(exact))
		if math.Abs(point[p.Stand]-exact) <= least {
			continue
		}
		var factor analysis.Interval
		for _, t := range p.Factor.Linear {
			a, b := t.Coef*lower[t.Var], t.Coef*upper[t.Var]
			factor.Lower, factor.Upper = factor.Lower+min(a, b), factor.Upper+max(a, b)
		}
		below, above := p.Envelope(p.Stand, kkt.Ranges{
			Var:    analysis.Interval{Lower: lower[p.Var], Upper: upper[p.Var]},
			Factor: prove.Intersect(factor, p.Ranges.Factor), WhereNonzero: prove.Intersect(factor, p.Ranges.WhereNonzero),
		})
		for _, row := range slices.Concat(below, above) {
			if row.Violation(point) > least*math.Abs(row.Expr.Linear[len(row.Expr.Linear)-1].Coef) { // the last variable stands for the product
				node.AddCut(mip.LinearRow(row), tree.Scope(node.Depth() > 0))
			}
		}
	}
	return nil
}
