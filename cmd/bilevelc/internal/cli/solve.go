package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/bilevelc/bilevelc/cmd/bilevelc/internal/safefile"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime"
)

type solveFlags struct {
	model                 modelFlags
	options               runtime.Options
	settings              []string
	json, verbose, all    bool
	output, report, start string
}

func solveCommand() *cobra.Command { return new(solveFlags).command() }

func (f *solveFlags) command() *cobra.Command {
	command := &cobra.Command{
		Use:   "solve MODEL",
		Short: "Solve a model, check the answer and print it",
		Long: "Solve a model, check the answer and print it. A time limit or Ctrl-C gives the best point so far.\n\n" +
			"Options of the methods, for --option (the first value is the default):\n" + settingsHelp(),
		Example: `  bilevelc solve model.bl --set budget=6
  bilevelc solve instance.mps.gz --time-limit 5m -o best.json
  bilevelc solve instance.mps.gz --start best.json --json`,
		Args: arguments("MODEL"),
		RunE: func(command *cobra.Command, args []string) error { return f.run(command, args[0]) },
	}
	f.model.addTo(command)
	methodFlag(command, &f.options.Method, "solution method")
	solverFlag(command, &f.options.Solver)
	flags := command.Flags()
	flags.StringArrayVar(&f.settings, "option", nil, "choice within the method: `name=value`")
	flags.Var((*duration)(&f.options.TimeLimit), "time-limit", "stop after this wall-clock time, such as 60, 60s or 5m")
	flags.Var((*byteSize)(&f.options.MemoryLimit), "memory-limit", "stop before the search takes this much memory, such as 2GB")
	flags.Float64Var(&f.options.Gap, "gap", ir.DefaultGap, "relative distance of point and bound that counts as optimal")
	flags.IntVar(&f.options.Threads, "threads", 0, "threads of the search; with 1, runs repeat exactly (default all cores)")
	flags.BoolVar(&f.options.First, "first", false, "stop at the first bilevel-feasible point")
	flags.StringVar(&f.start, "start", "", "start from the point, or the leader's decision, in this `file`, after checking it")
	flags.BoolVar(&f.json, "json", false, "print the result as JSON")
	flags.BoolVar(&f.all, "all", false, "print every value, also zeros and those of a long table")
	flags.BoolVarP(&f.verbose, "verbose", "v", false, "log each better point and each iteration's bounds")
	flags.StringVarP(&f.output, "output", "o", "", "write the result to a .json, .csv or .sol `file`, and each better point of a long solve")
	flags.StringVar(&f.report, "report", "", "write a self-contained HTML report to this `file`")
	return command
}

func settingsHelp() string {
	var help strings.Builder
	for _, m := range runtime.Methods() {
		for _, s := range m.Settings {
			fmt.Fprintf(&help, "  %s: %s=%s\n      %s\n", m.Name, s.Name, strings.Join(s.Values, "|"), s.Help)
		}
	}
	return strings.TrimRight(help.String(), "\n")
}

func (f *solveFlags) run(command *cobra.Command, path string) error {
	if err := f.complete(); err != nil {
		return err
	}
	ctx := command.Context()
	if f.options.TimeLimit > 0 {
		// The limit is on the whole command, so reading the model counts.
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, f.options.TimeLimit)
		defer cancel()
	}
	if f.options.MemoryLimit > 0 {
		defer debug.SetMemoryLimit(debug.SetMemoryLimit(f.options.MemoryLimit * 9 / 10))
	}
	began := time.Now()
	model, err := f.load(ctx, command, path)
	if err != nil && errors.Is(err, ctx.Err()) {
		return f.printStopped(command, err, time.Since(began))
	}
	if err != nil {
		return err
	}
	progress := newProgressLog(command.ErrOrStderr(), f.verbose)
	f.options.Progress = progress.show
	if f.output != "" {
		// A failure to write comes up again with the final result.
		f.options.Improved = func(result *runtime.Result) { _ = writeResult(f.output, model, result) }
	}
	result, err := runtime.Solve(ctx, model, f.options)
	progress.clear()
	if err != nil {
		return err
	}
	for _, warning := range result.Warnings {
		fmt.Fprintln(command.ErrOrStderr(), "bilevelc: warning:", warning)
	}
	return f.deliver(ctx, command, model, result)
}

// complete checks the flags and fills in the options that follow from them.
func (f *solveFlags) complete() (err error) {
	switch {
	case !(f.options.Gap >= 0) || math.IsInf(f.options.Gap, 1):
		return usagef("--gap takes a number of at least 0, such as 1e-4")
	case f.options.Threads < 0:
		return usagef("--threads takes a number of at least 1")
	case f.output != "" && resultWriter(f.output) == nil:
		return usagef("-o takes a .json, .csv or .sol file, not %q", f.output)
	case f.report != "" && !slices.Contains([]string{".html", ".htm"}, strings.ToLower(filepath.Ext(f.report))):
		return usagef("--report takes an .html file, not %q", f.report)
	}
	f.options.Gap = max(f.options.Gap, ir.ZeroTol)
	f.options.Settings, err = parseSettings(f.settings)
	return err
}

// load reads the model and the start point, and checks where the outputs would go.
func (f *solveFlags) load(ctx context.Context, command *cobra.Command, path string) (*ir.Bilevel, error) {
	model, err := f.model.load(ctx, command, path)
	if err != nil {
		return nil, err
	}
	for _, output := range []string{f.output, f.report} {
		if output != "" {
			if err := safefile.Check(output, append(f.model.inputs, f.start)); err != nil {
				return nil, err
			}
		}
	}
	if f.output != "" && f.report != "" {
		if err := safefile.CheckApart(f.output, f.report); err != nil {
			return nil, err
		}
	}
	if f.start != "" {
		f.options.Start, err = readPoint(ctx, f.start, model)
	}
	return model, err
}

// printStopped prints the result of a solve that was stopped while it read its inputs.
// It writes no file, since an output could be one of the inputs that are not yet known.
func (f *solveFlags) printStopped(command *cobra.Command, cause error, elapsed time.Duration) error {
	result := &runtime.Result{
		Status: runtime.Unknown, Stopped: runtime.StopInterrupt, Objective: math.NaN(), Bound: math.NaN(), Gap: math.NaN(),
		Method: f.options.Method, Solver: f.options.Solver, Seconds: elapsed.Round(time.Microsecond).Seconds(),
	}
	if errors.Is(cause, context.DeadlineExceeded) {
		result.Stopped = runtime.StopTimeLimit
	}
	fmt.Fprintln(command.ErrOrStderr(), "bilevelc: stopped while reading the model or the start point, so no file is written")
	return cmp.Or(f.print(command.OutOrStdout(), &ir.Bilevel{}, result), error(exitUnproved))
}

func (f *solveFlags) print(out io.Writer, model *ir.Bilevel, result *runtime.Result) error {
	if f.json {
		return printJSON(out, result)
	}
	return printResult(out, model, result, f.all)
}

// deliver tries every output, so that one that cannot be written does not lose the result.
func (f *solveFlags) deliver(ctx context.Context, command *cobra.Command, model *ir.Bilevel, result *runtime.Result) error {
	err := f.print(command.OutOrStdout(), model, result)
	if f.output != "" {
		err = cmp.Or(writeResult(f.output, model, result), err)
	}
	if f.report != "" {
		err = cmp.Or(err, writeReport(ctx, f.report, model, result, f.options))
	}
	if err == nil && !result.Answered() {
		return exitUnproved
	}
	return err
}
