package runtime

import (
	"context"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/drive"
)

// Description says what kind of model this is and how it can be solved.
type Description struct {
	// Class is a phrase such as "linear, integer leader, continuous follower".
	Class string
	// Linking names the leader's variables that can change a follower's reply.
	Linking []string
	// Refusals holds, for each of Methods that does not apply, the assumption that fails.
	Refusals map[string]*ir.Diagnostic
	// Auto is the first method of the plan that Solve would follow. If there is none, AutoRefusal says why.
	Auto        string
	AutoRefusal *ir.Diagnostic
	// Presolve says what presolve does to the model, and Plan which searches then run under the method auto.
	Presolve string
	Plan     []PlanStep
	// Warnings names the constraints and objectives that are badly scaled.
	Warnings ir.Diagnostics
}

// PlanStep is a search, and the reason why it runs.
type PlanStep struct{ Search, Why string }

// Describe finds out which methods apply to a model. It may solve LPs, but does not search.
func Describe(ctx context.Context, model *ir.Bilevel) (description *Description, err error) {
	defer drive.Recover(&err)
	m, err := drive.Bind(model, drive.Auto)
	if err != nil {
		return nil, err
	}
	d, err := m.Describe(ctx)
	if err != nil {
		return nil, err
	}
	description = &Description{
		Class: d.Class, Linking: d.Linking, Refusals: d.Refusals, Auto: d.Auto, AutoRefusal: d.AutoRefusal, Presolve: d.Presolve, Warnings: d.Warnings,
	}
	for _, step := range d.Plan {
		description.Plan = append(description.Plan, PlanStep(step))
	}
	return description, nil
}
