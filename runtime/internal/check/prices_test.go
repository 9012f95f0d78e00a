package check_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/runtime/internal/check"
	"github.com/bilevelc/bilevelc/runtime/internal/modeltest"
	"github.com/bilevelc/bilevelc/runtime/internal/num/scaling"
)

func replyAt(t *testing.T, text string, point ...float64) check.Reply {
	t.Helper()
	model := modeltest.Compile(t, text)
	model, _ = scaling.Model(model)
	e := modeltest.Engine(t)
	report, err := check.Point(t.Context(), e, model, point)
	require.NoError(t, err)
	require.Empty(t, report.Violations)
	require.Nil(t, report.Replies[0].Better)
	return report.Replies[0]
}

func TestDuals(t *testing.T) {
	for name, c := range map[string]struct {
		follower    string
		reply, want []float64
	}{
		"linear":     {"var y; var z >= 0; minimize 2*y + 3*z; a: y + z >= 4; b: y <= 1; c: z <= 9;", []float64{1, 3}, []float64{3, -1, 0}},
		"quadratic":  {"var y; var z; minimize y^2 + z^2; a: y + z == 4;", []float64{2, 2}, []float64{4}},
		"curved row": {"var y; minimize y; a: y^2 <= 4;", []float64{-2}, []float64{-0.25}},
		"at a kink":  {"var y; var z; minimize abs(y) + 0.5*z; a: y + z >= 4;", []float64{0, 4}, []float64{0.5}},
		"flat row":   {"var y >= -1, <= 0; maximize y; a: y^2 <= 0;", []float64{0}, []float64{0}},
		"integer":    {"var y integer; minimize y; a: y >= 1;", []float64{1}, nil},
		"nonconvex":  {"var y >= 0; minimize -y^2; a: y <= 1;", []float64{1}, nil},
	} {
		reply := replyAt(t, "leader { minimize 0; } follower { "+c.follower+" }", c.reply...)
		assert.False(t, reply.WrongPrices, name)
		require.Len(t, reply.Duals, len(c.want), name)
		assert.InDeltaSlice(t, c.want, reply.Duals, 1e-9, name)
	}
}

// The cheap plant is just full, so any price from its cost to the next one's clears the market.
func TestPricesMustBeOptimalDuals(t *testing.T) {
	const market = `
		leader { maximize dual(balance) + dual(spare); }
		follower { var a >= 0; var b >= 0; minimize 20*a + 45*b; balance: a + b == 50; full: a <= 50; spare: b <= 80; }`
	for _, price := range []float64{20, 31, 45} {
		reply := replyAt(t, market, 50, 0, price, 0)
		assert.False(t, reply.WrongPrices, price)
		assert.InDeltaSlice(t, []float64{price, 20 - price, 0}, reply.Duals, 1e-9, "the other duals agree with the price")
	}
	for _, prices := range [][2]float64{{19.9, 0}, {45.01, 0}, {30, -1}, {30, 1}} {
		assert.True(t, replyAt(t, market, 50, 0, prices[0], prices[1]).WrongPrices, prices)
	}
}

func TestTidyKeepsWhatABigMNeeds(t *testing.T) {
	written, err := check.NewWritten(modeltest.Compile(t, `leader { var x; minimize x + a; }
		follower { var a; var b; var on >= 0; var made >= 0; minimize a; a + b == 2.5; made <= 1e9*on; }`), modeltest.Engine(t))
	require.NoError(t, err)
	assert.Equal(t, []float64{0, 2, 0.5, 4e-10, 0.4}, written.Tidy([]float64{-1.4e-11, 2 + 2e-9, 0.5 - 2e-9, 4e-10, 0.4}, 1e-6))
}
