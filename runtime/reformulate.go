package runtime

import (
	"context"
	"time"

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
	// TimeLimit, if positive, takes the place of the default limit on the work, which is a few seconds' worth.
	TimeLimit time.Duration
	// From lists points by variable name, as for Verify. The master gains the cuts that remove those which are rejected.
	From []map[string]float64
	// Progress is called as in Options, during the cut loop and the search for its first point.
	Progress func(Progress)
}

// Reformulate builds a single-level problem with the model's own objective and variables,
// so without presolve. At its limit it returns the master so far, as an unfinished relaxation.
// It runs the built-in solver on one thread and counts its work, so the result repeats
// exactly unless a time limit is reached. It fails with the context's error when that ends.
func Reformulate(ctx context.Context, model *ir.Bilevel, wanted Reformulation) (master *reformulations.Master, err error) {
	defer drive.Recover(&err)
	options := drive.Reformulation{
		Name: wanted.Name, Cuts: wanted.Cuts, Target: wanted.Target, BigM: wanted.BigM, Settings: wanted.Settings,
		TimeLimit: wanted.TimeLimit, From: wanted.From,
	}
	if wanted.Progress != nil {
		options.Progress = func(now drive.Progress) { wanted.Progress(Progress(now)) }
	}
	return drive.Export(ctx, model, options)
}
