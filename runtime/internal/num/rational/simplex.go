package rational

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

// LP is a linear program to minimize. With n columns, variable n+i is the activity of row i.
type LP struct {
	// Ranges holds those of the columns and then of the rows.
	Ranges []Range
	// Rows hold their terms by rising variable, without repeats or zeros.
	Rows  [][]Term
	Costs []Term
}

// Status is how a solve ended.
type Status uint8

// The statuses. Unfinished means that the budget or the context has ended.
const (
	Unfinished Status = iota
	Optimal
	Infeasible
	Unbounded
)

// greedyPivots is the number of pivots after which Bland's rule, which cannot cycle, takes over.
const greedyPivots = 100

type solver struct {
	*LP
	ctx     context.Context
	budget  int
	n       int
	values  []Q
	isBasic []bool
	pivots  []pivot
}

// Solve goes on from a point of the columns that is optimal but for rounding errors, and returns the values of
// all variables. Each pivot factorizes afresh, since few are needed. isBasic may give the point's basis.
// The work is taken from the budget, in the units of package work.
func (lp *LP) Solve(ctx context.Context, start []float64, isBasic []bool, budget *int) (Status, []Q) {
	s := &solver{LP: lp, ctx: ctx, budget: *budget, n: len(start), values: make([]Q, len(lp.Ranges)), isBasic: make([]bool, len(lp.Ranges))}
	defer func() { *budget = s.budget }()
	if slices.ContainsFunc(lp.Ranges, Range.IsEmpty) {
		return Infeasible, nil
	}
	s.place(start, isBasic)
	for pivots := 0; ; pivots++ {
		s.factorize()
		// A column that the factorization has made nonbasic may lie outside its range.
		for j, r := range s.Ranges[:s.n] {
			if outside := r.Outside(s.values[j]); outside != 0 && !s.isBasic[j] {
				s.values[j] = *r.Side(outside)
			}
		}
		s.complete(s.values)
		s.budget -= 100 * len(s.values)
		status := s.step(pivots < greedyPivots)
		if !s.mayGoOn() {
			return Unfinished, nil
		}
		if status != Unfinished {
			return status, s.values
		}
	}
}

func (s *solver) mayGoOn() bool {
	if s.ctx.Err() != nil {
		s.budget = -1
	}
	return s.budget >= 0
}

// place puts the variables that lie at a bound, but for rounding errors, onto it. The others are to be basic.
func (s *solver) place(start []float64, isBasic []bool) {
	errorIn := func(value float64) float64 { return ir.ZeroTol + num.Noise*math.Abs(value) }
	for j, r := range s.Ranges {
		var value, slip float64
		if j < s.n {
			value, slip, s.values[j] = start[j], errorIn(start[j]), Near(start[j])
		} else {
			for _, t := range s.Rows[j-s.n] {
				coef := t.Coef.Float()
				value, slip = value+coef*start[t.Var], slip+math.Abs(coef)*errorIn(start[t.Var])
			}
		}
		lower, upper := r.Floats()
		nearest := r.Lower
		if upper-value < value-lower || nearest == nil {
			nearest = r.Upper
		}
		if s.isBasic[j] = !(min(value-lower, upper-value) <= slip) || nearest == nil; isBasic != nil {
			s.isBasic[j] = isBasic[j] || nearest == nil
		}
		if !s.isBasic[j] {
			s.values[j] = *nearest
		}
	}
}

// step makes a pivot, unless there is none to make: first towards feasibility, as
// Dutertre and de Moura do in "A fast linear-arithmetic solver for DPLL(T)" (2006), and then towards the optimum.
func (s *solver) step(isGreedy bool) Status {
	for j, r := range s.Ranges {
		outside := r.Outside(s.values[j])
		if outside == 0 {
			continue
		}
		sum := []Term{{j, Whole(1)}}
		if j >= s.n {
			sum = s.Rows[j-s.n]
		}
		entering, _ := s.mover(sum, -outside, isGreedy)
		if entering < 0 {
			return Infeasible
		}
		s.values[j], s.isBasic[j], s.isBasic[entering] = *r.Side(outside), false, true
		return Unfinished
	}
	if len(s.Costs) == 0 {
		return Optimal
	}
	entering, direction := s.mover(s.Costs, -1, isGreedy)
	if entering < 0 {
		return Optimal
	}
	return s.advance(entering, direction)
}

// mover returns a nonbasic variable, and its direction, that can move a sum the wanted way, or −1.
func (s *solver) mover(sum []Term, wanted int, isGreedy bool) (chosen, direction int) {
	chosen, steepest := -1, 0.0
	for j, rate := range s.rates(sum) {
		way := wanted * rate.Sign()
		if limit := s.Ranges[j].Side(way); way == 0 || s.isBasic[j] || limit != nil && limit.Cmp(s.values[j]) == 0 {
			continue
		}
		if size := math.Abs(rate.Float()); chosen < 0 || isGreedy && size > steepest {
			chosen, direction, steepest = j, way, size
		}
	}
	return chosen, direction
}

// advance moves a nonbasic variable until some variable meets a bound.
func (s *solver) advance(entering, direction int) Status {
	ray := make([]Q, len(s.values))
	ray[entering] = Whole(int64(direction))
	s.complete(ray)
	leaving, shortest := -1, Q{}
	for j, rate := range ray {
		if limit := s.Ranges[j].Side(rate.Sign()); limit != nil && !rate.IsZero() {
			if distance := limit.Sub(s.values[j]).Div(rate); leaving < 0 || distance.Cmp(shortest) < 0 {
				leaving, shortest = j, distance
			}
		}
	}
	if leaving < 0 {
		return Unbounded
	}
	s.isBasic[entering] = true
	s.values[leaving], s.isBasic[leaving] = *s.Ranges[leaving].Side(ray[leaving].Sign()), false
	return Unfinished
}
