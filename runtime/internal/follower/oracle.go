// Package follower answers the two questions that every method asks about a
// leader's decision: how do the followers reply, and which of their best replies
// suits the leader most.
package follower

import (
	"context"
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations/kkt"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/engine"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/num/scaling"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// maxRemembered is the number of values in remembered replies at which the memory is emptied.
const maxRemembered = 1 << 24 / work.Shrink / work.Shrink

// Reply is the answer of all followers to a decision.
type Reply struct {
	// Status is Optimal, or else Infeasible or Unbounded: then the decision is infeasible.
	Status mip.Status
	// Point is the decision with the followers' variables replaced by a best reply.
	Point []float64
	// Value is φ: the sum of the followers' objectives at Point.
	Value float64
	// HasPrices says that Point also holds optimal values of all price variables, if the model has any.
	HasPrices bool
}

// Oracle solves the independent followers of a normalized model, each on its own.
// It is safe for concurrent use.
type Oracle struct {
	profile *structure.Profile
	model   *ir.Bilevel
	engine  *engine.Engine
	linking []int
	inputs  [][]int
	priced  map[int][]ir.Price
	// replyDecides says that a decision and any best reply leave the leader nothing to choose.
	replyDecides  bool
	conditions    func() (*kkt.System, error)
	certifiers    []func() *certifier
	solves, nodes atomic.Int64
	// reached is one of the swamps, once a reply has reached it.
	swamps  []scaling.Swamp
	reached atomic.Pointer[scaling.Swamp]

	mu         sync.Mutex
	idle       []*workspace
	remembered map[memoryKey]mip.Result
	size       int
	slowest    time.Duration
}

type memoryKey struct {
	follower int
	inputs   string
}

// workspace holds the trees that one goroutine solves again and again.
type workspace struct {
	// linear has, once made, an entry for each follower; nil where it is not linear.
	linear     []*linearFollower
	refinement *linearRefinement
}

// New returns the oracle of a normalized model.
func New(profile *structure.Profile, e *engine.Engine) *Oracle {
	model := profile.Model
	o := &Oracle{profile: profile, model: model, engine: e, linking: profile.Linking, priced: map[int][]ir.Price{}, remembered: map[memoryKey]mip.Result{}}
	for k := range model.Followers {
		o.inputs = append(o.inputs, analysis.Inputs(model, &model.Followers[k]))
		o.certifiers = append(o.certifiers, sync.OnceValue(func() *certifier { return newCertifier(model, &model.Followers[k]) }))
	}
	o.replyDecides, o.swamps = o.leavesNoChoice(), scaling.Swamps(model)
	if o.replyDecides && slices.ContainsFunc(model.Vars, func(v ir.Var) bool { return !v.Integer }) {
		e.Ledger().Note("the leader's value is read off a reply that is best within rounding errors")
	}
	o.conditions = sync.OnceValues(o.buildConditions)
	for _, price := range model.Prices {
		o.priced[price.Follower] = append(o.priced[price.Follower], price)
	}
	return o
}

// Key returns the values of some variables at a point, as a map key.
func Key(vars []int, point []float64) string {
	key := make([]byte, 0, 2*len(vars))
	for _, v := range vars {
		// Reversed, the bits of a small whole number make a short varint.
		key = binary.AppendUvarint(key, bits.Reverse64(math.Float64bits(point[v]+0)))
	}
	return string(key)
}

// Reply solves the followers at the linking values of a point, which may have more
// variables than the model. It fails with the context's error or mip.ErrNumerical
// rather than give a reply that is not proved best.
func (o *Oracle) Reply(ctx context.Context, point []float64) (Reply, error) {
	reply := Reply{Status: mip.Optimal, HasPrices: true, Point: slices.Clone(point[:len(o.model.Vars)])}
	for k := range o.model.Followers {
		result, err := o.best(ctx, k, point)
		if err != nil || result.Status != mip.Optimal {
			return Reply{Status: result.Status}, err
		}
		follower := &o.model.Followers[k]
		for i, v := range follower.Vars {
			reply.Point[v] = result.Point[i]
		}
		reply.HasPrices = reply.HasPrices && len(result.Duals) == len(o.priced[k])
		for i, dual := range result.Duals {
			reply.Point[o.priced[k][i].Var] = o.priced[k][i].Scale * dual
		}
		reply.Value += follower.Objective.Expr.Eval(reply.Point)
	}
	for i := range o.swamps {
		if o.swamps[i].IsReached(reply.Point) {
			o.reached.Store(&o.swamps[i])
		}
	}
	return reply, nil
}

// Doubt returns why a reply so far may not have been a best one, or nil.
func (o *Oracle) Doubt() *ir.Diagnostic {
	if swamp := o.reached.Load(); swamp != nil {
		return swamp.Diagnostic()
	}
	return nil
}

func (o *Oracle) best(ctx context.Context, k int, point []float64) (mip.Result, error) {
	key := memoryKey{k, Key(o.inputs[k], point)}
	o.mu.Lock()
	result, known := o.remembered[key]
	o.mu.Unlock()
	if known {
		return result, nil
	}
	start := time.Now()
	result, err := o.Solve(ctx, k, point, mip.Limits{})
	if err = mip.Unfinished(ctx, result, err); err != nil {
		return result, fmt.Errorf("solving %s: %w", o.model.Followers[k].Name, err)
	}
	if result.Status == mip.Optimal {
		result.Point = o.certified(ctx, k, point, result.Point)
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.size += len(result.Point) + len(key.inputs)/8 + 16; o.size > maxRemembered {
		clear(o.remembered)
		o.size = 0
	}
	o.remembered[key], o.slowest = result, max(o.slowest, time.Since(start))
	return result, nil
}

// Solve solves follower k at a point within limits, and remembers nothing. The
// result is in the follower's own numbering, and an integer follower's reply in the point is tried first.
func (o *Oracle) Solve(ctx context.Context, k int, point []float64, limits mip.Limits) (result mip.Result, err error) {
	o.solves.Add(1)
	defer func() { o.nodes.Add(int64(result.Nodes)) }()
	space := o.acquire()
	defer o.release(space)
	for len(space.linear) <= k {
		linear, err := newLinearFollower(o.model, &o.model.Followers[len(space.linear)], o.priced[len(space.linear)], o.engine)
		if err != nil {
			return mip.Result{}, err
		}
		space.linear = append(space.linear, linear)
	}
	follower := &o.model.Followers[k]
	// A continuous value that uses up its tolerance would pass for a reply, and lower φ.
	if limits.Start == nil && !slices.ContainsFunc(follower.Vars, func(v int) bool { return !o.model.Vars[v].Integer }) {
		limits.Start = make([]float64, len(follower.Vars))
		for i, v := range follower.Vars {
			limits.Start[i] = point[v]
		}
	}
	if linear := space.linear[k]; linear != nil {
		return linear.solve(ctx, point, limits)
	}
	problem := mip.Restrict(o.model.Vars, follower, point)
	work.Spend(ctx, 100*mip.Size(problem))
	if !mip.IsDefined(problem) {
		return mip.Result{Status: mip.Infeasible, Bound: math.Inf(1)}, nil
	}
	return o.engine.Solve(ctx, problem, limits)
}

// Solves counts the follower problems solved so far.
func (o *Oracle) Solves() int { return int(o.solves.Load()) }

// Nodes counts the nodes of all follower problems and refinements so far.
func (o *Oracle) Nodes() int { return int(o.nodes.Load()) }

// Slowest returns the longest time that a reply has taken.
func (o *Oracle) Slowest() time.Duration {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.slowest
}

// Close frees the trees. The oracle must be idle.
func (o *Oracle) Close() {
	for _, space := range o.idle {
		for _, linear := range space.linear {
			if linear != nil {
				linear.tree.Close()
			}
		}
		if space.refinement != nil {
			space.refinement.tree.Close()
		}
	}
	o.idle = nil
}

func (o *Oracle) acquire() *workspace {
	o.mu.Lock()
	defer o.mu.Unlock()
	if len(o.idle) == 0 {
		return &workspace{}
	}
	space := o.idle[len(o.idle)-1]
	o.idle = o.idle[:len(o.idle)-1]
	return space
}

func (o *Oracle) release(space *workspace) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.idle = append(o.idle, space)
}
