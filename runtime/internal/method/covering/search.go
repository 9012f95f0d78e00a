package covering

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

const (
	// rankedNodes is how many nodes, the first ones, try each lever to find good decisions early.
	rankedNodes = 12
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
	walls, graded          []*threat
	wallBytes, gradedBytes int
	// promise ranks the levers: the lower, the better for the leader.
	promise     []float64
	gains, best []float64
	// touched holds the levers whose gains have been worked out.
	touched       set
	nodes, ranked int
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
		if !isRanked && s.recourse != nil && s.ranked < rankedNodes && (n.pulls > 2 || s.pulled.isEmpty()) {
			isRanked, s.ranked = true, s.ranked+1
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
		s.learn(n, s.read(ctx, reply, s.pulled))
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

// learn keeps a threat. Once the memory is full, a wall serves only its node, and the less useful half of the others goes.
func (s *search) learn(n *node, t *threat) {
	s.run.Count(0, 1)
	switch {
	case len(t.parts) > 0:
		if s.graded, s.gradedBytes = slices.Insert(s.graded, 0, t), s.gradedBytes+t.bytes(); s.gradedBytes > maxStored {
			s.graded, s.gradedBytes = slices.Delete(s.graded, len(s.graded)/2+1, len(s.graded)), s.gradedBytes/2
		}
	case s.wallBytes > maxStored:
		n.walls = append(n.walls, t)
	default:
		s.walls, s.wallBytes = append(s.walls, t), s.wallBytes+t.bytes()
	}
}
