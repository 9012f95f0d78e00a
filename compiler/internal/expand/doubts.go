package expand

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/internal/syntax"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// doubt is a way in which a valid model probably says what its author did not mean.
// Only the first of each kind gets a warning.
type doubt int

const (
	roundingDecides doubt = iota
	negativeBase
	indifferentFollower
	doubts
)

func (x *expander) warnOnce(kind doubt, d *ir.Diagnostic) {
	x.doubted[kind] = true
	x.warn(d)
}

// checkApart remarks on two numbers that differ only by rounding, such as 0.1 * 3 and 0.3,
// where that difference decides a result.
func (x *expander) checkApart(a, b float64, at ir.Span) {
	const fewRoundings = 1e-15
	if gap := math.Abs(a - b); gap > 0 && gap < min(fewRoundings*math.Abs(a), 0.5) && !x.doubted[roundingDecides] {
		x.warnOnce(roundingDecides, ir.Errorf(at, "rounding decides this: %v is not quite %v", a, b).
			Mendf("compute in whole numbers, or allow for it, as in floor(a + 1e-9) or abs(a - b) < 1e-9"))
	}
}

// checkBase remarks on a power with a variable exponent, whose base may be negative.
func (x *expander) checkBase(base ir.Expr, at ir.Span) {
	if !x.doubted[negativeBase] && analysis.Range(base, x.model.Vars).Lower < 0 {
		x.warnOnce(negativeBase, ir.Errorf(at, "a power with a variable exponent rules out the points where this base is negative").
			Mendf("if that is meant, say so with the bounds of its variables"))
	}
}

// checkStake remarks on a follower whose objective has only the variables of others.
func (x *expander) checkStake(follower *ir.Level) {
	owns := analysis.Owns(&x.model, follower)
	if e := follower.Objective.Expr; !x.doubted[indifferentFollower] && len(follower.Vars) > 0 && !e.IsConstant() && !e.Uses(owns) {
		x.warnOnce(indifferentFollower, ir.Errorf(follower.Objective.Span, "no variable of %s is in its objective, so the leader chooses its reply", follower.Name).
			Mendf("a variable belongs to the block that declares it; write minimize 0; if any reply will do"))
	}
}

// checkRange remarks on a range that is probably two constraints. Without its
// semicolon, "y <= 3" before the line "-x + y <= 4;" reads as one.
func (r *resolver) checkRange(s *syntax.Constraint, startsWithConstant bool) {
	first, second := s.Relations[0], s.Relations[1]
	if first.Operator.Line == second.Operator.Line || first.Right.Position().Line == second.Operator.Line {
		return
	}
	// After a constant, a long middle is usual. But then its further lines are indented.
	if startsWithConstant {
		run, ok := first.Right.(*syntax.Infix)
		if !ok {
			return
		}
		at := slices.IndexFunc(run.Steps, func(step syntax.Step) bool { return step.Operand.Position().Line == second.Operator.Line })
		if at < 0 || run.Steps[at].Operator != "-" || run.Steps[at].Operand.Position().Column > r.d.span.Column+int32(len("- ")) {
			return
		}
	}
	r.warn(r.errorf(second.Operator, "this continues the constraint of line %d as a range", first.Operator.Line).
		Mendf(`if they are two constraints, end the first with ";"`))
}
