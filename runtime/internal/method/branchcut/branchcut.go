// Package branchcut solves mixed-integer linear models with integer linking
// variables in one tree over the high-point relaxation. Each reply and each
// improving direction of a follower gives a disjunction that all bilevel-feasible
// points satisfy; the tree prunes, cuts and branches by those that it has met.
package branchcut

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// fewDecisions is the number of bits in a decision up to which fixing all of them comes first.
const fewDecisions = max(24/work.Shrink, 2)

// Method returns the method branch-and-cut.
func Method() method.Method {
	return method.Method{Name: "branch-and-cut", InTree: true, Applies: applies, Solve: solve}
}

func applies(_ context.Context, run *method.Run) error {
	for _, need := range []func() error{run.NeedIndependent, run.NeedLinear, run.NeedIntegerLinking} {
		if err := need(); err != nil {
			return err
		}
	}
	return nil
}

// search is what the threads of one solve share.
type search struct {
	*system
	run *method.Run
	// enumerates says that the tree fixes the linking variables before it branches on
	// others, and leaves the rest to a refinement (Tahernejad, Ralphs and DeNegre 2020).
	enumerates bool
	// decisionRows are the rows that hold only linking variables.
	decisionRows []ir.Row
}

func solve(ctx context.Context, run *method.Run) error {
	run.RoundsOutward()
	master := reformulations.HighPoint(run.Model)
	s := &search{system: newSystem(run.Model), run: run}
	s.fixDominated(ctx, master.Vars)
	rank := make([]int, len(master.Vars))
	for _, v := range run.Linking {
		rank[v] = 1
	}
	s.decisionRows = slices.DeleteFunc(slices.Clone(master.Rows), func(row ir.Row) bool {
		return row.Expr.Uses(func(v int) bool { return rank[v] == 0 })
	})
	config := tree.Config{Handlers: func() []tree.Handler {
		return []tree.Handler{&handler{search: s, pool: pool{view: newView(s.system)}}}
	}}
	if s.enumerates = hasFewDecisions(master, run.Linking); s.enumerates {
		config.Priority = func(v int) int { return rank[v] }
	}
	return run.Search(ctx, master, config)
}

// hasFewDecisions reports whether the linking variables make few bits, at most a third of all.
func hasFewDecisions(master *ir.Problem, linking []int) bool {
	if len(linking) > fewDecisions {
		return false
	}
	vars, _ := analysis.Propagate(master.Vars, master.Rows)
	var linkingBits, otherBits float64
	for j, v := range vars {
		bits := math.Log2(v.Upper - v.Lower + 1)
		if _, links := slices.BinarySearch(linking, j); links {
			linkingBits += bits
		} else if v.Integer {
			otherBits += bits
		}
	}
	return linkingBits <= fewDecisions && 2*linkingBits <= otherBits
}
