package cli_test

import (
	"cmp"
	"errors"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/emit"
	"github.com/bilevelc/bilevelc/emit/emittest"
)

var mibsPath = flag.String("export-mibs", "", "MibS executable that TestMibSReadsInstances runs")

// inFolderWith moves the test to a new folder that holds one of the cases as model.bl.
func inFolderWith(t *testing.T, name string) {
	text := fileText(t, filepath.Join("testdata", "linear-followers", name))
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("model.bl", []byte(text), 0o600))
}

func fileText(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	return strings.ReplaceAll(string(text), "\r\n", "\n")
}

// expect runs a command line, and checks its exit code and that its output holds some parts.
func expect(t *testing.T, code int, line string, parts ...string) {
	t.Helper()
	run := invoke(t, strings.Fields(line)...)
	output := strings.Join(strings.Fields(run.stdout+run.stderr), " ")
	require.Equal(t, code, run.code, "%s: %s", line, output)
	for _, part := range parts {
		require.Contains(t, output, part, line)
	}
}

func TestEmitSaysWhatAFileIsWorth(t *testing.T) {
	inFolderWith(t, "follower-upper-bound.bl")
	for flags, start := range map[string]string{
		"":                           `\ exact: `,
		"--format mps":               `* exact: `,
		"--reformulation high-point": `\ relaxation: `,
		"--target glpk --big-m 100":  `\ unproved: `,
	} {
		expect(t, 0, "emit model.bl -o first.lp "+flags)
		expect(t, 0, "emit model.bl -o second.lp "+flags)
		require.True(t, strings.HasPrefix(fileText(t, "first.lp"), start), flags)
		require.Equal(t, fileText(t, "first.lp"), fileText(t, "second.lp"))
	}
	before := fileText(t, "first.lp")
	expect(t, 1, "emit model.bl -o first.lp --target glpk", "model.bl:10:3", "complementarity_", "--big-m")
	require.Equal(t, before, fileText(t, "first.lp"), "a refusal leaves the old file")
}

func TestEmitWarnsOfACoefficientThatSolversDrop(t *testing.T) {
	t.Chdir(t.TempDir())
	const model = "leader { var x >= 0, <= 1e11; maximize y; 1e-10*x + y >= 4; } follower { var y >= 0, <= 3; minimize y; }"
	require.NoError(t, os.WriteFile("model.bl", []byte(model), 0o600))
	expect(t, 0, "emit model.bl -o model.lp", "may read as zero")
}

func TestEmitConvertsModels(t *testing.T) {
	inFolderWith(t, "moore-bard-relaxed.bl")
	expect(t, 0, "emit model.bl --reformulation none -o instance.mps.gz", "instance.aux")
	expect(t, 0, "emit instance.aux -o back.bl")
	expect(t, 0, "solve back.bl", "status optimal objective -18")
	expect(t, 1, "emit instance.mps.gz --reformulation none -o instance.mps", "would overwrite the input")
	expect(t, 1, "emit model.bl -o model.bl", "would overwrite the input")
	expect(t, 1, "emit model.bl --reformulation none --compact -o compact.mps", "no compact interdiction form")
	require.NoFileExists(t, "compact.mps")
	require.NoFileExists(t, "compact.aux")
}

func TestEmitUsage(t *testing.T) {
	for flags, wanted := range map[string]string{
		"":                               "-o FILE",
		"-o a.txt":                       "--format",
		"-o a.bl --reformulation kkt":    "bilevel model itself",
		"-o a.lp --reformulation none":   "not lp",
		"-o a.mps --compact":             "--compact needs",
		"-o a.lp --package p":            "--format go",
		"-o a.lp --big-m 0":              "positive",
		"-o a.lp --big-m lots":           "flag: give a number",
		"-o a.lp --big-m nan":            "positive",
		"-o a.lp --target excel":         "scip, gurobi",
		"-o a.lp --option without-value": "name=value",
	} {
		expect(t, 2, "emit model.bl "+flags, wanted)
	}
	expect(t, 1, "emit model.bl -o a.lp --method disjunctive", "cannot be exported", "--format go")
}

func TestVerifyRejectsTheHighPoint(t *testing.T) {
	inFolderWith(t, "high-point-is-wrong.bl")
	expect(t, 0, "emit model.bl --reformulation high-point --target glpk -o high.lp")
	point := emittest.Start(t, "glpk").SolveFile(t, "high.lp").SolutionFile
	require.NoError(t, os.WriteFile("high.sol", []byte(fileText(t, point)), 0o600))
	expect(t, 5, "verify model.bl high.sol", "rejected", "regret of 3.5", "y 6 2.5")
	expect(t, 5, "verify model.bl high.sol --json", `"feasible": false`, `"regret": 3.5`, `"better_reply": { "y": 2.5 }`)
}

