package runtime

import (
	"cmp"
	"context"
	"math"
	goruntime "runtime"
	"time"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/drive"
)

// Solve finds the leader's best bilevel-feasible point, under the optimistic
// convention, and checks it. When the context ends or a limit is reached, it
// returns the best checked point and a valid bound within a second, and no error.
func Solve(ctx context.Context, model *ir.Bilevel, options Options) (result *Result, err error) {
	defer drive.Recover(&err)
	return solveBy(ctx, model, options, func(ctx context.Context, wanted drive.Options) (*drive.Answer, error) {
		return drive.Solve(ctx, model, options.Solver, wanted)
	})
}

// solveBy fills in the options for a search, and puts its answers in the modeler's names.
func solveBy(ctx context.Context, model *ir.Bilevel, options Options, search func(context.Context, drive.Options) (*drive.Answer, error)) (*Result, error) {
	began := time.Now()
	if options.TimeLimit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, options.TimeLimit)
		defer cancel()
	}
	resultOf := func(answer *drive.Answer) *Result {
		result := newResult(model, answer)
		result.Seconds = drive.SecondsSince(began)
		result.pointSuffices = options.First || drive.IsHeuristic(options.Method)
		return result
	}
	wanted := drive.Options{
		Method: cmp.Or(options.Method, drive.Auto), Settings: options.Settings, MemoryLimit: options.MemoryLimit,
		Gap: cmp.Or(max(options.Gap, 0), ir.DefaultGap), Threads: cmp.Or(max(options.Threads, 0), goruntime.GOMAXPROCS(0)),
		First: options.First, Start: options.Start, Began: began,
	}
	if options.Progress != nil {
		wanted.Progress = func(now drive.Progress) { options.Progress(Progress(now)) }
	}
	if options.Improved != nil {
		wanted.Improved = func(answer *drive.Answer) { options.Improved(resultOf(answer)) }
	}
	answer, err := search(ctx, wanted)
	if err != nil {
		return nil, err
	}
	return resultOf(answer), nil
}

// newResult puts an answer in the modeler's names.
func newResult(model *ir.Bilevel, answer *drive.Answer) *Result {
	r := &Result{
		Status: Status(answer.Status), Stopped: Stop(answer.Stopped), Objective: math.NaN(), Bound: answer.Bound, Gap: math.NaN(),
		Values: map[string]float64{}, Expressions: map[string]float64{}, Duals: map[string]float64{}, FollowerObjectives: map[string]float64{},
		Proof: Proof(answer.Proof), ProofReason: answer.ProofReason,
		Explanation: answer.Explanation, Warnings: answer.Warnings, Method: answer.Method, Solver: answer.Solver, Stats: Stats(answer.Stats),
	}
	for _, moment := range answer.History {
		r.History = append(r.History, Progress(moment))
	}
	best := answer.Best
	if best == nil {
		return r
	}
	r.Objective, r.Verified = best.Objective, true
	r.Gap = math.Abs(r.Objective-r.Bound) / max(math.Abs(r.Objective), 1)
	put := func(into map[string]float64, order *[]string, name string, value float64) {
		into[name], *order = value+0, append(*order, name)
	}
	for j, v := range model.Vars {
		put(r.Values, &r.order.values, v.Name, best.Point[j])
	}
	for _, let := range model.Lets {
		put(r.Expressions, &r.order.expressions, let.Name, let.Expr.Eval(best.Point))
	}
	for k, follower := range model.Followers {
		put(r.FollowerObjectives, &r.order.followers, follower.Name, follower.Objective.Expr.Eval(best.Point))
		for i, dual := range best.Replies[k].Duals {
			if name := follower.Rows[i].Name; name != "" {
				put(r.Duals, &r.order.duals, name, dual)
			}
		}
	}
	return r
}
