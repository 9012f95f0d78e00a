package branchcut

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

// The effort of the search for a step that shows one variable dominated, and of all such searches.
const dominanceLength, dominanceBudget, presolveBudget = 4, 20_000, 2_000_000

// fixDominated fixes a follower's variable at a bound if, anywhere else, a step towards
// that bound would improve the follower's objective and load none of its rows. With
// steps of one move this is the follower preprocessing of Fischetti, Ljubić, Monaci
// and Sinnl (2017). Longer ones trade the variable for others that have no bound.
func (s *system) fixDominated(ctx context.Context, vars []ir.Var) {
	var search directionSearch
	budget := presolveBudget
	for k := range s.followers {
		f := &s.followers[k]
		search.reset(f)
		for m, move := range f.moves {
			position := s.forms[move.position]
			x := &vars[position.variable]
			if math.IsInf(move.limit, 1) || x.Lower >= x.Upper {
				continue
			}
			dominated := move.cost < 0 && !slices.ContainsFunc(move.loads, func(load ir.Term) bool { return load.Coef > 0 })
			if !dominated && x.Integer && budget > 0 && ctx.Err() == nil {
				search.reach[m] = 1
				// The search allows a little load. The one escape that may be left is the variable's own bound.
				steps := search.run([]int{m}, dominanceLength, dominanceBudget, 1)
				dominated = len(steps) > 0 && len(s.fromDirection(f, steps[0])) == 1
				search.reach[m] = 0
				budget -= dominanceBudget - search.budget + len(f.gaining)
			}
			if dominated {
				x.Lower, x.Upper = position.sign*move.limit, position.sign*move.limit
			}
		}
	}
}
