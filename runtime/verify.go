package runtime

import (
	"context"
	"fmt"
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/check"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// Verdict is the answer check of a point, in the modeler's names and units.
type Verdict struct {
	// Feasible says that the point is bilevel feasible. It says nothing of the leader's optimality.
	Feasible  bool
	Objective float64
	// Values is the point that the verdict is on. To make up for another solver's rounding, each of its
	// values may lie up to 1e-5 plus a millionth of its size from the given one. Moved is the most that one does.
	Values map[string]float64
	Moved  float64
	// Violations says which bounds, integralities and constraints the point breaks.
	Violations []Violation
	Followers  []FollowerVerdict
}

// Violation is one requirement that a point breaks.
type Violation struct {
	// Name is that of the variable or the constraint, and may be empty.
	Name    string
	Span    ir.Span
	Message string
}

// FollowerVerdict compares a follower's part of a point with its best reply.
type FollowerVerdict struct {
	Name string
	// Status is that of the follower's own problem: Optimal, Infeasible or Unbounded.
	Status Status
	// Objective is the follower's at the point. Regret is how much BetterReply gains on it.
	Objective, Regret float64
	// BetterReply holds the follower's variables in a best reply, or is nil if the point's is one.
	BetterReply map[string]float64
	// WrongPrices says that the point's dual(...) values are no optimal shadow prices.
	WrongPrices bool
}

// Verify decides whether a point is bilevel feasible. The values are by variable name,
// and names that the model lacks are passed over. Of the options only Solver counts.
func Verify(ctx context.Context, model *ir.Bilevel, values map[string]float64, options Options) (verdict *Verdict, err error) {
	defer reportPanic(&err)
	p, err := prepareCentred(model, options.Solver)
	if err != nil {
		return nil, err
	}
	point, report, err := p.checkValues(ctx, values)
	if err != nil {
		return nil, err
	}
	verdict = p.verdict(point, report)
	point = p.origin.Add(point)
	verdict.Values = make(map[string]float64, len(point))
	for j, v := range model.Vars {
		verdict.Values[v.Name], verdict.Moved = point[j], max(verdict.Moved, math.Abs(point[j]-values[v.Name]))
	}
	return verdict, nil
}

func (p *prepared) checkValues(ctx context.Context, values map[string]float64) ([]float64, *check.Report, error) {
	point := make([]float64, len(p.model.Vars))
	for j, v := range p.model.Vars {
		value, given := values[v.Name]
		if !given || math.IsNaN(value) || math.IsInf(value, 0) {
			return nil, nil, ir.Errorf(v.Origin.Span, "the point has no finite value for %s", v.Name).
				Mendf("check that it belongs to this model, with the same data")
		}
		point[j] = value
	}
	point = check.Snap(p.normalized, p.origin.Remove(point))
	report, err := check.Point(ctx, p.engine, p.normalized, point)
	if err == nil && !report.Passed() {
		if nearby := p.checkNearby(ctx, point); nearby != nil {
			return nearby.point, nearby.report, nil
		}
	}
	return point, report, err
}

// checkStart returns the point to resume from, or nil if there is none or no time to check it.
func (p *prepared) checkStart(ctx context.Context, values map[string]float64) (*checkedPoint, error) {
	if values == nil {
		return nil, nil
	}
	point, report, err := p.checkValues(ctx, values)
	switch {
	case err != nil && ctx.Err() != nil && asRefusal(err) == nil:
		return nil, nil
	case err != nil:
		return nil, err
	case report.Passed():
		return &checkedPoint{point, report}, nil
	}
	const refusal, mend = "the start point is not bilevel feasible: %s", "`bilevelc verify` shows all that is wrong with it"
	if broken := p.verdict(point, report).Violations; len(broken) > 0 {
		return nil, ir.Errorf(broken[0].Span, refusal, broken[0].Message).Mendf(mend)
	}
	return nil, ir.Errorf(ir.Span{}, refusal, "it does not hold a best reply of the follower").Mendf(mend)
}

func (p *prepared) verdict(point []float64, report *check.Report) *Verdict {
	verdict := &Verdict{Feasible: report.Passed(), Objective: p.objectiveAt(point)}
	point = p.origin.Add(point)
	for _, v := range report.Violations {
		verdict.Violations = append(verdict.Violations, describeViolation(p.model, v, point))
	}
	statuses := map[mip.Status]Status{mip.Optimal: Optimal, mip.Infeasible: Infeasible, mip.Unbounded: Unbounded}
	for k, reply := range report.Replies {
		follower := &p.model.Followers[k]
		judged := FollowerVerdict{
			Name: follower.Name, Status: statuses[reply.Status], Objective: follower.Objective.Expr.Eval(point), WrongPrices: reply.WrongPrices,
		}
		if reply.Better != nil {
			better := p.origin.Add(reply.Better)
			judged.Regret = math.Abs(judged.Objective - follower.Objective.Expr.Eval(better))
			judged.BetterReply = map[string]float64{}
			for _, v := range follower.Vars {
				judged.BetterReply[p.model.Vars[v].Name] = better[v]
			}
		}
		verdict.Followers = append(verdict.Followers, judged)
	}
	return verdict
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
	if v.Row < 0 {
		return Violation{"", level.Objective.Span, "the objective of " + level.Name + " is undefined at the point"}
	}
	row := level.Rows[v.Row]
	return Violation{row.Name, row.Origin.Span, fmt.Sprintf("%s of %s is broken by %g", method.Describe(row), level.Name, row.Violation(point))}
}
