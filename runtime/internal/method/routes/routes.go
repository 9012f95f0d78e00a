// Package routes solves models in which the leader sets tolls, and followers take cheapest paths.
// It lists the routes that each trip can take at some tolls, and chooses among them in a MILP
// whose big-Ms come from the trips' own detours.
package routes

import (
	"context"
	"errors"
	"math"
	"sync"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

const (
	// firstMoves is the number of moves for each trip that the local search makes before the tree begins.
	firstMoves = 10
	// It makes busyMoves at each node after a better point, and half as many after patience nodes without one.
	busyMoves, patience = 4, 200
	// Without a master it ends after lastCycles cycles without a better point.
	lastCycles = 10
	// worthCutting is the violation of a row that counts at a fractional point.
	worthCutting = 1e-5
)

// Search returns the search for a model with these tolls.
func Search(tolls *structure.Tolls) method.Method {
	return method.Method{Name: "route search", Solve: func(ctx context.Context, run *method.Run) error {
		p, err := newProblem(ctx, run, tolls, mostBeginnings)
		if errors.Is(err, errUnsuited) {
			return nil // the next step takes over
		} else if err != nil {
			return err
		}
		return p.solve(ctx)
	}}
}

// search is the handler of the master.
type search struct {
	*master
	// mu guards the local search, and what paces it.
	mu     sync.Mutex
	local  *annealer
	idle   int
	earned float64
}

func (p *problem) solve(ctx context.Context) error {
	if len(p.own.Objective.Expr.Linear) == 0 {
		bound := p.own.Objective.Expr.Constant
		for _, t := range p.trips {
			bound -= t.mostGain()
		}
		p.run.RaiseBound(bound)
	}
	s := &search{local: newAnnealer(p)}
	defer s.local.lp.Close()
	s.local.begin(ctx)
	if s.local.anneal(ctx, firstMoves*len(p.trips)/work.Shrink); p.run.Done() {
		return nil
	}
	if p.isOpen() {
		for before := math.Inf(1); p.run.Cutoff() < before && ctx.Err() == nil; {
			before = p.run.Cutoff()
			s.local.anneal(ctx, lastCycles*cycleLength*len(p.trips))
		}
		return ctx.Err() // a master needs all routes
	}
	s.master = newMaster(p)
	return p.run.SearchOwn(ctx, s.milp, tree.Config{
		Handlers: func() []tree.Handler { return []tree.Handler{s} }, Priority: s.priorities(),
	}, func(point []float64) []float64 { return s.polish(ctx, point) })
}

// polish returns the model's point for one of the master, with tolls that no rounding of the master has touched if it can.
func (s *search) polish(ctx context.Context, point []float64) []float64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	taken := s.taken(point)
	if s.local.price(ctx, taken, func(int) float64 { return s.local.firm }) {
		s.local.descend(ctx)
	}
	if ir.WithinGap(s.run.Cutoff(), s.milp.Objective.Expr.Eval(point), s.run.Gap/4) {
		return nil
	}
	return s.pointOf(point, taken)
}

func (s *search) Check(_ context.Context, point []float64) (bool, error) {
	holds := true
	s.separate(point, ir.LPTol, func(mip.Row) { holds = false })
	return holds, nil
}

func (s *search) Enforce(ctx context.Context, node *tree.Node) (bool, error) {
	return !s.cut(ctx, node, ir.LPTol), nil
}

// cut adds the rows that a node's point breaks, and reports whether that cuts it off.
func (s *search) cut(ctx context.Context, node *tree.Node, tolerance float64) (cutsOff bool) {
	work.Spend(ctx, s.separate(node.Point(), tolerance, func(row mip.Row) { cutsOff = node.AddCut(row, tree.Global) || cutsOff }))
	return cutsOff
}

// Separate also gives the local search its moves, the first of them from the node's routes.
func (s *search) Separate(ctx context.Context, node *tree.Node) error {
	if s.cut(ctx, node, worthCutting); node.Round() > 0 || node.Depth() == 0 || !s.mu.TryLock() {
		return nil
	}
	defer s.mu.Unlock()
	s.idle++
	if s.earned += busyMoves * patience / float64(patience+s.idle); s.earned >= busyMoves {
		before := s.run.Cutoff()
		s.local.try(ctx, s.taken(node.Point()), -1, 0)
		s.local.anneal(ctx, busyMoves-1)
		if s.earned -= busyMoves; s.run.Cutoff() < before {
			s.idle = 0
		}
	}
	return ctx.Err()
}
