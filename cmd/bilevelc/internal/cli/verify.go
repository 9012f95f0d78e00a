package cli

import (
	"fmt"
	"io"
	"math"
	"slices"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime"
)

type verifyFlags struct {
	model     modelFlags
	options   runtime.Options
	json, all bool
}

func verifyCommand() *cobra.Command {
	var f verifyFlags
	command := &cobra.Command{
		Use:   "verify MODEL SOLUTION",
		Short: "Decide whether a point, from any solver, is bilevel feasible",
		Long: `Check a point against all constraints, and solve each follower afresh at the leader's values.
This says nothing of whether the point is best for the leader. A rejected point gives exit code 5.

A file with values of the leader alone is a decision. The followers then reply to it, in the way
that suits the leader best, and the verdict is on that point.

SOLUTION is a .json, .csv or .sol result of bilevelc, or the solution file that SCIP, Gurobi,
CPLEX, Xpress, HiGHS, Cbc or GLPK wrote for a file from bilevelc emit.`,
		Example: `  bilevelc emit model.bl --target cbc -o model.lp
  cbc model.lp preprocess off probing off solve solution point.sol
  bilevelc verify model.bl point.sol
  bilevelc verify model.bl decision.json`,
		Args: arguments("MODEL", "SOLUTION"),
		RunE: func(command *cobra.Command, args []string) error { return f.run(command, args[0], args[1]) },
	}
	f.model.addTo(command)
	solverFlag(command, &f.options.Solver)
	command.Flags().BoolVar(&f.json, "json", false, "print the verdict as JSON")
	command.Flags().BoolVar(&f.all, "all", false, "print every violation and every value of a better reply")
	return command
}

func (f *verifyFlags) run(command *cobra.Command, modelPath, solutionPath string) error {
	ctx := command.Context()
	model, err := f.model.load(ctx, command, modelPath)
	if err != nil {
		return err
	}
	file, err := readSolution(ctx, solutionPath, model)
	if err != nil {
		return err
	}
	if file.Omitted > 0 && !file.IsDecision && file.Omitted == len(model.Vars) {
		fmt.Fprintf(command.ErrOrStderr(), "%s: warning: the file names none of the model's variables, so all count as 0\n", solutionPath)
	}
	verdict, err := runtime.Verify(ctx, model, valuesOf(model, file), f.options)
	if err != nil {
		return err
	}
	if f.json {
		err = printJSON(command.OutOrStdout(), verdictAsJSON(verdict))
	} else {
		err = f.print(command.OutOrStdout(), model, verdict, solutionPath)
	}
	if err == nil && !verdict.Feasible {
		return exitRejected
	}
	return err
}

func (f *verifyFlags) print(out io.Writer, model *ir.Bilevel, verdict *runtime.Verdict, solutionPath string) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	if verdict.Feasible {
		fmt.Fprintln(w, "verdict\tbilevel feasible")
	} else {
		fmt.Fprintln(w, "verdict\trejected: not bilevel feasible")
	}
	hasReplies := !verdict.Completed || !math.IsNaN(verdict.Objective)
	if hasReplies {
		fmt.Fprintf(w, "objective\t%s\n", rounded(verdict.Objective))
	}
	switch {
	case !hasReplies:
		fmt.Fprintln(w, "decision\tthe followers have no best replies to it")
	case verdict.Completed && verdict.Feasible:
		fmt.Fprintln(w, "decision\tcompleted with the best replies that suit the leader most; --json gives all values")
	case verdict.Completed:
		fmt.Fprintln(w, "decision\tno best replies make it feasible; what follows is on one of them")
	}
	if verdict.Moved > ir.ZeroTol {
		fmt.Fprintf(w, "rounding\tvalues were moved by up to %.2g before the check\n", verdict.Moved)
	}
	if len(verdict.Violations) == 0 && hasReplies {
		fmt.Fprintln(w, "constraints\tall hold")
	} else if len(verdict.Violations) > 0 {
		fmt.Fprintf(w, "constraints\t%d broken\n\n", len(verdict.Violations))
	}
	for i, violation := range verdict.Violations {
		if i == longSection && !f.all {
			fmt.Fprintf(w, "  (%d more: --all gives them)\n", len(verdict.Violations)-i)
			break
		}
		fmt.Fprintf(w, "  %s\n", printable(positioned(violation)))
	}
	for k, follower := range verdict.Followers {
		fault := followerFault(follower)
		if fault == "" && (!hasReplies || len(verdict.Followers) > manyFollowers && !f.all) {
			continue
		}
		if fault == "" {
			fault = "it has no better reply"
		}
		name := printable(follower.Name)
		if hasReplies {
			name += " (objective " + rounded(follower.Objective) + ")"
		}
		fmt.Fprintf(w, "\n%s: %s\n", name, fault)
		if follower.BetterReply != nil {
			f.printReply(w, model, &model.Followers[k], verdict.Values, follower.BetterReply)
		}
	}
	if verdict.Feasible {
		fmt.Fprintln(w, "\nThis checks feasibility, not optimality: the leader may have a better point.")
	} else if !verdict.Completed && slices.ContainsFunc(verdict.Followers, func(f runtime.FollowerVerdict) bool { return f.BetterReply != nil }) {
		fmt.Fprintf(w, "\nTo cut this point off, add --from %s to your emit command, keep any earlier --from, and solve the new file.\n", printable(solutionPath))
	}
	return w.Flush()
}

