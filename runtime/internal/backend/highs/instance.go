package highs

import (
	"context"
	"fmt"
	"runtime"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// Constants of highs_c_api.h.
const (
	statusError       = -1
	hessianTriangular = 1
	solutionFeasible  = 2

	modelOptimal               = 7
	modelInfeasible            = 8
	modelUnboundedOrInfeasible = 9
	modelUnbounded             = 10
	modelObjectiveBound        = 11
	modelTimeLimit             = 13
	modelIterationLimit        = 14
	modelUnknown               = 15
	modelSolutionLimit         = 16
	modelInterrupt             = 17

	basisLower, basisBasic, basisUpper, basisZero = 0, 1, 2, 3

	callbackSimplex, callbackIPM, callbackImprovement, callbackMIP = 1, 2, 4, 6
)

// instance is one model inside the library.
type instance struct {
	*functions
	handle uintptr
	// failed is set once the library has refused a part of the model. No later answer counts.
	failed bool
	watch  *watch
	// slices is how many runs a QP may take, if the library can resume one.
	slices int
	pinner runtime.Pinner
}

func (l *Library) newInstance(columns []mip.Column, rows []mip.Row, w *watch) *instance {
	in := &instance{functions: &l.c, handle: l.c.create(), watch: w}
	in.set("output_flag", false)
	// The library's pool of threads belongs to the calling thread, and goroutines change theirs.
	in.set("threads", 1)
	in.set("primal_feasibility_tolerance", ir.LPTol)
	in.set("dual_feasibility_tolerance", ir.LPTol)
	in.set("small_matrix_value", 1e-12) // the least that it allows

	in.pinner.Pin(w)
	in.check(in.setCallback(in.handle, l.callback, w))
	for _, kind := range []int32{callbackSimplex, callbackIPM, callbackImprovement, callbackMIP} {
		in.check(in.startCallback(in.handle, kind))
	}
	var cost, lower, upper []float64
	for _, column := range columns {
		cost, lower, upper = append(cost, column.Cost), append(lower, column.Lower), append(upper, column.Upper)
	}
	in.check(in.addColumns(in.handle, int32(len(columns)), cost, lower, upper, 0, nil, nil, nil))
	in.appendRows(rows)
	return in
}

func (in *instance) close() {
	in.destroy(in.handle)
	in.pinner.Unpin()
}

func (in *instance) check(status int32) { in.failed = in.failed || status == statusError }

// set gives an option its value as text, which the library parses by the option's type.
func (in *instance) set(option string, value any) {
	in.failed = !in.trySet(option, value) || in.failed
}

// trySet is set for an option that older versions lack. It reports whether this one has it.
func (in *instance) trySet(option string, value any) bool {
	return in.setOption(in.handle, option, fmt.Sprint(value)) != statusError
}

func (in *instance) appendRows(rows []mip.Row) {
	var lower, upper, value []float64
	var start, index []int32
	for _, row := range rows {
		lower, upper, start = append(lower, row.Lower), append(upper, row.Upper), append(start, int32(len(index)))
		for _, t := range row.Terms {
			index, value = append(index, int32(t.Var)), append(value, t.Coef)
		}
	}
	in.check(in.addRows(in.handle, int32(len(rows)), lower, upper, int32(len(index)), start, index, value))
}

// optimize returns the model's status.
func (in *instance) optimize(ctx context.Context) int32 {
	if in.failed {
		return modelUnknown
	}
	in.watch.stop.Store(ctx.Err() != nil)
	defer context.AfterFunc(ctx, func() { in.watch.stop.Store(true) })()
	for slice := 1; in.run(in.handle) != statusError; slice++ {
		if status := in.modelStatus(in.handle); status != modelIterationLimit || slice >= in.slices {
			return status
		}
		if ctx.Err() != nil {
			return modelInterrupt
		}
	}
	return modelUnknown
}

func (in *instance) count(info string) int {
	var value int32
	in.intInfo(in.handle, info, &value)
	return int(max(value, 0))
}

func (in *instance) number(info string, absent float64) float64 {
	value := absent
	if in.doubleInfo(in.handle, info, &value) != 0 {
		return absent
	}
	return value
}
