package drive

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/reduce"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

const (
	// A turn is a share of the work so far, within two limits.
	shortestTurn, longestTurn, turnShare = work.Millisecond / work.Shrink, 50 * work.Millisecond, 8
	// A lane that is about to finish, by its own pace, gets finishingWeight turns for each of another's.
	finishingWeight = 8
	// It counts as about to finish if the rest would take at most nearEnd times its work so far.
	nearEnd = 2
	// Helpers may take one part in idleShare of the lanes' work, and one in busyShare while they find points.
	// In a long search whose gap is still wide, they take at least one part in strugglingShare.
	idleShare, strugglingShare, busyShare = 60, 8, 4
	wideGap                               = 0.1
)

// part is the search of one independent part of a model. Its lanes and helpers share one run, and
// take turns by counted work, so with one thread the same things happen in the same order in every solve.
type part struct {
	*reduce.Part
	ctx            context.Context
	run            *method.Run
	plan           plan
	lanes, helpers []*runner
	// state is what the run last reported. The search's lock guards it.
	state method.State
	// refusals come from the steps of the lanes, and accepted says that one has run without refusing.
	refusals []*ir.Diagnostic
	accepted bool
}

// runner is a lane on its way.
type runner struct {
	lane
	// task runs the first of the steps that are left, on run.
	task *work.Task
	run  *method.Run
	// name is the method of the latest step that did not refuse, and bound the best that any has proved.
	name  string
	bound float64
	// spent is its work. A helper's leaves out that on the first point, and lastFound is what it was at the latest one.
	spent, lastFound int64
	marks            []mark
}

// mark is the bound of a lane after some of its work.
type mark struct {
	spent int64
	bound float64
}

func runnersOf(lanes []lane) (runners []*runner) {
	for _, l := range lanes {
		runners = append(runners, &runner{lane: l, bound: math.Inf(-1)})
	}
	return runners
}

func (r *runner) isLive() bool { return len(r.steps) > 0 }

// isOver reports whether the part has its answer, or no means or time left to find it.
func (p *part) isOver() bool {
	return p.ctx.Err() != nil || p.run.Done() || !slices.ContainsFunc(p.lanes, (*runner).isLive)
}

func (p *part) spent() (total int64) {
	for _, l := range p.lanes {
		total += l.spent
	}
	return total
}

// begin lets the first helper look for a point, before any master is built.
func (p *part) begin() error {
	if len(p.helpers) == 0 || p.helpers[0].after > 0 || p.isOver() {
		return nil
	}
	return p.help(p.helpers[0], max(p.plan.headStart, shortestTurn))
}

// round gives a turn to one lane, and then to the helpers that have earned one. If isAlone, no other part is waiting.
func (p *part) round(isAlone bool) error {
	next, length := p.nextLane(), min(max(p.spent()/turnShare, shortestTurn), longestTurn)
	if isAlone && !slices.ContainsFunc(slices.Concat(p.lanes, p.helpers), func(r *runner) bool { return r != next && r.isLive() }) {
		length = work.Unlimited
	}
	err := p.turn(next, length, false)
	for _, h := range p.helpers {
		if earned := p.allowance(h) - h.spent; err == nil && h.isLive() && earned >= shortestTurn && !p.isOver() {
			err = p.help(h, earned)
		}
	}
	return err
}

// allowance is the work that a helper may have done by now.
func (p *part) allowance(h *runner) int64 {
	total := p.spent() - h.after
	if h != p.helpers[0] {
		return total / strugglingShare // it ends by itself
	}
	if math.IsInf(p.run.Cutoff(), 1) {
		// The longer there is no point, the less likely it is that a lane will stumble on one.
		return total + busyShare*max(total-longSearch/busyShare, 0)
	}
	earned := total/idleShare + h.lastFound
	if state := p.run.State(); !ir.WithinGap(state.Value, state.Bound, wideGap) {
		earned += max(total-padmAfter, 0) / strugglingShare
	}
	return min(total/busyShare, earned/int64(max(h.handicap, 1)))
}

