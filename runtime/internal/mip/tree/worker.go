package tree

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

const (
	// Separation ends after so many rounds in a row that gain less than stallGain.
	rootStalls, nodeStalls = 5, 1
	stallGain              = 1e-4
	// maxFailures is how often in a row the tree branches around an LP that it cannot solve.
	maxFailures = 3
)

// worker is one thread of a search, with an LP and handlers of its own.
type worker struct {
	id          int
	tree        *Tree
	search      *search
	lp          mip.LP
	handlers    []Handler
	propagators []Propagator
	separators  []Separator
	activities  activities
	node        Node
	domain      domain
	cuts        cutStore
	history     history

	heuristics     heuristics
	neighbourhoods neighbourhoods
	// earlierPivots were made by LPs that have been replaced, and firstPivot is the count at the start of this solve.
	earlierPivots, firstPivot int
	// nodes counts those of this solve.
	nodes, rationalWork int

	// active is the node that the worker has taken, and plunge the open ones that it keeps to itself.
	// The search's lock guards both.
	active *subproblem
	plunge []*subproblem
	// plunged counts the nodes since the worker last took one from the queue.
	plunged int

	// The node in hand.
	sub       *subproblem
	bound     float64
	objective float64
	point     []float64
	// rates are the reduced costs that go with objective, or nil.
	rates []float64
	// clipped is how far the point has been moved to lie within the bounds.
	clipped  float64
	ray      []float64
	round    int
	purgedAt float64
	// moved is set once a row or a bound cuts the point off.
	moved  bool
	closed bool
	// hasSolved is set once the node's first LP has been solved.
	hasSolved bool
	// renewed is set once the node has had a new LP for the sake of a more exact point.
	renewed  bool
	children []*subproblem
	lost     error

	lastPoint []float64
	// lastStart is the state that the LP was left in by the last branching.
	lastStart *warmStart
}

// worker returns the tree's worker of this number, and makes it if need be.
func (t *Tree) worker(id int) *worker {
	if id < len(t.workers) {
		return t.workers[id]
	}
	n := len(t.columns)
	w := &worker{id: id, tree: t, lp: t.newLP(t.columns, t.rows), point: make([]float64, n), history: newHistory(n + len(t.sets))}
	w.node.w = w
	w.handlers = []Handler{integrality{t}}
	if len(t.sets) > 0 {
		w.handlers = append(w.handlers, sos1{t})
	}
	if len(t.indicators) > 0 {
		w.handlers = append(w.handlers, newIndicators(t))
	}
	if t.config.Handlers != nil {
		w.handlers = append(w.handlers, t.config.Handlers()...)
	}
	for _, handler := range w.handlers {
		if propagator, ok := handler.(Propagator); ok {
			w.propagators = append(w.propagators, propagator)
		}
		if separator, ok := handler.(Separator); ok {
			w.separators = append(w.separators, separator)
		}
	}
	w.domain, w.activities = newDomain(t), newActivities(t, len(w.propagators) > 0)
	t.workers = append(t.workers, w)
	return w
}

// begin readies the worker for a new solve, in which old cuts may no longer hold.
func (w *worker) begin(s *search) {
	w.search, w.sub, w.lastStart, w.lost = s, nil, nil, nil
	w.firstPivot, w.nodes, w.neighbourhoods.spent, w.neighbourhoods.lastFound = w.pivots(), 0, 0, 0
	w.forgetCuts()
	w.encloseLP()
	w.activities.setLimits(w.tree, &w.domain)
	for i, row := range w.tree.rows {
		w.lp.SetBounds(len(w.tree.columns)+i, row.Lower, row.Upper)
	}
}

func (w *worker) pivots() int { return w.earlierPivots + w.lp.Iterations() }

// process works on a node until it is closed, and returns what takes its place.
func (w *worker) process(ctx context.Context, sub *subproblem) ([]*subproblem, error) {
	work.Spend(ctx, 2*work.Microsecond+20*len(w.tree.columns))
	if w.nodes++; sub.parent == nil && w.search.wantsAnyPoint() {
		if found, err := w.guessIfSlow(ctx, sub); isFatal(ctx, err) {
			return nil, err
		} else if found {
			return []*subproblem{{bound: sub.bound}}, nil
		}
	}
	w.enter(sub)
	given, tightened := len(sub.bounds), 0
	stalls, separating, before := 0, true, math.Inf(-1)
	for !w.closed && w.lost == nil {
		if err := w.propagate(ctx); err != nil {
			return nil, err
		}
		if !w.hasSolved {
			tightened = len(sub.bounds) - given
		}
		if w.closed || w.interrupted(ctx) {
			break
		}
		if !w.solveLP(ctx) || w.addViolatedRows() {
			continue
		}
		if reached := w.objective; reached-before > stallGain*max(1, math.Abs(reached)) {
			stalls, before = 0, reached
		} else if w.round > 0 {
			stalls++
		}
		separating = separating && stalls < w.allowedStalls()
		if err := w.judge(ctx, separating && w.ray == nil); err != nil {
			return nil, err
		}
		w.round++
	}
	w.learnOutcome(tightened)
	return w.children, w.lost
}

