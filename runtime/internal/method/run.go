package method

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/engine"
	"github.com/bilevelc/bilevelc/runtime/internal/check"
	"github.com/bilevelc/bilevelc/runtime/internal/follower"
)

// keptPoints is how many incumbents stay to fall back on if the best fails the answer check.
const keptPoints = 4

// ErrAnswered is the cause with which a run ends its own context, once it has the
// first point that it was asked for or has proved the model unbounded.
var ErrAnswered = errors.New("the run has its answer")

// Options is what the user asks of a run.
type Options struct {
	// Name is that of the method or the reformulation, for its refusals.
	Name    string
	Gap     float64
	Threads int
	First   bool
	// Settings holds the user's choices among the method's Settings.
	Settings map[string]string
	// Target is what the file of an export may hold. It is nil for a solve.
	Target *ir.Features
	// Changed is told of each new incumbent and each iteration, one call at a time.
	Changed func(State)
	// KnownOptimum turns on the debug mode of the tree, for masters over the model's own variables.
	KnownOptimum []float64
}

// State is what a run has found so far, in the scale of the normalized model.
type State struct {
	// Points are the last incumbents, the best one last. Value is its objective, or +Inf.
	Points [][]float64
	Value  float64
	// Bound is at most Value, and at most the objective of every bilevel-feasible point.
	Bound                   float64
	Unbounded               bool
	Numerical               bool
	Nodes, Iterations, Cuts int
}

// Run is one solve: the model as the methods see it, their tools, and what they
// have found. Its functions are safe for concurrent use.
type Run struct {
	Options
	// Model is normalized (see scaling.Model), so every level minimizes.
	Model *ir.Bilevel
	// Joint is Model with its followers merged into one. It is nil for a Nash game.
	Joint    *ir.Bilevel
	Linking  []int
	Engine   *engine.Engine
	Follower *follower.Oracle

	nash   error
	stop   context.CancelCauseFunc
	cutoff atomic.Uint64
	domain atomic.Pointer[domain]

	mu    sync.Mutex
	state State
	// ceiling is the least bound of the decisions that were set aside undecided.
	ceiling float64
	// settled holds the decisions that were tried, and says which of them are settled.
	settled map[string]bool
}

// NewRun prepares a solve of a normalized model. The methods must be given the returned context.
func NewRun(ctx context.Context, model *ir.Bilevel, e *engine.Engine, options Options) (context.Context, *Run) {
	run := &Run{
		Options: options, Model: model, Linking: analysis.Linking(model), Engine: e, Follower: follower.New(model, e),
		state: State{Value: math.Inf(1), Bound: math.Inf(-1)}, ceiling: math.Inf(1), settled: map[string]bool{},
	}
	run.Joint, run.nash = analysis.Joint(model)
	run.cutoff.Store(math.Float64bits(math.Inf(1)))
	ctx, run.stop = context.WithCancelCause(ctx)
	return ctx, run
}

// Close frees what the run holds.
func (r *Run) Close() {
	r.stop(nil)
	r.Follower.Close()
}

// Setting returns the user's choice for a setting, or its default.
func (r *Run) Setting(s Setting) string {
	if value, chosen := r.Settings[s.Name]; chosen {
		return value
	}
	return s.Values[0]
}

// Cutoff returns the objective of the incumbent, or +Inf.
func (r *Run) Cutoff() float64 { return math.Float64frombits(r.cutoff.Load()) }

// Offer takes a point at which the followers are known to be optimal. It may have
// more variables than the model. Offer reports whether the point meets all
// constraints, and makes it the incumbent if it is also the best so far.
func (r *Run) Offer(point []float64) bool {
	point = check.Snap(r.Model, point)
	value := r.Model.Leader.Objective.Expr.Eval(point)
	if len(check.Violations(r.Model, point)) > 0 {
		return false
	}
	if value >= r.Cutoff() {
		return true
	}
	r.update(true, func(s *State) {
		if value < s.Value {
			s.Value = value
			s.Points = append(slices.Clone(s.Points[max(len(s.Points)-keptPoints+1, 0):]), point)
			r.cutoff.Store(math.Float64bits(value))
		}
	})
	if r.First {
		r.stop(ErrAnswered)
	}
	return true
}

// RaiseBound declares that no bilevel-feasible point is below both this bound and
// the incumbent. +Inf says that the search is complete.
func (r *Run) RaiseBound(bound float64) {
	r.update(false, func(s *State) { s.Bound = max(s.Bound, min(bound, s.Value)) })
}

// LeaveOpen declares that points as low as this bound were set aside undecided, for
// numerical reasons. The reported bound will not pass it.
func (r *Run) LeaveOpen(bound float64) {
	r.update(false, func(s *State) { r.ceiling, s.Numerical = min(r.ceiling, bound), true })
}

// ProveUnbounded declares that there are bilevel-feasible points of any low objective.
func (r *Run) ProveUnbounded() {
	r.update(false, func(s *State) { s.Unbounded = true })
	r.stop(ErrAnswered)
}

// Iterate counts a pass of a method's outer loop, and logs its bounds.
func (r *Run) Iterate() { r.update(true, func(s *State) { s.Iterations++ }) }

// Report tells Options.Changed of the present state.
func (r *Run) Report() { r.update(true, func(*State) {}) }

// Count adds to the statistics the nodes and cuts that Search and SolveMaster do not see.
func (r *Run) Count(nodes, cuts int) {
	r.update(false, func(s *State) { s.Nodes, s.Cuts = s.Nodes+nodes, s.Cuts+cuts })
}

// Done reports whether the bound has met the incumbent, or proves that there is no point.
func (r *Run) Done() bool {
	state := r.State()
	return ir.WithinGap(state.Value, state.Bound, r.Gap)
}

// State returns what the run has found so far.
func (r *Run) State() State {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.reported()
}

func (r *Run) reported() State {
	state := r.state
	state.Bound = min(state.Bound, state.Value, r.ceiling)
	return state
}

func (r *Run) update(notable bool, change func(*State)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change(&r.state)
	if notable && r.Changed != nil {
		r.Changed(r.reported())
	}
}
