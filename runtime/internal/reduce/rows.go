package reduce

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

// cleanRows drops the sides that the bounds imply, shrinks big-Ms, and gives the leader
// the rows of a follower that hold none of its variables.
func (p *presolver) cleanRows() {
	var moved []row
	for k, r := range p.rows {
		if r.isPlain() {
			p.dropImpliedSides(r)
		}
		switch {
		case r.dropped || r.prices != nil:
		case k != leader && !r.Expr.Uses(p.owns(k)):
			moved = append(moved, *r)
			p.drop(r)
		case r.isPlain():
			p.shrinkBigM(r)
		}
	}
	p.levels[leader].rows = append(p.levels[leader].rows, moved...)
}

// activity returns the least and the most that some terms can add up to.
func (p *presolver) activity(terms []ir.Term) (least, most float64) {
	for _, t := range terms {
		a, b := t.Coef*p.vars[t.Var].Lower, t.Coef*p.vars[t.Var].Upper
		if t.Coef < 0 {
			a, b = b, a
		}
		least, most = least+a, most+b
	}
	return least, most
}

func (p *presolver) dropImpliedSides(r *row) {
	least, most := p.activity(r.Expr.Linear)
	if r.Expr.IsConstant() {
		least, most = ir.ZeroTol, -ir.ZeroTol
	}
	switch {
	case least >= r.Lower && most <= r.Upper:
		p.drop(r)
	case r.Lower == r.Upper:
	case least >= r.Lower && !math.IsInf(r.Lower, -1):
		r.Lower, p.changed = math.Inf(-1), true
	case most <= r.Upper && !math.IsInf(r.Upper, 1):
		r.Upper, p.changed = math.Inf(1), true
	}
}

// shrinkBigM lowers a row's largest coefficient, if its binary variable switches the row
// off with room to spare, to the least that does (Savelsbergh 1994).
func (p *presolver) shrinkBigM(r *row) {
	terms := r.Expr.Linear
	if len(terms) < 2 || math.IsInf(r.Lower, -1) == math.IsInf(r.Upper, 1) {
		return
	}
	at := 0
	for i, t := range terms {
		if math.Abs(t.Coef) > math.Abs(terms[at].Coef) {
			at = i
		}
	}
	if x := p.vars[terms[at].Var]; !x.Integer || x.Lower != 0 || x.Upper != 1 {
		return
	}
	// The row is read as rest + coef·x ≤ side.
	least, rest := p.activity(slices.Delete(slices.Clone(terms), at, at+1))
	sign, side := 1.0, r.Upper
	if math.IsInf(side, 1) {
		sign, side, rest = -1, -r.Lower, -least
	}
	coef := sign * terms[at].Coef
	shrunk := side - rest
	if coef > 0 {
		shrunk, side = rest-(side-coef), rest
	}
	// A coefficient that is left at the size of rounding errors would be noise.
	if share := shrunk / coef; !(share > 0 && share <= 0.5) || math.Abs(shrunk) <= ir.FeasibilityTol*math.Abs(rest) {
		return
	}
	r.Expr.Linear, p.changed = slices.Clone(terms), true
	if r.Expr.Linear[at].Coef = sign * shrunk; sign > 0 {
		r.Upper = side
	} else {
		r.Lower = -side
	}
}

// mergeParallelRows joins the rows of a level that are multiples of each other, and drops
// a row of the leader that repeats a follower's.
func (p *presolver) mergeParallelRows() {
	type entry struct {
		level int
		row   *row
	}
	seen := map[uint64]entry{}
	for k := range slices.Backward(p.levels) {
		for i := range p.levels[k].rows {
			r := &p.levels[k].rows[i]
			if r.dropped || !r.isPlain() || r.Expr.IsConstant() {
				continue
			}
			key := direction(r.Expr.Linear)
			if first, known := seen[key]; known && (first.level == k || k == leader) && absorb(first.row, r, first.level == k) {
				p.drop(r)
			} else {
				seen[key] = entry{k, r}
			}
		}
	}
}

// direction returns a hash that multiples of some terms share.
func direction(terms []ir.Term) (hash uint64) {
	const prime = 0x100000001b3
	for _, t := range terms {
		hash = (hash*prime^uint64(t.Var))*prime ^ uint64(math.Float32bits(float32(t.Coef/terms[0].Coef)))
	}
	return hash
}

// absorb reports whether one row implies another that is parallel to it. It may first take over the other's sides.
func absorb(kept, other *row, mayTighten bool) bool {
	factor, parallel := num.Multiple(kept.Expr, other.Expr)
	if !parallel {
		return false
	}
	a, b := factor*other.Lower, factor*other.Upper
	// A side that is one of the row's own but for the rounding of the factor is that side.
	snapped := func(side float64) float64 {
		for _, own := range [2]float64{kept.Lower, kept.Upper} {
			if num.AreEqual(side, own) {
				return own
			}
		}
		return side
	}
	lower, upper := max(kept.Lower, snapped(min(a, b))), min(kept.Upper, snapped(max(a, b)))
	if lower > upper || !mayTighten && (lower != kept.Lower || upper != kept.Upper) {
		return false
	}
	kept.Lower, kept.Upper = lower, upper
	return true
}
