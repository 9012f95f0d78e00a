package drive

import (
	"errors"
	"fmt"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// asRefusal returns the diagnostic that an error holds, or nil.
func asRefusal(err error) *ir.Diagnostic {
	refusal, _ := errors.AsType[*ir.Diagnostic](err)
	return refusal
}

// refuseAll speaks for the refusals of all methods or reformulations that were tried,
// with the first that points at the model.
func refuseAll(kind string, refusals []*ir.Diagnostic) *ir.Diagnostic {
	if len(refusals) == 1 {
		return refusals[0]
	}
	at := slices.IndexFunc(refusals, func(d *ir.Diagnostic) bool { return d.Span.Source != nil })
	telling := *refusals[max(at, 0)]
	telling.Message = fmt.Sprintf("no %s takes this model: %s", kind, telling.Message)
	return &telling
}

// Recover is work.Recover, for the public functions to defer.
func Recover(err *error) {
	if cause := recover(); cause != nil {
		*err = work.Failure(cause)
	}
}
