package cli

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime"
)

const (
	// shortSection is the length up to which a section of the table shows its zeros.
	shortSection = 12
	// longSection is the length at which a section is cut.
	longSection = 40
	// manyFollowers is the number above which the followers share one section.
	manyFollowers = 6
)

// printResult prints the short table that a person reads.
func printResult(out io.Writer, model *ir.Bilevel, result *runtime.Result, all bool) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "status\t%s\n", statusLine(result))
	if result.Verified {
		fmt.Fprintf(w, "objective\t%s\n", rounded(result.Objective))
	}
	if open := result.Status == runtime.Feasible || result.Status == runtime.Unknown; open || result.Gap > ir.DefaultGap {
		fmt.Fprintf(w, "bound\t%s\n", rounded(result.Bound))
	}
	if result.Verified {
		fmt.Fprintln(w, "checked\tall constraints hold, and the follower has no better reply")
	}
	if result.Proof != "" {
		fmt.Fprintf(w, "proof\t%s: %s\n", result.Proof, result.ProofReason)
	}
	nodes := "nodes"
	if result.Stats.Nodes == 1 {
		nodes = "node"
	}
	fmt.Fprintf(w, "method\t%s on %s, %d %s, %.3f s\n", result.Method, result.Solver, result.Stats.Nodes, nodes, result.Seconds)
	if result.Explanation != "" {
		fmt.Fprintf(w, "\n%s\n", result.Explanation)
	}
	if result.Verified {
		printPoint(w, model, result, all)
	}
	return w.Flush()
}

func statusLine(result *runtime.Result) string {
	if result.Stopped == "" {
		return string(result.Status)
	}
	return fmt.Sprintf("%s (stopped: %s)", result.Status, result.Stopped)
}

func printPoint(w io.Writer, model *ir.Bilevel, result *runtime.Result, all bool) {
	printSection(w, "leader", variablesOf(model, &model.Leader, result), all)
	var together []entry
	for k := range model.Followers {
		follower := &model.Followers[k]
		if entries := variablesOf(model, follower, result); len(model.Followers) > manyFollowers && !all {
			together = append(together, entries...)
		} else {
			printSection(w, fmt.Sprintf("%s (objective %s)", follower.Name, rounded(result.FollowerObjectives[follower.Name])), entries, all)
		}
	}
	printSection(w, "followers", together, all)
	printSection(w, "expressions", expressionsOf(model, result), all)
	printSection(w, "shadow prices", dualsOf(model, result), all)
}

func printSection(w io.Writer, title string, entries []entry, all bool) {
	if len(entries) == 0 {
		return
	}
	shown := entries
	if !all && len(entries) > shortSection {
		shown = slices.DeleteFunc(slices.Clone(entries), func(e entry) bool { return e.value == 0 })
	}
	fmt.Fprintf(w, "\n%s\n", printable(title))
	for i, e := range shown {
		if i == longSection && !all {
			fmt.Fprintf(w, "  (%d more: --all or -o FILE gives them)\n", len(entries)-i)
			return
		}
		fmt.Fprintf(w, "  %s\t%s\n", printable(e.name), rounded(e.value))
	}
	if zeros := len(entries) - len(shown); zeros > 0 {
		fmt.Fprintf(w, "  (%d more at 0)\n", zeros)
	}
}

// rounded writes a number to the digits that the tolerances support.
func rounded(value float64) string {
	if math.IsInf(value, 0) || math.IsNaN(value) {
		return "none"
	}
	if value == math.Trunc(value) {
		return exact(value)
	}
	return fmt.Sprintf("%.9g", value)
}

// printable keeps a name from an input file from steering the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return unicode.ReplacementChar
		}
		return r
	}, text)
}
