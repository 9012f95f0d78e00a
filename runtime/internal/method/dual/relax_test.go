package dual

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/modeltest"
)

// pipes writes a layered network with few levers, some of which shut several arcs or both ways of one.
func pipes(seed uint64) string {
	const layers, width, levers = 5, 3, 8
	random := rand.New(rand.NewPCG(seed, 4))
	var text strings.Builder
	var net [layers + 1][width]string
	sent, budget, own, arcs := "0", "0", "0", 0
	for layer := range layers {
		for i := range width {
			for _, k := range []int{i, random.IntN(width)} {
				y, size := fmt.Sprintf("y%d", arcs), 1+random.IntN(20)
				open := fmt.Sprintf("%d * (1 - x[%d])", size, arcs%levers)
				switch arcs++; {
				case arcs > levers && random.IntN(6) > 0:
					fmt.Fprintf(&text, "var %s >= %d, <= %d;\n", y, -size*random.IntN(2), size)
				case random.IntN(3) == 0:
					fmt.Fprintf(&text, "var %s; %[1]s <= %s; -%[1]s <= %[2]s;\n", y, open)
				default:
					fmt.Fprintf(&text, "var %s >= 0; %[1]s <= %s;\n", y, open)
				}
				if net[layer][i], net[layer+1][k] = net[layer][i]+" + "+y, net[layer+1][k]+" - "+y; layer == layers-1 {
					sent += fmt.Sprintf(" + %d * %s", 1+k*int(seed%2), y)
				}
			}
			if layer > 0 {
				fmt.Fprintf(&text, "%d * (0%s) %s 0;\n", 1+random.IntN(2), net[layer][i], []string{"==", "<="}[random.IntN(4)/3])
			}
		}
	}
	for l := range levers {
		budget, own = fmt.Sprintf("%s + %d * x[%d]", budget, 1+random.IntN(3), l), fmt.Sprintf("%s + %d * x[%d]", own, random.IntN(3)*int(seed%3), l)
	}
	return fmt.Sprintf("leader { var x[0..%d] binary; minimize %s + %s; %s <= %d; }\nfollower {\n%smaximize %[3]s;\n}", levers-1, own, sent, budget, 1+random.IntN(7), text.String())
}

func TestAContractedMasterKeepsTheDecisionsWithinItsGap(t *testing.T) {
	contracted := 0
	for seed := range *seeds / 2 {
		text := pipes(seed)
		ctx, run := modeltest.Run(t, modeltest.Normalized(t, text), method.Options{Gap: ir.DefaultGap, Threads: 1})
		optimum, r := modeltest.Enumerate(ctx, t, run.Model), newRelaxation(gameOf(ctx, run))
		require.True(t, r != nil && r.solve(ctx), text)
		require.LessOrEqual(t, r.bound, optimum+1e-9, seed)
		small, _ := r.contracted(optimum - r.bound + 1e-9)
		if len(small.Follower.Vars) < len(r.Follower.Vars) {
			contracted++
		}
		s := &search{run: run, flows: r, limit: math.Inf(1)}
		require.NoError(t, s.solve(ctx, small))
		require.InDelta(t, optimum, run.Cutoff(), 1e-6, "seed %d\n%s", seed, text)
		require.InDelta(t, optimum, run.State().Bound, 1e-4, "seed %d\n%s", seed, text)

		ctx, run = modeltest.Run(t, run.Model, method.Options{Gap: ir.DefaultGap, Threads: 1})
		require.NoError(t, Search().Solve(ctx, run))
		require.True(t, run.Done(), seed)
		require.InDelta(t, optimum, run.Cutoff(), 1e-6, "seed %d\n%s", seed, text)
	}
	require.Greater(t, contracted, int(*seeds/8))
}
