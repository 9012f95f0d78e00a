package engine

import (
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations/lower"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/external"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/highs"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/simplex"
)

// libraryFromRows is the size from which HiGHS repays its set-up. BenchmarkThreshold measures it.
const libraryFromRows = 1000

// New returns the engine of a --solver value.
func New(name string) (*Engine, error) {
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
	return withExecutable(name)
}

// withExecutable returns an engine that hands masters to an executable, and keeps all else in this process.
func withExecutable(name string) (*Engine, error) {
	e := &Engine{name: name, newLP: simplex.New}
	relax := func(vars []ir.Var, rows []ir.Row) lower.Relaxation { return e.Relax(vars, rows) }
	executable, err := external.New(name, external.Inside{Relax: relax, Solve: e.Solve})
	if err != nil {
		return nil, err
	}
	e.executable = executable
	return e, nil
}

func isLarge(problem *ir.Problem) bool { return len(problem.Rows) >= libraryFromRows }
