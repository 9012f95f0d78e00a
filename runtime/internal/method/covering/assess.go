package covering

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// innerThreats is how many graded threats a node looks at, unless it has only one more lever to pull.
const innerThreats = 24

// assess narrows the free levers by the threats, and chooses one to branch on. It reports whether a decision is left.
func (s *search) assess(ctx context.Context, n *node) bool {
	n.walls, n.seen = s.open(n.walls, s.walls[n.seen:], n.free), len(s.walls)
	n.pulls, n.lever, n.width = min(n.pulls, n.free.countWithin(n.free)), -1, math.MaxInt
	n.level = s.levelOf(n)
	var narrowest *threat
	effort := 100
	defer func() { work.Spend(ctx, effort) }()
	for _, t := range slices.Backward(n.walls) {
		if effort += 10; t.level < n.level || !t.needs.isWithin(s.pulled, s.pulled) {
			continue
		}
		if n.pulls == 1 {
			n.free.keep(t.killers)
		}
		if width := t.killers.countWithin(n.free); width == 0 || n.pulls == 0 {
			return false
		} else if width < n.width {
			narrowest, n.width = t, width
		}
	}
	if narrowest != nil {
		n.lever = s.mostPromising(narrowest.killers, n.free)
	}
	for k, t := range s.graded {
		if k >= innerThreats && n.pulls > 1 && n.lever >= 0 {
			break
		}
		before := n.free.countWithin(n.free)
		isOpen := s.weigh(n, t, &effort)
		if !isOpen || n.free.countWithin(n.free) < before {
			at := k / 2
			if !isOpen {
				at = 0
			}
			copy(s.graded[at+1:k+1], s.graded[at:k])
			s.graded[at] = t
		}
		if !isOpen {
			return false
		}
	}
	if n.lever >= 0 && !n.free.has(n.lever) {
		return s.assess(ctx, n)
	}
	return true
}

func (s *search) mostPromising(levers, free set) int {
	best := -1
	for l := range levers.all {
		if free.has(l) && (best < 0 || s.promise[l] < s.promise[best]) {
			best = l
		}
	}
	return best
}

// weigh is assess for one graded threat. What levers take from it together is at most the sum of what each does alone.
func (s *search) weigh(n *node, t *threat, effort *int) bool {
	if t.killers.meets(s.pulled) || !t.needs.isWithin(s.pulled, s.pulled) {
		return true
	}
	excess := t.level - n.level
	for k := range t.parts {
		if p := &t.parts[k]; p.isHit(s.pulled) {
			excess -= p.weight
		}
	}
	if *effort += 20 + 5*len(t.parts); excess < 0 || n.pulls == 0 {
		return excess < 0
	}
	clear(s.touched)
	gain := func(l int, weight float64) {
		if !s.touched.has(l) {
			s.touched.add(l)
			s.gains[l] = 0
		}
		s.gains[l] += weight
	}
	for k := range t.parts {
		if p := &t.parts[k]; p.weight > 0 && !p.isHit(s.pulled) {
			*effort += 10 * len(p.levers)
			for _, l := range p.levers {
				gain(int(l), p.weight)
			}
		}
	}
	for l := range t.killers.all {
		gain(l, 2*excess+1)
	}
	s.touched.keep(n.free)
	// best has the largest gains, in falling order, for all pulls but one.
	lever, best := -1, s.best[:0]
	for l := range s.touched.all {
		gain := s.gains[l]
		if lever < 0 || gain > s.gains[lever] {
			lever = l
		}
		if len(best) < n.pulls-1 {
			best = append(best, 0)
		}
		for k := range best {
			if gain > best[k] {
				gain, best[k] = best[k], gain
			}
		}
	}
	s.best = best
	others, width := 0.0, 0
	for _, gain := range best {
		others += gain
	}
	if others <= excess {
		n.free.keep(s.touched)
	}
	for l := range s.touched.all {
		if gain := s.gains[l]; gain+others <= excess {
			n.free.remove(l)
		} else if gain*float64(n.pulls) > excess {
			width++
		}
	}
	if width == 0 {
		return false
	}
	if width < n.width {
		n.lever, n.width = lever, width
	}
	return true
}
