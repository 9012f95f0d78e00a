package tree

import (
	"context"
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// maxBigM keeps the relaxed rows of indicators from spoiling the LP's conditioning.
const maxBigM = 1e5

// indicators is the handler of indicator rows.
type indicators []indicator

// indicator is Terms ≤ Upper where x[v] = on. A two-sided row makes two.
type indicator struct {
	v   int
	on  float64
	row mip.Row
}

func newIndicators(t *Tree) indicators {
	var h indicators
	for _, ind := range t.indicators {
		on := 1.0
		if ind.Negated {
			on = 0
		}
		for _, side := range []ir.Row{ir.AtMost(ind.Row.Expr, ind.Row.Upper), ir.AtMost(ind.Row.Expr.Scaled(-1), -ind.Row.Lower)} {
			if !math.IsInf(side.Upper, 1) {
				h = append(h, indicator{ind.Var, on, mip.LinearRow(side)})
			}
		}
	}
	return h
}

func (h indicators) Check(_ context.Context, point []float64) (bool, error) {
	for _, ind := range h {
		if point[ind.v] == ind.on && ind.row.Violation(point) > ir.FeasibilityTol {
			return false, nil
		}
	}
	return true, nil
}

// Propagate tightens by the rows that are switched on, and switches off those that cannot hold.
func (h indicators) Propagate(_ context.Context, node *Node) error {
	lower, upper := node.Bounds()
	for _, ind := range h {
		switch {
		case lower[ind.v] < upper[ind.v]:
			if least, _ := ind.activityRange(lower, upper); least > ind.row.Upper+ir.FeasibilityTol*max(1, math.Abs(least)) {
				node.Tighten(ind.v, 1-ind.on, 1-ind.on)
			}
		case lower[ind.v] == ind.on:
			node.w.propagateSide(&side{limit: ind.row.Upper}, ind.row.Terms, 1)
		}
	}
	return nil
}

// Separate adds each violated row with the big-M that the node's bounds prove.
func (h indicators) Separate(_ context.Context, node *Node) error {
	lower, upper := node.Bounds()
	point := node.Point()
	for _, ind := range h {
		violation := ind.row.Violation(point)
		if violation <= minViolation {
			continue
		}
		if lower[ind.v] == ind.on && upper[ind.v] == ind.on {
			node.AddCut(ind.row, Local)
			continue
		}
		_, most := ind.activityRange(lower, upper)
		bigM, off := most-ind.row.Upper, math.Abs(point[ind.v]-ind.on)
		if bigM <= maxBigM && violation > bigM*off+ir.FeasibilityTol {
			distance := ir.Variable(ind.v).Scaled(1 - 2*ind.on).Plus(ir.Const(ind.on))
			relaxed := ir.Expr{Linear: ind.row.Terms}.Minus(distance.Scaled(bigM))
			node.AddCut(mip.LinearRow(ir.AtMost(relaxed, ind.row.Upper)), Scope(node.Depth() > 0))
		}
	}
	return nil
}

// Enforce adds the violated rows whose variable is fixed, or else branches on the worst one's.
func (h indicators) Enforce(_ context.Context, node *Node) (bool, error) {
	lower, upper := node.Bounds()
	worst, most, added := -1, minViolation, false
	for _, ind := range h {
		if node.Point()[ind.v] != ind.on {
			continue
		}
		switch violation := node.w.violation(&ind.row); {
		case violation > minViolation && lower[ind.v] == upper[ind.v]:
			node.AddCut(ind.row, Local)
			added = true
		case violation > most:
			worst, most = ind.v, violation
		}
	}
	if !added && worst >= 0 {
		node.BranchOn([]int{worst})
	}
	return !added && worst < 0, nil
}

func (ind indicator) activityRange(lower, upper []float64) (least, most float64) {
	for _, t := range ind.row.Terms {
		a, b := t.Coef*lower[t.Var], t.Coef*upper[t.Var]
		least, most = least+min(a, b), most+max(a, b)
	}
	return least, most
}
