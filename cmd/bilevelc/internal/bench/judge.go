package bench

import (
	"fmt"
	"math"
	"strings"
)

// The verdicts on a run.
const (
	// solved is a proof within the time limit that nothing contradicts.
	solved = "solved"
	// unsolved is a run that claims nothing false, and proves nothing in time.
	unsolved = "unsolved"
	// wrong contradicts the list.
	wrong = "wrong"
	// disputed contradicts another run, on an instance whose answer the list does not give.
	disputed = "disputed"
)

// judge fills in the verdicts of all runs on one instance.
func judge(instance Instance, runs []*Record) {
	for _, run := range runs {
		run.Class, run.Fault, run.Optimum = instance.Class, "", math.NaN()
		switch {
		case run.Status == refused && instance.Message != nil:
			run.Verdict = solved
		case run.Status == refused, run.Status == failed:
			run.Verdict = run.Status
		case run.proves() && run.Seconds <= run.Limit:
			run.Verdict = solved
		default:
			run.Verdict = unsolved
		}
		if instance.Expect == "" || instance.Expect == open {
			compareWithOthers(instance, run, runs)
		}
		if instance.Expect != "" {
			compareWithList(instance, run)
		}
		run.OptimumGap = math.Abs(run.Objective-run.Optimum) / max(1, math.Abs(run.Optimum))
	}
}

func compareWithList(instance Instance, run *Record) {
	known := blankRecord()
	known.Status, known.Sense = instance.Expect, run.Sense
	if instance.Expect == optimal {
		known.Objective, run.Optimum = instance.Optimum, instance.Optimum
	}
	if run.known = nil; instance.Expect == open {
		known.Objective, known.Bound, run.known = instance.Optimum, instance.Bound, &known
	}
	switch {
	case run.Status == failed:
	case instance.Expect == expectError && (run.Status != refused || !instance.Message.MatchString(run.Note)):
		run.Fault = fmt.Sprintf("the list expects an error that matches %s", instance.Message)
	case contradict(run, &known, instance.Tolerance):
		run.Fault = fmt.Sprintf("%s, but the list says %s", run.claim(), known.claim())
	}
	if run.Fault != "" && (run.Verdict != disputed || contradict(run, &known, instance.Tolerance)) {
		run.Verdict = wrong
	}
}

func compareWithOthers(instance Instance, run *Record, runs []*Record) {
	for _, other := range runs {
		if contradict(run, other, instance.Tolerance) {
			run.Verdict, run.Fault = disputed, fmt.Sprintf("%s, but %s says %s", run.claim(), other.Setup, other.claim())
			run.Optimum = math.NaN()
			return
		}
		if other.Status == optimal && math.IsNaN(run.Optimum) {
			run.Optimum = other.Objective
		}
	}
}

// contradict reports whether two runs leave no value that the optimum could have.
func contradict(a, b *Record, tolerance float64) bool {
	tolerance += a.Precision + b.Precision
	below := func(x, y float64) bool {
		return x < y && (math.IsInf(y-x, 1) || y-x > tolerance*max(1, min(math.Abs(x), math.Abs(y))))
	}
	lowerA, upperA := a.interval()
	lowerB, upperB := b.interval()
	return below(upperA, lowerB) || below(upperB, lowerA)
}

// interval returns where a run places the optimum, as that of a minimization:
// +Inf for an infeasible model, and -Inf for an unbounded one.
func (r *Record) interval() (lower, upper float64) {
	sign := 1.0
	lower, upper = math.Inf(-1), math.Inf(1)
	if r.Sense == "max" {
		sign = -1
	} else if r.Sense == "" && !r.proves() {
		return lower, upper
	}
	if !math.IsNaN(r.Objective) {
		upper = sign * r.Objective
	}
	if !math.IsNaN(r.Bound) {
		lower = sign * r.Bound
	}
	switch r.Status {
	case optimal:
		// A run that was granted a gap claims only its bound.
		if !strings.Contains(r.Flags, "--gap") {
			lower = max(lower, upper)
		}
	case infeasible:
		lower = math.Inf(1)
	case unbounded:
		upper = math.Inf(-1)
	}
	return lower, upper
}

func (r *Record) proves() bool {
	return r.Status == optimal || r.Status == infeasible || r.Status == unbounded
}

// claim returns the status with the numbers that go with it.
func (r *Record) claim() string {
	text := r.Status
	if !math.IsNaN(r.Objective) {
		text += fmt.Sprintf(" %.10g", r.Objective)
	}
	if !math.IsNaN(r.Bound) && r.Status != optimal {
		text += fmt.Sprintf(" with bound %.10g", r.Bound)
	}
	return text
}
