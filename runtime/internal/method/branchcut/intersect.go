package branchcut

import (
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

const (
	// maxDynamism is the largest ratio of two coefficients in a cut.
	maxDynamism = 1e5
	// leastSlack keeps a cut off the points that it would touch, where the LP's tolerance would decide.
	leastSlack = ir.FeasibilityTol
	// minEfficacy is the least distance by which a cut must remove the point.
	minEfficacy = 0.01
)

// intersector makes intersection cuts (Balas 1971) from the simplex tableau at one point.
type intersector struct {
	view *view
	node *tree.Node
	// nonbasic lists the LP's variables that can move, and away the sign of their way.
	nonbasic []int
	away     []float64
	place    []int
	states   []mip.State
	// These cache the course of each form and each basic variable.
	formSlopes, variableSlopes []course
	arena                      []float64
	tableau, weights, dense    []float64
	// reaches bounds the size of each column, and of the terms of each tight row.
	// share is the relative error of the longest sum, for a value and for a distance from it.
	reaches      []float64
	share        float64
	basicColumns int
	ready        bool
}

// course is a linear function within the cone: at most apex, plus the slopes times the distances along the edges.
// Its rounding errors are worth at most slip.
type course struct {
	slopes     []float64
	apex, slip float64
}

func (c *intersector) moveTo(v *view, node *tree.Node) { c.view, c.node, c.ready = v, node, false }

func (c *intersector) prepare() {
	c.ready, c.arena, c.basicColumns = true, c.arena[:0], 0
	c.states = c.node.LP().Basis(c.states[:0])
	size, n := len(c.states), len(c.view.point)
	c.nonbasic, c.away, c.place = c.nonbasic[:0], c.away[:0], c.place[:0]
	values := c.node.LP().Values()
	for j, state := range c.states {
		c.place = append(c.place, -1)
		fixed := j < n && c.view.lower[j] == c.view.upper[j] && values[j] == c.view.lower[j] || j >= n && c.node.Row(j-n).Lower == c.node.Row(j-n).Upper
		if state == mip.Basic && j < n {
			c.basicColumns++
		}
		if state != mip.Basic && !fixed {
			c.place[j] = len(c.nonbasic)
			c.nonbasic, c.away = append(c.nonbasic, j), append(c.away, [...]float64{mip.AtLower: 1, mip.AtUpper: -1, mip.AtZero: math.NaN()}[state])
		}
	}
	c.formSlopes = append(c.formSlopes[:0], make([]course, len(c.view.forms))...)
	c.variableSlopes = append(c.variableSlopes[:0], make([]course, size)...)
	c.tableau, c.reaches, c.share = append(c.tableau[:0], make([]float64, size)...), c.reaches[:0], 4*num.SumError(size)
	for j, state := range c.states {
		reach := 0.0
		if j < n {
			reach = c.node.Reach(j)
		} else if state != mip.Basic {
			for _, t := range c.node.Row(j - n).Terms {
				reach += math.Abs(t.Coef) * c.reaches[t.Var]
			}
		}
		c.reaches = append(c.reaches, reach)
	}
}

// zeros returns a vector with an entry for each edge, which lasts until the next point.
func (c *intersector) zeros() []float64 {
	from := len(c.arena)
	c.arena = append(c.arena, make([]float64, len(c.nonbasic)+1)...)
	return c.arena[from : len(c.arena)-1]
}

// add adds factor times the course of a variable of the LP.
func (c *intersector) add(into *course, variable int, factor float64) {
	values := c.node.LP().Values()
	if c.states[variable] != mip.Basic {
		if k := c.place[variable]; k >= 0 {
			into.slopes[k] += factor
		}
		into.apex += factor * values[variable]
		into.slip += c.share * math.Abs(factor) * c.reaches[variable]
		return
	}
	own := &c.variableSlopes[variable]
	if own.slopes == nil {
		c.node.LP().TableauRow(variable, c.tableau)
		own.slopes = c.zeros()
		apex, reach := 0.0, 0.0
		for j, entry := range c.tableau {
			if entry == 0 {
				continue
			}
			if apex, reach = apex-entry*values[j], reach+math.Abs(entry)*c.reaches[j]; c.place[j] >= 0 {
				own.slopes[c.place[j]] = -entry
			}
		}
		own.apex, own.slip = apex, c.share*reach
		if safe, ok := c.node.LP().(mip.SafeLP); ok {
			own.slip += safe.TableauError()
		}
	}
	for k, slope := range own.slopes {
		into.slopes[k] += factor * slope
	}
	into.apex, into.slip = into.apex+factor*own.apex, into.slip+math.Abs(factor)*own.slip
}

// courseOf returns that of a form: from the tableau rows of its terms, which other
// forms share, or else from that of its own variable.
func (c *intersector) courseOf(index int, byTerms bool) *course {
	own := &c.formSlopes[index]
	if own.slopes == nil {
		own.slopes = c.zeros()
		if f := &c.view.forms[index]; f.variable >= 0 && (!byTerms || c.states[f.variable] != mip.Basic) {
			c.add(own, f.variable, f.sign)
		} else {
			for _, t := range f.terms {
				c.add(own, t.Var, t.Coef)
			}
		}
	}
	return own
}

// cut returns the row Σ weight·distance ≥ 1 over the cone's edges, where an edge's
// weight is the inverse of how far it runs to the first open escape. It holds in the
// node's subtree. A row without terms says that no edge reaches an escape.
func (c *intersector) cut(d disjunction) (row mip.Row, ok bool) {
	if !c.ready {
		c.prepare()
	}
	c.weights = c.weights[:0]
	for range c.nonbasic {
		c.weights = append(c.weights, math.Inf(-1))
	}
	for _, e := range d {
		if !c.view.isOpen(e) {
			continue
		}
		form := c.courseOf(e.form, c.basicColumns <= 2*len(d))
		shortfall := e.least - form.apex - c.node.Margin(form.slip) - c.share*math.Abs(e.least)
		if !(shortfall > 0) {
			return row, false
		}
		inverse := 1 / shortfall
		for k, slope := range form.slopes {
			if slope != 0 {
				slope *= inverse * c.away[k]
			}
			c.weights[k] = max(c.weights[k], slope)
		}
	}
	return c.inColumns()
}

// inColumns writes the cut of the weights over the problem's own variables.
func (c *intersector) inColumns() (row mip.Row, ok bool) {
	v, values := c.view, c.node.LP().Values()
	n := len(v.point)
	c.dense = append(c.dense[:0], make([]float64, n)...)
	side, size, reach := 1.0, 1.0, 0.0
	for k, j := range c.nonbasic {
		if c.weights[k] == 0 {
			continue
		}
		coef := c.weights[k] * c.away[k]
		side, size, reach = side+coef*values[j], size+math.Abs(coef*values[j]), reach+math.Abs(coef)*c.reaches[j]
		if j < n {
			c.dense[j] += coef
			continue
		}
		for _, t := range c.node.Row(j - n).Terms {
			c.dense[t.Var] += coef * t.Coef
		}
	}
	largest, count := 0.0, 0
	for j, coef := range c.dense {
		if coef != 0 && v.lower[j] < v.upper[j] {
			largest, count = max(largest, math.Abs(coef)), count+1
		}
	}
	if math.IsNaN(side) || math.IsInf(side, 0) {
		return row, false
	}
	side -= leastSlack + ir.ZeroTol*size + c.share*c.node.Margin(reach)
	row.Terms, row.Upper = make([]ir.Term, 0, count), math.Inf(1)
	squares := 0.0
	for j, coef := range c.dense {
		switch {
		case coef == 0:
		case v.lower[j] == v.upper[j] || math.Abs(coef)*maxDynamism < largest:
			side -= max(coef*v.lower[j], coef*v.upper[j])
		default:
			row.Terms = append(row.Terms, ir.Term{Var: j, Coef: coef / largest})
			squares += coef * coef
		}
	}
	if len(row.Terms) == 0 {
		return row, side > 0.5
	}
	row.Lower = side / largest
	efficacy := (row.Lower - row.Activity(v.point)) * largest / math.Sqrt(squares)
	return row, efficacy >= minEfficacy
}
