package knapsack

import (
	"cmp"
	"errors"
	"math/big"
	"slices"
	"sort"

	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

const (
	// maxCoreWeight limits the bits of a set of sums.
	maxCoreWeight = 1 << 14
	// reservedCopies is about as many as a proof branches on.
	reservedCopies = 30
)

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
	// widening holds, for each length of a run, the budget that it takes at least to keep lighter items from widening it to heaviest.
	// It leaves out the weights of the first copies, up to reserved.
	widening []int
	reserved int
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
	if first.weight == 0 || slices.ContainsFunc(alike, func(it item) bool { return it.weight > maxCoreWeight }) || s.capacity*first.profit < s.best*first.weight {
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
	f.measureWidening(alike)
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
	sums.Or(&f.sums[size], f.scratch.Lsh(&f.sums[size], uint(c.weight)))
	if !f.isEnough(sums, weight+c.weight, at, budget) && !f.survives(at+1, size+1, weight+c.weight, budget) {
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

// measureWidening takes the items by rising weight. An open item that is no heavier than a run is long lengthens it by its weight.
func (f *filler) measureWidening(alike []item) {
	f.reserved = min(len(f.copies)/3, reservedCopies)
	var blocks []item
	total := 0
	for length := range f.heaviest + 1 {
		known := len(blocks)
		for ; len(alike) > 0 && alike[0].weight <= length; alike = alike[1:] {
			if it := alike[0]; !slices.ContainsFunc(f.copies[:f.reserved], func(c copyOf) bool { return c.weight == it.weight }) {
				blocks, total = append(blocks, item{profit: it.weight, weight: it.cost}), total+it.weight
			}
		}
		budget := 0
		if length > 0 {
			budget = f.widening[length-1]
		}
		if len(blocks) > known && budget <= f.budget {
			leaders := newGame(slices.Clone(blocks), 0, f.budget)
			budget = sort.Search(f.budget+1, func(spent int) bool { return length+total-leaders.mostProfit(0, spent) < f.heaviest })
		}
		f.widening = append(f.widening, budget)
	}
}

// isEnough looks for a run of sums in the middle of a core's, where they lie densest.
func (f *filler) isEnough(sums *big.Int, weight, at, budget int) bool {
	length := f.heaviest
	if at < f.reserved {
		length = min(length, sort.SearchInts(f.widening, budget+1))
	}
	from := (weight - length + 1) / 2
	isRun := from >= 0 && from <= f.capacity && from+length-1+f.open-weight >= f.capacity
	for sum := from; isRun && sum < from+length; sum++ {
		isRun = sums.Bit(sum) == 1
	}
	return isRun || sums.Bit(f.capacity) == 1
}
