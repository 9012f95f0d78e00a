package exact

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/simplex"
	"github.com/bilevelc/bilevelc/runtime/internal/num/rational"
)

// branching is a depth-first search in which every LP is solved in rationals.
type branching struct {
	*checker
	integers []int
	// enforce, if set, judges a whole point or, given no values, an unbounded node. Its verdict is
	// Optimal to accept it, Infeasible to go on with the children, or Unfinished.
	enforce func(lp rational.LP, values []rational.Q) (children []rational.LP, verdict rational.Status)
	// cutoff is the value to beat, if any, and best the point that has it.
	cutoff *rational.Q
	best   []rational.Q
}

// run reports whether it has searched all of an LP. It does not where that is unbounded.
func (t *branching) run(root rational.LP) bool {
	root.Ranges = slices.Clone(root.Ranges)
	for _, j := range t.integers {
		root.Ranges[j] = root.Ranges[j].Inward()
	}
	for open := []rational.LP{root}; len(open) > 0; {
		children, isDecided := t.visit(open[len(open)-1])
		if !isDecided {
			return false
		}
		slices.Reverse(children)
		open = append(open[:len(open)-1], children...)
	}
	return true
}

func (t *branching) visit(lp rational.LP) (children []rational.LP, isDecided bool) {
	status, values := t.solve(&lp)
	switch {
	case status == rational.Unfinished:
		return nil, false
	case status == rational.Infeasible || status == rational.Optimal && t.cutoff != nil && rational.Dot(lp.Costs, values).Cmp(*t.cutoff) >= 0:
		return nil, true
	case status == rational.Unbounded:
		values = nil
	}
	for _, j := range t.integers {
		if values != nil && values[j].Floor().Cmp(values[j]) != 0 {
			below := values[j].Floor()
			return []rational.LP{narrowed(lp, j, rational.Range{Upper: &below}), narrowed(lp, j, rational.Range{Lower: new(below.Add(rational.Whole(1)))})}, true
		}
	}
	if t.enforce != nil {
		if children, verdict := t.enforce(lp, values); verdict != rational.Optimal {
			return children, verdict == rational.Infeasible
		}
	}
	if values != nil {
		t.cutoff, t.best = new(rational.Dot(lp.Costs, values)), values
	}
	return nil, values != nil
}

func narrowed(lp rational.LP, variable int, within rational.Range) rational.LP {
	lp.Ranges = slices.Clone(lp.Ranges)
	lp.Ranges[variable] = lp.Ranges[variable].Within(within)
	return lp
}

// solve starts from the basis of a solve in floating point, which is mostly the right one.
func (t *branching) solve(lp *rational.LP) (rational.Status, []rational.Q) {
	if slices.ContainsFunc(lp.Ranges, rational.Range.IsEmpty) {
		return rational.Infeasible, nil
	}
	n, size := len(lp.Ranges)-len(lp.Rows), len(lp.Ranges)
	columns, rows := make([]mip.Column, n), make([]mip.Row, len(lp.Rows))
	for j := range columns {
		columns[j].Lower, columns[j].Upper = lp.Ranges[j].Floats()
	}
	for _, cost := range lp.Costs {
		columns[cost.Var].Cost = cost.Coef.Float()
	}
	for i, terms := range lp.Rows {
		rows[i].Lower, rows[i].Upper = lp.Ranges[n+i].Floats()
		for _, term := range terms {
			rows[i].Terms = append(rows[i].Terms, ir.Term{Var: term.Var, Coef: term.Coef.Float()})
		}
		size += len(terms)
	}
	floats := simplex.New(columns, rows)
	floats.Solve(t.ctx, math.Inf(1), 0)
	t.budget -= 10_000 + size*(300+10*floats.Iterations())
	return lp.Solve(t.ctx, floats.Values()[:n], mip.AreBasic(floats), &t.budget)
}
