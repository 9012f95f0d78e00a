package reformulations

import (
	"fmt"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// NoGood returns the row that removes the values which some expanded variables have at a
// point: inequality (8) of Bomze, Horländer and Schmidt. The number goes into its name.
func NoGood(expansions []Expansion, point []float64, number int) ir.Row {
	return ir.AtLeast(Distance(expansions, point), 1).Named(fmt.Sprintf("no_good[%d]", number), ir.Origin{Role: "no-good cut"})
}

// LimitAtDecision adds a binary variable that is 1 where the expanded variables are as at a
// point, and lets it switch on some rows, each an upper limit on a follower's objective and named after it.
func LimitAtDecision(problem *ir.Problem, expansions []Expansion, point []float64, number int, limits []ir.Row) {
	origin := ir.Origin{Role: "settled decision"}
	for _, limit := range limits {
		origin.Span = limit.Origin.Span
	}
	at := problem.AddVar(ir.Var{Name: fmt.Sprintf("at_decision[%d]", number), Upper: 1, Integer: true, Origin: origin})
	problem.Rows = append(problem.Rows, ir.AtLeast(Distance(expansions, point).Plus(ir.Variable(at)), 1).Named(fmt.Sprintf("decision[%d]", number), origin))
	for _, limit := range limits {
		row := ir.AtMost(valueOf(problem, limit), limit.Upper)
		problem.Indicators = append(problem.Indicators, ir.Indicator{Var: at, Row: row.Named(fmt.Sprintf("best_%s[%d]", limit.Name, number), origin)})
	}
}

// valueOf returns a linear expression that is at least a row's own, since a file's indicators are linear.
func valueOf(problem *ir.Problem, limit ir.Row) ir.Expr {
	f := limit.Expr
	if f.IsLinear() {
		return f
	}
	name, origin := "value_"+limit.Name, ir.Origin{Span: limit.Origin.Span, Role: "follower's value"}
	v := slices.IndexFunc(problem.Vars, func(x ir.Var) bool { return x.Name == name && x.Origin.Role == origin.Role })
	if v < 0 {
		values := analysis.Range(f, problem.Vars)
		v = problem.AddVar(ir.Var{Name: name, Lower: values.Lower, Upper: values.Upper, Origin: origin})
		problem.Vars[v].Origin.Proof = "the range of the follower's objective"
		problem.Rows = append(problem.Rows, ir.AtMost(f.Minus(ir.Variable(v)), 0).Named("define_"+name, origin))
	}
	return ir.Variable(v)
}

// DecisionOnly is the last variable of a master in which only the leader's values mean something. It carries that
// fact into a solver's solution file: by its name, or by its fixed value where the file has no names.
func DecisionOnly() ir.Var {
	const mark = 271828
	return ir.Var{Name: "decision_only", Lower: mark, Upper: mark, Origin: ir.Origin{Role: "mark"}}
}
