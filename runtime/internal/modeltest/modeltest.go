// Package modeltest lets the runtime's tests write their models in the language. Only tests may import it.
package modeltest

import (
	"context"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/engine"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/num/scaling"
	"github.com/bilevelc/bilevelc/runtime/internal/prove"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
)

// Compile returns the model of a text.
func Compile(t testing.TB, text string) *ir.Bilevel {
	t.Helper()
	model, err := compiler.Compile(t.Context(), "test.bl", []byte(text), compiler.Options{})
	require.NoError(t, err, text)
	return model
}

// Normalized returns the model of a text as the methods see it.
func Normalized(t testing.TB, text string) *ir.Bilevel {
	t.Helper()
	model, _ := scaling.Model(Compile(t, text))
	return model
}

// Engine returns the built-in solver.
func Engine(t testing.TB) *engine.Engine {
	t.Helper()
	builtin, err := engine.New("builtin", prove.Relax)
	require.NoError(t, err)
	return builtin
}

// Run starts a run of a normalized model on the built-in solver. It ends with the test.
func Run(t testing.TB, model *ir.Bilevel, options method.Options) (context.Context, *method.Run) {
	t.Helper()
	ctx, run := method.NewRun(t.Context(), structure.Of(model), Engine(t), options)
	t.Cleanup(run.Close)
	return ctx, run
}
