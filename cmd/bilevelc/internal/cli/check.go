package cli

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime"
)

// namesShown limits a list of names, and warningsShown the warnings.
const namesShown, warningsShown = 6, 20

func checkCommand() *cobra.Command {
	var flags modelFlags
	command := &cobra.Command{
		Use:   "check MODEL",
		Short: "Show a model's faults and class, which methods apply, and the plan",
		Long: "Show a model's faults and its class, and for each method whether it applies or which\n" +
			"assumption fails where. Then show what presolve does, and which searches --method auto runs and why.\n" +
			"The exit code is 1 if the model is wrong or no method takes it.",
		Example: "  bilevelc check model.bl",
		Args:    arguments("MODEL"),
		RunE: func(command *cobra.Command, args []string) error {
			model, err := flags.load(command.Context(), command, args[0])
			if err != nil {
				return err
			}
			description, err := runtime.Describe(command.Context(), model)
			if err != nil {
				return err
			}
			printWarnings(command.ErrOrStderr(), description.Warnings)
			if err := printDescription(command.OutOrStdout(), model, description); err != nil || description.AutoRefusal == nil {
				return err
			}
			return description.AutoRefusal
		},
	}
	flags.addTo(command)
	return command
}

func printWarnings(w io.Writer, warnings ir.Diagnostics) {
	for i, warning := range warnings {
		if i == warningsShown {
			fmt.Fprintf(w, "(%d more warnings)\n", len(warnings)-i)
			return
		}
		fmt.Fprintln(w, warning)
	}
}

func printDescription(out io.Writer, model *ir.Bilevel, description *runtime.Description) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "class\t%s\n", description.Class)
	fmt.Fprintf(w, "leader\t%s\n", sizeOf(model, model.Leader))
	fmt.Fprintf(w, "follower\t%s\n", sizeOf(model, model.Followers...))
	fmt.Fprintf(w, "linking\t%s\n\n", someNames(description.Linking))
	for _, m := range runtime.Methods() {
		verdict := "applies"
		if refusal := description.Refusals[m.Name]; refusal != nil {
			verdict = "does not apply: " + refusal.Message
			if position := refusal.Span.String(); position != "" {
				verdict += " (" + position + ")"
			}
		} else if m.Name == description.Auto {
			verdict = "applies, and --method auto chooses it"
		}
		fmt.Fprintf(w, "%s\t%s\n", m.Name, printable(verdict))
	}
	fmt.Fprintf(w, "\npresolve\t%s\n", description.Presolve)
	label := "plan"
	for _, step := range description.Plan {
		fmt.Fprintf(w, "%s\t%s: %s\n", label, step.Search, step.Why)
		label = ""
	}
	return w.Flush()
}

func sizeOf(model *ir.Bilevel, levels ...ir.Level) string {
	vars, integers, rows := 0, 0, 0
	for _, level := range levels {
		vars, rows = vars+len(level.Vars), rows+len(level.Rows)
		for _, v := range level.Vars {
			if model.Vars[v].Integer {
				integers++
			}
		}
	}
	return fmt.Sprintf("variables: %d (%d integer), constraints: %d", vars, integers, rows)
}

func someNames(names []string) string {
	switch {
	case len(names) == 0:
		return "none"
	case len(names) > namesShown:
		return fmt.Sprintf("%s and %d more", someNames(names[:namesShown]), len(names)-namesShown)
	}
	return printable(strings.Join(names, ", "))
}
