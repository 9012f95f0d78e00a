package mps

import (
	"math"
	"regexp"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

var (
	glpkRangeColumn = regexp.MustCompile(`^~r_\d+$`)
	// sideMarker is what SCIP, HiGHS, Pyomo and bilevelc add to the names of a range's two rows.
	sideMarker = regexp.MustCompile(`^r_[lu]_|_?([lr]hs|lo|up)$`)
)

const renameParts = "list the follower's columns and rows by name, under @VARSBEGIN and @CONSTRSBEGIN, with all parts of the range"

// withRangeParts gives the follower the column or the second row that a solver has added in
// writing one of its range rows. An AUX file made for the original does not list it.
func withRangeParts(p *ir.Problem, chosen selection, options Options) (selection, error) {
	isFollowers, isListed := marks(chosen.columns, len(p.Vars)), marks(chosen.rows, len(p.Rows))
	var uses []int
	var first *ir.Diagnostic
	note := func(span ir.Span, part string, row ir.Row) {
		if first == nil {
			first = ir.Errorf(span, "%s stands for the range of the follower's row %s, so it is read as the follower's, as are others of its kind", part, quoted(row.Name)).
				Mendf("if it is meant to be the leader's, give it a name of its own")
		}
	}
	completed := selection{slices.Clone(chosen.columns), slices.Clone(chosen.rows), chosen.byIndex}
	for _, i := range chosen.rows {
		row := p.Rows[i]
		for _, t := range row.Expr.Linear {
			v := p.Vars[t.Var]
			if isFollowers[t.Var] || row.Lower != row.Upper || !isRangeColumn(v, row) {
				continue
			}
			if uses == nil {
				uses = countUses(p)
			}
			switch {
			case uses[t.Var] > 1:
			case chosen.byIndex && slices.ContainsFunc(chosen.columns, func(j int) bool { return j > t.Var }):
				return chosen, ir.Errorf(v.Origin.Span, "the column %s stands for the range of the follower's row %s, and may have shifted the indices of the AUX file", quoted(v.Name), quoted(row.Name)).Mendf(renameParts)
			default:
				completed.columns = append(completed.columns, t.Var)
				note(v.Origin.Span, "the column "+quoted(v.Name), row)
			}
		}
		for _, j := range [...]int{i + 1, i - 1} {
			if j < 0 || j == len(p.Rows) || isListed[j] || !areSidesOfOneRow(row, p.Rows[j]) {
				continue
			}
			switch other := p.Rows[j]; {
			case other.Name == "" && row.Name != "" && j > i && !chosen.byIndex:
				completed.rows, isListed[j] = append(completed.rows, j), true
				note(other.Origin.Span, "this row without a name", row)
			case haveOneName(row, other) || j > i && other.Name == "" && row.Name != "" || j < i && row.Name == "" && other.Name != "":
				return chosen, ir.Errorf(other.Origin.Span, "this row and its neighbor are the two sides of one range, and the AUX file gives the follower only one of them").
					Mendf("%s; if this side is meant to be the leader's, give it a name of its own", renameParts)
			}
		}
	}
	options.warn(first)
	return completed, nil
}

// isRangeColumn knows the names that CPLEX, Gurobi and GLPK give to the slack of a range.
func isRangeColumn(v ir.Var, row ir.Row) bool {
	return !v.Integer && (v.Name == "Rg"+row.Name || v.Name == "MPS_Rg"+row.Name || glpkRangeColumn.MatchString(v.Name))
}

func areSidesOfOneRow(a, b ir.Row) bool {
	areOpposite := math.IsInf(a.Lower, -1) && math.IsInf(b.Upper, 1) || math.IsInf(a.Upper, 1) && math.IsInf(b.Lower, -1)
	return areOpposite && slices.Equal(a.Expr.Linear, b.Expr.Linear) && slices.Equal(a.Expr.Quadratic, b.Expr.Quadratic)
}

func haveOneName(a, b ir.Row) bool {
	stem, other := sideMarker.ReplaceAllString(a.Name, ""), sideMarker.ReplaceAllString(b.Name, "")
	return stem == other && stem != "" && stem != a.Name && other != b.Name
}

func countUses(p *ir.Problem) []int {
	uses := make([]int, len(p.Vars))
	count := func(v int) bool { uses[v]++; return false }
	p.Objective.Expr.Uses(count)
	for _, row := range p.Rows {
		row.Expr.Uses(count)
	}
	return uses
}

func marks(chosen []int, count int) []bool {
	isChosen := make([]bool, count)
	for _, i := range chosen {
		isChosen[i] = true
	}
	return isChosen
}
