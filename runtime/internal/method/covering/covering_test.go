package covering

import (
	"context"
	"flag"
	"testing"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/runtime/internal/modeltest"
)

var seeds = flag.Uint64("seeds", 80, "the number of models of each kind")

func TestCoveringMatchesEnumeration(t *testing.T) {
	modeltest.MatchesEnumeration(t, Search(), modeltest.MinMaxKinds(), *seeds)
}

func TestCutsMatchEnumeration(t *testing.T) {
	modeltest.MatchesEnumeration(t, Cuts(), modeltest.MinMaxKinds(), *seeds/2)
}

func TestAnAttackerSolvedByCutsKeepsOffWhatIsGuarded(t *testing.T) {
	search := searchOf("", func(ctx context.Context, g *game, replies replier) error {
		if attacker, isNested := replies.(*nested); isNested {
			attacker.cover = newMaster(attacker.inner, attacker.flows).solve
		}
		return newSearch(g, replies).solve(ctx)
	})
	modeltest.MatchesEnumeration(t, search, []string{"labels"}, *seeds/2)
}

func TestBoundsStayBelowTheOptimum(t *testing.T) {
	for _, kind := range modeltest.MinMaxKinds() {
		for seed := range *seeds / 5 {
			ctx, run := modeltest.Run(t, modeltest.Normalized(t, modeltest.MinMax(kind, seed)), method.Options{Gap: ir.DefaultGap, Threads: 1})
			if run.NeedLevers() != nil {
				continue
			}
			_, err := run.Settle(ctx, make([]float64, len(run.Model.Vars)))
			require.NoError(t, err)
			require.NoError(t, Bounds().Solve(ctx, run))
			require.LessOrEqual(t, run.State().Bound, modeltest.Enumerate(ctx, t, run.Model)+1e-6, "%s %d", kind, seed)
		}
	}
}

// A switch that forces the difference away from zero has no exchange that could be left out.
func TestAFreedVariableThatMustMoveIsChecked(t *testing.T) {
	ctx, run := modeltest.Run(t, modeltest.Normalized(t, `
		leader { var x[1..2] binary; maximize cost; x[1] + x[2] <= 1; }
		follower {
			var gap[1..2]; var y[1..2] >= -1, <= 1; var cost >= 0;
			minimize cost;
			cost >= gap[1] + 2*gap[2];
			forced[k in 1..2]: x[k] <= gap[k] <= 3*x[k];
			shut[k in 1..2]: x[k] - 1 <= y[k] <= 1 - x[k];
		}`), method.Options{Gap: ir.DefaultGap, Threads: 1})
	require.NoError(t, Search().Solve(ctx, run))
	require.InDelta(t, -2, run.Cutoff(), 1e-9)
}
