package knapsack

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

const (
	// checkEvery is the number of nodes between two looks at the context.
	checkEvery = 1 << 10
	// guesses is the number of follower's rates at which a first decision is tried.
	guesses = 12
	// patience is the number of nodes after which the target no longer rises in steps.
	patience = 10_000 / work.Shrink / work.Shrink
	// firstFill is the number of nodes after which a filler first has its turn.
	firstFill = 1 << 12 / work.Shrink / work.Shrink
	// maxMisses is the number of misses at which the endgame is lengthened.
	maxMisses = 64
)

var errShortEndgame = errors.New("the endgame is too short to bound well")

// endgameLevels are the prices that bound the endgame, relative to the opening's.
var endgameLevels = [...]int{0, levelsPerOctave, 2 * levelsPerOctave}

// search finds the decision that leaves the follower the least profit.
type search struct {
	game
	ctx context.Context
	// found receives each better decision with its reply, and proved each higher bound.
	// The search ends early once suffices reports true.
	found    func(blocked, packed []bool)
	proved   func(profit int)
	suffices func() bool

	// best is the incumbent's profit. The search looks for one of at most target.
	best, target int
	endgameRoom  int
	tables       *tables
	// priced and unblocked are the tables in use. In the latter the leader does nothing.
	priced            []*table
	unblocked         *table
	decided, endgames memo

	blocked   []bool
	frontiers [][]packing
	spare     []packing
	// misses counts the openings that the game of turns has passed and the follower refuted.
	nodes, misses int
	err           error
}

func newSearch(ctx context.Context, g game) *search {
	return &search{game: g, ctx: ctx, best: never, blocked: make([]bool, len(g.items)), frontiers: make([][]packing, len(g.items)+1)}
}

// solve starts with a short endgame, which is cheap to bound. If that lets too many
// openings pass that the true follower refutes, it starts again with a longer one.
func (s *search) solve() error {
	level := s.guess()
	for _, it := range s.items {
		s.endgameRoom = max(s.endgameRoom, it.weight)
	}
	for s.err == nil && s.best > 0 {
		s.endgameRoom, s.misses = min(2*s.endgameRoom, s.capacity), 0
		s.tables = newTables(&s.game, s.endgameRoom)
		if s.prove(s.promisingOpenings(level)); errors.Is(s.err, errFilled) {
			s.proved(s.best)
			return nil
		} else if !errors.Is(s.err, errShortEndgame) {
			return s.err
		}
		s.err = nil
	}
	if s.err == nil {
		s.proved(0)
	}
	return s.err
}

// promisingOpenings returns the openings that may beat the incumbent, lowest bound first.
func (s *search) promisingOpenings(level int) []opening {
	s.target = s.best - 1
	var open []opening
	last := opening{level: level}
	for _, o := range s.openings() {
		if s.err = s.ctx.Err(); s.err != nil {
			return nil
		}
		o.level, o.rate = last.level, last.rate
		if s.tune(&o); o.bound <= float64(s.target) {
			open = append(open, o)
		}
		last = o
	}
	slices.SortStableFunc(open, func(a, b opening) int { return cmp.Compare(a.bound, b.bound) })
	return open
}

// prove raises the target from the bound in growing steps, since the work grows
// steeply with the distance between the two. Once that has cost much and found
// nothing, the incumbent is likely optimal, and one last pass is cheaper.
func (s *search) prove(open []opening) {
	bound := s.best
	if len(open) > 0 {
		bound = int(max(0, math.Ceil(open[0].bound)))
	}
	for step := 1 + (s.best-bound)/16; s.err == nil; step += (step + 1) / 2 {
		if s.proved(bound); bound >= s.best || s.suffices() {
			break
		}
		if s.target = min(bound+step, s.best) - 1; s.nodes > patience {
			s.target = s.best - 1
		}
		for i := 0; i < len(open) && open[i].bound <= float64(s.target) && s.err == nil; i++ {
			s.explore(&open[i])
		}
		bound = s.target + 1
	}
}

// guess finds a first decision, and returns the level of its marginal price. At a
// given rate for its room, a follower that may pack fractions gains profit − rate·weight
// from each item, and the leader greedily blocks the most gain.
func (s *search) guess() (level int) {
	type offer struct {
		at    int
		worth float64
	}
	least, chosen := never, make([]bool, len(s.items))
	var offers []offer
	for k := range guesses + 1 {
		rate := 0.0
		if at := len(s.items) * k / guesses; at < len(s.items) {
			rate = float64(s.items[at].profit) / max(float64(s.items[at].weight), 1)
		}
		offers = offers[:0]
		for i, it := range s.items {
			if gain := float64(it.profit) - rate*float64(it.weight); gain > 0 {
				offers = append(offers, offer{i, gain / (float64(it.cost) + 0.01)})
			}
		}
		slices.SortFunc(offers, func(a, b offer) int { return cmp.Or(cmp.Compare(b.worth, a.worth), a.at-b.at) })
		clear(s.blocked)
		budget, price := s.budget, 0.0
		for _, o := range offers {
			if cost := s.items[o.at].cost; cost <= budget {
				s.blocked[o.at], budget = true, budget-cost
			} else {
				price = max(price, o.worth)
			}
		}
		rest, _ := s.without(s.blocked)
		if profit := rest.mostProfit(0, s.capacity); profit < least {
			least, level = profit, 0
			copy(chosen, s.blocked)
			if price > 0 {
				level = levelsPerTable * int(math.Round(math.Log2(price)*float64(levelsPerOctave/levelsPerTable)))
			}
		}
	}
	s.consider(chosen)
	return level
}

// consider solves the follower at a decision, and keeps the decision if it is the best so far.
func (s *search) consider(blocked []bool) {
	profit, packed, err := s.reply(blocked, s.ctx.Err)
	switch {
	case err != nil:
		s.err = err
	case profit < s.best:
		s.best, s.target = profit, profit-1
		s.found(blocked, packed)
	}
}

// halted counts a node, and reports whether the search has to end.
func (s *search) halted() bool {
	if s.nodes++; s.nodes%checkEvery == 0 && s.err == nil {
		work.Spend(s.ctx, 100*checkEvery)
		s.err = s.ctx.Err()
	}
	// A filler has its turn each time that the nodes have doubled.
	if s.nodes >= firstFill && s.nodes&(s.nodes-1) == 0 && s.err == nil {
		if f := s.newFiller(); f != nil && f.fills(8*s.nodes) {
			s.err = errFilled
		}
	}
	return s.err != nil
}
