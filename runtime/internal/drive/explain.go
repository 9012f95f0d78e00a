package drive

import (
	"context"
	"time"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/conflict"
)

// An explanation only delays an answer that stands. It may take as long as the solve did, within these limits.
const leastExplainTime, mostExplainTime = 250 * time.Millisecond, 10 * time.Second

// explainInfeasible says why a model that was proved infeasible is so, or returns "".
func (m *Model) explainInfeasible(ctx context.Context, began time.Time) string {
	ctx, cancel := context.WithTimeout(ctx, min(max(time.Since(began), leastExplainTime), mostExplainTime))
	defer cancel()
	return conflict.Case{Model: m.written, Normalized: m.check.Scaled(), Engine: m.engine, Decide: m.decide}.Explain(ctx)
}

// decide looks for a first point of a model.
func (m *Model) decide(ctx context.Context, model *ir.Bilevel) conflict.Verdict {
	answer, err := m.child(ctx, model, Options{Method: Auto, Gap: ir.DefaultGap, Threads: 1, First: true})
	switch {
	case err != nil || answer.Status == Unknown:
		return conflict.Unknown
	case answer.Status == Infeasible:
		return conflict.Infeasible
	}
	return conflict.Feasible
}
