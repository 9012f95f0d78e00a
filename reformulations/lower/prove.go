package lower

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// tighteningWork limits the LPs that only improve a bound already proved, counted as
// their number times the rows of each. A count, unlike a time, gives the same file on every run.
const tighteningWork = 2e6

// bound is an upper bound with the reason for it. It is infinite if there is none.
type bound struct {
	value float64
	proof string
}

func (b bound) exists() bool { return !math.IsInf(b.value, 1) }

// asBigM returns the Origin.Proof of a row that uses the bound.
func (b bound) asBigM() string { return fmt.Sprintf("M = %g: %s", b.value, b.proof) }

// prover bounds expressions over the variables and rows that a problem had
// when the prover was made. It does no work until it is asked.
type prover struct {
	ctx   context.Context
	vars  []ir.Var
	rows  []ir.Row
	relax func([]ir.Var, []ir.Row) Relaxation

	propagated []ir.Var
	lp         Relaxation
	work       int
}

func newProver(ctx context.Context, problem *ir.Problem, relax func([]ir.Var, []ir.Row) Relaxation) *prover {
	return &prover{ctx: ctx, vars: slices.Clone(problem.Vars), rows: slices.Clone(problem.Rows), relax: relax}
}

func (p *prover) close() {
	if p.lp != nil {
		p.lp.Close()
	}
}

// max returns the best bound on e that the variables' own bounds, propagation and the LP give.
func (p *prover) max(e ir.Expr) bound {
	if p.propagated == nil {
		p.propagated, _ = analysis.Propagate(p.vars, p.rows)
	}
	if !e.IsLinear() {
		return bound{max(analysis.Range(e, p.propagated).Upper, 0), "interval arithmetic on the bounds of its variables"}
	}
	best := bound{highest(e, p.vars), p.declaredProof(e)}
	if value := highest(e, p.propagated); value < best.value {
		best = bound{value, "bound propagation over the linear rows"}
	}
	if best.exists() && (best.value <= 0 || p.work > tighteningWork) {
		return best
	}
	return p.tighten(e, best)
}

// tighten returns the LP's bound on e if that is better than one that max has returned.
func (p *prover) tighten(e ir.Expr, best bound) bound {
	if p.relax == nil || p.ctx.Err() != nil {
		return best
	}
	if p.lp == nil {
		p.lp = p.relax(p.propagated, p.rows)
	}
	p.work += len(p.rows)
	if value := withMargin(p.lp.Max(p.ctx, e)); value < best.value {
		best = bound{value, "the maximum over the LP relaxation"}
	}
	return best
}

// neverPositive goes by the variables' own bounds alone.
func (p *prover) neverPositive(e ir.Expr) bool { return highest(e, p.vars) <= 0 }

// declaredProof passes on the reasons for bounds that a reformulation has proved.
func (p *prover) declaredProof(e ir.Expr) string {
	for _, t := range e.Linear {
		if v := p.vars[t.Var]; v.Origin.Proof != "" {
			if len(e.Linear) == 1 {
				return v.Origin.Proof
			}
			return "the bounds of its variables; for " + v.Name + ", " + v.Origin.Proof
		}
	}
	return "the bounds of its variables"
}

func highest(e ir.Expr, vars []ir.Var) float64 {
	total := e.Constant
	for _, t := range e.Linear {
		total += max(t.Coef*vars[t.Var].Lower, t.Coef*vars[t.Var].Upper)
	}
	return total
}

// withMargin rounds an LP's maximum up to four digits, past the tolerances of the simplex method.
func withMargin(value float64) float64 {
	switch {
	case math.IsInf(value, -1), math.Abs(value) <= ir.ZeroTol:
		// Where the rows cannot hold, any bound does.
		return 0
	case math.IsInf(value, 1):
		return value
	}
	value += ir.FeasibilityTol * max(1, math.Abs(value))
	if value == 0 {
		return 0
	}
	exponent := int(math.Floor(math.Log10(math.Abs(value)))) - 3
	rounded, _ := strconv.ParseFloat(fmt.Sprintf("%.0fe%d", math.Ceil(value/math.Pow10(exponent)), exponent), 64)
	return rounded
}

// need is a row that needs a bound on an expression.
type need struct {
	row  string
	span ir.Span
	expr ir.Expr
}

// require returns a proved bound as it is. For a missing one it notes the need, and returns the user's big-M if there is one.
func (l *lowering) require(b bound, n need) bound {
	if b.exists() {
		return b
	}
	if l.unproved = append(l.unproved, n); l.BigM <= 0 {
		return b
	}
	return bound{l.BigM, "assumed by --big-m, not proved"}
}

func (l *lowering) refusal() error {
	const listed = 20
	var list strings.Builder
	for _, n := range l.unproved[:min(len(l.unproved), listed)] {
		what, side := n.expr, "upper"
		if what.Constant = 0; len(what.Linear) == 1 && what.Linear[0].Coef < 0 {
			what, side = what.Scaled(-1), "lower"
		}
		text := []rune(what.Format(l.problem.Vars))
		if len(text) > 80 {
			text = append(text[:80], '…')
		}
		fmt.Fprintf(&list, "\n  %s: no %s bound on %s", n.row, side, string(text))
	}
	if more := len(l.unproved) - listed; more > 0 {
		fmt.Fprintf(&list, "\n  and %d more", more)
	}
	return ir.Errorf(l.unproved[0].span, "without SOS1 sets and indicators these rows need a big-M, and none can be proved:%s", list.String()).
		Mendf("bound the model's variables; or choose the target scip, gurobi, cplex or xpress; or give a bound of your own with --big-m, which makes the file unproved")
}
