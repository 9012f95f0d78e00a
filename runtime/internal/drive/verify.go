package drive

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/check"
	"github.com/bilevelc/bilevelc/runtime/internal/follower"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/reduce"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
)

// Verdict is the answer check of a point that the user gave.
type Verdict struct {
	*check.Verdict
	// Completed says that only the leader's values were given. HasReplies is false if there was nothing to complete them with.
	Completed, HasReplies bool
}

// Verify checks a point, by variable name. One without any value of a follower is a
// decision of the leader, and is first completed in the way that suits the leader best.
func (m *Model) Verify(ctx context.Context, values map[string]float64) (*Verdict, error) {
	model, point := m.written, make([]float64, len(m.written.Vars))
	isGiven := func(v int) bool { _, given := values[model.Vars[v].Name]; return given }
	isDecision := !slices.ContainsFunc(model.Followers, func(level ir.Level) bool { return slices.ContainsFunc(level.Vars, isGiven) }) &&
		slices.ContainsFunc(model.Followers, func(level ir.Level) bool { return len(level.Vars) > 0 })
	linking := analysis.Linking(m.check.Scaled())
	for v, x := range model.Vars {
		_, links := slices.BinarySearch(linking, v)
		if point[v] = values[x.Name]; !isGiven(v) && (links || !isDecision) || math.IsNaN(point[v]) || math.IsInf(point[v], 0) {
			return nil, ir.Errorf(x.Origin.Span, "the point has no finite value for %s", x.Name).
				Mendf("check that it belongs to this model, with the same data")
		}
	}
	result := &Verdict{Completed: isDecision, HasReplies: true}
	var err error
	if isDecision {
		if point, result.HasReplies, err = m.complete(ctx, check.Snap(model, point), isGiven); err != nil {
			return nil, err
		}
	}
	result.Verdict, err = m.check.CheckRounded(ctx, point)
	return result, err
}

// complete returns the leader's best bilevel-feasible point with the given values. If there is none, it returns
// those with some best replies, for the check to say what is wrong, and reports whether there are any.
func (m *Model) complete(ctx context.Context, point []float64, isGiven func(v int) bool) (_ []float64, hasReplies bool, err error) {
	fixed := *m.written
	fixed.Vars = slices.Clone(fixed.Vars)
	for v := range fixed.Vars {
		if x := &fixed.Vars[v]; isGiven(v) {
			x.Lower, x.Upper, x.Integer = point[v], point[v], false
		} else {
			point[v] = min(max(0, x.Lower), x.Upper)
		}
	}
	form := presolve(ctx, &fixed)
	oracle := follower.New(structure.Of(form.model), m.engine)
	defer oracle.Close()
	best, err := oracle.Evaluate(ctx, form.Forth(point), math.Inf(1), follower.Effort{})
	if err = mip.Unfinished(ctx, best, err); best.Point != nil && (err == nil || errors.Is(err, mip.ErrNumerical)) {
		return form.Back(best.Point), true, nil
	}
	scaled, _ := reduce.Scale(&fixed)
	profile := structure.Of(scaled)
	if err != nil || profile.Nash != nil {
		return point, false, err
	}
	plain := follower.New(profile, m.engine)
	defer plain.Close()
	reply, err := plain.Reply(ctx, point)
	if reply.Status != mip.Optimal {
		return point, false, err
	}
	return reply.Point, true, nil
}

// checkStart returns the point to resume from, or nil if there is none or no time to check it.
func (m *Model) checkStart(ctx context.Context, values map[string]float64) (*check.Verdict, error) {
	if values == nil {
		return nil, nil
	}
	verdict, err := m.Verify(ctx, values)
	switch {
	case err != nil && ctx.Err() != nil && asRefusal(err) == nil:
		return nil, nil
	case err != nil:
		return nil, err
	case verdict.Passed():
		return verdict.Verdict, nil
	}
	span, fault := ir.Span{}, "it does not hold a best reply of the follower"
	if broken := m.Violations(verdict); len(broken) > 0 {
		span, fault = broken[0].Span, broken[0].Message
	} else if !verdict.HasReplies {
		fault = "the follower has no best reply to it"
	}
	return nil, ir.Errorf(span, "the start point is not bilevel feasible: %s", fault).Mendf("`bilevelc verify` shows all that is wrong with it")
}

// Violation is runtime.Violation.
type Violation struct {
	Name    string
	Span    ir.Span
	Message string
}

// Violations describes what a point breaks. Without replies, it leaves out all that depends on them.
func (m *Model) Violations(verdict *Verdict) (described []Violation) {
	leader, leads := &m.written.Leader, analysis.Owns(m.written, &m.written.Leader)
	for _, v := range verdict.Violations {
		isLeaders := v.Var >= 0 && leads(v.Var) || v.Var < 0 && v.Level < 0 && v.Row >= 0 && !leader.Rows[v.Row].Expr.Uses(func(v int) bool { return !leads(v) })
		if verdict.HasReplies || isLeaders {
			described = append(described, describeViolation(m.written, v, verdict.Point))
		}
	}
	return described
}

func describeViolation(model *ir.Bilevel, v check.Violation, point []float64) Violation {
	if v.Var >= 0 {
		x, value := model.Vars[v.Var], point[v.Var]
		fault := fmt.Sprintf("lies outside its bounds %g and %g", x.Lower, x.Upper)
		if x.Integer && value != math.Round(value) {
			fault = "is not an integer"
		}
		return Violation{x.Name, x.Origin.Span, fmt.Sprintf("%s = %g %s", x.Name, value, fault)}
	}
	level := &model.Leader
	if v.Level >= 0 {
		level = &model.Followers[v.Level]
	}
	if v.Row == check.OnlyWithinTolerance {
		return Violation{Message: "the point holds only within tolerances: in exact arithmetic, no point near it meets all constraints with best replies"}
	}
	if v.Row < 0 {
		return Violation{"", level.Objective.Span, "the objective of " + level.Name + " is undefined at the point"}
	}
	row := level.Rows[v.Row]
	return Violation{row.Name, row.Origin.Span, fmt.Sprintf("%s of %s is broken by %g", method.Describe(row), level.Name, row.Violation(point))}
}
