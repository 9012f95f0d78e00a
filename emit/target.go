// Package emit writes models to files: a master problem as LP or MPS in the
// dialect of one solver, and a bilevel model as .bl text or as MPS with AUX.
//
// The same input always gives the same bytes, and numbers read back exactly.
// What a format cannot hold is refused with an *ir.Diagnostic before anything is written.
package emit

import (
	"slices"
	"strings"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// Target is a solver that files are written for.
type Target struct {
	Name string
	// Features is what a file for the solver may hold.
	Features ir.Features

	// constantAsColumn is for readers that reject a constant in the objective, or disagree on its sign.
	constantAsColumn bool
	// minimizesMPS is for readers that reject or ignore OBJSENSE.
	minimizesMPS bool
	// setsAsIndicators is for a solver that reads SOS1 sets but cannot be trusted with them.
	setsAsIndicators bool
	// numbersColumns is for a solver whose solution file has positions and no names.
	numbersColumns bool
}

// Targets returns all targets, the default first.
func Targets() []Target {
	quadratic := ir.Features{Integers: true, SOS1: true, Indicators: true, ConvexObjective: true, ConvexQuadratics: true, Quadratics: true}
	scip, convex := quadratic, quadratic
	// The presolve of SCIP 10 can lose the optimum of indicator rows.
	scip.PrefersBigM = true
	convex.Quadratics = false
	cplex, xpress := convex, convex
	cplex.NonconvexObjective = true
	// Xpress gives up on a problem that is unbounded without its sets.
	xpress.PrefersBigM = true
	return []Target{
		// Where the first member of an SOS1 set has a row x ≤ c·z and the next has none, the
		// bound cuts of SCIP 10.0 take c for the upper bound of x, and can cut off the optimum.
		{Name: "scip", Features: scip, setsAsIndicators: true},
		// Gurobi loses a constant in the objective of an LP file, without a word.
		{Name: "gurobi", Features: quadratic, constantAsColumn: true},
		{Name: "cplex", Features: cplex},
		{Name: "xpress", Features: xpress},
		{Name: "highs", Features: ir.Features{Integers: true, ConvexObjective: true}},
		// Cbc reads SOS1 sets, but is known to return wrong optima with them.
		{Name: "cbc", Features: ir.Features{Integers: true}, constantAsColumn: true, minimizesMPS: true},
		{Name: "glpk", Features: ir.Features{Integers: true}, constantAsColumn: true, minimizesMPS: true, numbersColumns: true},
	}
}

// TargetNames returns the names of Targets.
func TargetNames() []string {
	var names []string
	for _, target := range Targets() {
		names = append(names, target.Name)
	}
	return names
}

// LookupTarget returns the target of a name.
func LookupTarget(name string) (Target, error) {
	names := TargetNames()
	if at := slices.Index(names, name); at >= 0 {
		return Targets()[at], nil
	}
	return Target{}, ir.Errorf(ir.Span{}, "there is no target %q", name).Mendf("choose among %s", strings.Join(names, ", "))
}

// Advice says what a user of the solver must heed with this problem, or is empty.
func (t Target) Advice(p *ir.Problem) string {
	if t.Name == "scip" && len(p.SOS1)+len(p.Indicators) > 0 {
		return "SCIP can lose the optimum of indicator rows unless misc/allowstrongdualreds is FALSE"
	}
	if t.Name == "xpress" && len(p.SOS1) > 0 {
		return "Xpress calls this problem unbounded if it is so without its SOS1 sets"
	}
	if t.Features.NonconvexObjective {
		if _, isNonconvex := analysis.NonconvexTerm(p.Objective.Sign(), p.Objective.Expr, p.Vars, nil); isNonconvex {
			return "CPLEX needs optimalitytarget 3 for this objective, which is not convex"
		}
	}
	return ""
}
