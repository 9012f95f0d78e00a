package family_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/cmd/bilevelc/internal/family"
	"github.com/bilevelc/bilevelc/compiler"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime"
)

func TestProjectionSizesAreThoseOfThePaper(t *testing.T) {
	base, err := compiler.Compile(t.Context(), "base.bl", []byte(`
		leader { var x[1..5] integer >= 0, <= 8; minimize sum(i*x[i] for i in 1..5); }
		follower {
		  var y[1..10] integer >= 0, <= 8;
		  maximize sum(y[j] for j in 1..10);
		  row[r in 1..20]: sum(x[i] for i in 1..5) + sum(y[j] for j in 1..10) <= 20 + r;
		}`), compiler.Options{})
	require.NoError(t, err)
	instances, err := family.Projection(base)
	require.NoError(t, err)

	var sizes [][6]int
	for _, m := range instances {
		var size [6]int
		for k, level := range []ir.Level{m.Leader, m.Followers[0]} {
			for _, v := range level.Vars {
				if m.Vars[v].Integer {
					size[2*k]++
				} else {
					size[2*k+1]++
				}
			}
			size[4+k] = len(level.Rows)
		}
		sizes = append(sizes, size)
	}
	// The columns m_Z, m_R, n_Z, n_R, r and s of Tables 4.1, A.3 and A.4.
	assert.Equal(t, [][6]int{
		{5, 0, 10, 0, 0, 20},
		{5, 5, 5, 5, 0, 20}, {5, 10, 5, 5, 0, 20}, {5, 20, 5, 5, 0, 20}, {5, 5, 8, 2, 0, 20}, {5, 10, 8, 2, 0, 20}, {5, 20, 8, 2, 0, 20},
		{3, 2, 5, 5, 0, 20}, {4, 1, 5, 5, 0, 20},
		{5, 0, 10, 0, 10, 10}, {5, 0, 10, 0, 16, 4}, {5, 0, 10, 0, 18, 2},
	}, sizes)
	assert.Equal(t, "x[1] + 2*x[2] + 3*x[3] + 4*x[4] + 5*x[5] + 3*price1 + 4*price2 + 5*price3 + price4 + 2*price5 - 0.125*y[4]*price1 - 0.125*y[8]*price2",
		instances[4].Leader.Objective.Expr.Format(instances[4].Vars))
	assert.Len(t, instances[7].Followers[0].Rows[0].Expr.Linear, 13, "two leader variables have left the rows")
	assert.Len(t, base.Followers[0].Rows[0].Expr.Linear, 15, "the base is unchanged")
}

// smallBase has the variables x[1..4] and y[1..2], each from 0 to 2, and both levels minimize.
type smallBase struct {
	leader, follower [6]int
	rows             [10][6]int
	sides            [10]int
}

func randomBase(seed uint64) (b smallBase) {
	random := rand.New(rand.NewPCG(seed, 0))
	draw := func() (coefs [6]int) {
		for j := range coefs {
			coefs[j] = random.IntN(11) - 5
		}
		return coefs
	}
	b.leader, b.follower = draw(), draw()
	for i := range b.rows {
		b.rows[i], b.sides[i] = draw(), random.IntN(8)
	}
	return b
}

func (b *smallBase) text() string {
	linear := func(c [6]int) string {
		return fmt.Sprintf("%d*x[1] + %d*x[2] + %d*x[3] + %d*x[4] + %d*y[1] + %d*y[2]", c[0], c[1], c[2], c[3], c[4], c[5])
	}
	var text strings.Builder
	fmt.Fprintf(&text, "leader { var x[1..4] integer >= 0, <= 2; minimize %s; }\n", linear(b.leader))
	fmt.Fprintf(&text, "follower { var y[1..2] integer >= 0, <= 2; minimize %s;\n", linear(b.follower))
	for i, row := range b.rows {
		fmt.Fprintf(&text, "%s <= %d;\n", linear(row), b.sides[i])
	}
	return text.String() + "}"
}

// optimum enumerates the model in which only every n-th row is the follower's and
// the others are the leader's. It is infinite if that model is infeasible.
func (b *smallBase) optimum(every int) float64 {
	best := math.Inf(1)
	for x := range 81 {
		followerBest, leaderBest := math.Inf(1), math.Inf(1)
		for y := range 9 {
			value := func(c [6]int) float64 {
				return float64(c[0]*(x%3) + c[1]*(x/3%3) + c[2]*(x/9%3) + c[3]*(x/27) + c[4]*(y%3) + c[5]*(y/3))
			}
			follower, leader := value(b.follower), value(b.leader)
			for i, row := range b.rows {
				switch {
				case value(row) <= float64(b.sides[i]):
				case (i+1)%every == 0:
					follower, leader = math.Inf(1), math.Inf(1)
				default:
					leader = math.Inf(1)
				}
			}
			if follower < followerBest || follower == followerBest && leader < leaderBest {
				followerBest, leaderBest = follower, leader
			}
		}
		best = min(best, leaderBest)
	}
	return best
}

func TestProjectionCouplingVariantsAgreeWithEnumeration(t *testing.T) {
	statuses := map[runtime.Status]int{}
	for seed := range uint64(20) {
		b := randomBase(seed)
		base, err := compiler.Compile(t.Context(), "base.bl", []byte(b.text()), compiler.Options{})
		require.NoError(t, err)
		instances, err := family.Projection(base)
		require.NoError(t, err)
		for k, every := range []int{2, 5, 10} {
			result, err := runtime.Solve(t.Context(), instances[len(instances)-3+k], runtime.Options{Method: "projection", Threads: 1})
			require.NoError(t, err)
			statuses[result.Status]++
			if want := b.optimum(every); math.IsInf(want, 1) {
				assert.Equal(t, runtime.Infeasible, result.Status, "seed %d, rows%d", seed, every)
			} else {
				assert.Equal(t, runtime.Optimal, result.Status, "seed %d, rows%d", seed, every)
				assert.InDelta(t, want, result.Objective, 1e-6, "seed %d, rows%d", seed, every)
			}
		}
	}
	assert.Greater(t, statuses[runtime.Optimal], 5)
	assert.Greater(t, statuses[runtime.Infeasible], 5)
}
