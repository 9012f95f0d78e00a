package nonlinear

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

const (
	// fewProducts is the size up to which a convex form over binaries is linearized exactly instead.
	fewProducts = 30
	// residueTol is the share of the diagonal below which what an elimination leaves is rounding.
	residueTol = 1e-12
	// maxShift keeps a completed square from dwarfing the terms that it stands for.
	maxShift = 1e4
)

// square is weight·base².
type square struct {
	weight float64
	pivot  int
	base   ir.Expr
}

// quadratic adds the linear form of a quadratic form to total. Its convex part becomes a sum of
// squares, whose tangents approximate it far better than tangents of the whole would.
func (l *lifter) quadratic(total *ir.Sum, form []ir.Product, linear []ir.Term, n needs) {
	if len(form) == 0 {
		return
	}
	sign := 1.0
	if n.over {
		sign = -1
	}
	var squares []square
	if n.under != n.over {
		squares, form = l.convexPart(form, sign)
	}
	coefficient := func(v int) *float64 {
		if k, found := slices.BinarySearchFunc(linear, v, func(t ir.Term, v int) int { return t.Var - v }); found {
			return &linear[k].Coef
		}
		return nil
	}
	for _, sq := range squares {
		// With the linear term inside, a row such as (x − 1)² ≤ 0 fixes x by propagation.
		if coef := coefficient(sq.pivot); coef != nil {
			shift := *coef / (2 * sq.weight)
			if r := l.root.rangeOf(sq.base); math.Abs(shift) <= maxShift && r.Lower <= -shift && -shift <= r.Upper {
				total.Add(-sq.weight*shift*shift, ir.Const(1))
				slope := *coef
				for _, t := range sq.base.Linear {
					if other := coefficient(t.Var); other != nil {
						*other = withoutResidue(*other-slope*t.Coef, *other)
					} else {
						total.AddTerm(t.Var, -slope*t.Coef)
					}
				}
				sq.base.Constant = shift
			}
		}
		l.source = ir.Expr{Quadratic: []ir.Product{{I: sq.pivot, J: sq.pivot, Coef: 1}}}
		unit := l.unitOf(sq)
		total.Add(sq.weight/(unit*unit), l.curve(ir.Pow, 2, l.single(sq.base).Scaled(unit), needs{under: true}))
	}
	for _, q := range form {
		l.source = ir.Expr{Quadratic: []ir.Product{{I: q.I, J: q.J, Coef: 1}}}
		total.Add(q.Coef, l.product(q.I, q.J, n.through(only(q.Coef))))
	}
}

// withoutResidue returns what completing squares has left of a number, or 0 if that is only rounding.
// Under a root, such a residue would make the function undefined where the squares vanish.
func withoutResidue(left, original float64) float64 {
	if math.Abs(left) <= 10*roundoff*math.Abs(original) {
		return 0
	}
	return left
}

// unitOf returns a power of two that moves a large weight into a small square, whose
// column would otherwise vanish within the tolerance of the LP.
func (l *lifter) unitOf(sq square) float64 {
	const comfortable = 100
	unit := math.Sqrt(math.Abs(sq.weight))
	if reach := l.root.rangeOf(sq.base).Apply(ir.Abs, 0).Upper; isFinite(reach) {
		unit = min(unit, comfortable/reach)
	}
	if unit < 8 {
		return 1
	}
	return math.Ldexp(1, math.Ilogb(unit))
}

// convexPart splits a form into squares whose weights have the given sign, and a rest.
func (l *lifter) convexPart(form []ir.Product, sign float64) (squares []square, rest []ir.Product) {
	whole := ir.Expr{Quadratic: form}
	if len(form) <= fewProducts && !whole.Uses(func(v int) bool { return !l.isBinary(v) }) {
		return nil, form
	}
	always := func(int) bool { return true }
	if squares, rest = eliminate(form, sign, always); len(rest) == 0 {
		return squares, nil
	}
	// Completing the square of a variable without bounds takes it out of the nonconvex products.
	if squares, rest = eliminate(form, sign, func(v int) bool { return !isFinite(l.root.width(v)) }); len(squares) > 0 {
		return squares, rest
	}
	bends := map[int]bool{}
	for _, q := range form {
		if q.I == q.J && sign*q.Coef > 0 && !l.isBinary(q.I) {
			bends[q.I] = true
		}
	}
	mixed, inner := whole.Split(func(v int) bool { return !bends[v] })
	if squares, rest = eliminate(inner.Quadratic, sign, always); len(rest) == 0 {
		return squares, mixed.Quadratic
	}
	return nil, form
}

// eliminate completes squares by symmetric Gaussian elimination, largest pivot first,
// for as long as an allowed variable has a diagonal entry of the given sign.
func eliminate(form []ir.Product, sign float64, allowed func(v int) bool) (squares []square, rest []ir.Product) {
	vars := ir.Expr{Quadratic: form}.Vars()
	n := len(vars)
	q, size := make([]float64, n*n), make([]float64, n)
	for _, p := range form {
		i, _ := slices.BinarySearch(vars, p.I)
		j, _ := slices.BinarySearch(vars, p.J)
		q[i*n+j] += sign * p.Coef / 2
		q[j*n+i] += sign * p.Coef / 2
	}
	for i := range size {
		size[i] = math.Sqrt(math.Abs(q[i*n+i]))
	}
	counts := func(i, j int) bool { return math.Abs(q[i*n+j]) > residueTol*size[i]*size[j] }
	for {
		p := -1
		for i, v := range vars {
			if q[i*n+i] > 0 && counts(i, i) && allowed(v) && (p < 0 || q[i*n+i] > q[p*n+p]) {
				p = i
			}
		}
		if p < 0 {
			break
		}
		pivot, row := q[p*n+p], slices.Clone(q[p*n:(p+1)*n])
		sq := square{weight: sign * pivot, pivot: vars[p]}
		for i, entry := range row {
			if entry == 0 {
				continue
			}
			if math.Abs(entry) > residueTol*size[i]*size[p] {
				sq.base.Linear = append(sq.base.Linear, ir.Term{Var: vars[i], Coef: entry / pivot})
			}
			for j, other := range row {
				q[i*n+j] -= entry / pivot * other
			}
			q[i*n+p] = 0
		}
		squares = append(squares, sq)
	}
	for i := range n {
		for j := i; j < n; j++ {
			if coef := sign * q[i*n+j]; counts(i, j) && i == j {
				rest = append(rest, ir.Product{I: vars[i], J: vars[j], Coef: coef})
			} else if counts(i, j) {
				rest = append(rest, ir.Product{I: vars[i], J: vars[j], Coef: 2 * coef})
			}
		}
	}
	return squares, rest
}
