package cli_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/emit"
	"github.com/bilevelc/bilevelc/emit/emittest"
)

var variantSeeds = flag.Int("export-seeds", 1, "variants of each example that TestVariantsOfTheExamples exports")

const examples = "../../../../examples"

// figures matches the numbers of each kind of file that are data, and no subscripts.
var figures = map[string]*regexp.Regexp{
	".bl":   regexp.MustCompile(`(?m)^param \w+(?:\[\w+\])? = [\[\d].*;`),
	".csv":  regexp.MustCompile(`(?m),[\d.,]+\r?$`),
	".json": regexp.MustCompile(`.+`),
}

// varyExamples copies the examples to a new folder, with their figures moved by up to a quarter. It returns the models.
func varyExamples(t *testing.T, seed int) []string {
	folder, random := t.TempDir(), rand.New(rand.NewPCG(uint64(seed), 17))
	require.NoError(t, os.CopyFS(folder, os.DirFS(examples)))
	models, _ := filepath.Glob(filepath.Join(folder, "*.bl"))
	data, _ := filepath.Glob(filepath.Join(folder, "data", "*"))
	number := regexp.MustCompile(`\b\d+(\.\d+)?\b`)
	for _, path := range append(data, models...) {
		text := figures[filepath.Ext(path)].ReplaceAllStringFunc(fileText(t, path), func(part string) string {
			return number.ReplaceAllStringFunc(part, func(figure string) string {
				value, err := strconv.Atoi(figure)
				if err != nil {
					return figure
				}
				return fmt.Sprint(math.Round(float64(value) * (0.75 + random.Float64()/2)))
			})
		})
		require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	}
	return models
}

func solvedCase(t *testing.T, path string) knownCase {
	run := invoke(t, "solve", path, "--json", "--threads=1")
	var result struct {
		Status    string
		Objective float64
	}
	require.NoError(t, json.Unmarshal([]byte(run.stdout), &result), run.stderr)
	return knownCase{path, result.Status, result.Objective, 1e-4 * max(1, math.Abs(result.Objective))}
}

// TestVariantsOfTheExamples has each real solver solve the default export in both formats.
func TestVariantsOfTheExamples(t *testing.T) {
	var cases []knownCase
	for seed := range *variantSeeds {
		for _, path := range varyExamples(t, seed) {
			cases = append(cases, solvedCase(t, path))
		}
	}
	// lacksBound holds the examples whose big-Ms cannot be proved, which takes seconds to find out.
	lacksBound := map[string]bool{}
	for _, target := range emit.Targets() {
		t.Run(target.Name, func(t *testing.T) {
			solver, folder, solved := emittest.Start(t, target.Name), t.TempDir(), 0
			for _, c := range cases {
				for _, format := range []string{"lp", "mps"} {
					if lacksBound[filepath.Base(c.path)] && !target.Features.SOS1 {
						continue
					}
					file, label := filepath.Join(folder, "master."+format), c.path+" as "+format
					written := invoke(t, "emit", c.path, "--target", target.Name, "-o", file)
					if written.code == 1 && !target.Features.Quadratics {
						assert.Regexp(t, "cannot hold|--big-m", written.stderr, label)
						lacksBound[filepath.Base(c.path)] = strings.Contains(written.stderr, "--big-m")
					} else if assert.Zero(t, written.code, "%s: %s", label, written.stderr) && assert.NotContains(t, written.stderr, "(relaxation)", label) {
						// The licence of Xpress covers only 200 rows and columns if some are quadratic.
						if result := solver.SolveFile(t, file); !strings.Contains(result.Status, "too many rows and columns") {
							checkExport(t, c, result, written.stderr, label)
							solved++
						}
					}
				}
			}
			t.Logf("%d of %d files solved", solved, 2*len(cases))
			require.Greater(t, solved, len(cases))
		})
	}
}

// With its defaults, SCIP 10 finds 5950 for the indicator rows of this model as MPS.
func TestSCIPGetsBigMsWhereTheyAreProved(t *testing.T) {
	model, file := examples+"/market-bidding.bl", filepath.Join(t.TempDir(), "market.mps")
	expect(t, 0, "emit "+model+" -o "+file)
	require.NotContains(t, fileText(t, file), "INDICATORS")
	require.InDelta(t, 6875, emittest.Start(t, "scip").SolveFile(t, file).Objective, 1e-3)

	inFolderWith(t, "follower-upper-bound.bl")
	expect(t, 0, "emit model.bl -o model.lp", "allowstrongdualreds")
}