func positioned(violation runtime.Violation) string {
	if position := violation.Span.String(); position != "" {
		return position + ": " + violation.Message
	}
	return violation.Message
}

// followerFault says why a follower would not play its part of the point, if there is a reason.
func followerFault(follower runtime.FollowerVerdict) string {
	switch {
	case follower.Status == runtime.Infeasible:
		return "it has no feasible reply to the leader's values"
	case follower.Status == runtime.Unbounded:
		return "its problem is unbounded at the leader's values"
	case follower.BetterReply != nil:
		return "it has a better reply, with a regret of " + rounded(follower.Regret)
	case follower.WrongPrices:
		return "the values of dual(...) are not its shadow prices"
	}
	return ""
}

// printReply lists the variables in which the better reply differs from the point.
func (f *verifyFlags) printReply(w io.Writer, model *ir.Bilevel, follower *ir.Level, values, reply map[string]float64) {
	fmt.Fprintln(w, "  variable\tgiven\tbetter reply")
	shown := 0
	for _, v := range follower.Vars {
		name := model.Vars[v].Name
		if given, better := rounded(values[name]), rounded(reply[name]); f.all || given != better && shown < longSection {
			fmt.Fprintf(w, "  %s\t%s\t%s\n", printable(name), given, better)
			shown++
		}
	}
	if rest := len(follower.Vars) - shown; rest > 0 {
		fmt.Fprintf(w, "  (%d more: --all gives them)\n", rest)
	}
}

type verdictJSON struct {
	Format     int                `json:"format"`
	Feasible   bool               `json:"feasible"`
	Objective  *float64           `json:"objective"`
	Values     map[string]float64 `json:"values"`
	Moved      float64            `json:"moved"`
	Completed  bool               `json:"completed,omitempty"`
	Violations []string           `json:"violations"`
	Followers  []followerJSON     `json:"followers"`
}

type followerJSON struct {
	Name        string             `json:"name"`
	Status      runtime.Status     `json:"status"`
	Objective   *float64           `json:"objective"`
	Regret      *float64           `json:"regret"`
	BetterReply map[string]float64 `json:"better_reply"`
	WrongPrices bool               `json:"wrong_prices"`
}

func verdictAsJSON(verdict *runtime.Verdict) verdictJSON {
	finite := func(value float64) *float64 {
		if math.IsNaN(value) || math.IsInf(value, 0) {
			return nil
		}
		return &value
	}
	out := verdictJSON{Format: 1, Feasible: verdict.Feasible, Objective: finite(verdict.Objective), Values: verdict.Values, Moved: verdict.Moved, Completed: verdict.Completed}
	out.Violations = []string{}
	for _, violation := range verdict.Violations {
		out.Violations = append(out.Violations, positioned(violation))
	}
	for _, f := range verdict.Followers {
		out.Followers = append(out.Followers, followerJSON{f.Name, f.Status, finite(f.Objective), finite(f.Regret), f.BetterReply, f.WrongPrices})
	}
	return out
}
