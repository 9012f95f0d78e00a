package runtime

import (
	"context"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/runtime/internal/drive"
)

// Reformulation says which single-level problem to build.
type Reformulation struct {
	// Name is one of MethodInfo.Reformulations. Empty or "auto" chooses by the model.
	Name string
	// Cuts is "converged" (the default), "initial" or "all": how many of the rows that
	// a method generates one by one the problem holds.
	Cuts string
	// Target is what the problem may hold. Nil allows everything.
	Target *ir.Features
	// BigM, if positive, is the bound to assume where the target needs one and none
	// can be proved. The master then says that it is unproved.
	BigM float64
	// Settings holds choices within the method whose cut loop runs.
	Settings map[string]string
}

// Reformulate builds a single-level problem with the model's own objective and variables,
// so without presolve. It runs the built-in solver on one thread, so the result
// repeats exactly. It fails with the context's error when that ends.
func Reformulate(ctx context.Context, model *ir.Bilevel, wanted Reformulation) (master *reformulations.Master, err error) {
	defer drive.Recover(&err)
	m, err := drive.Bind(model, "builtin")
	if err != nil {
		return nil, err
	}
	return m.Export(ctx, drive.Reformulation(wanted))
}
