package emit

import (
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

// switchesOf counts the binary variables and the rows that addSwitches adds.
func switchesOf(sets []ir.SOS1) (columns, rows int) {
	for _, set := range sets {
		columns, rows = columns+len(set.Vars), rows+len(set.Vars)
		if len(set.Vars) == 2 {
			columns--
		} else {
			rows++
		}
	}
	return columns, rows
}

// addSwitches spells an SOS1 set with indicators: a member is zero unless its
// binary is on. The two members of a pair share one binary.
func (s *sheet) addSwitches(set *ir.SOS1, vars []ir.Var) {
	var switches ir.Sum
	for k, v := range set.Vars {
		x, shares := &vars[v], len(set.Vars) == 2 && k == 1
		if !shares {
			s.vars = append(s.vars, column{Name: s.names.unique(s.legal("on_" + x.Name)), Upper: 1, Integer: true})
			switches.AddTerm(len(s.vars)-1, 1)
		}
		zero := ir.Row{Name: "zero_" + x.Name, Expr: ir.Variable(v), Origin: set.Origin}
		if x.Lower >= 0 {
			zero.Lower = math.Inf(-1)
		}
		s.addRow(zero, 0, &ir.Indicator{Var: len(s.vars) - 1, Negated: !shares})
	}
	if len(set.Vars) > 2 {
		s.addRow(ir.AtMost(switches.Expr(), 1).Named(set.Name, set.Origin), len(s.rows), nil)
	}
}
