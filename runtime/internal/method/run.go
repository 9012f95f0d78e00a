package method

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations/kkt"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/engine"
	"github.com/bilevelc/bilevelc/runtime/internal/check"
	"github.com/bilevelc/bilevelc/runtime/internal/follower"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/prove"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
)

// keptPoints is how many incumbents stay to fall back on if the best fails the answer check.
const keptPoints = 4

// ErrAnswered is the cause with which a run ends its own context, once it has the
// first point that it was asked for or has proved the model unbounded.
var ErrAnswered = errors.New("the run has its answer")

// Options is what the user asks of a run.
type Options struct {
	Gap     float64
	Threads int
	First   bool
	// Settings holds the user's choices among the method's Settings.
	Settings map[string]string
	// Target is what a master may hold if it leaves this process, as an export or for an executable.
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
	// Doubt, if set, says why a reply so far may not have been a best one.
	Doubt *ir.Diagnostic
	// Inexact says why Bound rests on floating point, and is empty if it holds under outward rounding.
	Inexact string
}

// Run is one solve as one step of its plan sees it: the model, the tools, and what all
// steps have found. Its functions are safe for concurrent use.
type Run struct {
	// Name is that of the method or the reformulation, for its refusals.
	Name string
	*shared
	// bound is what this step has proved, and ceiling the least bound of the decisions that
	// it has set aside undecided, which are those of leftOpen.
	bound, ceiling float64
	numerical      bool
	leftOpen       map[string]bool
	// isExact says that the step rounds outward, as far as the ledger has no entry.
	isExact bool
}

type shared struct {
	Options
	*structure.Profile
	Engine   *engine.Engine
	Follower *follower.Oracle

	ledger      *mip.Ledger
	constraints check.Constraints
	stop        context.CancelCauseFunc
	cutoff      atomic.Uint64
	domain      atomic.Pointer[domain]

	// mu also guards the fields of the steps.
	mu    sync.Mutex
	state State
	steps []*Run
	// settled holds the decisions that were tried, and says which of them are settled.
	settled map[string]bool
}

type domain struct {
	vars     []ir.Var
	feasible bool
}

// NewRun prepares a solve of a normalized model. The methods must be given the returned context.
func NewRun(ctx context.Context, profile *structure.Profile, e *engine.Engine, options Options) (context.Context, *Run) {
	options.Target = cmp.Or(options.Target, e.Accepts())
	ledger := &mip.Ledger{}
	if reason := whyInexact(profile); reason != "" {
		ledger.Note(reason)
	}
	s := &shared{
		Options: options, Profile: profile, Engine: e, Follower: follower.New(profile, e.Exact(ledger)), ledger: ledger,
		constraints: check.ConstraintsOf(profile.Model), state: State{Value: math.Inf(1)}, settled: map[string]bool{},
	}
	s.cutoff.Store(math.Float64bits(math.Inf(1)))
	ctx, s.stop = context.WithCancelCause(ctx)
	return ctx, (&Run{shared: s}).Step("")
}

// Step returns the run for a further step. What that step leaves open does not keep another from a proof.
func (r *Run) Step(name string) *Run {
	step := &Run{Name: name, shared: r.shared, bound: math.Inf(-1), ceiling: math.Inf(1), leftOpen: map[string]bool{}}
	r.update(false, func(*State) { r.steps = append(r.steps, step) })
	return step
}

// Stop ends the context of all steps.
func (r *Run) Stop() { r.stop(nil) }

// Domain is prove.Domain for the run's model, worked out once.
func (r *Run) Domain(ctx context.Context) (vars []ir.Var, feasible bool, err error) {
	if r.domain.Load() == nil {
		if vars, feasible, err = prove.Domain(ctx, r.Engine.NewLP, r.Profile); err != nil {
			return nil, false, err
		}
		r.domain.Store(&domain{vars, feasible})
	}
	known := r.domain.Load()
	return slices.Clone(known.vars), known.feasible, nil
}

// Strengthen is prove.Strengthen for the run's model and target.
func (r *Run) Strengthen(ctx context.Context, system *kkt.System, domain []ir.Var) *prove.Conditions {
	return prove.Strengthen(ctx, r.Engine, r.Model, system, domain, r.Target)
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
	if len(r.constraints.Violations(point)) > 0 {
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
	r.update(false, func(s *State) { r.bound = max(r.bound, min(bound, s.Value)) })
}

// LeaveOpen declares that points as low as this bound were set aside undecided, for
// numerical reasons. The bound of this step will not pass it.
func (r *Run) LeaveOpen(bound float64) {
	r.update(false, func(*State) { r.ceiling, r.numerical = min(r.ceiling, bound), true })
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

// Count adds to the statistics the nodes and cuts that Search and Generate do not see.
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

// OwnBound returns the bound that this step has proved.
func (r *Run) OwnBound() float64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	return min(r.bound, r.ceiling)
}

func (r *Run) reported() State {
	state, complete := r.state, false
	state.Bound, state.Doubt = math.Inf(-1), r.Follower.Doubt()
	for _, step := range r.steps {
		state.Bound = max(state.Bound, min(step.bound, step.ceiling, state.Value))
		state.Numerical, complete = state.Numerical || step.numerical, complete || !step.numerical && step.bound >= state.Value
	}
	state.Numerical, state.Inexact = state.Numerical && !complete, r.inexactness(state)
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
