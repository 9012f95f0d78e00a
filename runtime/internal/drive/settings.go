package drive

import (
	"maps"
	"slices"
	"strings"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
)

// checkSettings refuses a setting that none of the methods has, or a value that it cannot take.
func checkSettings(chosen map[string]string, methods []method.Method) error {
	var known []method.Setting
	var names []string
	for _, m := range methods {
		for _, s := range m.Settings {
			if !slices.Contains(names, s.Name) {
				known, names = append(known, s), append(names, s.Name)
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(chosen)) {
		switch at := slices.Index(names, name); {
		case len(names) == 0:
			return ir.Errorf(ir.Span{}, "the method %s has no options, and so no %q", methods[0].Name, name)
		case at < 0:
			return ir.Errorf(ir.Span{}, "the method %s has no option %q", methods[0].Name, name).Mendf("choose among %s", strings.Join(names, ", "))
		case !slices.Contains(known[at].Values, chosen[name]):
			return ir.Errorf(ir.Span{}, "the option %s cannot be %q", name, chosen[name]).Mendf("choose among %s", strings.Join(known[at].Values, ", "))
		}
	}
	return nil
}
