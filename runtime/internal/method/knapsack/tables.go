package knapsack

import (
	"math"
	"math/bits"

	"github.com/bilevelc/bilevelc/runtime/internal/structure"
)

const (
	// A price on the budget is 2^(level/levelsPerOctave). A table serves all levels from
	// its own to the next table's, since a higher price only raises the endgame's value.
	levelsPerOctave, levelsPerTable = 32, 16
	// A table that would be wider or larger than this gets coarser, with weights rounded up.
	maxColumns, maxCells = 1024, 1 << 20
)

func priceAt(level int) float64 { return math.Exp2(float64(level) / float64(levelsPerOctave)) }

// table bounds the endgame with a price on the leader's budget in place of its limit.
// The follower can make sure that its profit plus price·spending is at least
// value(item, room), so with a budget left its profit is at least value − price·budget.
type table struct {
	price float64
	// rows are filled from the last item back, as far as they are needed.
	rows [][]int32
	from int
}

// tables makes tables for the rooms up to a limit as they are asked for.
type tables struct {
	game *game
	// A room's column is room >> shift, and a cell is a profit times scale.
	shift, columns int
	scale          int
	byLevel        map[int]*table
}

func newTables(g *game, room int) *tables {
	shift := bits.Len(uint(room / min(maxColumns, maxCells/(len(g.items)+1)+2)))
	return &tables{game: g, shift: shift, columns: room>>shift + 1, scale: structure.MaxTotal / (g.profits[len(g.items)] + 1), byLevel: map[int]*table{}}
}

// at returns the table for a level, filled from a position on.
func (ts *tables) at(level, from int) *table {
	level -= (level%levelsPerTable + levelsPerTable) % levelsPerTable
	t, n := ts.byLevel[level], len(ts.game.items)
	if t == nil {
		t = &table{price: priceAt(level), rows: make([][]int32, n+1), from: n}
		t.rows[n] = make([]int32, ts.columns)
		ts.byLevel[level] = t
	}
	cells := make([]int32, max(t.from-from, 0)*ts.columns)
	for ; t.from > from; t.from-- {
		t.rows[t.from-1], cells = cells[:ts.columns], cells[ts.columns:]
		ts.fill(t.rows[t.from-1], t.rows[t.from], ts.game.items[t.from-1], t.price)
	}
	return t
}

// fill lets the leader choose between paying for the item and leaving it to the follower.
func (ts *tables) fill(row, next []int32, it item, price float64) {
	profit := int32(it.profit * ts.scale)
	charge := profit
	if it.cost <= ts.game.budget {
		charge = int32(min(price*float64(it.cost)*float64(ts.scale), float64(profit)))
	}
	weight := min((it.weight+1<<ts.shift-1)>>ts.shift, len(row))
	copy(row, next[:weight])
	row, skipped := row[weight:], next[weight:]
	skipped, taken := skipped[:len(row)], next[:len(row)]
	for room := range row {
		row[room] = min(skipped[room]+charge, max(skipped[room], taken[room]+profit))
	}
}
