package drive

import (
	"errors"
	"slices"
	"sync"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/check"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// checkedPoint is a point that has passed the answer check, with its source in the search's own terms.
type checkedPoint struct {
	*check.Verdict
	source []float64
	// isInherited says that it comes from the user or an earlier attempt. Presolve may then have improved its source.
	isInherited bool
}

// checker remembers the points of a solve that have been through the answer check.
type checker struct {
	mu     sync.Mutex
	passed *check.Verdict
	// source is passed in the terms of the present attempt.
	source      []float64
	isInherited bool
	// isHasty says that passed has been checked only in floating point, for lack of time.
	isHasty bool
	failed  [][]float64
}

// checkBest returns the last of a search's points that passes, or else an earlier one that did,
// or nil. It also reports whether a better point was rejected. A hasty check leaves out rational arithmetic.
func (a *attempt) checkBest(points [][]float64, isHasty bool) (best *checkedPoint, rejected bool, err error) {
	defer work.Recover(&err)
	c := &a.checker
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.isHasty && !isHasty {
		hasty := &checkedPoint{c.passed, c.source, false}
		points, c.passed, c.source, c.isHasty = append([][]float64{c.source}, points...), nil, nil, false
		defer func() {
			if best == nil && a.checking.Err() != nil {
				best = hasty
			}
		}()
	}
	if c.passed != nil && c.source == nil {
		c.source, c.isInherited = check.Snap(a.search.model, a.search.Forth(c.passed.Point)), true
	}
	for _, source := range slices.Backward(points) {
		point := a.search.Back(source)
		if c.passed != nil && slices.Equal(c.source, source) && (!c.isInherited || ir.WithinGap(a.search.Factor*c.passed.Objective, a.search.model.Leader.Objective.Expr.Eval(source), 0)) {
			break
		}
		if !slices.ContainsFunc(c.failed, func(other []float64) bool { return slices.Equal(other, point) }) {
			verdict, err := a.checkTidied(point, isHasty)
			if err == nil && verdict.Passed() {
				c.passed, c.source, c.isInherited, c.isHasty = verdict, source, false, isHasty
				break
			}
			if a.checking.Err() != nil {
				break
			}
			if err != nil && !errors.Is(err, mip.ErrNumerical) {
				return nil, false, err
			}
			c.failed = append(c.failed, point)
		}
		rejected = true
	}
	if c.passed == nil {
		return nil, rejected, nil
	}
	return &checkedPoint{c.passed, c.source, c.isInherited}, rejected, nil
}

// checkTidied checks a point with clean values or, if that fails, as it is.
func (a *attempt) checkTidied(point []float64, isHasty bool) (*check.Verdict, error) {
	judge := a.check.Check
	if isHasty {
		judge = a.check.CheckInFloats
	}
	// The search leaves half of the gap to spare.
	if tidy := a.check.Tidy(point, a.options.Gap/4); tidy != nil {
		if verdict, err := judge(a.checking, tidy); err == nil && verdict.Passed() || a.checking.Err() != nil {
			return verdict, err
		}
	}
	return judge(a.checking, point)
}
