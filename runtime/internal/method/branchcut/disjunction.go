package branchcut

import (
	"math"
	"slices"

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
// The reply is a point whose follower part is feasible at its own decision.
func (s *system) fromReply(f *followerSystem, reply []float64) disjunction {
	gain := &s.forms[f.gain]
	least, size := num.Activity(gain.terms, reply)
	if gain.step == 0 {
		least -= max(ir.ZeroTol*max(1, math.Abs(least)), num.SumError(1)*size)
	}
	d := disjunction{{f.gain, least}}
	for _, side := range f.sides {
		if side.lead < 0 {
			continue
		}
		// The reply fits where the leader takes no more of the row than it surely leaves, or than its own decision does.
		lead := &s.forms[side.lead]
		used, size := num.Activity(side.own, reply)
		room := side.limit - used
		if !areWhole(side.own, reply) {
			room -= num.SumError(1) * (size + math.Abs(side.limit))
		}
		if lead.step > 0 {
			room = lead.step * (max(math.Floor(room/lead.step), math.Round(dot(lead.terms, reply)/lead.step)) + 1)
		}
		d = append(d, escape{side.lead, room})
	}
	return d
}

// areWhole reports whether some terms have only whole factors, and so no rounding error.
func areWhole(terms []ir.Term, point []float64) bool {
	return !slices.ContainsFunc(terms, func(t ir.Term) bool {
		return point[t.Var] != 0 && (point[t.Var] != math.Trunc(point[t.Var]) || t.Coef != math.Trunc(t.Coef))
	})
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
		if t.Coef != math.Trunc(t.Coef) {
			// Loads that cancel only in floating point must not hide their sides.
			for _, load := range m.loads {
				loads.AddTerm(load.Var, 2*num.SumError(len(step))*math.Abs(t.Coef*load.Coef))
			}
		}
	}
	for _, load := range loads.Expr().Linear {
		if side := &f.sides[load.Var]; load.Coef > 0 {
			d = append(d, escape{side.whole, s.forms[side.whole].above(side.limit - load.Coef)})
		}
	}
	return d
}
