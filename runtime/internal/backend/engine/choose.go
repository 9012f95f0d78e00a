package engine

import (
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations/lower"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/external"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/highs"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/simplex"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// libraryFromRows is the size from which HiGHS repays its set-up. BenchmarkThreshold measures it.
const libraryFromRows = 1000 / work.Shrink

// New returns the engine of a --solver value. An executable needs relax, to prove the bounds of its big-M rows.
func New(name string, relax func([]ir.Var, []ir.Row) lower.Relaxation) (*Engine, error) {
	switch name {
	case "builtin":
		return &Engine{name: name, newLP: simplex.New}, nil
	case "auto":
		return &Engine{name: "builtin", newLP: simplex.New, suitsLibrary: isLarge}, nil
	case "highs":
		library, err := highs.Load()
		if err != nil {
			return nil, err
		}
		return &Engine{name: name, newLP: library.NewLP, suitsLibrary: func(*ir.Problem) bool { return true }}, nil
	}
	return withExecutable(name, relax)
}

// withExecutable returns an engine that hands masters to an executable, and keeps all else in this process.
func withExecutable(name string, relax func([]ir.Var, []ir.Row) lower.Relaxation) (*Engine, error) {
	e := &Engine{name: name, newLP: simplex.New}
	executable, err := external.New(name, external.Inside{Relax: relax, Solve: e.Solve})
	if err != nil {
		return nil, err
	}
	e.executable = executable
	return e, nil
}

func isLarge(problem *ir.Problem) bool { return len(problem.Rows) >= libraryFromRows }
