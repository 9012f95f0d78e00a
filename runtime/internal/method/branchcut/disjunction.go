package branchcut

import (
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

// escape is the condition that a form is at least so large.
type escape struct {
	form  int
	least float64
}

// disjunction lists escapes of which every bilevel-feasible point takes at least one.
// The points that take none are a bilevel-free set.
type disjunction []escape

// fromReply says that the follower does at least as well as with the reply, or that
// the leader's decision rules the reply out (Fischetti, Ljubić, Monaci and Sinnl 2018).
// The reply is a point whose follower part meets the rows without leader variables.
func (s *system) fromReply(f *followerSystem, reply []float64) disjunction {
	gain := &s.forms[f.gain]
	least := dot(gain.terms, reply)
	if gain.step == 0 {
		least -= ir.ZeroTol * max(1, math.Abs(least))
	}
	d := disjunction{{f.gain, least}}
	for _, side := range f.sides {
		if side.lead >= 0 {
			// However little the reply uses of a row, a big-M may make much of it.
			tolerance := ir.LPTol * min(1, num.Size(ir.Expr{Linear: side.own}, reply))
			d = append(d, escape{side.lead, s.forms[side.lead].aboveWithin(side.limit-dot(side.own, reply), tolerance)})
		}
	}
	return d
}

// fromDirection says that a step which would improve the follower's objective breaks
// one of its rows or bounds (Wang and Xu 2017). The step makes each move, by its
// number in Term.Var, Term.Coef times.
func (s *system) fromDirection(f *followerSystem, step []ir.Term) disjunction {
	var d disjunction
	var loads ir.Sum
	for _, t := range step {
		m := &f.moves[t.Var]
		if !math.IsInf(m.limit, 1) {
			d = append(d, escape{m.position, s.forms[m.position].above(m.limit - t.Coef)})
		}
		loads.Add(t.Coef, ir.Expr{Linear: m.loads})
	}
	for _, load := range loads.Expr().Linear {
		if side := &f.sides[load.Var]; load.Coef > 0 {
			d = append(d, escape{side.whole, s.forms[side.whole].above(side.limit - load.Coef)})
		}
	}
	return d
}
