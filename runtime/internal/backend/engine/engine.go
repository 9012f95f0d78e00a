// Package engine solves single-level problems on the solver that the user chose.
package engine

import (
	"cmp"
	"context"
	"slices"
	"sync/atomic"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/external"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/highs"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/packing"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// Engine hands each problem to the tree or to a solver of whole problems.
// It is safe for concurrent use.
type Engine struct {
	name  string
	newLP mip.NewLP
	// suitsLibrary, if set, picks the whole problems that go to HiGHS if it is there and takes them.
	suitsLibrary func(*ir.Problem) bool
	// executable, if set, takes the master problems.
	executable *external.Solver
	// ledger, if set, asks for exact solves. The engine then records its use of outside solvers in parent.
	ledger *mip.Ledger
	parent *Engine
	// usedLibrary is set once HiGHS has taken a whole problem.
	usedLibrary atomic.Bool
	// trusted is set once an outside solver has had a problem whose proof cannot be checked here.
	trusted atomic.Bool
}

// Exact returns the engine that solves exactly where it can, and otherwise tells a ledger.
func (e *Engine) Exact(ledger *mip.Ledger) *Engine {
	return &Engine{name: e.name, newLP: e.newLP, suitsLibrary: e.suitsLibrary, executable: e.executable, ledger: ledger, parent: e.root()}
}

// Ledger returns that of an exact engine, or nil.
func (e *Engine) Ledger() *mip.Ledger { return e.ledger }

func (e *Engine) root() *Engine { return cmp.Or(e.parent, e) }

// Name returns the solver's name for the result. Under auto it is HiGHS once that has taken a problem.
func (e *Engine) Name() string {
	if e.root().usedLibrary.Load() {
		return "highs"
	}
	return e.name
}

// Accepts returns what a master for the user's executable is to be built from, with all bounds
// that lowering it needs. It is nil without one: our tree takes everything, also during the search.
func (e *Engine) Accepts() *ir.Features {
	if e.executable == nil {
		return nil
	}
	return &ir.Features{Integers: true}
}

// IsTrusted reports whether some bound so far may rest on an outside solver's word.
func (e *Engine) IsTrusted() bool { return e.root().trusted.Load() }

// Warnings returns what has gone wrong with the executable so far.
func (e *Engine) Warnings() []string {
	if e.executable == nil {
		return nil
	}
	return e.executable.Warnings()
}

// NewLP creates an incremental LP.
func (e *Engine) NewLP(columns []mip.Column, rows []mip.Row) mip.LP {
	return e.newLP(columns, rows)
}

// NewTree returns a tree for a linear problem to minimize that will be solved many times.
func (e *Engine) NewTree(problem *ir.Problem, config tree.Config) (*tree.Tree, error) {
	config.Ledger = cmp.Or(config.Ledger, e.ledger)
	return tree.New(problem, e.newLP, config)
}

// Solve solves a subproblem of any kind, within this process.
func (e *Engine) Solve(ctx context.Context, problem *ir.Problem, limits mip.Limits) (mip.Result, error) {
	if library := e.libraryFor(problem); library != nil {
		e.root().usedLibrary.Store(true)
		e.ledger.Note("HiGHS solved a subproblem")
		if slices.ContainsFunc(problem.Vars, func(v ir.Var) bool { return v.Integer }) {
			e.root().trusted.Store(true)
		}
		work.Spend(ctx, work.Microsecond*mip.Size(problem)) // a guess, since the library counts nothing
		// What the library could not prove, the tree may.
		if result, err := library.Solve(ctx, problem, limits); err != nil || result.Status != mip.Numerical && !leaks(problem, result.Point) {
			return result, err
		}
	}
	if result, ok := packing.Solve(problem, limits); ok {
		return result, nil
	}
	if isContinuousQP(problem) {
		return e.solveQuadratic(ctx, problem, limits)
	}
	return e.Search(ctx, problem, tree.Config{}, limits)
}

// SolveMaster solves a master problem, on the user's executable if there is one.
func (e *Engine) SolveMaster(ctx context.Context, problem *ir.Problem, limits mip.Limits) (mip.Result, error) {
	if e.executable != nil {
		e.root().trusted.Store(true)
		return e.executable.Solve(ctx, problem, limits)
	}
	return e.Solve(ctx, problem, limits)
}

// SolvesMasterInTree reports whether SolveMaster would use our tree for a problem.
func (e *Engine) SolvesMasterInTree(problem *ir.Problem) bool {
	return e.executable == nil && e.libraryFor(problem) == nil
}

// libraryFor returns HiGHS if it is to take a problem, and loads it only then.
func (e *Engine) libraryFor(problem *ir.Problem) mip.Solver {
	if e.suitsLibrary == nil || !e.suitsLibrary(problem) || !highs.Takes(problem) || slices.ContainsFunc(problem.Rows, isBadlyScaled) {
		return nil
	}
	library, err := highs.Load()
	if err != nil {
		return nil
	}
	return library
}

// isBadlyScaled picks the rows at which the tree branches until the integrality tolerance
// no longer matters, whereas the library's proofs could not be checked.
func isBadlyScaled(row ir.Row) bool { return num.IsSpread(row.Expr) }

// leaks reports whether a point, which may be nil, owes something to an error that a large coefficient magnifies.
func leaks(problem *ir.Problem, point []float64) bool {
	if point == nil {
		return false
	}
	for i, leeway := range num.Leeways(problem.Vars, problem.Rows) {
		if num.Breaks(problem.Rows[i], leeway, point) {
			return true
		}
	}
	return false
}
