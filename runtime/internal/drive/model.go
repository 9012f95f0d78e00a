// Package drive is the one path of every solve: it reduces a model, plans its searches, runs
// and watches them, checks the best point against the model as written, and gives the answer.
package drive

import (
	"cmp"
	"context"
	"time"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/engine"
	"github.com/bilevelc/bilevelc/runtime/internal/check"
	"github.com/bilevelc/bilevelc/runtime/internal/prove"
	"github.com/bilevelc/bilevelc/runtime/internal/reduce"
)

// Auto is the method or the solver that is chosen by the model.
const Auto = "auto"

// Model is a model as written, with the solver that the user chose. It is safe for concurrent use.
type Model struct {
	written *ir.Bilevel
	engine  *engine.Engine
	check   *check.Written
}

// Bind refuses a model that is malformed or cannot be checked, and a solver that is not there.
func Bind(model *ir.Bilevel, solver string) (*Model, error) {
	if err := validate(model); err != nil {
		return nil, err
	}
	e, err := engine.New(cmp.Or(solver, Auto), prove.Relax)
	if err != nil {
		return nil, err
	}
	return bind(model, e)
}

func bind(model *ir.Bilevel, e *engine.Engine) (*Model, error) {
	checker, err := check.NewWritten(model, e)
	return &Model{model, e, checker}, err
}

// reduced is a model as the searches see it.
type reduced struct {
	model *ir.Bilevel
	reduce.Undo
	// isWhole says that it is not to be split into parts.
	isWhole bool
}

func presolve(ctx context.Context, model *ir.Bilevel) reduced {
	model, undo := reduce.Chain(reduce.Scale, reduce.Presolve(ctx), reduce.Centre)(model)
	return reduced{model: model, Undo: undo}
}

// unpresolved keeps the modeler's variables and rows, one for one.
func (m *Model) unpresolved() reduced {
	model, undo := reduce.Chain(reduce.Scale, reduce.Centre)(m.written)
	return reduced{model: model, Undo: undo}
}

// child solves another model by the same path and on the same solver, within the context's time.
func (m *Model) child(ctx context.Context, model *ir.Bilevel, options Options) (*Answer, error) {
	other, err := bind(model, m.engine)
	if err != nil {
		return nil, err
	}
	options.Began, options.checked = time.Now(), func(*Answer) {}
	return other.solve(ctx, options)
}

func (r reduced) split() []*reduce.Part {
	if r.isWhole {
		return []*reduce.Part{reduce.Whole(r.model)}
	}
	return reduce.Split(r.model)
}
