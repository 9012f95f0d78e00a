package cutting

import (
	"cmp"
	"slices"
)

// cliqueBudget limits the edges that one round looks at.
const cliqueBudget = 300_000

// conflicts is the graph of the literals that cannot both be true, read from the knapsacks as needed.
type conflicts struct {
	// rivals holds for each literal some lists of those that conflict with it.
	rivals [][][]item
	// seen[l] == stamp marks the rivals of the literal that was last visited.
	seen          []int
	stamp, budget int
}

func newConflicts(knapsacks []knapsack, columns int) *conflicts {
	c := &conflicts{rivals: make([][][]item, 2*columns), seen: make([]int, 2*columns), budget: cliqueBudget}
	for _, k := range knapsacks {
		heavy := len(k.items)
		for _, it := range k.items {
			for heavy > 0 && k.items[heavy-1].weight+it.weight <= k.capacity {
				heavy--
			}
			if heavy > 0 {
				c.rivals[it.literal] = append(c.rivals[it.literal], k.items[:heavy])
			}
		}
	}
	return c
}

// visit marks a literal's rivals and calls found, if it is set, once for each.
func (c *conflicts) visit(l literal, found func(item)) {
	c.stamp++
	for _, list := range c.rivals[l] {
		c.budget -= len(list)
		for _, it := range list {
			if it.literal != l && c.seen[it.literal] != c.stamp {
				if c.seen[it.literal] = c.stamp; found != nil {
					found(it)
				}
			}
		}
	}
}

// findCliques grows a clique from each fractional literal, by the rival of the greatest value.
func (r *round) findCliques(knapsacks []knapsack) {
	graph := newConflicts(knapsacks, len(r.Lower))
	isCovered := make([]bool, len(graph.rivals))
	var candidates, clique []item
	for start := range literal(len(graph.rivals)) {
		if len(graph.rivals[start]) < 2 || !r.vars[start/2].isFractional() || isCovered[start] || graph.budget < 0 {
			continue
		}
		candidates, clique = candidates[:0], append(clique[:0], item{literal: start, weight: 1})
		graph.visit(start, func(it item) { candidates = append(candidates, it) })
		total := r.valueOf(start)
		isViolated := func() bool { return total > 1+10*minFraction }
		for len(candidates) > 0 && graph.budget >= 0 {
			best := slices.MaxFunc(candidates, func(a, b item) int { return cmp.Compare(a.value, b.value) })
			if best.value < minFraction && !isViolated() {
				break
			}
			clique, total = append(clique, item{literal: best.literal, weight: 1}), total+best.value
			graph.visit(best.literal, nil)
			candidates = slices.DeleteFunc(candidates, func(it item) bool { return graph.seen[it.literal] != graph.stamp })
		}
		if isViolated() {
			for _, it := range clique {
				isCovered[it.literal] = true
			}
			r.offerLiterals(clique, 1)
		}
	}
}
