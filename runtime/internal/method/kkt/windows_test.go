package kkt

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/modeltest"
)

func rampedMarket(random *rand.Rand) string {
	draw := func(least, most int) int { return least + random.IntN(most-least+1) }
	return fmt.Sprintf(`set T = 1..4; set G = 1..3; param cost[G] = [%d, %d, %d]; param demand[T] = [%d, %d, %d, %d];
		leader { var offer[T] >= 0, <= 40; maximize sum((dual(balance[t]) - 2) * own[t] for t in T); }
		follower { var own[T] >= 0, <= %d; var make[G, T] >= 0, <= 5; var shed[T] >= 0;
		  minimize sum(offer[t]*own[t] + 60*shed[t] + sum(cost[g]*make[g, t] for g in G) for t in T);
		  balance[t in T]: own[t] + shed[t] + sum(make[g, t] for g in G) == demand[t];
		  ramp[g in 1..2, t in 2..4]: -%d <= make[g, t] - make[g, t - 1] <= %[9]d; }`,
		draw(3, 9), draw(10, 19), draw(20, 35), draw(4, 16), draw(4, 16), draw(4, 16), draw(4, 16), draw(3, 8), draw(1, 3))
}

func TestWindowsFindBestRepliesNearTheOptimum(t *testing.T) {
	const models = 20
	near := 0
	for seed := range models {
		text := rampedMarket(rand.New(rand.NewPCG(uint64(seed), 1)))
		model := modeltest.Normalized(t, text)
		ctx, whole := modeltest.Run(t, model, method.Options{Gap: ir.DefaultGap})
		require.NoError(t, Method().Solve(ctx, whole))

		ctx, run := modeltest.Run(t, model, method.Options{Gap: ir.DefaultGap})
		first, err := run.Follower.Reply(ctx, make([]float64, len(model.Vars)))
		require.NoError(t, err)
		require.True(t, run.Offer(first.Point))
		require.NoError(t, Windows(run.FindCrowd()).Solve(ctx, run))

		require.GreaterOrEqual(t, run.Cutoff(), whole.Cutoff()-1e-4, text)
		for _, point := range run.State().Points {
			reply, err := run.Follower.Reply(ctx, point)
			require.NoError(t, err)
			cost := model.Followers[0].Objective.Expr
			require.InDelta(t, cost.Eval(reply.Point), cost.Eval(point), 1e-6, text)
		}
		if ir.WithinGap(run.Cutoff(), whole.Cutoff(), 0.01) {
			near++
		}
	}
	require.GreaterOrEqual(t, near, models/2)
}
