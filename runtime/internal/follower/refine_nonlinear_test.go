package follower_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/runtime/internal/follower"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/modeltest"
	"github.com/bilevelc/bilevelc/runtime/internal/num/scaling"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
)

// A leader that gains 1000 for each unit of drift would show any of it.
func TestCurvedRepliesDoNotDrift(t *testing.T) {
	const yz = "var y >= -2, <= 2; var z >= -2, <= 2; "
	for name, c := range map[string]struct {
		leader, follower string
		want             float64
	}{
		"one reply":           {"", yz + "minimize (y - 0.3)^2 + (z - y)^2;", 300},
		"a line of replies":   {"z >= 0.1;", yz + "minimize (y - z - 0.3)^2;", 400},
		"a curved row":        {"", yz + "maximize 3*y + 4*z; y^2 + z^2 <= 1;", 600},
		"a slack curved row":  {"", yz + "minimize (z - 0.6)^2; y^2 + z^2 <= 1;", -800},
		"a logarithm":         {"", yz + "maximize log(y) - 2*y;", 500},
		"two integer replies": {"", yz + "var k integer >= -1, <= 1; minimize (y - 0.3*k)^2 - k^2;", -300},
		"two wells":           {"", yz + "minimize (y^2 - 1)^2;", -1000},
		"one well ruled out":  {"y >= -0.99999;", yz + "minimize (y^2 - 1)^2;", 1000},
		"a saddle":            {"", yz + "minimize (y - 0.2*z)^2 - z^2;", -400},
		"only drift is left":  {"y <= 0.29999;", yz + "minimize (y - 0.3)^2;", math.Inf(1)},
	} {
		text := "leader { minimize 1000*y; " + c.leader + "} follower {" + c.follower + "}"
		model := modeltest.Compile(t, text)
		model, _ = scaling.Model(model)
		e := modeltest.Engine(t)
		oracle := follower.New(structure.Of(model), e)
		reply, err := oracle.Reply(t.Context(), make([]float64, len(model.Vars)))
		require.NoError(t, err, name)
		got, err := oracle.Refine(t.Context(), reply, math.Inf(1), follower.Effort{})
		oracle.Close()
		require.NoError(t, err, name)
		if math.IsInf(c.want, 1) {
			assert.Equal(t, mip.Infeasible, got.Status, name)
		} else if assert.Equal(t, mip.Optimal, got.Status, name) {
			assert.InDelta(t, c.want, got.Objective, 1e-6, name)
		}
	}
}