func (w *worker) allowedStalls() int {
	if w.sub.depth == 0 {
		return rootStalls
	}
	return nodeStalls
}

// enter moves the bounds and the LP to a node.
func (w *worker) enter(sub *subproblem) {
	w.loadDomain(sub)
	w.loadLocalRows(sub)
	if sub.start != nil && sub.start != w.lastStart {
		w.restore(sub.start)
	}
	sub.start, w.lastStart = nil, nil
	w.sub, w.bound, w.round, w.closed, w.children = sub, sub.bound, 0, false, nil
	w.hasSolved, w.renewed, w.ray, w.lastPoint, w.purgedAt = false, false, nil, w.lastPoint[:0], math.Inf(-1)
}

// interrupted puts the node back, unfinished, if the search is to stop.
func (w *worker) interrupted(ctx context.Context) bool {
	if ctx.Err() == nil {
		return false
	}
	w.closed, w.children = true, []*subproblem{{bound: w.bound}}
	return true
}

// relax solves the node's LP and, if it has one, takes its point.
func (w *worker) relax(ctx context.Context) mip.Status {
	w.flushBounds()
	w.flushRows()
	limit := w.search.threshold() - w.tree.constant
	status := w.lp.Solve(ctx, limit, 0)
	if status == mip.Numerical {
		w.renewLP()
		status = w.lp.Solve(ctx, limit, 0)
	}
	w.moved, w.ray, w.rates, w.clipped = false, nil, nil, 0
	switch status {
	case mip.Optimal:
		w.objective = w.lp.Objective() + w.tree.constant
	case mip.Unbounded:
		w.objective, w.ray = math.Inf(-1), slices.Clone(w.lp.Ray())
	default:
		return status
	}
	lower, upper := w.domain.lower[:len(w.point)], w.domain.upper[:len(w.point)]
	for j, value := range w.lp.Values()[:len(w.point)] {
		if value <= lower[j] {
			w.clipped, value = w.clipped+(lower[j]-value), lower[j]
		} else if value >= upper[j] {
			w.clipped, value = w.clipped+(value-upper[j]), upper[j]
		}
		w.point[j] = value
	}
	if status == mip.Optimal {
		if leak := w.leak(); leak > 0 {
			return w.sharpen(ctx, leak)
		}
	}
	return status
}

// prove is relax for a result that the search will rest on.
func (w *worker) prove(ctx context.Context) mip.Status {
	status := w.relax(ctx)
	if status == mip.Optimal || status == mip.Infeasible {
		return w.secure(ctx, status)
	}
	return status
}

// solveLP reports whether the node has a point to judge. Otherwise it closes the node.
func (w *worker) solveLP(ctx context.Context) bool {
	switch w.prove(ctx) {
	case mip.Optimal, mip.Unbounded:
		w.learnGain(w.objective)
		w.raiseBound(w.objective)
	case mip.Infeasible:
		w.learnGain(math.Inf(1))
		w.prune("the LP's infeasibility")
	default:
		if !w.interrupted(ctx) {
			w.survivesFailure()
		}
	}
	return !w.closed
}

// raiseBound records a bound of the node, and closes the node if that settles it.
func (w *worker) raiseBound(bound float64) {
	w.bound = max(w.bound, bound)
	w.debugBound()
	if w.search.closesGap(w.bound) {
		w.search.locked(func() { w.closed = w.search.discards(w.bound) })
	}
}

func (w *worker) survivesFailure() {
	if w.sub.failures >= maxFailures || !w.node.BranchOn(w.tree.integers) {
		w.node.Abandon()
	}
	for _, child := range w.children {
		child.failures = w.sub.failures + 1
	}
}

func (w *worker) prune(reason string) {
	w.debugRemoval(reason, true)
	w.closed = true
}
