package cli

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	goruntime "runtime"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/bilevelc/bilevelc/cmd/bilevelc/internal/safefile"
	"github.com/bilevelc/bilevelc/compiler"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/emit/gocode"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/runtime"
)

// goFlags is the part of emit for --format go.
type goFlags struct {
	packageName, replace, method string
	// inputs are the sets and parameters of a model that has a text.
	inputs  []compiler.Input
	hasText bool
}

func (g *goFlags) addTo(command *cobra.Command) {
	methodFlag(command, &g.method, "for Go, the method that the code runs")
	command.Flags().StringVar(&g.packageName, "package", "", "for Go, write a package of this `name` with typed results, and no program")
	command.Flags().StringVar(&g.replace, "replace", "", "for Go, build against the checkout of bilevelc in this `folder`")
}

func (g *goFlags) used() bool { return g.packageName != "" || g.replace != "" || g.method != "auto" }

// write takes a folder or a .go file as its output.
func (g *goFlags) write(ctx context.Context, stderr io.Writer, output string, model *ir.Bilevel, inputs []string, reformulation string, settings map[string]string) error {
	options := gocode.Options{Package: g.packageName, Settings: settings}
	if err := g.choose(ctx, model, reformulation, &options); err != nil {
		return err
	}
	path, toFile := output, strings.HasSuffix(output, ".go")
	if !toFile {
		path = filepath.Join(output, "model.go")
	}
	folder, dataFile := filepath.Dir(path), dataFileOf(path)
	code, err := g.generate(ctx, model, dataFile, options)
	if err != nil {
		return err
	}
	modPath := filepath.Join(folder, "go.mod")
	keepsModule := writtenByOthers(modPath, gocode.ModuleHeader) || g.replace == "" && (exists(modPath) || toFile && withinModule(folder))
	module := gocode.Module{Name: model.Name, Version: version(), Replace: g.replace}
	if module.Replace == "" {
		module.Replace = findCheckout()
	}
	mod, sum, err := module.Files()
	if err != nil {
		return err
	}
	if err := writeCode(path, filepath.Join(folder, dataFile), code, inputs); err != nil {
		return err
	}
	if code.Obstacle != "" {
		fmt.Fprintf(stderr, "warning: the code holds the model as tables and takes no new data, since %s\n", code.Obstacle)
	}
	if code.Data != nil {
		path += ", its data in " + dataFile
	}
	switch {
	case keepsModule:
		fmt.Fprintf(stderr, "wrote %s; the go.mod of its module is unchanged\n", path)
		return nil
	case sum == nil:
		fmt.Fprintf(stderr, "wrote %s and go.mod; run go mod tidy there before you build, or if no proxy has bilevelc, give --replace with a clone of it\n", path)
		return safefile.WriteBytes(modPath, mod)
	}
	fmt.Fprintf(stderr, "wrote %s, go.mod and go.sum; they build against %s, with or without go mod tidy\n", path, module.Replace)
	return errors.Join(safefile.WriteBytes(modPath, mod), safefile.WriteBytes(filepath.Join(folder, "go.sum"), sum))
}

func (g *goFlags) generate(ctx context.Context, model *ir.Bilevel, dataFile string, options gocode.Options) (*gocode.Code, error) {
	if g.hasText {
		return gocode.Loops(ctx, model, g.inputs, dataFile, options)
	}
	source, err := gocode.Source(model, options)
	return &gocode.Code{Source: source}, err
}

// dataFileOf names the file beside some code that holds its data, in the letters that Go can embed.
func dataFileOf(path string) string {
	return regexp.MustCompile(`[^\w.-]`).ReplaceAllString(strings.TrimSuffix(filepath.Base(path), ".go"), "_") + ".data.json"
}

func writeCode(path, dataPath string, code *gocode.Code, inputs []string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return ir.Errorf(ir.Span{}, "cannot write %s: %v", path, err)
	}
	if err := safefile.Check(path, inputs); err != nil {
		return err
	}
	refuse := func(path string) error {
		return ir.Errorf(ir.Span{}, "%s exists, and bilevelc did not generate it", path).Mendf("move it away, or choose another name")
	}
	if writtenByOthers(path, gocode.Header) {
		return refuse(path)
	}
	if code.Data != nil {
		if exists(dataPath) && !exists(path) {
			return refuse(dataPath)
		}
		if err := safefile.Check(dataPath, inputs); err != nil {
			return err
		}
		if err := safefile.WriteBytes(dataPath, code.Data); err != nil {
			return err
		}
	}
	return safefile.WriteBytes(path, code.Source)
}

// findCheckout returns the clone that this program was built from, or else the one that it runs in, or "".
// No proxy need have the module then. A copy in the module cache came from one, and does not count.
func findCheckout() string {
	_, source, _, _ := goruntime.Caller(0)
	working, _ := os.Getwd()
	for _, folder := range []string{filepath.Dir(source), working} {
		for ; filepath.IsAbs(folder) && folder != filepath.Dir(folder); folder = filepath.Dir(folder) {
			if !strings.Contains(filepath.Base(folder), "@v") && gocode.IsCheckout(folder) {
				return folder
			}
		}
	}
	return ""
}

// choose sets the method and the master, so that what a solve would refuse is refused now.
func (g *goFlags) choose(ctx context.Context, model *ir.Bilevel, reformulation string, options *gocode.Options) error {
	methods := runtime.Methods()
	options.Method = g.method
	if at := slices.IndexFunc(methods, func(m runtime.MethodInfo) bool { return slices.Contains(m.Reformulations, reformulation) }); at >= 0 && g.method == "auto" {
		options.Method = methods[at].Name
	}
	description, err := runtime.Describe(ctx, model)
	if err != nil {
		return err
	}
	running, refusal := options.Method, description.Refusals[options.Method]
	if running == "auto" {
		running, refusal = description.Auto, description.AutoRefusal
	}
	if refusal != nil {
		return refusal
	}
	method := methods[slices.IndexFunc(methods, func(m runtime.MethodInfo) bool { return m.Name == running })]
	for name, value := range options.Settings {
		if !slices.ContainsFunc(method.Settings, func(s runtime.Setting) bool { return s.Name == name && slices.Contains(s.Values, value) }) {
			return ir.Errorf(ir.Span{}, "the method %s has no option %s=%s", running, name, value).Mendf("bilevelc solve --help lists the options")
		}
	}
	wanted := runtime.Reformulation{Name: reformulation, Cuts: "initial", Settings: options.Settings}
	switch {
	case reformulation == "none":
		return nil
	case reformulation != "auto":
		options.Master, err = runtime.Reformulate(ctx, model, wanted)
		return err
	}
	// A method may have no master of its own, or take the model only after presolve.
	for _, wanted.Name = range append(method.Reformulations[:min(len(method.Reformulations), 1)], "auto") {
		if options.Master, err = runtime.Reformulate(ctx, model, wanted); !errors.As(err, new(*ir.Diagnostic)) {
			return err
		}
	}
	options.Master = &reformulations.Master{Reformulation: "high-point", Problem: reformulations.HighPoint(model), Worth: reformulations.Relaxation}
	return nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func writtenByOthers(path, header string) bool {
	content, err := os.ReadFile(path)
	return err == nil && len(content) > 0 && !bytes.HasPrefix(content, []byte(header))
}

func withinModule(folder string) bool {
	folder, err := filepath.Abs(folder)
	if err != nil {
		return false
	}
	parent := filepath.Dir(folder)
	return exists(filepath.Join(folder, "go.mod")) || parent != folder && withinModule(parent)
}
