package knapsack

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// randomGame draws profits that are unrelated to the weights, close to them, or equal to them.
func randomGame(rng *rand.Rand, size, largest int) game {
	kind, items, weights, costs := rng.IntN(4), make([]item, size), 0, 0
	for i := range items {
		weight, cost := rng.IntN(largest+1), rng.IntN(largest+1)
		profits := [...]int{rng.IntN(largest + 1), weight + rng.IntN(largest/5+1), weight + largest/10, weight}
		items[i] = item{profit: profits[kind], weight: weight, cost: cost}
		weights, costs = weights+weight, costs+cost
	}
	return newGame(items, rng.IntN(costs*2/3+1), rng.IntN(weights+1))
}

// enumerate finds the follower's best profit from every set of items, and then the leader's choice.
func enumerate(g game) int {
	all := 1<<len(g.items) - 1
	best, optimum := make([]int, all+1), never
	for open := range best {
		profit, weight, cost := 0, 0, 0
		for i, it := range g.items {
			if open>>i&1 == 0 {
				cost += it.cost
				continue
			}
			profit, weight, best[open] = profit+it.profit, weight+it.weight, max(best[open], best[open&^(1<<i)])
		}
		if weight <= g.capacity {
			best[open] = profit
		}
		if cost <= g.budget {
			optimum = min(optimum, best[open])
		}
	}
	return optimum
}

// play solves a game, checks each decision and reply that it is given, and returns the bounds.
func play(ctx context.Context, t testing.TB, g game) (s *search, bounds []int, err error) {
	s = newSearch(ctx, g)
	s.suffices = func() bool { return false }
	s.proved = func(profit int) { bounds = append(bounds, profit) }
	s.found = func(blocked, packed []bool) {
		var total item
		for i, it := range g.items {
			if blocked[i] {
				total.cost += it.cost
			} else if packed[i] {
				total.profit, total.weight = total.profit+it.profit, total.weight+it.weight
			}
		}
		require.True(t, total.cost <= g.budget && total.weight <= g.capacity && total.profit == s.best, "%+v", g)
	}
	err = s.solve()
	return s, bounds, err
}

func TestSearchAgreesWithEnumeration(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 3000 {
		g := randomGame(rng, rng.IntN(15), []int{3, 20, 100, 1_000_000}[rng.IntN(4)])
		s, bounds, err := play(t.Context(), t, g)
		require.NoError(t, err)
		want := enumerate(g)
		require.Equal(t, want, s.best, "%+v", g)
		require.Equal(t, want, slices.Max(bounds), "%+v", g)
	}
}

func TestSearchEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, bounds, err := play(ctx, t, randomGame(rand.New(rand.NewPCG(3, 4)), 200, 100))
	require.ErrorIs(t, err, context.Canceled)
	assert.Empty(t, bounds)
}

func BenchmarkUncorrelated(b *testing.B) {
	for _, size := range []int{50, 500} {
		rng := rand.New(rand.NewPCG(5, 6))
		items := make([]item, size)
		for i := range items {
			items[i] = item{profit: 1 + rng.IntN(100), weight: 1 + rng.IntN(100), cost: 1 + rng.IntN(100)}
		}
		g := newGame(items, 10*size, 10*size)
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			for b.Loop() {
				_, _, err := play(b.Context(), b, g)
				require.NoError(b, err)
			}
		})
	}
}

func TestAFillerProvesOnlyWhatEnumerationFinds(t *testing.T) {
	rng, proved, refuted := rand.New(rand.NewPCG(5, 6)), 0, 0
	for range 600 {
		items, largest := make([]item, 14), 2+rng.IntN(12)
		for i := range items {
			weight := 1 + rng.IntN(largest)
			items[i] = item{profit: 2*weight - rng.IntN(12)/11, weight: weight, cost: rng.IntN(10)}
		}
		g := newGame(items, rng.IntN(25), largest+rng.IntN(3*largest))
		s := newSearch(t.Context(), g)
		s.best = 2 * g.capacity
		f, canFill := s.newFiller(), enumerate(g) == s.best
		if f != nil && f.fills(1e6) {
			proved++
			require.True(t, canFill, "%+v", g)
		} else if f != nil && !canFill {
			refuted++
		}
	}
	require.Greater(t, proved, 100)
	require.Greater(t, refuted, 10)
}
