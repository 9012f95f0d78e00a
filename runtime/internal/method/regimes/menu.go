package regimes

import (
	"cmp"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

// menu is a block's regimes in the directions of a space. The leader's loss in each is a jump plus a tangent.
type menu struct {
	// isOrdered says that the tangents are those of one convex function, as where the leader earns what the follower
	// pays. The options come by rising jump, so the first that holds at a decision is then the leader's best.
	isOrdered bool
	options   []option
	// sides lists those that some border bounds.
	sides []int32
}

type option struct {
	// regime is its index in the block.
	regime int
	// The tangent is slope plus constant.
	slope          []ir.Term
	constant, jump float64
	borders        []border
	hinges         []hinge
	// reach holds the option's bound on each of the menu's sides.
	reach []float64
}

// border is side ≤ most. At is the side's index in its menu.
type border struct {
	side, at int32
	most     float64
}

// hinge says that past a border the convex function exceeds an option's tangent by at least bend times the distance.
type hinge struct {
	border
	bend float64
}

// shareOf returns the factor, at most 0, by which the slopes of a block's losses differ as those of its values do.
func shareOf(b *block) (share float64, ok bool) {
	first := &b.regimes[0]
	var product, square float64
	for _, r := range b.regimes {
		for q := 1; q < len(r.loss); q++ {
			product, square = product+(r.loss[q]-first.loss[q])*(r.value[q]-first.value[q]), square+(r.value[q]-first.value[q])*(r.value[q]-first.value[q])
		}
	}
	if square > 0 {
		share = min(product/square, 0)
	}
	for _, r := range b.regimes {
		for q := 1; q < len(r.loss); q++ {
			size := math.Abs(r.loss[q]) + math.Abs(first.loss[q]) - share*(math.Abs(r.value[q])+math.Abs(first.value[q]))
			if b.products != nil || math.Abs(r.loss[q]-first.loss[q]-share*(r.value[q]-first.value[q])) > cancelled*(1+size) {
				return 0, false
			}
		}
	}
	return share, b.products == nil
}

func newMenu(b *block, s *space) (*menu, error) {
	share, isOrdered := shareOf(b)
	m := &menu{isOrdered: isOrdered}
	for i, r := range b.regimes {
		o := option{regime: i, slope: b.slopeOf(&r), constant: share * r.value[0], jump: r.loss[0] - share*r.value[0]}
		for k, a := range r.borders {
			excess := ir.Expr{Linear: b.outerTerms(a)}.Scaled(-1)
			_, scale := num.Magnitudes(excess)
			side, most := s.sideOf(excess.Linear, a[0])
			at := slices.Index(m.sides, int32(side))
			if at < 0 {
				at, m.sides = len(m.sides), append(m.sides, int32(side))
			}
			o.borders = append(o.borders, border{int32(side), int32(at), most})
			if bend := -share * r.bends[k] * scale; bend > 0 {
				o.hinges = append(o.hinges, hinge{o.borders[k], bend})
			}
		}
		m.options = append(m.options, o)
	}
	slices.SortStableFunc(m.options, func(a, b option) int { return cmp.Compare(a.jump, b.jump) })
	if len(m.sides)*len(m.options) > mostCells {
		return nil, errUnsuited
	}
	return m, nil
}

// complete gives each option the borders that its differences imply, and its reach.
func (m *menu) complete(s *space, whole, scratch cell) {
	reaches := make([]float64, len(m.options)*len(m.sides))
	for i := range m.options {
		o := &m.options[i]
		for side := range 2 * s.firstSkew {
			scratch[side] = math.Inf(1)
		}
		for _, side := range m.sides {
			scratch[side], scratch[side^1] = math.Inf(1), math.Inf(1)
		}
		for _, b := range o.borders {
			if !s.limit(scratch, int(b.side), b.most) {
				scratch[b.side] = b.most
			}
		}
		o.borders, o.reach = o.borders[:0], reaches[i*len(m.sides):(i+1)*len(m.sides)]
		for at, side := range m.sides {
			if o.reach[at] = scratch[side]; scratch[side] < whole[side] {
				o.borders = append(o.borders, border{side, int32(at), scratch[side]})
			}
		}
	}
}

func (o *option) tangent(decision []float64) float64 { return o.constant + dot(o.slope, decision) }

// holds reports whether all borders are met, given the values of the sides less their tolerances.
func (o *option) holds(values cell) bool {
	for _, b := range o.borders {
		if values[b.side] > b.most {
			return false
		}
	}
	return true
}

// bestAt returns the leader's best of some options at a decision, given the sides there, or nil if none holds.
func (m *menu) bestAt(options []int32, decision []float64, values cell) (best *option) {
	for _, i := range options {
		o := &m.options[i]
		if !o.holds(values) {
			continue
		}
		if m.isOrdered {
			return o
		}
		if best == nil || o.tangent(decision)+o.jump < best.tangent(decision)+best.jump {
			best = o
		}
	}
	return best
}
