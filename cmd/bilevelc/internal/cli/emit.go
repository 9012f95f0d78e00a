package cli

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"fmt"
	"io"
	"math"
	"path/filepath"
	goruntime "runtime"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/bilevelc/bilevelc/cmd/bilevelc/internal/safefile"
	"github.com/bilevelc/bilevelc/compiler"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/emit"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/reformulations/lower"
	"github.com/bilevelc/bilevelc/runtime"
)

// droppedCoefficient is the size up to which SCIP and HiGHS read a coefficient as zero. Other solvers do from 1e-12 down.
const droppedCoefficient = 1e-9

type emitFlags struct {
	model                  modelFlags
	wanted                 runtime.Reformulation
	settings, from         []string
	output, format, target string
	compact, verbose       bool
	program                goFlags
}

func emitCommand() *cobra.Command {
	var f emitFlags
	command := &cobra.Command{
		Use:   "emit MODEL -o FILE",
		Short: "Write a reformulation as LP, MPS or Go, or the model as .bl or MPS with AUX",
		Long: `Write a single-level reformulation for another solver, or with --reformulation none the model itself.
A cut loop or a proof of bounds stops after a few seconds of counted work, or at --time-limit.
Short of that time limit, the same command always writes the same bytes. The file's first line says what it is worth:

  exact       its optimal points solve the bilevel problem
  converged   its optimal value is the bilevel optimum, and a point needs verify
  relaxation  its value is a bound
  unproved    it rests on --big-m`,
		Example: `  bilevelc emit model.bl -o kkt.lp
  bilevelc emit model.bl --target highs --reformulation dantzig-wolfe -o master.mps
  bilevelc emit model.bl --cuts initial --from first.sol --from second.sol -o master.lp
  bilevelc emit model.bl --reformulation none -o instance.mps
  bilevelc emit instance.mps.gz -o model.bl`,
		Args: arguments("MODEL"),
		RunE: func(command *cobra.Command, args []string) error { return f.run(command, args[0]) },
	}
	f.model.addTo(command)
	reformulationFlags(command, &f.wanted, &f.settings, "what to write", "auto", "none")
	choiceFlag(command, &f.format, "format", "file format; auto goes by the extension of -o", "auto", "lp", "mps", "go", "bl")
	choiceFlag(command, &f.target, "target", "solver that will read the file", emit.TargetNames()...)
	flags := command.Flags()
	flags.StringVarP(&f.output, "output", "o", "", "`file` to write, compressed if it ends in .gz; for Go, a folder")
	flags.BoolVar(&f.compact, "compact", false, "with --reformulation none, write the compact interdiction form of MibS")
	flags.Var((*duration)(&f.wanted.TimeLimit), "time-limit", "work on the master for up to this time, such as 60s, then write it as a relaxation")
	flags.StringArrayVar(&f.from, "from", nil, "add the cuts that remove the rejected point in this solution `file`; repeat it for each round")
	flags.BoolVarP(&f.verbose, "verbose", "v", false, "log the points and bounds of the cut loop")
	f.program.addTo(command)
	return command
}

func (f *emitFlags) run(command *cobra.Command, path string) error {
	if err := f.complete(command); err != nil {
		return err
	}
	ctx, stderr, began := command.Context(), command.ErrOrStderr(), time.Now()
	if f.format == "go" {
		f.model.options.Inputs = func(inputs []compiler.Input) { f.program.inputs, f.program.hasText = inputs, true }
	}
	model, err := f.model.load(ctx, command, path)
	if err != nil {
		return err
	}
	if f.format == "go" {
		return f.program.write(ctx, stderr, f.output, model, f.model.inputs, f.wanted.Name, f.wanted.Settings)
	}
	if err := safefile.Check(f.output, append(f.model.inputs, f.from...)); err != nil {
		return err
	}
	switch {
	case f.format == "bl":
		return writeOutput(f.output, func(w io.Writer) error { return emit.WriteModel(w, model) })
	case f.wanted.Name == "none":
		return f.writeInstance(stderr, model)
	}
	target, err := emit.LookupTarget(f.target)
	if err != nil {
		return err
	}
	f.wanted.Target = &target.Features
	for _, path := range f.from {
		point, err := readPoint(ctx, path, model)
		if err != nil {
			return err
		}
		f.wanted.From = append(f.wanted.From, point)
	}
	if f.wanted.TimeLimit > 0 {
		f.wanted.TimeLimit = max(f.wanted.TimeLimit-time.Since(began), 1)
	}
	progress := newProgressLog(stderr, f.verbose)
	f.wanted.Progress = progress.show
	master, err := runtime.Reformulate(ctx, model, f.wanted)
	progress.clear()
	if err != nil {
		return err
	}
	// What built the master is garbage now, and the writer can have its memory.
	goruntime.GC()
	write := emit.WriteLP
	if f.format == "mps" {
		write = emit.WriteMPS
	}
	if err := writeOutput(f.output, func(w io.Writer) error { return write(w, master, target) }); err != nil {
		return err
	}
	f.summarize(stderr, master, target)
	return nil
}

