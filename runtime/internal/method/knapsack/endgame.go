package knapsack

import (
	"slices"

	"github.com/bilevelc/bilevelc/runtime/internal/structure"
)

// never is more than any budget.
const never = structure.MaxTotal + 1

// need plays the game of turns from an item on. If the leader cannot hold the
// follower to the allowed profit with this budget, need returns a greater budget that
// it takes at least. Otherwise it returns one that is no greater, and proves nothing.
func (s *search) need(at, room, allowed, budget int) int {
	if allowed < 0 {
		return never
	}
	for at < len(s.items) && s.items[at].weight > room {
		at++
	}
	column, scaled := room>>s.tables.shift, int32(allowed*s.tables.scale)
	if s.unblocked.rows[at][column] <= scaled {
		return 0
	}
	least := 0
	for _, t := range s.priced {
		if excess := t.rows[at][column] - scaled; excess > 0 {
			least = max(least, budgetFor(float64(excess), t.price*float64(s.tables.scale)))
		}
	}
	if least > budget {
		return least
	}
	key := state{int32(at), int32(room), int32(allowed)}
	known, enough := s.endgames.lookUp(key)
	switch {
	case known > budget:
		return known
	case enough <= budget:
		return enough
	case s.halted():
		return never
	}
	it := s.items[at]
	result := s.need(at+1, room-it.weight, allowed-it.profit, budget)
	if result <= budget {
		result = max(result, s.need(at+1, room, allowed, budget))
	}
	if result > budget {
		blocking := it.cost
		if it.cost <= budget {
			blocking += s.need(at+1, room, allowed, budget-it.cost)
		}
		result = min(result, blocking)
	}
	if result > budget {
		known = result
	} else {
		enough = result
	}
	s.endgames.store(key, known, enough)
	return result
}

// budgetFor returns a budget that it takes at least to pay off an excess at a price.
func budgetFor(excess, price float64) int {
	budget := excess / price * (1 - 1e-12)
	if budget >= never-1 {
		return never
	}
	return int(budget) + 1
}

// finish searches the true endgames of the opening in s.blocked, whose greedy packing
// is given, and takes each decision that meets the target for the incumbent.
func (s *search) finish(at int, greedy packing, budget int) {
	for s.err == nil && int(greedy.profit) <= s.target {
		// The follower sees the whole decision, so it may also leave out items of the opening.
		frontier, spare := append(s.frontiers[at][:0], greedy), s.spare
		for i, it := range slices.Backward(s.items[:at]) {
			if !s.blocked[i] && s.holds(frontier) {
				frontier, spare = s.extend(spare[:0], frontier, it.unpacked(), at, s.target), frontier
			}
		}
		s.frontiers[at], s.spare = frontier, spare
		if !s.completes(at, frontier, budget) {
			if s.misses++; s.misses > maxMisses && s.endgameRoom < s.capacity && s.err == nil {
				s.err = errShortEndgame
			}
			return
		}
		s.consider(s.blocked)
		clear(s.blocked[at:])
	}
}

// completes reports whether blocks from an item on can hold every packing of a
// frontier to the target. If so it leaves them in s.blocked.
func (s *search) completes(at int, frontier []packing, budget int) bool {
	if len(frontier) == 0 {
		return true
	}
	if at == len(s.items) {
		return int(frontier[0].profit) <= s.target
	}
	if s.halted() || !s.holds(frontier) || slices.ContainsFunc(frontier, func(p packing) bool {
		room := min(int(p.room), s.endgameRoom)
		return s.need(at, room, s.target-int(p.profit), budget) > budget
	}) {
		return false
	}
	it := s.items[at]
	open := s.extend(s.frontiers[at+1][:0], frontier, it.packed(), at+1, s.target)
	s.frontiers[at+1] = open
	harmless := isSubset(open, frontier)
	if s.completes(at+1, open, budget) {
		return true
	}
	if harmless || it.cost > budget {
		return false
	}
	s.blocked[at] = s.completes(at+1, frontier, budget-it.cost)
	return s.blocked[at]
}

// holds reports whether the search can afford a frontier of this size at each item.
func (s *search) holds(frontier []packing) bool {
	if len(frontier) > maxPackings/(len(s.items)+1) && s.err == nil {
		s.err = errTooManyPackings
	}
	return s.err == nil
}

func isSubset(part, whole []packing) bool {
	for _, p := range whole {
		if len(part) > 0 && part[0] == p {
			part = part[1:]
		}
	}
	return len(part) == 0
}