// TestTheCutLoopByHand starts from a master without cuts, and goes on as verify says.
func TestTheCutLoopByHand(t *testing.T) {
	solver := emittest.Start(t, "gurobi")
	for _, c := range []struct{ model, flags string }{
		{"knapsack-interdiction", ""}, {"knapsack-interdiction", "--cuts initial"}, {"knapsack-interdiction", "--reformulation high-point"},
		{"depot-permits", "--cuts initial"}, {"staffing", "--cuts initial"}, {"tariff", "--cuts initial"}, {"volume-discounts", "--cuts initial"},
	} {
		known, file := solvedCase(t, examples+"/"+c.model+".bl"), filepath.Join(t.TempDir(), "master.lp")
		for round, flags := 0, c.flags; ; round++ {
			require.Less(t, round, 100, c)
			expect(t, 0, "emit "+known.path+" --target gurobi -o "+file+" "+flags)
			result := solver.SolveFile(t, file)
			verified := invoke(t, "verify", known.path, result.SolutionFile)
			if verified.code == 0 {
				require.Contains(t, verified.stdout, "not optimality")
				require.InDelta(t, known.value, result.Objective, known.margin, c)
				break
			}
			require.Contains(t, verified.stdout, "--from "+result.SolutionFile, c)
			flags += " --from " + result.SolutionFile
		}
	}
}

func TestEmitWritesARelaxationAtItsTimeLimit(t *testing.T) {
	solver, file := emittest.Start(t, "highs"), filepath.Join(t.TempDir(), "master.lp")
	for _, name := range []string{"knapsack-interdiction", "toll-pricing"} {
		known := solvedCase(t, examples+"/"+name+".bl")
		run := invoke(t, "emit", known.path, "--target=highs", "--time-limit=1ns", "-o", file)
		if run.code == 1 {
			// Without its multipliers, the revenue is a product that HiGHS does not take.
			require.Contains(t, run.stderr, "--time-limit")
			continue
		}
		require.Contains(t, run.stderr, "not finished", name)
		require.True(t, strings.HasPrefix(fileText(t, file), `\ relaxation`))
		require.Less(t, solver.SolveFile(t, file).Objective, known.value)
	}
}

// The leader cuts the best 3 of 60 parallel pipes, which leaves 1 + 2 + … + 57.
func TestVerifyCompletesASolutionOfTheDual(t *testing.T) {
	const model = `set I = 1..60;
		leader { var cut[I] binary; minimize 7 + sum(flow[i] for i in I); sum(cut[i] for i in I) <= 3; }
		follower { var flow[I] >= 0; maximize sum(flow[i] for i in I); pipe[i in I]: flow[i] <= i * (1 - cut[i]); }`
	for _, target := range emit.TargetNames() {
		t.Run(target, func(t *testing.T) {
			solver := emittest.Start(t, target)
			t.Chdir(t.TempDir())
			require.NoError(t, os.WriteFile("model.bl", []byte(model), 0o600))
			for _, file := range []string{"model.lp", "model.mps"} {
				expect(t, 0, "emit model.bl -o "+file+" --target "+target, "dual for")
				result := solver.SolveFile(t, file)
				require.InDelta(t, 7+57*58/2, result.Objective, 1e-6)
				expect(t, 0, "verify model.bl "+result.SolutionFile, "objective 1660", "completed")
			}
		})
	}
}

// The follower's z has no upper bound. It replies y = 1 from x = 2 on, so x = 1 is best, with the value -1.
func TestAnUnboundedIntegerFollowerIsExported(t *testing.T) {
	solver := emittest.Start(t, "scip")
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("model.bl", []byte(`leader { var x integer >= 0, <= 3; minimize 5*y - x; }
		follower { var y binary; var z >= 0; minimize z + 1.5*y; z >= x - 3*y; }`), 0o600))
	expect(t, 0, "emit model.bl -o model.lp", "(converged): high-point")
	require.InDelta(t, -1, solver.SolveFile(t, "model.lp").Objective, 1e-6)
}
