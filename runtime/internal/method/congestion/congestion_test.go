package congestion

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/follower"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/modeltest"
)

var seeds = flag.Uint64("seeds", 40, "the number of models")

const projects = 3

// roads writes a ring with some chords, of which the first arcs have to be built. Two origins share it.
func roads(seed uint64) string {
	const nodes = 4
	random := rand.New(rand.NewPCG(seed, 2))
	power, isInline := []float64{1, 2, 4, 0.5}[random.IntN(4)], random.IntN(3) == 0
	if isInline {
		power = max(power, 2)
	}
	var text strings.Builder
	potential, time := "0", fmt.Sprintf("%d * build[0] - %d * build[1]", random.IntN(9), random.IntN(3))
	net := [2][nodes]string{}
	for a := range projects + nodes + 1 {
		tail := (a + nodes - projects + 3*random.IntN(2)*(a/(projects+nodes))) % nodes
		head := (tail + 1) % nodes
		if a < projects || a >= projects+nodes || random.IntN(12) == 0 {
			head = (tail + 1 + random.IntN(nodes-1)) % nodes
		}
		load := fmt.Sprintf("(use%d[0] + use%[1]d[1])", a)
		if fmt.Fprintf(&text, "var use%d[0..1] >= 0, <= 30;\n", a); !isInline {
			fmt.Fprintf(&text, "var load%d >= 0, <= %d; load%[1]d == %[3]s;\n", a, []int{30, 30, 30, 6}[random.IntN(4)], load)
			load = fmt.Sprintf("load%d", a)
		}
		if a < projects {
			fmt.Fprintf(&text, "%s <= %d * build[%d];\n", load, []int{30, 30, 30, 2}[random.IntN(4)], a)
		}
		free, capacity := 1+random.IntN(6), 2+random.IntN(6)
		potential += fmt.Sprintf(" + %d * (%s + %d / %g * (%[2]s / %[3]d)^%[4]g)", free, load, capacity, power+1)
		if power < 2 || random.IntN(2) == 0 {
			time += fmt.Sprintf(" + %d * (%s + %d * (%[2]s / %[3]d)^%g)", free, load, capacity, power+1)
		} else {
			time += fmt.Sprintf(" + %d * %s + %[1]d * %[2]s * (%[2]s / %d + 0)^3", free, load, capacity)
		}
		for o := range net {
			net[o][head] += fmt.Sprintf(" + use%d[%d]", a, o)
			net[o][tail] += fmt.Sprintf(" - use%d[%d]", a, o)
		}
	}
	for o := range net {
		for v, sum := range net[o] {
			if v != 2*o {
				fmt.Fprintf(&text, "0%s == %d;\n", sum, random.IntN(4))
			}
		}
	}
	return fmt.Sprintf("leader { var build[0..%d] binary; minimize %s; sum(build[a] for a in 0..%[1]d) <= %[3]d; }\nfollower {\n%sminimize %s;\n}",
		projects-1, time, 1+random.IntN(projects), text.String(), potential)
}

func TestTheSearchMatchesEnumerationByTheGeneralSolver(t *testing.T) {
	var feasible uint64
	for seed := range *seeds {
		text := roads(seed)
		ctx, run := modeltest.Run(t, modeltest.Normalized(t, text), method.Options{Gap: ir.DefaultGap, Threads: 1})
		shape := run.FindCongestion()
		require.NotNil(t, shape, "seed %d\n%s", seed, text)
		optimum := math.Inf(1)
		for bits := range 1 << projects {
			point := make([]float64, len(run.Model.Vars))
			for a, v := range run.Model.Leader.Vars {
				point[v] = float64(bits >> a & 1)
			}
			if slices.ContainsFunc(run.Model.Leader.Rows, func(row ir.Row) bool { return row.Violation(point) > 0 }) {
				continue
			}
			result, err := run.Follower.Evaluate(ctx, point, math.Inf(1), follower.Effort{})
			if require.NoError(t, err, seed); result.Point != nil {
				optimum = min(optimum, result.Objective)
			}
		}
		require.NoError(t, Search(shape).Solve(ctx, run), seed)
		require.True(t, run.Done(), "seed %d: %+v\n%s", seed, run.State(), text)
		if math.IsInf(optimum, 1) {
			require.Empty(t, run.State().Points, seed)
			continue
		}
		feasible++
		// The general solver's replies may be off by the root of its gap, so the sharp test is on the follower's value.
		require.InEpsilon(t, optimum, run.Cutoff(), 3e-4, "seed %d\n%s", seed, text)
		best := run.State().Points[len(run.State().Points)-1]
		reply, err := run.Follower.Reply(ctx, best)
		require.NoError(t, err)
		require.LessOrEqual(t, run.Model.Followers[0].Objective.Expr.Eval(best), reply.Value*(1+1e-9), seed)
	}
	require.Greater(t, feasible, *seeds/2)
}

func TestALeaderWhoCaresWhichOfTwoTiedFlowsIsTakenHasNoSuchShape(t *testing.T) {
	_, run := modeltest.Run(t, modeltest.Normalized(t, `
		leader { var build binary; minimize a + (a + b)^3; }
		follower { var a >= 0; var b >= 0; var c >= 0; a + b + c == 4; c <= 4*build; minimize (a + b)^3 + c^2; }`), method.Options{})
	require.Nil(t, run.FindCongestion())
}
