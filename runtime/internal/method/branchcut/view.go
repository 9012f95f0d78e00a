package branchcut

import (
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
)

// minShortfall is how far, relative to its size, a point must miss an escape for that to count.
const minShortfall = 1e-5

// view is the forms at one point of one node. It works each number out when first asked.
type view struct {
	*system
	point, lower, upper []float64
	values, maxima      []float64
}

func newView(s *system) view {
	return view{system: s, values: make([]float64, len(s.forms)), maxima: make([]float64, len(s.forms))}
}

// moveTo takes a point in view. The values of all the LP's variables there may be nil.
func (v *view) moveTo(node *tree.Node, point, lpValues []float64) {
	v.point = point
	v.lower, v.upper = node.Bounds()
	for k := range v.forms {
		v.values[k], v.maxima[k] = math.NaN(), math.NaN()
		if f := &v.forms[k]; f.variable >= 0 && lpValues != nil {
			v.values[k] = f.sign * lpValues[f.variable]
		}
	}
}

func (v *view) value(form int) float64 {
	if math.IsNaN(v.values[form]) {
		v.values[form] = dot(v.forms[form].terms, v.point)
	}
	return v.values[form]
}

// most returns the form's largest value within the node's bounds.
func (v *view) most(form int) float64 {
	if math.IsNaN(v.maxima[form]) {
		most := 0.0
		for _, t := range v.forms[form].terms {
			if t.Coef > 0 {
				most += t.Coef * v.upper[t.Var]
			} else {
				most += t.Coef * v.lower[t.Var]
			}
		}
		v.maxima[form] = most
	}
	return v.maxima[form]
}

// shortfall is how far the point is from taking an escape, less what could be rounding error.
func (v *view) shortfall(e escape) float64 {
	return e.least - v.value(e.form) - minShortfall - ir.LPTol*math.Abs(e.least)
}

func (v *view) distance(e escape) float64 { return v.shortfall(e) / v.forms[e.form].norm }

// isOpen reports whether some point within the node's bounds may take an escape.
func (v *view) isOpen(e escape) bool {
	return v.most(e.form) >= e.least-ir.FeasibilityTol-ir.ZeroTol*math.Abs(e.least)
}

// breaks reports whether the point takes none of the escapes.
func (v *view) breaks(d disjunction) bool {
	for k, e := range d {
		if v.shortfall(e) <= 0 {
			// The same escape is likely to serve at the next point too.
			d[0], d[k] = d[k], d[0]
			return false
		}
	}
	return true
}

// depth returns the distance from the point to the nearest open escape of a
// disjunction that it breaks, and the number of those.
func (v *view) depth(d disjunction) (distance float64, open int) {
	distance = math.Inf(1)
	for _, e := range d {
		if v.isOpen(e) {
			distance, open = min(distance, v.distance(e)), open+1
		}
	}
	return distance, open
}
