// Package lower rewrites a master problem into what a solver or a file format
// accepts. Every step is exact. Where one needs a big-M, the bound is proved, and
// the row's Origin.Proof says how.
//
// The steps run in this order, each leaving to the next what the target lacks:
//
//   - abs, min and max become indicator rows, and whole powers become products;
//   - products with a binary or a bounded integer become linear rows or indicators;
//   - SOS1 sets and indicators become rows with binary variables.
//
// It is plumbing, exported because the runtime uses it. runtime.Reformulate takes
// a target and lowers to it, with an LP to prove the bounds.
package lower

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strconv"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
)

// Relaxation bounds linear expressions over a set of linear rows.
type Relaxation interface {
	// Max returns an upper bound: +Inf if it finds none, and −Inf if the rows cannot hold.
	Max(ctx context.Context, e ir.Expr) float64
	// Close frees the LP.
	Close()
}

// Options says what to lower to, and where bounds come from.
type Options struct {
	// Target is what the result may hold.
	Target ir.Features
	// Relax returns the LP over some variables and those of the rows that are
	// linear. If it is nil, only the bounds of variables and their propagation count.
	Relax func(vars []ir.Var, rows []ir.Row) Relaxation
	// BigM, if positive, stands in for each bound that cannot be proved. If it is
	// used, the result's Worth is Unproved.
	BigM float64
	// MayRelax, if set, is asked when a bound is missing and there is no BigM. If it agrees, the rows
	// that need one are left out, and the result is an unfinished relaxation.
	MayRelax func() bool
}

// Master returns a master that the target accepts. Its first variables are those
// of the given one, and over them it has the same optimal points. If the target takes it
// as it is, the two share their problem.
//
// It refuses with an *ir.Diagnostic a term that the target cannot hold, and the rows
// that need a bound which it cannot prove.
func Master(ctx context.Context, master *reformulations.Master, options Options) (*reformulations.Master, error) {
	l := &lowering{ctx: ctx, Options: options, problem: master.Problem}
	for _, step := range []struct {
		isNeeded func() bool
		run      func() error
	}{
		{l.isNonlinear, l.lowerCalls},
		{l.isNonlinear, l.lowerProducts},
		{func() bool { return !l.Target.SOS1 && len(l.problem.SOS1) > 0 }, l.lowerSets},
		{func() bool { return !l.Target.Indicators && len(l.problem.Indicators) > 0 }, l.lowerIndicators},
	} {
		if !step.isNeeded() {
			continue
		}
		if l.problem == master.Problem {
			l.problem = l.problem.Clone()
		}
		// Each step proves its bounds on what the steps before it have left.
		l.prover = newProver(ctx, l.problem, options.Relax)
		err := step.run()
		l.prover.close()
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return nil, err
		}
	}
	if err := cmp.Or(ctx.Err(), l.checkIntegers()); err != nil {
		return nil, err
	}
	lowered := *master
	lowered.Problem = l.problem
	switch {
	case len(l.unproved) == 0:
	case options.BigM > 0:
		lowered.Worth = reformulations.Unproved
	case options.MayRelax != nil && options.MayRelax():
		lowered.Worth, lowered.Unfinished = reformulations.Relaxation, true
	default:
		return nil, l.refusal()
	}
	return &lowered, nil
}

// RiskyBigM is the size at which the usual integrality tolerances, 1e-5 to 1e-6, let a whole unit through a big-M row.
const RiskyBigM = 1e5

// LargestBigM returns the largest coefficient of a binary variable in the rows that rest on a bound.
func LargestBigM(p *ir.Problem) (largest float64) {
	for i := range p.Rows {
		for _, t := range p.Rows[i].Expr.Linear {
			if p.Rows[i].Origin.Proof != "" && p.Vars[t.Var].IsBinary() {
				largest = max(largest, math.Abs(t.Coef))
			}
		}
	}
	return largest
}

type lowering struct {
	Options
	ctx      context.Context
	problem  *ir.Problem
	prover   *prover
	unproved []need
}

func (l *lowering) isNonlinear() bool { return !l.problem.IsLinear() }

// rewriteRows replaces the expression of each row, indicated or not, for which
// rewrite returns one. It does not visit the rows that rewrite adds.
func (l *lowering) rewriteRows(rewrite func(row ir.Row, indicated bool) (ir.Expr, bool)) {
	rewritten := func(row ir.Row, indicated bool) ir.Row {
		if e, changed := rewrite(row, indicated); changed {
			return ir.Between(row.Lower, e, row.Upper).Named(row.Name, row.Origin)
		}
		return row
	}
	p := l.problem
	rows, indicators := len(p.Rows), len(p.Indicators)
	for i := range rows {
		row := rewritten(p.Rows[i], false)
		p.Rows[i] = row
	}
	for i := range indicators {
		row := rewritten(p.Indicators[i].Row, true)
		p.Indicators[i].Row = row
	}
}

func (l *lowering) addRow(row ir.Row, name string, origin ir.Origin) {
	l.problem.Rows = append(l.problem.Rows, row.Named(name, origin))
}

func (l *lowering) addBinary(name string, origin ir.Origin) int {
	return l.problem.AddVar(ir.Var{Name: name, Upper: 1, Integer: true, Origin: origin})
}

func (l *lowering) checkIntegers() error {
	if at := slices.IndexFunc(l.problem.Vars, isInteger); at >= 0 && !l.Target.Integers {
		v := l.problem.Vars[at]
		return ir.Errorf(v.Origin.Span, "the target takes no integer variables, and %s is one", v.Name)
	}
	return nil
}

func isInteger(v ir.Var) bool { return v.Integer }

// nameOf returns a name, or for lack of one a kind and a number.
func nameOf(name, kind string, index int) string {
	return cmp.Or(name, kind+"_"+strconv.Itoa(index+1))
}
