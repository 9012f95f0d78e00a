package covering

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

const (
	// innerThreats is how many graded threats a node looks at, unless it has only one more lever to pull.
	innerThreats = 24
	// reportEvery is the number of nodes that are counted at once.
	reportEvery = 1024
)

// search looks for the sets of levers that overcome all threats, depth first and without an LP.
type search struct {
	*reader
	replies  replier
	recourse *recourse
	// target, if it is below the incumbent, is the value that is to be proved a bound.
	target float64

	// The node in hand.
	pulled set
	path   []int
	left   []float64
	paid   float64

	// walls are the threats without parts. graded holds the others, first those that were of use last.
	walls, graded []*threat
	// promise ranks the levers: the lower, the better for the leader.
	promise     []float64
	gains, best []float64
	// touched holds the levers whose gains have been worked out.
	touched set
	nodes   int
}

func newSearch(g *game, replies replier) *search {
	s := &search{reader: newReader(g), replies: replies, target: math.Inf(1), pulled: g.newSet(), paid: g.paid, promise: g.prices}
	s.gains, s.touched = make([]float64, len(g.prices)), g.newSet()
	for _, b := range g.budgets {
		s.left = append(s.left, b.left)
	}
	if f, isLinear := replies.(*continuous); isLinear {
		s.recourse = f.recourse
	}
	return s
}

// node is the decisions that add some of the free levers to the pulled ones.
type node struct {
	free set
	// pulls is the most levers that can be added, and level what a threat must take to refute all of those decisions.
	pulls int
	level float64
	// walls holds those that may count at the node, of the first seen ones.
	walls []*threat
	seen  int
	// lever is the one to branch on, and width the number of branches that its threat calls for. It is −1 without a threat.
	lever, width int
	// isScreened says that no known reply can be carried over to its decision.
	isScreened bool
}

func (s *search) solve(ctx context.Context) error {
	err := s.visit(ctx, &node{free: s.movable.clone()})
	s.run.Count(s.nodes%reportEvery, 0)
	if err == nil {
		_, bound := s.run.Goal(s.step)
		s.run.RaiseBound(min(bound, s.run.RoundBound(s.target, s.step)))
	}
	s.nodes = 0
	return err
}

func (s *search) visit(ctx context.Context, parent *node) error {
	if s.nodes++; s.nodes%reportEvery == 0 {
		s.run.Count(reportEvery, 0)
	}
	n := &node{free: parent.free.clone(), seen: parent.seen, isScreened: parent.isScreened}
	if !s.limit(n) {
		return nil
	}
	work.Spend(ctx, 200+10*len(s.prices)+8*len(parent.walls))
	n.walls = s.open(nil, parent.walls, n.free)
	for isProbed, isRanked := false, false; ctx.Err() == nil; {
		if !s.assess(ctx, n) {
			return nil
		}
		if n.lever < 0 && !isProbed {
			isProbed = true
			if err := s.probe(ctx, n); err != nil {
				return err
			}
			continue
		}
		if n.pulls == 0 {
			return nil
		}
		if n.pulls == 1 && s.recourse != nil {
			return s.screen(ctx, n)
		}
		if !isRanked && s.recourse != nil && (n.pulls > 2 || s.pulled.isEmpty()) {
			isRanked = true
			defer func(outer []float64) { s.promise = outer }(s.promise)
			s.promise = s.replies.(*continuous).rank(ctx, s.pulled, n.free, s.promise)
			continue
		}
		lever := n.lever
		if lever < 0 {
			lever = s.mostPromising(n.free, n.free)
		}
		n.free.remove(lever)
		if err := s.descend(ctx, n, lever); err != nil || !s.limit(n) {
			return err
		}
	}
	return ctx.Err()
}

func (s *search) descend(ctx context.Context, n *node, lever int) error {
	paid, left := s.paid, s.left
	s.pulled.add(lever)
	s.path = append(s.path, lever)
	s.paid, s.left = paid+s.prices[lever], slices.Clone(left)
	for k := range s.budgets {
		s.left[k] -= s.budgets[k].costs[lever]
	}
	err := s.visit(ctx, n)
	s.pulled.remove(lever)
	s.paid, s.left, s.path = paid, left, s.path[:len(s.path)-1]
	return err
}

// limit drops the levers that the budgets rule out, and counts the pulls that they allow. It reports whether they can hold.
func (s *search) limit(n *node) bool {
	n.pulls = math.MaxInt
	for k := range s.budgets {
		b, left, count := &s.budgets[k], s.left[k], 0
		most := left
		for _, l := range b.rising {
			if !n.free.has(l) {
				continue
			}
			if left -= b.costs[l]; b.costs[l] > 0 && left < 0 {
				break
			}
			most, count = max(most, left), count+1
		}
		if most < 0 {
			return false
		}
		for _, l := range slices.Backward(b.rising) {
			if b.costs[l] <= most {
				break
			}
			n.free.remove(l)
		}
		n.pulls = min(n.pulls, count)
	}
	return true
}

// open appends the walls that count at some decision of a node.
func (s *search) open(kept, walls []*threat, free set) []*threat {
	for _, t := range walls {
		if !t.killers.meets(s.pulled) && t.needs.isWithin(s.pulled, free) {
			kept = append(kept, t)
		}
	}
	return kept
}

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

// probe finds a threat to the node's own decision, and offers that decision if there is none.
func (s *search) probe(ctx context.Context, n *node) (err error) {
	if s.recourse != nil {
		if s.recourse.moveTo(s.path, n.level); !n.isScreened && s.recourse.refutes(ctx, -1) {
			return nil
		}
	}
	var reply []float64
	if !math.IsInf(n.level, 1) {
		reply, err = s.replies.refute(ctx, s.pulled, n.level)
	}
	if err == nil && reply == nil && !slices.ContainsFunc(s.left, func(left float64) bool { return left < 0 }) {
		reply, err = s.replies.settle(ctx, s.pulled)
	}
	if reply != nil && (s.recourse == nil || n.pulls > 1) {
		s.learn(s.read(ctx, reply, s.pulled))
	}
	return err
}

// screen deals with a node that has one more lever to pull, by carrying replies over to each of its decisions.
func (s *search) screen(ctx context.Context, n *node) error {
	leaf := &node{free: s.newSet(), seen: len(s.walls), isScreened: true}
	s.recourse.moveTo(s.path, n.level)
	for l := range n.free.all {
		if !s.recourse.refutes(ctx, l) {
			if err := s.descend(ctx, leaf, l); err != nil {
				return err
			}
			s.recourse.moveTo(s.path, s.levelOf(n))
		}
	}
	return nil
}

// levelOf returns what a threat must take to refute all decisions of a node.
func (s *search) levelOf(n *node) float64 {
	goal, _ := s.run.Goal(s.step)
	level := min(goal, s.target) - s.paid
	if s.hasRewards && n.pulls > 0 {
		for l := range n.free.all {
			level -= min(s.prices[l], 0)
		}
	}
	return level
}

func (s *search) learn(t *threat) {
	if s.run.Count(0, 1); len(t.parts) == 0 {
		s.walls = append(s.walls, t)
	} else {
		s.graded = slices.Insert(s.graded, 0, t)
	}
}
