package cli

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/bilevelc/bilevelc/runtime"
)

// arguments checks that a command has just these arguments, and names the one that is missing.
func arguments(names ...string) cobra.PositionalArgs {
	return func(command *cobra.Command, args []string) error {
		if len(args) < len(names) {
			return fmt.Errorf("%s needs a %s", command.Name(), names[len(args)])
		}
		if len(args) > len(names) {
			return fmt.Errorf("%s takes only %s, so %q is too much", command.Name(), strings.Join(names, " and "), args[len(names)])
		}
		return nil
	}
}

// explainNumber rewords the error of a flag that takes a number, which would name a function of Go.
func explainNumber(_ *cobra.Command, err error) error {
	if failed, ok := errors.AsType[*strconv.NumError](err); ok {
		wanted := "give a whole number"
		if failed.Func == "ParseFloat" {
			wanted = "give a number such as 0.01 or 1e4"
		}
		return errors.New(strings.TrimSuffix(err.Error(), failed.Error()) + wanted)
	}
	return err
}

// methodFlag adds --method.
func methodFlag(command *cobra.Command, into *string, help string) {
	names := []string{"auto"}
	for _, m := range runtime.Methods() {
		names = append(names, m.Name)
	}
	choiceFlag(command, into, "method", help, names...)
}

func solverFlag(command *cobra.Command, into *string) {
	choiceFlag(command, into, "solver", "solver of the single-level problems", "auto", "builtin", "highs", "scip", "cbc", "glpk", "gurobi", "cplex", "xpress")
}

// reformulationFlags adds the flags that emit and inspect share. The first of the names is the default.
func reformulationFlags(command *cobra.Command, wanted *runtime.Reformulation, settings *[]string, help string, names ...string) {
	for _, m := range runtime.Methods() {
		names = append(names, m.Reformulations...)
	}
	choiceFlag(command, &wanted.Name, "reformulation", help, names...)
	choiceFlag(command, &wanted.Cuts, "cuts", "generated rows to include", "converged", "initial", "all")
	command.Flags().Float64Var(&wanted.BigM, "big-m", 0, "your own bound, for where the target needs one and none can be proved")
	command.Flags().StringArrayVar(settings, "option", nil, "choice within the method that generates the rows: `name=value`")
}

// choiceFlag adds a flag that takes one of some words, the first by default.
func choiceFlag(command *cobra.Command, into *string, name, help string, words ...string) {
	*into = words[0]
	flag := &choice{value: into, words: words}
	command.Flags().Var(flag, name, help+": "+strings.Join(words, ", "))
	// This fails only for a flag that does not exist.
	_ = command.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp))
}

type choice struct {
	value *string
	words []string
}

func (c choice) String() string { return *c.value }
func (c choice) Type() string   { return "name" }

func (c choice) Set(word string) error {
	if !slices.Contains(c.words, word) {
		return fmt.Errorf("choose among %s", strings.Join(c.words, ", "))
	}
	*c.value = word
	return nil
}

// duration is a flag that takes seconds, or a time with its unit.
type duration time.Duration

func (d *duration) Type() string { return "time" }

func (d *duration) String() string {
	if *d == 0 {
		return ""
	}
	return time.Duration(*d).String()
}

func (d *duration) Set(text string) error {
	value, err := time.ParseDuration(text)
	if seconds, notNumber := strconv.ParseFloat(text, 64); notNumber == nil && seconds > 0 {
		value, err = time.Duration(math.Ceil(min(seconds, 1e9)*1e9)), nil
	}
	if err != nil || value <= 0 {
		return errors.New("give a positive time such as 60, 60s or 5m")
	}
	*d = duration(value)
	return nil
}

// byteSize is a flag that takes a size with its unit.
type byteSize int64

func (b *byteSize) Type() string { return "size" }

func (b *byteSize) String() string {
	if *b == 0 {
		return ""
	}
	return fmt.Sprintf("%dMB", *b>>20)
}

func (b *byteSize) Set(text string) error {
	text = strings.ToUpper(text)
	digits := strings.TrimRight(text, "KMGTIB ")
	unit := strings.TrimSuffix(strings.TrimSuffix(strings.TrimSpace(text[len(digits):]), "B"), "I")
	value, err := strconv.ParseFloat(digits, 64)
	power := slices.Index([]string{"K", "M", "G", "T"}, unit) + 1
	if size := math.Ldexp(value, 10*power); err == nil && power > 0 && size >= 1 && size < 1<<62 {
		*b = byteSize(size)
		return nil
	}
	return errors.New("give a size with its unit, such as 500MB or 2GB")
}

// parseSettings reads the values of --option.
func parseSettings(options []string) (map[string]string, error) {
	settings := map[string]string{}
	for _, option := range options {
		name, value, ok := strings.Cut(option, "=")
		if !ok {
			return nil, usagef("--option takes name=value, not %q", option)
		}
		settings[name] = value
	}
	return settings, nil
}

func matchPattern(text string) (*regexp.Regexp, error) {
	pattern, err := regexp.Compile(text)
	if err != nil {
		return nil, usagef("--match takes a regular expression: %v", err)
	}
	return pattern, nil
}
