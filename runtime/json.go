package runtime

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"
)

// resultFormat is the version of the JSON result.
const resultFormat = 1

type resultJSON struct {
	Format             int      `json:"format"`
	Status             Status   `json:"status"`
	Stopped            *Stop    `json:"stopped"`
	Objective          number   `json:"objective"`
	Bound              number   `json:"bound"`
	Gap                number   `json:"gap"`
	Values             numbers  `json:"values"`
	Expressions        numbers  `json:"expressions"`
	Duals              numbers  `json:"duals"`
	FollowerObjectives numbers  `json:"follower_objectives"`
	Verified           bool     `json:"verified"`
	Proof              Proof    `json:"proof,omitempty"`
	ProofReason        string   `json:"proof_reason,omitempty"`
	Explanation        string   `json:"explanation,omitempty"`
	Warnings           []string `json:"warnings,omitempty"`
	Method             string   `json:"method"`
	Solver             string   `json:"solver"`
	Seconds            float64  `json:"seconds"`
	Stats              Stats    `json:"stats"`
}

// MarshalJSON writes names in the order of the model, and null for a number that is absent or infinite.
func (r Result) MarshalJSON() ([]byte, error) {
	out := resultJSON{
		Format: resultFormat, Status: r.Status, Objective: number(r.Objective), Bound: number(r.Bound), Gap: number(r.Gap),
		Values: numbers{r.Values, r.order.values}, Expressions: numbers{r.Expressions, r.order.expressions},
		Duals: numbers{r.Duals, r.order.duals}, FollowerObjectives: numbers{r.FollowerObjectives, r.order.followers},
		Proof: r.Proof, ProofReason: r.ProofReason,
		Verified: r.Verified, Explanation: r.Explanation, Warnings: r.Warnings, Method: r.Method, Solver: r.Solver, Seconds: r.Seconds, Stats: r.Stats,
	}
	if r.Stopped != "" {
		out.Stopped = &r.Stopped
	}
	return json.Marshal(out)
}

// UnmarshalJSON reads a result of this release or an earlier one. A null number becomes NaN.
func (r *Result) UnmarshalJSON(data []byte) error {
	var in resultJSON
	if err := json.Unmarshal(data, &in); err != nil {
		return err
	}
	if in.Format != resultFormat {
		return fmt.Errorf("the result has format %d, and this release reads format %d", in.Format, resultFormat)
	}
	*r = Result{
		Status: in.Status, Objective: float64(in.Objective), Bound: float64(in.Bound), Gap: float64(in.Gap),
		Values: in.Values.byName, Expressions: in.Expressions.byName, Duals: in.Duals.byName, FollowerObjectives: in.FollowerObjectives.byName,
		Proof: in.Proof, ProofReason: in.ProofReason,
		Verified: in.Verified, Explanation: in.Explanation, Warnings: in.Warnings, Method: in.Method, Solver: in.Solver, Seconds: in.Seconds, Stats: in.Stats,
	}
	if in.Stopped != nil {
		r.Stopped = *in.Stopped
	}
	return nil
}

// number is null in JSON unless it is finite.
type number float64

func (n number) MarshalJSON() ([]byte, error) {
	if value := float64(n); !math.IsNaN(value) && !math.IsInf(value, 0) {
		return json.Marshal(value + 0) // −0 becomes 0
	}
	return []byte("null"), nil
}

func (n *number) UnmarshalJSON(data []byte) error {
	*n = number(math.NaN())
	return json.Unmarshal(data, (*float64)(n))
}

// numbers is a JSON object whose keys follow order, as long as that lists just them.
type numbers struct {
	byName map[string]float64
	order  []string
}

func (n numbers) MarshalJSON() ([]byte, error) {
	absent := func(name string) bool { _, found := n.byName[name]; return !found }
	if len(n.order) != len(n.byName) || slices.ContainsFunc(n.order, absent) {
		n.order = slices.Sorted(maps.Keys(n.byName))
	}
	out := []byte{'{'}
	for i, name := range n.order {
		if i > 0 {
			out = append(out, ',')
		}
		// Neither a string nor a number can fail.
		key, _ := json.Marshal(name)
		value, _ := number(n.byName[name]).MarshalJSON()
		out = append(append(append(out, key...), ':'), value...)
	}
	return append(out, '}'), nil
}

func (n *numbers) UnmarshalJSON(data []byte) error {
	var read map[string]number
	err := json.Unmarshal(data, &read)
	n.byName = make(map[string]float64, len(read))
	for name, value := range read {
		n.byName[name] = float64(value)
	}
	return err
}
