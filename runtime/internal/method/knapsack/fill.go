package knapsack

import (
	"cmp"
	"errors"
	"math/big"
	"slices"

	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// maxCoreWeight limits the bits of a set of sums.
const maxCoreWeight = 1 << 14

var errFilled = errors.New("the follower can fill its knapsack after any decision")

// filler proves that no decision keeps the follower from filling its knapsack with items of the best ratio. The game of turns
// cannot, since it makes the follower choose too early. Once the sums of a few open items, the core, leave no hole
// over the width of an item, the follower packs others until its room lies among those sums.
//
// Items of one weight are merged: it only matters how many the leader leaves, and it blocks the cheapest.
type filler struct {
	*search
	// copies are in falling order of cost. isShut says of each weight whether the leader has blocked its later copies.
	copies []copyOf
	isShut map[int]bool
	// heaviest is the largest weight, and open the least total that any decision leaves.
	heaviest, open int
	// sums holds those of the core for each of its sizes.
	sums    []big.Int
	scratch big.Int
	left    int
}

// copyOf stands for one more open item of a weight. Its cost is that of blocking all but the earlier copies.
type copyOf struct{ weight, cost int }

// newFiller returns nil unless a full knapsack of such items would be as bad for the leader as the incumbent.
func (s *search) newFiller() *filler {
	first := s.items[0]
	alike := slices.DeleteFunc(slices.Clone(s.items), func(it item) bool { return it.profit*first.weight != first.profit*it.weight })
	if first.weight == 0 || s.capacity*first.profit < s.best*first.weight {
		return nil
	}
	f := &filler{search: s, isShut: map[int]bool{}}
	slices.SortFunc(alike, func(a, b item) int { return cmp.Or(a.weight-b.weight, a.cost-b.cost) })
	blocks, cost := make([]item, len(alike)), 0
	for i, it := range alike {
		if i > 0 && it.weight != alike[i-1].weight {
			cost = 0
		}
		cost += it.cost
		f.copies, f.heaviest, f.open = append(f.copies, copyOf{it.weight, cost}), it.weight, f.open+it.weight
		blocks[i] = item{profit: it.weight, weight: it.cost}
	}
	slices.Reverse(f.copies)
	slices.SortStableFunc(f.copies, func(a, b copyOf) int { return b.cost - a.cost })
	leaders := newGame(blocks, 0, s.budget)
	if f.open -= leaders.mostProfit(0, s.budget); f.open < s.capacity {
		return nil
	}
	f.sums = make([]big.Int, len(f.copies)+1)
	f.sums[0].SetInt64(1)
	return f
}

// fills reports whether it has a proof within so many nodes.
func (f *filler) fills(nodes int) bool {
	f.left = nodes
	return f.survives(0, 0, 0, f.budget)
}

// survives searches the copies from a position on, for a core of some size and weight that does not suffice yet.
func (f *filler) survives(at, size, weight, budget int) bool {
	for at < len(f.copies) && f.isShut[f.copies[at].weight] {
		at++
	}
	if f.left--; f.left%checkEvery == 0 {
		if work.Spend(f.ctx, 50*checkEvery); f.ctx.Err() != nil {
			f.left = 0
		}
	}
	if at == len(f.copies) || f.left <= 0 || weight > maxCoreWeight {
		return false
	}
	c, sums := f.copies[at], &f.sums[size+1]
	sums.Or(&f.sums[size], f.scratch.Lsh(&f.sums[size], uint(min(c.weight, maxCoreWeight))))
	if c.weight > maxCoreWeight || !f.isEnough(sums, weight+c.weight) && !f.survives(at+1, size+1, weight+c.weight, budget) {
		return false
	}
	if c.cost > budget {
		return true
	}
	f.isShut[c.weight] = true
	survives := f.survives(at+1, size, weight, budget-c.cost)
	f.isShut[c.weight] = false
	return survives
}

// isEnough looks for a run of sums in the middle of a core's, where they lie densest.
func (f *filler) isEnough(sums *big.Int, weight int) bool {
	from := (weight - f.heaviest + 1) / 2
	if from < 0 || from > f.capacity || from+f.heaviest-1+f.open-weight < f.capacity {
		return sums.Bit(f.capacity) == 1
	}
	for sum := from; sum < from+f.heaviest; sum++ {
		if sums.Bit(sum) == 0 {
			return sums.Bit(f.capacity) == 1
		}
	}
	return true
}
