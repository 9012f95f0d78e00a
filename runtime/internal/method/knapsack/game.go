package knapsack

import (
	"cmp"
	"errors"
	"slices"
	"sort"

	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// maxPackings limits the partial packings that are held at once, at 8 bytes each.
const maxPackings = 1 << 24 / work.Shrink / work.Shrink

var errTooManyPackings = errors.New("the follower's knapsack has too many partial packings")

type item struct {
	profit, weight, cost int
	// target is the follower's variable, and lever indexes Knapsack.Levers.
	target, lever int
}

// game holds the items that are worth packing, in falling order of profit per weight.
type game struct {
	items            []item
	budget, capacity int
	// profits and weights are the sums over the items before each position.
	profits, weights []int
}

func newGame(items []item, budget, capacity int) game {
	items = slices.DeleteFunc(items, func(it item) bool { return it.profit <= 0 || it.weight > capacity })
	slices.SortStableFunc(items, func(a, b item) int {
		return cmp.Or(cmp.Compare(int64(b.profit)*int64(a.weight), int64(a.profit)*int64(b.weight)), b.profit-a.profit, a.cost-b.cost)
	})
	g := game{items: items, budget: budget, capacity: capacity, profits: make([]int, len(items)+1), weights: make([]int, len(items)+1)}
	for i, it := range items {
		g.profits[i+1], g.weights[i+1] = g.profits[i]+it.profit, g.weights[i]+it.weight
	}
	return g
}

// without returns the follower's own problem after a decision, and where its items came from.
func (g *game) without(blocked []bool) (rest game, positions []int) {
	var open []item
	for i, it := range g.items {
		if !blocked[i] {
			open, positions = append(open, it), append(positions, i)
		}
	}
	return newGame(open, 0, g.capacity), positions
}

// mostProfit is Dantzig's upper bound on what the items from a position on yield in some room.
func (g *game) mostProfit(from, room int) int {
	limit := g.weights[from] + room
	end := from + sort.SearchInts(g.weights[from+1:], limit+1)
	profit := g.profits[end] - g.profits[from]
	if end < len(g.items) {
		profit += int(int64(limit-g.weights[end]) * int64(g.items[end].profit) / int64(g.items[end].weight))
	}
	return profit
}

// packing is a choice among the items so far. A frontier lists the packings that no
// other dominates, by rising room and so by falling profit.
type packing struct{ room, profit int32 }

// extend appends the frontier that results if each packing may also change by step.
// It keeps only the packings that the items from a position on might lift above a profit.
func (g *game) extend(to, frontier []packing, step packing, from, above int) []packing {
	start := len(to)
	add := func(p packing) {
		if p.room < 0 || int(p.profit)+g.mostProfit(from, int(p.room)) <= above {
			return
		}
		for len(to) > start && to[len(to)-1].profit <= p.profit {
			to = to[:len(to)-1]
		}
		if len(to) == start || to[len(to)-1].room < p.room {
			to = append(to, p)
		}
	}
	unchanged := frontier
	for _, p := range frontier {
		changed := packing{p.room + step.room, p.profit + step.profit}
		for ; len(unchanged) > 0 && unchanged[0].room <= changed.room; unchanged = unchanged[1:] {
			add(unchanged[0])
		}
		add(changed)
	}
	for _, p := range unchanged {
		add(p)
	}
	return to
}

func (it item) packed() packing   { return packing{int32(-it.weight), int32(it.profit)} }
func (it item) unpacked() packing { return packing{int32(it.weight), int32(-it.profit)} }

// reply solves the follower's problem by dynamic programming over frontiers.
func (g *game) reply(blocked []bool, interrupted func() error) (profit int, packed []bool, err error) {
	rest, positions := g.without(blocked)
	room := rest.capacity
	for _, it := range rest.items {
		if it.weight <= room {
			room, profit = room-it.weight, profit+it.profit
		}
	}
	frontiers, held := [][]packing{{{int32(rest.capacity), 0}}}, 0
	for i, it := range rest.items {
		next := rest.extend(nil, frontiers[i], it.packed(), i+1, profit-1)
		if held += len(next); held > maxPackings {
			return 0, nil, errTooManyPackings
		}
		if err := interrupted(); err != nil {
			return 0, nil, err
		}
		frontiers, profit = append(frontiers, next), max(profit, int(next[0].profit))
	}
	packed = make([]bool, len(g.items))
	at := frontiers[len(rest.items)][0]
	for i, it := range slices.Backward(rest.items) {
		if !slices.Contains(frontiers[i], at) {
			packed[positions[i]], at = true, packing{at.room + int32(it.weight), at.profit - int32(it.profit)}
		}
	}
	return profit, packed, nil
}
