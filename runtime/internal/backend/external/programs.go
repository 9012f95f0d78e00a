package external

import (
	"math"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/emit/solution"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// The names of the files within the private folder.
const modelFile, solutionFile = "master.mps", "master.sol"

// program is how one executable is called and understood.
type program struct {
	// Either executable or pythonPackage names it.
	executable, pythonPackage string
	// ifMissing tells the user what to do without it.
	ifMissing string
	// arguments returns the command line. The time left is zero if there is no limit.
	arguments func(limits mip.Limits, left time.Duration) []string
	// readLog adds to a claim what only the end of the log tells.
	readLog func(log string, c *claim)
	// heedsInterrupt says that the program answers SIGINT by writing its best point.
	heedsInterrupt bool
	// takesQuadratics says that it gets the quadratic terms which its target allows.
	takesQuadratics bool
	// progressLabel, if set, precedes the bound in each line of progress.
	progressLabel string
}

// claim is what an executable says of a problem.
type claim struct {
	solution.File
	// reachedLimit says that a claim without a proof ended as we asked, and not in a failure. Its bound is then valid.
	reachedLimit bool
	bound        float64
	nodes        int
}

// readBound takes the number after the last label in a log as the bound of a search that was stopped.
func (c *claim) readBound(log, label string) {
	c.reachedLimit = true
	if bound, ok := numberAfter(log, label); ok {
		c.bound = loosened(bound)
	}
}

func programOf(name string) (program, bool) {
	const install = "install it (on Debian and Ubuntu: apt install "
	switch name {
	case "scip":
		const orExport = "install it (conda-forge has it as the package scip); with only PySCIPOpt, solve a file from bilevelc emit there and check the point with bilevelc verify"
		return program{executable: "scip", ifMissing: orExport, arguments: scipArguments, readLog: readSCIPLog, heedsInterrupt: true}, true
	case "cbc":
		return program{executable: "cbc", ifMissing: install + "coinor-cbc)", arguments: cbcArguments, readLog: readCbcLog, heedsInterrupt: true}, true
	case "glpk":
		return program{executable: "glpsol", ifMissing: install + "glpk-utils)", arguments: glpkArguments, readLog: readGLPKLog, progressLabel: glpkProgress}, true
	case "gurobi":
		return throughPython("gurobipy"), true
	case "cplex", "xpress":
		return throughPython(name), true
	}
	return program{}, false
}

// find returns the path of the file to run.
func (p program) find(solver string) (string, error) {
	if p.pythonPackage != "" {
		return findPython(solver, p.pythonPackage)
	}
	path, err := exec.LookPath(p.executable)
	if err != nil {
		return "", ir.Errorf(ir.Span{}, "the solver %s needs the executable %s, which is not on the PATH", solver, p.executable).
			Mendf("use --solver builtin, or %s", p.ifMissing)
	}
	return path, nil
}

func scipArguments(limits mip.Limits, left time.Duration) (arguments []string) {
	// With strong dual reductions, the presolve of SCIP 10 can lose the optimum of indicator rows.
	commands := []string{"set misc allowstrongdualreds FALSE", "set limits gap " + format(gapOf(limits))}
	if left > 0 {
		commands = append(commands, "set limits time "+format(left.Seconds()))
	}
	if limits.Nodes > 0 {
		commands = append(commands, "set limits totalnodes "+strconv.Itoa(limits.Nodes))
	}
	if limits.First {
		commands = append(commands, "set limits solutions 1")
	}
	for _, command := range append(commands, "read "+modelFile, "optimize", "write solution "+solutionFile, "quit") {
		arguments = append(arguments, "-c", command)
	}
	return arguments
}

func readSCIPLog(log string, c *claim) {
	switch {
	case strings.Contains(log, "[gap limit reached]") && c.Point != nil:
		c.Status = solution.Optimal
	case strings.Contains(log, "solving was interrupted"):
		c.readBound(log, "Dual Bound         :")
	}
	nodes, _ := numberAfter(log, "Solving Nodes      :")
	c.nodes = int(nodes)
}

func cbcArguments(limits mip.Limits, left time.Duration) []string {
	// Cbc measures its gap against the larger of value and bound, and by default
	// passes over points that gain less than 1e-5.
	gap := gapOf(limits) / (1 + gapOf(limits))
	arguments := []string{modelFile, "-ratioGap", format(gap), "-increment", "1e-9"}
	// With either of these on, Cbc 2.10.8 calls a worse point optimal in some problems of six variables.
	arguments = append(arguments, "-preprocess", "off", "-probing", "off")
	if left > 0 {
		arguments = append(arguments, "-timeMode", "elapsed", "-seconds", format(left.Seconds()))
	}
	if limits.Nodes > 0 {
		arguments = append(arguments, "-maxNodes", strconv.Itoa(limits.Nodes))
	}
	if limits.First {
		arguments = append(arguments, "-maxSolutions", "1")
	}
	return append(arguments, "-solve", "-solution", solutionFile)
}

func readCbcLog(log string, c *claim) {
	if strings.Contains(log, "Result - Stopped on") || strings.Contains(log, "Result - User ctrl-c") {
		c.readBound(log, "Lower bound:")
		// It is printed with three decimals.
		c.bound -= 1e-3
	}
	nodes, _ := numberAfter(log, "Enumerated nodes:")
	c.nodes = int(nodes)
}

func glpkArguments(limits mip.Limits, left time.Duration) []string {
	arguments := []string{"--freemps", modelFile, "-w", solutionFile, "--mipgap", format(gapOf(limits))}
	if left > 0 {
		// It takes whole seconds.
		arguments = append(arguments, "--tmlim", strconv.Itoa(int(min(max(left.Seconds(), 1), 2e6))))
	}
	return arguments
}

// glpkProgress stands in each line such as "+ 12: mip = 7.0e+00 >= 5.0e+00 28.6% (3; 1)".
const glpkProgress = " >= "

func readGLPKLog(log string, c *claim) {
	switch {
	case strings.Contains(log, "RELATIVE MIP GAP TOLERANCE REACHED") && c.Point != nil:
		c.Status = solution.Optimal
	case strings.Contains(log, "TIME LIMIT EXCEEDED"):
		c.readBound(log, glpkProgress)
	}
}

// numberAfter returns the number that follows the last occurrence of a label.
func numberAfter(log, label string) (float64, bool) {
	at := strings.LastIndex(log, label)
	if at < 0 {
		return 0, false
	}
	word, _, _ := strings.Cut(strings.TrimSpace(log[at+len(label):]), "\n")
	word, _, _ = strings.Cut(word, " ")
	value, err := strconv.ParseFloat(strings.TrimSpace(word), 64)
	// For no bound SCIP prints 1e20, and Cbc 1e50.
	return value, err == nil && math.Abs(value) < 1e20
}

func loosened(bound float64) float64 { return bound - claimTol*max(1, math.Abs(bound)) }

func format(value float64) string { return strconv.FormatFloat(value, 'g', -1, 64) }
