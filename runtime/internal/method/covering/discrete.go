package covering

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// discrete solves a follower with integer variables anew for each decision, without the rows that this makes idle.
type discrete struct {
	*game
	// least and most are the range of each row's terms.
	least, most []float64
	// gains has the first variable of each row that has a cost, or −1.
	gains      []int
	difference []ir.Term
}

// refuteNodes limits the search for a better reply than the first that refutes a decision.
const refuteNodes = 20

func newDiscrete(g *game) *discrete {
	f := &discrete{game: g, least: make([]float64, len(g.rows)), most: make([]float64, len(g.rows)), gains: slices.Repeat([]int{-1}, len(g.rows))}
	costs := make([]float64, len(g.vars))
	for _, t := range g.cost.terms {
		costs[t.Var] = t.Coef
	}
	for i, r := range g.rows {
		if at := slices.IndexFunc(r.terms, func(t ir.Term) bool { return costs[t.Var] != 0 }); at >= 0 {
			f.gains[i] = r.terms[at].Var
		}
		f.least[i], f.most[i] = g.spanOf(r.terms)
	}
	return f
}

func (*discrete) close() {}

func (f *discrete) refute(ctx context.Context, pulled set, level float64) ([]float64, error) {
	result, err := f.run.Engine.Solve(ctx, f.problem(ctx, pulled), mip.Limits{Cutoff: new(-level + ir.ZeroTol*max(1, math.Abs(level))), Nodes: refuteNodes})
	if result.Point == nil || result.Status == mip.Unbounded || -result.Objective < level {
		return nil, err
	}
	return result.Point, err
}

func (f *discrete) settle(ctx context.Context, pulled set) ([]float64, error) {
	if !f.isSpread {
		result, err := f.run.Engine.Solve(ctx, f.problem(ctx, pulled), mip.Limits{})
		if err != nil || result.Status == mip.Optimal && f.offer(pulled, result.Point) {
			return result.Point, err
		}
	}
	return f.game.settle(ctx, pulled)
}

func (f *discrete) problem(ctx context.Context, pulled set) *ir.Problem {
	work.Spend(ctx, 20*len(f.rows))
	problem := &ir.Problem{Vars: f.vars}
	problem.Objective.Expr, _ = f.cost.at(pulled)
	// Rows that limit the same gain are the likeliest to imply each other.
	tightest := map[int]int{}
	for i := range f.rows {
		e, isBent := f.rows[i].at(pulled)
		row := ir.Between(f.rows[i].lower, e, f.rows[i].upper)
		if !isBent && f.least[i] >= row.Lower && f.most[i] <= row.Upper {
			continue
		}
		switch k, isKnown := tightest[f.gains[i]]; {
		case !isKnown:
			tightest[f.gains[i]] = len(problem.Rows)
		case f.implies(problem.Rows[k], row):
			continue
		case f.implies(row, problem.Rows[k]):
			problem.Rows[k] = row
			continue
		}
		problem.Rows = append(problem.Rows, row)
	}
	return problem
}

// implies reports whether one row and the bounds imply another.
func (f *discrete) implies(row, other ir.Row) bool {
	difference, a, b := f.difference[:0], other.Expr.Linear, row.Expr.Linear
	for len(a)+len(b) > 0 {
		switch {
		case len(b) == 0 || len(a) > 0 && a[0].Var < b[0].Var:
			difference, a = append(difference, a[0]), a[1:]
		case len(a) == 0 || b[0].Var < a[0].Var:
			difference, b = append(difference, ir.Term{Var: b[0].Var, Coef: -b[0].Coef}), b[1:]
		default:
			if a[0].Coef != b[0].Coef {
				difference = append(difference, ir.Term{Var: a[0].Var, Coef: a[0].Coef - b[0].Coef})
			}
			a, b = a[1:], b[1:]
		}
	}
	f.difference = difference
	least, most := f.spanOf(difference)
	return (math.IsInf(other.Upper, 1) || row.Upper+most <= other.Upper) && (math.IsInf(other.Lower, -1) || row.Lower+least >= other.Lower)
}

// at returns the row's expression at a decision, and whether that changes its terms.
func (r *row) at(pulled set) (e ir.Expr, isBent bool) {
	e.Linear = r.terms
	for _, effect := range r.effects {
		if !pulled.has(effect.lever) {
			continue
		}
		if e.Constant += effect.shift; effect.terms != nil {
			e, isBent = e.Plus(ir.Linear(effect.terms...)), true
		}
	}
	return e, isBent
}
