// Package runtime solves a compiled bilevel model and checks the answer. It also
// says which methods apply to a model, builds its single-level reformulations and
// verifies points from elsewhere.
//
// All functions are safe for concurrent use, and none changes the model. A model
// that is outside what was asked for gives an *ir.Diagnostic that says why.
package runtime

import (
	"time"
)

// Options says how to solve. The zero value chooses method and solver by the
// model, uses all cores and sets no limit.
type Options struct {
	// Method is one of Methods, or "auto". A named method runs or is refused.
	Method string
	// Solver is "auto", "builtin", "highs" or the name of a solver's executable.
	Solver string
	// Settings holds choices within the method; see MethodInfo.Settings.
	Settings map[string]string
	// TimeLimit, if positive, stops the search with its best point, as the end of the context does.
	TimeLimit time.Duration
	// MemoryLimit, if positive, does so before the Go heap of the whole process takes that many bytes.
	MemoryLimit int64
	// Gap is the relative distance of point and bound that counts as optimal. Zero means ir.DefaultGap.
	Gap float64
	// Threads limits the search's threads. With 1, runs repeat exactly.
	Threads int
	// First stops at the first bilevel-feasible point.
	First bool
	// Start is a point to resume from, by variable name. One that fails the answer check is refused.
	// The leader's values alone will do, as for Verify.
	Start map[string]float64
	// Progress is called at each better point, at each iteration of a method and several
	// times a second. Calls come from other goroutines, one at a time, and must be quick.
	Progress func(Progress)
	// Improved receives the better points of a long solve once they have passed the
	// answer check. Calls come from another goroutine, one at a time.
	Improved func(*Result)
}

// Progress is the state of a search at one moment, in the model's own sense.
type Progress struct {
	Seconds float64
	Method  string
	// Objective is that of the best point so far, not yet checked. Like Bound, it is infinite at first.
	Objective, Bound  float64
	Nodes, Iterations int
}
