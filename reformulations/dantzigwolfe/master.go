package dantzigwolfe

import (
	"fmt"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

const roleMultiplier = "envelope multiplier"

// Form says how a master writes the products of multipliers and switches.
type Form uint8

const (
	// McCormick is the mixed-integer linear problem (10).
	McCormick Form = iota
	// Bilinear is (8), which has one quadratic row for each follower.
	Bilinear
)

// Master is the reformulation without the rows (8e), which Row builds.
type Master struct {
	Problem *ir.Problem

	envelopes []Envelope
	// first is the column of each follower's π, which its multipliers follow.
	// Both forms have them in the same places.
	first []int
}

// Master builds a master from the bounds of each envelope.
func (r *Reformulation) Master(duals []Dual, form Form) *Master {
	m := &Master{Problem: r.HighPoint.Clone(), envelopes: r.Envelopes}
	for k, dual := range duals {
		m.addDual(&r.Envelopes[k], dual)
	}
	for k, dual := range duals {
		e := &r.Envelopes[k]
		var gap ir.Sum
		gap.Add(1, e.Objective)
		gap.AddTerm(m.first[k], -1)
		for j, multiplier := range dual.Multipliers {
			switch lambda := m.first[k] + 1 + j; {
			case multiplier.Lower == multiplier.Upper:
			case form == Bilinear:
				gap.Add(-1, ir.Variable(lambda).Times(multiplier.Switch))
			default:
				gap.AddTerm(m.addProduct(lambda, multiplier.Switch), -1)
			}
		}
		origin := ir.Origin{Span: e.span, Role: "strong duality"}
		m.Problem.Rows = append(m.Problem.Rows, ir.AtMost(gap.Expr(), 0).Named("duality_"+e.name, origin))
	}
	return m
}

func (m *Master) addDual(e *Envelope, dual Dual) {
	within := fmt.Sprintf("the objective of %s, minimized and scaled, lies between %g and %g", e.name, dual.Least, dual.Most)
	origin := ir.Origin{Span: e.span, Role: roleMultiplier, Proof: within}
	m.first = append(m.first, m.Problem.AddVar(ir.Var{Name: "pi_" + e.name, Lower: dual.PiLower, Upper: dual.PiUpper, Origin: origin}))
	origin.Proof = "the most that this switch can change the optimal value: " + within
	for _, multiplier := range dual.Multipliers {
		name := "lambda_" + multiplier.name
		if len(m.envelopes) > 1 {
			name += "_" + e.name
		}
		m.Problem.AddVar(ir.Var{Name: name, Lower: multiplier.Lower, Upper: multiplier.Upper, Origin: origin})
	}
}

// addProduct adds a variable w ≤ λ·on. Of McCormick's four inequalities the two that
// bound w from below are left out, since the master only gains from a greater w.
func (m *Master) addProduct(lambda int, on ir.Expr) int {
	factor := m.Problem.Vars[lambda]
	origin := ir.Origin{Span: factor.Origin.Span, Role: "McCormick", Proof: "the bounds of " + factor.Name}
	w := m.Problem.AddVar(ir.Var{Name: "w_" + factor.Name, Lower: factor.Lower, Upper: factor.Upper, Origin: origin})
	off := ir.Const(1).Minus(on)
	whenOn := ir.Variable(w).Minus(ir.Variable(lambda)).Plus(off.Scaled(factor.Lower))
	m.Problem.Rows = append(m.Problem.Rows, ir.AtMost(whenOn, 0).Named("on_"+factor.Name, origin))
	if factor.Upper > 0 {
		whenOff := ir.Variable(w).Minus(on.Scaled(factor.Upper))
		m.Problem.Rows = append(m.Problem.Rows, ir.AtMost(whenOff, 0).Named("off_"+factor.Name, origin))
	}
	return w
}

// Multipliers returns the part of a master's point that holds follower k's λ.
func (m *Master) Multipliers(k int, point []float64) []float64 {
	return point[m.first[k]+1:][:len(m.envelopes[k].Multipliers)]
}

// Columns finds each follower's π in a problem that began as a master of r. It returns nil if one is missing.
func (r *Reformulation) Columns(problem *ir.Problem) (first []int) {
	at := len(r.HighPoint.Vars)
	for _, e := range r.Envelopes {
		last := at + len(e.Multipliers)
		if last >= len(problem.Vars) || problem.Vars[at].Name != "pi_"+e.name || problem.Vars[last].Origin.Role != roleMultiplier {
			return nil
		}
		first, at = append(first, at), last+1
	}
	return first
}

// Row is Envelope.Row of follower k, over the master's variables.
func (m *Master) Row(k int, point []float64) ir.Row { return m.envelopes[k].Row(m.first[k], point) }

// Row returns the row (8e) or (15d), without a name, for a point of the follower's
// set. It is written for a problem whose variable first is π, followed by each λⱼ.
func (e *Envelope) Row(first int, point []float64) ir.Row {
	terms := []ir.Term{{Var: first, Coef: 1}}
	for j, multiplier := range e.Multipliers {
		if use := multiplier.Use.Eval(point); use > ir.ZeroTol {
			terms = append(terms, ir.Term{Var: first + 1 + j, Coef: use})
		}
	}
	return ir.AtMost(ir.Expr{Linear: terms}, e.Objective.Eval(point)).Named("", ir.Origin{Span: e.span, Role: "envelope row"})
}

// InterdictionCut returns the row of a monotone follower's reply on the variable for its gain,
// with each multiplier at its lower bound (Fischetti, Ljubić, Monaci and Sinnl 2019).
func (e *Envelope) InterdictionCut(gain int, reply []float64) ir.Row {
	var sum ir.Sum
	sum.AddTerm(gain, 1)
	for _, m := range e.Multipliers {
		if lost := -m.Lower * m.Use.Eval(reply); lost > ir.ZeroTol {
			sum.Add(lost, ir.Const(1).Minus(m.Switch))
		}
	}
	return ir.AtLeast(sum.Expr(), -e.Objective.Eval(reply))
}