func (p *part) help(h *runner, length int64) error {
	before := p.run.Cutoff()
	err := p.turn(h, length, true)
	if p.run.Cutoff() < before {
		if math.IsInf(before, 1) {
			h.spent = 0
		}
		h.lastFound = h.spent + shortestTurn
	}
	return err
}

// nextLane returns the lane that is furthest behind its share of the work.
func (p *part) nextLane() (next *runner) {
	least := math.Inf(1)
	for _, l := range p.lanes {
		if !l.isLive() {
			continue
		}
		due := float64(l.spent) * max(l.handicap, 1)
		switch {
		case p.spent()-l.spent < l.after, l.after > 0 && math.IsInf(p.run.Cutoff(), 1):
			due = math.MaxFloat64
		case l.isFinishing(p.run.Cutoff()):
			due /= finishingWeight
		}
		if due < least {
			next, least = l, due
		}
	}
	return next
}

// isFinishing reports whether the lane would soon close the gap to a value, at the pace of the later half of its work.
func (r *runner) isFinishing(value float64) bool {
	at, _ := slices.BinarySearchFunc(r.marks, r.spent/2, func(m mark, spent int64) int { return cmp.Compare(m.spent, spent) })
	if at == 0 {
		return false
	}
	earlier := r.marks[at-1]
	gained := r.bound - earlier.bound
	return gained > 0 && !math.IsInf(gained, 1) && (value-r.bound)/gained*float64(r.spent-earlier.spent) <= nearEnd*float64(r.spent)
}

// turn lets a runner's step work, and moves on to the next step if it ends.
func (p *part) turn(r *runner, length int64, isHelper bool) error {
	now := r.steps[0]
	if r.task == nil {
		run := p.run.Step(now.method)
		r.run, r.task = run, work.Start(p.ctx, func(ctx context.Context) error {
			if err := now.search.Check(ctx, run); err != nil {
				return err
			}
			return now.search.Solve(ctx, run)
		})
	}
	before := r.task.Spent()
	ended := r.task.Turn(p.ctx, length)
	r.spent += r.task.Spent() - before
	if bound := r.run.OwnBound(); bound > r.bound {
		r.bound, r.marks = bound, append(r.marks, mark{r.spent, bound})
	}
	if !ended {
		r.name = now.method
		return nil
	}
	return p.endStep(r, isHelper)
}

// endStep takes the outcome of a step that has ended.
func (p *part) endStep(r *runner, isHelper bool) error {
	now, err := r.steps[0], r.task.Err()
	r.steps, r.task, r.bound = r.steps[1:], nil, max(r.bound, r.run.OwnBound())
	refusal, isNumerical := asRefusal(err), errors.Is(err, mip.ErrNumerical)
	switch {
	case err != nil && refusal == nil && !isNumerical && p.ctx.Err() == nil:
		return err
	case isHelper:
	case refusal != nil:
		p.refusals = append(p.refusals, refusal)
	default:
		// A search that structure has called for may give way to the method's general one.
		if r.name, p.accepted = now.method, p.accepted || now.why == ""; isNumerical {
			r.run.LeaveOpen(math.Inf(1)) // its bound already holds what it has left open
		}
	}
	return nil
}

// isRefused reports whether all methods have refused the part.
func (p *part) isRefused() bool {
	return len(p.refusals) > 0 && !p.accepted && !p.run.Done() && !slices.ContainsFunc(p.lanes, (*runner).isLive)
}

// method names the one with the best bound.
func (p *part) method() string {
	best := p.lanes[0]
	for _, l := range p.lanes {
		if l.name != "" && (best.name == "" || l.bound > best.bound) {
			best = l
		}
	}
	return cmp.Or(best.name, p.plan.lanes[0].steps[0].method)
}

// close ends the steps one by one, and frees the run. When patience ends, it leaves that to a goroutine:
// a step may be building a large master, which cannot be interrupted.
func (p *part) close(patience context.Context) {
	p.run.Stop()
	closed := make(chan struct{})
	go func() {
		defer close(closed)
		for _, r := range slices.Concat(p.lanes, p.helpers) {
			if r.task != nil {
				<-r.task.Release()
			}
		}
		p.run.Report()
		p.run.Close()
	}()
	select {
	case <-closed:
	case <-patience.Done():
		p.run.Report()
	}
}