func TestVerify(t *testing.T) {
	inFolderWith(t, "high-point-is-wrong.bl")
	for _, result := range []string{"best.json", "best.csv", "best.sol"} {
		expect(t, 0, "solve model.bl -o "+result)
		expect(t, 0, "verify model.bl "+result, "bilevel feasible objective -12")
		expect(t, 0, "solve model.bl --start "+result, "objective -12")
	}
	for _, c := range []struct {
		point  string
		code   int
		wanted string
	}{
		{"x 1\ny 2", 0, "feasible objective -7 constraints"},
		{"\xff\xfex\x00 \x001\x00\n\x00y\x00 \x002\x00", 0, "feasible objective -7"},
		{"x 4.000003\ny 3.999998", 0, "objective -12 rounding values were moved by up to 3e-06"},
		{"x 4.0001\ny 4", 5, "model.bl:12:3: a constraint of follower is broken"},
		{"x 2\ny 1.0001", 5, "regret of 0.0001"},
		{"x 9\ny 0", 5, "no feasible reply"},
		{"objective value: 0\nz 1 (obj:0)", 5, "names none of the model's variables"},
		{"y 4", 1, `no value for "x"`},
		{"x 4", 0, "feasible objective -12 decision completed"},
		{"x 9", 5, "no best replies to it"},
		{"Infeasible - objective value 0", 1, "no point: its status is infeasible"},
	} {
		require.NoError(t, os.WriteFile("point.sol", []byte(c.point), 0o600))
		expect(t, c.code, "verify model.bl point.sol", c.wanted)
	}
	require.NoError(t, os.Truncate("point.sol", 256<<20+1))
	expect(t, 1, "verify model.bl point.sol", "limit of 256 MiB")
	expect(t, 1, "verify model.bl gone.sol", "gone.sol: error: cannot read")
	expect(t, 2, "verify model.bl", "SOLUTION")
}

// TestRecipes runs the recipes of each solver in docs/guide/exporting.md.
func TestRecipes(t *testing.T) {
	page := fileText(t, "../../../../docs/guide/exporting.md")
	for _, target := range emit.TargetNames() {
		section := regexp.MustCompile("(?msi)^### " + target + "\n.*?^##").FindString(page)
		recipes := regexp.MustCompile("(?s)(?:```python (\\S+)\n(.*?)```\\s*)?```sh\n(.*?)\n```").FindAllStringSubmatch(section, -1)
		require.NotEmpty(t, recipes, target)
		for _, recipe := range recipes {
			t.Run(target, func(t *testing.T) {
				inFolderWith(t, "high-point-is-wrong.bl")
				if script := recipe[1]; script != "" {
					emittest.Start(t, target)
					require.NoError(t, os.WriteFile(script, []byte(recipe[2]), 0o600))
				}
				followRecipe(t, target, recipe[3])
			})
		}
	}
}

func followRecipe(t *testing.T, target, commands string) {
	require.Contains(t, commands, "bilevelc verify")
	for line := range strings.Lines(commands) {
		switch program, rest, _ := strings.Cut(line, " "); {
		case program == "bilevelc" && strings.HasPrefix(rest, "verify"):
			expect(t, 0, rest, "objective -12")
		case program == "bilevelc":
			expect(t, 0, rest, "for "+target)
		default:
			if program == "python" {
				program = cmp.Or(os.Getenv("BILEVELC_TEST_PYTHON"), "python3")
			}
			if _, err := exec.LookPath(program); err != nil && os.Getenv("CI") != "true" {
				t.Skip(err)
			}
			var words []string
			for _, word := range regexp.MustCompile(`"[^"]*"|\S+`).FindAllString(rest, -1) {
				words = append(words, strings.Trim(word, `"`))
			}
			output, err := exec.Command(program, words...).CombinedOutput()
			require.NoError(t, err, string(output))
		}
	}
}

func TestMibSReadsInstances(t *testing.T) {
	if *mibsPath == "" {
		t.Skip("give the executable of MibS with -export-mibs")
	}
	// MibS minimizes, so it reports the negated optimum of the second model.
	const maximizing = `
		leader { var shipment[1..2] integer >= -2, <= 6; maximize shipment[1] + 10*reply - shipment[2]; 1 <= shipment[1] + shipment[2] <= 7; }
		follower { var reply integer >= -1, <= 5; maximize -reply; -25*shipment[1] + 20*reply <= 30;
			shipment[1] + 2*reply <= 10; 2*shipment[1] - reply <= 15; 15 <= 2*shipment[1] + 10*reply <= 90; }`
	knapsack := fileText(t, "../../../../examples/knapsack-interdiction.bl")
	t.Chdir(t.TempDir())
	for _, c := range []struct {
		text, flags string
		optimum     float64
	}{{knapsack, "", 16}, {maximizing, "", -23}, {knapsack, "--compact", 16}} {
		require.NoError(t, os.WriteFile("model.bl", []byte(c.text), 0o600))
		expect(t, 0, "emit model.bl --reformulation none -o model.mps "+c.flags)
		log, err := exec.Command(*mibsPath, "-Alps_instance", "model.mps", "-MibS_auxiliaryInfoFile", "model.aux").CombinedOutput()
		require.NoError(t, err, string(log))
		require.Regexp(t, `Cost = `+strconv.FormatFloat(c.optimum, 'g', -1, 64)+`\s`, string(log))
	}
}

func TestTwoOutputsAreNeverOneFile(t *testing.T) {
	inFolderWith(t, "moore-bard-relaxed.bl")
	if err := errors.Join(os.Symlink("./result.json", "report.html"), os.Symlink("instance.mps", "instance.aux")); err != nil {
		t.Skip("no symbolic links here:", err)
	}
	expect(t, 1, "solve model.bl -o result.json --report report.html", "are the same file")
	expect(t, 1, "emit model.bl --reformulation none -o instance.mps", "are the same file")
	require.NoFileExists(t, "result.json")
	require.NoFileExists(t, "instance.mps")
	expect(t, 0, "solve model.bl -o other.json --report report.html", "optimal")
}
