package lower

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

// minBigM keeps a coefficient from being so small that a reader drops it. A larger M is as valid.
const minBigM = 1e-3

// member is a variable of an SOS1 set that can differ from zero, with how far up and down it can go.
type member struct {
	v        int
	up, down bound
}

func (l *lowering) lowerSets() error {
	for i, set := range l.problem.SOS1 {
		set.Name = nameOf(set.Name, "sos", i)
		l.lowerSet(set)
	}
	l.problem.SOS1 = nil
	return nil
}

// lowerSet gives each member a switch, of which at most one is on. A pair shares one binary.
func (l *lowering) lowerSet(set ir.SOS1) {
	var members []member
	for _, v := range set.Vars {
		m := member{v, l.prover.max(ir.Variable(v)), l.prover.max(ir.Variable(v).Scaled(-1))}
		if m.up.value > 0 || m.down.value > 0 {
			members = append(members, m)
		}
	}
	if len(members) < 2 {
		return
	}
	if slices.ContainsFunc(members, func(m member) bool { return !m.up.exists() }) {
		// A member that is always positive would save the set.
		for k, m := range members {
			members[k].down = l.prover.tighten(ir.Variable(m.v).Scaled(-1), m.down)
		}
	}
	if l.settleSet(set, members) {
		return
	}
	origin := ir.Origin{Span: set.Origin.Span, Role: "switch"}
	if len(members) == 2 {
		on := ir.Variable(l.addBinary("on_"+l.problem.Vars[members[0].v].Name, origin))
		l.switchMember(set, members[0], on)
		l.switchMember(set, members[1], ir.Const(1).Minus(on))
		return
	}
	var switches ir.Sum
	for _, m := range members {
		on := ir.Variable(l.addBinary("on_"+l.problem.Vars[m.v].Name, origin))
		switches.Add(1, on)
		l.switchMember(set, m, on)
	}
	l.addRow(ir.AtMost(switches.Expr(), 1), set.Name, set.Origin)
}

// settleSet fixes the other members at zero if one never is. That needs no big-M.
func (l *lowering) settleSet(set ir.SOS1, members []member) bool {
	isNonzero := func(m member) bool { return min(m.up.value, m.down.value) < -ir.FeasibilityTol }
	at := slices.IndexFunc(members, isNonzero)
	if at < 0 {
		return false
	}
	origin, nonzero := set.Origin, members[at]
	origin.Proof = nonzero.down.proof
	if nonzero.up.value < 0 {
		origin.Proof = nonzero.up.proof
	}
	origin.Proof = l.problem.Vars[nonzero.v].Name + " is never zero: " + origin.Proof
	for _, m := range slices.Delete(members, at, at+1) {
		l.addRow(ir.Equal(ir.Variable(m.v), 0), "zero_"+l.problem.Vars[m.v].Name, origin)
	}
	return true
}

func (l *lowering) switchMember(set ir.SOS1, m member, on ir.Expr) {
	name, x := l.problem.Vars[m.v].Name, ir.Variable(m.v)
	l.addBigM(x, m.up, on, "upper_"+name, need{set.Name, set.Origin.Span, x}, set.Origin.Role)
	l.addBigM(x.Scaled(-1), m.down, on, "lower_"+name, need{set.Name, set.Origin.Span, x.Scaled(-1)}, set.Origin.Role)
}

// addBigM adds the row e ≤ M·free, where M bounds e. There is none if e is never positive.
func (l *lowering) addBigM(e ir.Expr, most bound, free ir.Expr, name string, n need, role string) {
	if most.value <= 0 {
		return
	}
	if most = l.require(most, n); !most.exists() {
		return
	}
	most.value = max(most.value, minBigM)
	l.addRow(ir.AtMost(e.Minus(free.Scaled(most.value)), 0), name, ir.Origin{Span: n.span, Role: role, Proof: most.asBigM()})
}

func (l *lowering) lowerIndicators() error {
	for i, indicator := range l.problem.Indicators {
		row, off := indicator.Row, ir.Variable(indicator.Var)
		if !indicator.Negated {
			off = ir.Const(1).Minus(off)
		}
		name := nameOf(row.Name, "indicator", i)
		if l.prover.neverPositive(ir.Const(1).Minus(off)) {
			continue
		}
		for _, s := range sidesOf(row) {
			if l.prover.neverPositive(off) {
				l.addRow(ir.AtMost(s.excess, 0), name+s.suffix, row.Origin)
			} else {
				l.addBigM(s.excess, l.prover.max(s.excess), off, name+s.suffix, need{name, row.Origin.Span, s.excess}, row.Origin.Role)
			}
		}
	}
	l.problem.Indicators = nil
	return nil
}

// side is one side of a row, as excess ≤ 0.
type side struct {
	excess ir.Expr
	// suffix tells apart the sides of a row that has two.
	suffix string
}

func sidesOf(row ir.Row) []side {
	var sides []side
	if !math.IsInf(row.Upper, 1) {
		sides = append(sides, side{row.Expr.Minus(ir.Const(row.Upper)), "_up"})
	}
	if !math.IsInf(row.Lower, -1) {
		sides = append(sides, side{ir.Const(row.Lower).Minus(row.Expr), "_lo"})
	}
	if len(sides) == 1 {
		sides[0].suffix = ""
	}
	return sides
}