// complete checks the flags against each other, and fills in the format.
func (f *emitFlags) complete(command *cobra.Command) (err error) {
	if f.format == "auto" {
		f.format = strings.ToLower(strings.TrimPrefix(filepath.Ext(withoutGzip(f.output)), "."))
	}
	if f.format == "bl" && f.wanted.Name == "auto" {
		f.wanted.Name = "none"
	}
	isModel := f.wanted.Name == "none"
	switch {
	case f.output == "":
		return usagef("emit needs -o FILE")
	case !slices.Contains([]string{"lp", "mps", "go", "bl"}, f.format):
		return usagef("%q does not end in .lp, .mps, .go or .bl, so name the format with --format", f.output)
	case f.format == "bl" && !isModel:
		return usagef("a .bl file holds the bilevel model itself; write %s as lp or mps", f.wanted.Name)
	case isModel && f.format == "lp":
		return usagef("--reformulation none writes mps with an AUX file, or bl, and not lp")
	case f.compact && (!isModel || f.format != "mps"):
		return usagef("--compact needs --reformulation none and the format mps")
	case (f.program.method == "disjunctive" || f.program.method == "no-good") && f.format != "go":
		return ir.Errorf(ir.Span{}, "the cuts of the method %s hold only in parts of its tree, so they cannot be exported", f.program.method).
			Mendf("use --reformulation projection or high-point, or --format go")
	case len(f.from) > 0 && (isModel || f.format == "go"):
		return usagef("--from adds cuts to a reformulation that is written as lp or mps")
	case f.program.used() && f.format != "go":
		return usagef("--package, --replace and --method need --format go")
	case command.Flags().Changed("big-m") && !(0 < f.wanted.BigM && f.wanted.BigM <= 1e15):
		return usagef("--big-m takes a positive number up to 1e15")
	}
	for _, name := range []string{"target", "cuts", "big-m", "time-limit"} {
		if command.Flags().Changed(name) && (isModel || f.format == "go") {
			fmt.Fprintf(command.ErrOrStderr(), "warning: --%s has no effect here: it is for reformulations written as lp or mps\n", name)
		}
	}
	f.wanted.Settings, err = parseSettings(f.settings)
	return err
}

// writeInstance writes the MPS file, and the AUX file beside it.
func (f *emitFlags) writeInstance(stderr io.Writer, model *ir.Bilevel) error {
	mpsPath := withoutGzip(f.output)
	auxPath := strings.TrimSuffix(mpsPath, filepath.Ext(mpsPath)) + ".aux"
	if strings.EqualFold(auxPath, f.output) || safefile.IsStream(f.output) {
		return usagef("-o names the MPS file, and the AUX file is written beside it")
	}
	if err := cmp.Or(safefile.Check(auxPath, f.model.inputs), safefile.CheckApart(f.output, auxPath)); err != nil {
		return err
	}
	var aux bytes.Buffer
	err := writeOutput(f.output, func(w io.Writer) error {
		if f.compact {
			return emit.WriteCompactInstance(w, &aux, model)
		}
		return emit.WriteInstance(w, &aux, model, filepath.Base(f.output))
	})
	if err == nil {
		err = safefile.WriteBytes(auxPath, aux.Bytes())
	}
	if err == nil {
		fmt.Fprintf(stderr, "wrote %s and %s\n", f.output, auxPath)
	}
	return err
}

func withoutGzip(path string) string { return strings.TrimSuffix(path, ".gz") }

// writeOutput compresses a file whose name ends in .gz.
func writeOutput(path string, write func(io.Writer) error) error {
	if path == withoutGzip(path) {
		return safefile.Write(path, write)
	}
	return safefile.Write(path, func(w io.Writer) error {
		packer := gzip.NewWriter(w)
		return cmp.Or(write(packer), packer.Close())
	})
}

func (f *emitFlags) summarize(stderr io.Writer, master *reformulations.Master, target emit.Target) {
	p := master.Problem
	fmt.Fprintf(stderr, "wrote %s (%s): %s for %s, %d columns, %d rows\n",
		f.output, master.Worth, master.Reformulation, f.target, len(p.Vars), len(p.Rows)+len(p.Indicators))
	if master.Unfinished {
		fmt.Fprintln(stderr, "warning: the master was not finished within the limit, so its optimum is only a bound; give a longer --time-limit, or go on with verify and --from")
		if !target.Features.SOS1 && master.Reformulation != "projection" && !strings.HasPrefix(master.Reformulation, "dantzig-wolfe") {
			fmt.Fprintln(stderr, "note: a target with SOS1 sets, or --big-m, needs no proof of bounds")
		}
	}
	if advice := target.Advice(p); advice != "" {
		fmt.Fprintln(stderr, "note:", advice)
	}
	largest, smallest := lower.LargestBigM(p), math.Inf(1)
	for _, row := range p.Rows {
		for _, t := range row.Expr.Linear {
			smallest = min(smallest, math.Abs(t.Coef))
		}
	}
	if smallest <= droppedCoefficient {
		fmt.Fprintf(stderr, "warning: the file has a coefficient of %g, which the solver may read as zero; bilevelc inspect --summary shows where\n", smallest)
	}
	if largest >= lower.RiskyBigM {
		fmt.Fprintf(stderr, "warning: the file has a big-M of %g, so the solver's tolerances may spoil its answer; check the point with bilevelc verify\n", largest)
	}
}
