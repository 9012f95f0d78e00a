package external

import (
	"context"
	_ "embed"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// PythonVariable is the environment variable that names the Python with a solver's package.
const PythonVariable = "BILEVELC_PYTHON"

const (
	scriptFile = "run_master.py"
	// probeTime is how long a Python may take to say whether it has a package.
	probeTime = 20 * time.Second
)

//go:embed run_master.py
var script []byte

// throughPython returns the program that runs a solver by its maker's package, under the user's own licence.
func throughPython(pkg string) program {
	arguments := func(limits mip.Limits, left time.Duration) []string {
		points := "0"
		if limits.First {
			points = "1"
		}
		return []string{scriptFile, pkg, modelFile, solutionFile, format(gapOf(limits)), format(left.Seconds()), strconv.Itoa(limits.Nodes), points, strconv.Itoa(limits.Threads)}
	}
	return program{pythonPackage: pkg, arguments: arguments, readLog: readScriptLog, heedsInterrupt: true, takesQuadratics: true}
}

func readScriptLog(log string, c *claim) {
	if strings.Contains(log, "bilevelc bound:") {
		c.readBound(log, "bilevelc bound:")
	}
	nodes, _ := numberAfter(log, "bilevelc nodes:")
	c.nodes = int(nodes)
}

// licenceRefusal returns what a solver has said against a problem that its licence does not cover, or nil.
func licenceRefusal(solver, log string) error {
	_, words, found := strings.Cut(log, "bilevelc refusal: ")
	if !found {
		return nil
	}
	words, _, _ = strings.Cut(words, "\n")
	return ir.Errorf(ir.Span{}, "the licence of %s does not cover this master problem: %s", solver, strings.TrimSpace(words)).
		Mendf("install a full licence, or use --solver builtin, highs or scip")
}

// findPython returns the Python that the user has named, or else the first on the PATH, if it has a package.
func findPython(solver, pkg string) (string, error) {
	names, where := []string{"python3", "python"}, "no Python on the PATH has"
	if named := os.Getenv(PythonVariable); named != "" {
		names, where = []string{named}, named+" does not have, or cannot be run"
	}
	for _, name := range names {
		path, err := exec.LookPath(name)
		if err == nil {
			path, err = filepath.Abs(path)
		}
		if err == nil && hasPackage(path, pkg) {
			return path, nil
		}
	}
	return "", ir.Errorf(ir.Span{}, "the solver %s needs the Python package %s, which %s", solver, pkg, where).
		Mendf("run pip install %s, or set %s to a Python that has it; or write a file with bilevelc emit MODEL --target %s -o FILE.lp, "+
			"solve it elsewhere, and check the point with bilevelc verify", pkg, PythonVariable, solver)
}

func hasPackage(python, pkg string) bool {
	ctx, cancel := context.WithTimeout(context.Background(), probeTime)
	defer cancel()
	// Python would import from the working directory, which is the empty entry of its path.
	const probe = "import sys; sys.path = [p for p in sys.path if p]; import importlib.util; sys.exit(importlib.util.find_spec(sys.argv[1]) is None)"
	command := exec.CommandContext(ctx, python, "-c", probe, pkg)
	command.Dir = filepath.Dir(python)
	return command.Run() == nil
}
