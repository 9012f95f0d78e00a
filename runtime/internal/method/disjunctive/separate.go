package disjunctive

import (
	"cmp"
	"context"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
)

// depthShare is the share of a hyperplane's depth by which points may lie beyond it. The cut is
// weakened by as much, which spares the last rounds and covers the tolerances of the subproblems.
const depthShare = 0.1

type outcome uint8

const (
	// inseparable means that no hyperplane was found between the point and the disjunction.
	inseparable outcome = iota
	separated
	// bilevelFree means that no point of the region meets the disjunction (Lemma 3.6).
	bilevelFree
)

// separation is the search for one cut, lines 16 to 26 of Algorithm 1.
type separation struct {
	*handler
	region      *ir.Problem
	subproblems []*subproblem
}

// subproblem is (11) or (12): the region with one disjunct.
type subproblem struct {
	disjunct ir.Row
	// due says that it is to be solved in this round.
	due bool
	// What its last solve gave.
	status mip.Status
	found  [][]float64
}

func (h *handler) newSeparation(region *ir.Problem, d disjunction) *separation {
	s := &separation{handler: h, region: region}
	for _, disjunct := range d {
		r := analysis.Range(disjunct.Expr, region.Vars)
		if r.Lower <= disjunct.Upper+ir.FeasibilityTol && r.Upper >= disjunct.Lower-ir.FeasibilityTol {
			s.subproblems = append(s.subproblems, &subproblem{disjunct: disjunct, due: true})
		}
	}
	return s
}

// separate alternates between the relaxed cut-generating problem and the subproblems (Section 3.2).
func (s *separation) separate(ctx context.Context, point []float64) (ir.Row, outcome, error) {
	lp := newCutProblem(s.run.Engine, s.region.Vars, point)
	defer lp.close()
	known := s.startingPoints()
	if lp.keep(known); len(known) == 0 {
		// Any point will do to start with, and the leader's objective leads to those near the cut.
		if err := s.solveDue(ctx, s.master.Objective, nil); err != nil || len(s.subproblems) == 0 {
			return ir.Row{}, bilevelFree, err
		}
		for _, sub := range s.subproblems {
			lp.keep(sub.found)
		}
	}
	for {
		plane, found := lp.solve(ctx)
		if !found {
			return ir.Row{}, inseparable, ctx.Err()
		}
		cut := ir.AtMost(plane.normal, plane.side+depthShare*plane.depth)
		fresh, proved, err := s.challenge(ctx, cut)
		if err != nil || !proved && len(fresh) == 0 {
			return ir.Row{}, inseparable, err
		}
		if proved {
			cut.Upper += margin
			return cut, separated, nil
		}
		lp.keep(fresh)
	}
}

// startingPoints returns the known points that the cut must keep (Section 5.2).
func (s *separation) startingPoints() (known [][]float64) {
	for _, point := range s.points.all() {
		if holds(s.region, point) && slices.ContainsFunc(s.subproblems, func(sub *subproblem) bool { return sub.disjunct.Violation(point) == 0 }) {
			known = append(known, point)
		}
	}
	return known
}

func holds(region *ir.Problem, point []float64) bool {
	for j, v := range region.Vars {
		if point[j] < v.Lower || point[j] > v.Upper {
			return false
		}
	}
	return !slices.ContainsFunc(region.Rows, func(row ir.Row) bool { return row.Violation(point) > ir.FeasibilityTol })
}

// challenge returns points of the disjunction that a cut would remove, or proves that there are none.
// It may do neither, if a subproblem ends in numerical trouble.
func (s *separation) challenge(ctx context.Context, cut ir.Row) (fresh [][]float64, proved bool, err error) {
	objective := ir.Objective{Expr: cut.Expr, Maximize: true}
	for range 2 {
		if err := s.solveDue(ctx, objective, &cut.Upper); err != nil {
			return nil, false, err
		}
		for _, sub := range s.subproblems {
			if sub.due {
				fresh = append(fresh, sub.found...)
			}
		}
		for _, sub := range s.subproblems {
			// If those that were due have no point, the others are due for the correction step of Section 5.5.
			if len(fresh) == 0 {
				sub.due = !sub.due
			} else {
				sub.due = !s.selective || sub.due && len(sub.found) > 0
			}
		}
		if len(fresh) > 0 {
			return fresh, false, nil
		}
	}
	return nil, !slices.ContainsFunc(s.subproblems, func(sub *subproblem) bool { return sub.status != mip.Infeasible }), nil
}

// solveDue solves the due subproblems in parallel. Without a cutoff it drops the infeasible ones for good.
func (s *separation) solveDue(ctx context.Context, objective ir.Objective, cutoff *float64) error {
	due := slices.DeleteFunc(slices.Clone(s.subproblems), func(sub *subproblem) bool { return !sub.due })
	threads := max(s.run.Threads, 1)
	limits := mip.Limits{Cutoff: cutoff, First: s.earlyTermination || cutoff == nil, Threads: threads / max(len(due), 1)}
	var group errgroup.Group
	group.SetLimit(threads)
	for _, sub := range due {
		group.Go(func() error { return s.solveOne(ctx, sub, objective, limits) })
	}
	if err := cmp.Or(group.Wait(), ctx.Err()); err != nil {
		return err
	}
	if cutoff == nil {
		s.subproblems = slices.DeleteFunc(s.subproblems, func(sub *subproblem) bool { return sub.status == mip.Infeasible })
	}
	return nil
}

func (s *separation) solveOne(ctx context.Context, sub *subproblem, objective ir.Objective, limits mip.Limits) error {
	problem := &ir.Problem{Vars: s.region.Vars, Objective: objective, Rows: append(slices.Clip(s.region.Rows), sub.disjunct)}
	sub.found = nil
	config := tree.Config{Found: func(point []float64) { sub.found = append(sub.found, slices.Clone(point)) }}
	result, err := s.run.Engine.Search(ctx, problem, config, limits)
	if sub.status = result.Status; s.knownPoints {
		s.points.add(sub.found...)
	}
	return err
}

// isEmpty reports whether it proves that no point of the region meets the disjunction.
func (s *separation) isEmpty(ctx context.Context) (bool, error) {
	if len(s.startingPoints()) > 0 {
		return false, nil
	}
	err := s.solveDue(ctx, s.master.Objective, nil)
	return err == nil && len(s.subproblems) == 0, err
}
