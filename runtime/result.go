package runtime

// Status is what a solve has found out.
type Status string

const (
	// Optimal is a checked point with a bound that proves it best, within the gap.
	Optimal Status = "optimal"
	// Feasible is a checked point without such a proof.
	Feasible Status = "feasible"
	// Infeasible means that no point is bilevel feasible.
	Infeasible Status = "infeasible"
	// Unbounded means that bilevel-feasible points improve the objective without end.
	Unbounded Status = "unbounded"
	// Unknown is neither a point nor a proof.
	Unknown Status = "unknown"
)

// Stop says why a solve ended without a proof. It is empty where there is one.
type Stop string

const (
	// StopTimeLimit is Options.TimeLimit or the context's deadline.
	StopTimeLimit Stop = "time-limit"
	// StopMemoryLimit is Options.MemoryLimit.
	StopMemoryLimit Stop = "memory-limit"
	// StopInterrupt is the cancellation of the context.
	StopInterrupt Stop = "interrupt"
	// StopFirst is Options.First.
	StopFirst Stop = "first"
	// StopNumerical means that rounding errors left a part of the search undecided.
	StopNumerical Stop = "numerical"
	// StopNoProof means that the method ended but cannot prove its point optimal.
	StopNoProof Stop = "no-proof"
)

// Proof says what the bound of a result, or its claim of infeasibility or unboundedness, rests on.
// It is empty where there is none of these.
type Proof string

const (
	// ProofExact is a point that holds in rational arithmetic, and a search whose bounds hold under outward rounding.
	ProofExact Proof = "exact"
	// ProofFloat is a search of our own in floating point, with the tolerances that the manual states.
	ProofFloat Proof = "float"
	// ProofTrusted is an outside solver's word on a master or a follower with integer variables.
	ProofTrusted Proof = "trusted"
)

// Result is the outcome of a solve, in the modeler's names and the model's own
// sense. As JSON it is what `bilevelc solve --json` prints.
type Result struct {
	Status  Status
	Stopped Stop
	// Objective and Gap are NaN without a point. No point is better than Bound, which may be infinite.
	Objective, Bound, Gap float64
	// Values holds the variables, Expressions each let, and Duals the shadow prices of the
	// named constraints of continuous convex followers. All are empty without a point.
	Values, Expressions, Duals map[string]float64
	FollowerObjectives         map[string]float64
	// Verified is true whenever there is a point: all constraints were evaluated at it,
	// and each follower was solved afresh and did no better.
	Verified bool
	// ProofReason says in a phrase why the proof is of its kind.
	Proof       Proof
	ProofReason string
	// Explanation says, where it is known, why a model is infeasible or why nothing could be proved.
	Explanation string
	// Warnings says what went wrong without harm to the answer, such as an outside solver that died.
	Warnings []string
	// Method and Solver are the ones that ran. Of several methods it is the one with the best bound.
	Method, Solver string
	Seconds        float64
	Stats          Stats
	// History holds the objective and the bound over time. It is no part of the JSON.
	History []Progress

	// order lists the keys of the four maps as the model declares them.
	order struct{ values, expressions, duals, followers []string }
	// pointSuffices says that a point was all that the solve was asked for.
	pointSuffices bool
}

// Stats counts the work of a solve.
type Stats struct {
	Nodes int `json:"nodes"`
	// Iterations counts the passes of a method's outer loop.
	Iterations     int `json:"iterations"`
	Cuts           int `json:"cuts"`
	FollowerSolves int `json:"follower_solves"`
}

// Answered reports whether the result is what was asked for: a proof, or a point
// where Options.First or a heuristic method wanted no more.
func (r *Result) Answered() bool {
	return r.Status != Unknown && (r.Status != Feasible || r.pointSuffices)
}
