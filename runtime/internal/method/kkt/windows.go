package kkt

import (
	"context"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations/kkt"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

const (
	// A window has at most widestWindow stages, and its search windowNodes nodes for each.
	widestWindow, windowNodes = 4, 100
	// A sweep that gains less than worthSweeping is not repeated, and a window is solved within a tenth of that.
	worthSweeping = 1e-3
)

// Windows returns the search that solves the conditions again for a few neighbouring stages at a time. It proves no bound.
func Windows(crowd *structure.Crowd) method.Method {
	return method.Method{Name: "window search", Heuristic: true, Solve: func(ctx context.Context, run *method.Run) error {
		system, err := run.BuildConditions(kkt.Complementarity)
		if err != nil || !system.Problem.IsLinear() {
			return nil
		}
		w := newWindows(newHeuristic(run, system), crowd)
		defer w.close()
		return w.search(ctx)
	}}
}

type windows struct {
	*heuristic
	// stagesOf holds the stages of each variable of the conditions. One without any is free in every window.
	stagesOf   [][]int
	neighbours [][]int
}

func newWindows(h *heuristic, crowd *structure.Crowd) *windows {
	w := &windows{heuristic: h, stagesOf: make([][]int, len(h.system.Problem.Vars)), neighbours: make([][]int, crowd.Stages)}
	for v, stage := range crowd.Stage {
		if stage >= 0 {
			w.stagesOf[v] = []int{stage}
		}
	}
	for _, block := range h.system.Blocks {
		for _, side := range block.Sides {
			var stages []int
			for _, t := range side.Room.Linear {
				stages = append(stages, w.stagesOf[t.Var]...)
			}
			slices.Sort(stages)
			stages = slices.Compact(stages)
			if w.stagesOf[side.Multiplier] = stages; side.Slack != kkt.None {
				w.stagesOf[side.Slack] = stages
			}
			for i := 1; i < len(stages); i++ {
				if s, t := stages[i-1], stages[i]; !slices.Contains(w.neighbours[s], t) {
					w.neighbours[s], w.neighbours[t] = append(w.neighbours[s], t), append(w.neighbours[t], s)
				}
			}
		}
	}
	return w
}

// search sweeps over the stages with windows that grow whenever a sweep gains nothing.
func (w *windows) search(ctx context.Context) error {
	for size := 1; size <= min(len(w.neighbours)/2, widestWindow); {
		before, points := w.run.Cutoff(), w.run.State().Points
		if len(points) == 0 {
			return nil
		}
		if w.reached == nil || !ir.WithinGap(w.system.Problem.Objective.Expr.Eval(w.reached), before, ir.DefaultGap) {
			if err := w.walk(ctx, points[len(points)-1]); err != nil || w.reached == nil {
				return err
			}
		}
		for stage := range w.neighbours {
			if err := w.solveAround(ctx, stage, size); err != nil {
				return err
			}
		}
		if err := w.walkFrom(ctx, w.reached); err != nil {
			return err
		}
		if ir.WithinGap(before, w.run.Cutoff(), worthSweeping) {
			size++
		}
	}
	return nil
}

// around returns a stage and those nearest to it, the later ones first.
func (w *windows) around(stage, size int) []int {
	window := []int{stage}
	for i := 0; i < len(window); i++ {
		for _, next := range slices.Backward(w.neighbours[window[i]]) {
			if len(window) < size && !slices.Contains(window, next) {
				window = append(window, next)
			}
		}
	}
	return window
}

// solveAround solves the conditions of a window, with all other stages where they are.
func (w *windows) solveAround(ctx context.Context, stage, size int) error {
	whole, point, window := w.system.Problem, w.reached, w.around(stage, size)
	isFixed := make([]bool, len(whole.Vars))
	for v, stages := range w.stagesOf {
		isFixed[v] = len(stages) > 0 && !slices.ContainsFunc(stages, func(s int) bool { return slices.Contains(window, s) })
	}
	part, place := restricted(whole, isFixed, point)
	work.Spend(ctx, 20*mip.Size(whole))
	value := whole.Objective.Expr.Eval(point)
	result, err := w.run.Engine.Solve(ctx, part, mip.Limits{Gap: worthSweeping / 10, Nodes: windowNodes * size, Cutoff: &value})
	if err == nil && result.Point != nil {
		better := slices.Clone(point)
		for v, fixed := range isFixed {
			if !fixed {
				better[v] = result.Point[place[v]]
			}
		}
		if w.run.Offer(better) {
			w.reached = better
		}
	}
	return ctx.Err() // a window that fails costs a point, and no more
}

// restricted returns a problem with some of its variables at their values in a point, and the places of the others.
// The two of a pair are fixed together.
func restricted(whole *ir.Problem, isFixed []bool, point []float64) (part *ir.Problem, place []int) {
	part, place = mip.Remainder(whole, isFixed, point)
	for _, set := range whole.SOS1 {
		if !isFixed[set.Vars[0]] {
			part.SOS1 = append(part.SOS1, ir.SOS1{Vars: []int{place[set.Vars[0]], place[set.Vars[1]]}})
		}
	}
	return part, place
}
