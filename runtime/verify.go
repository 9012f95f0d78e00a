package runtime

import (
	"context"
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/drive"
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
	// Completed says that only values of the leader were given. The rest of Values then holds the
	// replies that suit it best. If the followers have none, Values lacks them and Objective is NaN.
	Completed bool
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
//
// Without any value of a follower, the point is a decision: it needs the linking variables,
// and Verify chooses the replies and all else that is missing in the leader's best interest.
func Verify(ctx context.Context, model *ir.Bilevel, values map[string]float64, options Options) (verdict *Verdict, err error) {
	defer drive.Recover(&err)
	m, err := drive.Bind(model, options.Solver)
	if err != nil {
		return nil, err
	}
	checked, err := m.Verify(ctx, values)
	if err != nil {
		return nil, err
	}
	verdict = &Verdict{Feasible: checked.Passed(), Objective: checked.Objective, Completed: checked.Completed, Values: map[string]float64{}}
	if !checked.HasReplies && !verdict.Feasible {
		verdict.Objective = math.NaN()
	}
	for j, v := range model.Vars {
		value, given := values[v.Name]
		if given {
			verdict.Moved = max(verdict.Moved, math.Abs(checked.Point[j]-value))
		}
		if given || checked.HasReplies || verdict.Feasible {
			verdict.Values[v.Name] = checked.Point[j]
		}
	}
	for _, v := range m.Violations(checked) {
		verdict.Violations = append(verdict.Violations, Violation(v))
	}
	for k := range checked.Replies {
		judged := followerVerdict(model, k, checked)
		if math.IsNaN(verdict.Objective) && checked.Completed {
			judged = FollowerVerdict{Name: judged.Name, Status: judged.Status, Objective: math.NaN()}
		}
		verdict.Followers = append(verdict.Followers, judged)
	}
	return verdict, nil
}

func followerVerdict(model *ir.Bilevel, k int, checked *drive.Verdict) FollowerVerdict {
	follower, reply, point := &model.Followers[k], checked.Replies[k], checked.Point
	judged := FollowerVerdict{
		Name: follower.Name, Status: Status(reply.Status.String()), Objective: follower.Objective.Expr.Eval(point), WrongPrices: reply.WrongPrices,
	}
	if reply.Better != nil {
		judged.Regret = math.Abs(judged.Objective - follower.Objective.Expr.Eval(reply.Better))
		judged.BetterReply = map[string]float64{}
		for _, v := range follower.Vars {
			judged.BetterReply[model.Vars[v].Name] = reply.Better[v]
		}
	}
	return judged
}
