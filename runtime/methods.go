package runtime

import (
	"slices"

	"github.com/bilevelc/bilevelc/runtime/internal/drive"
)

// MethodInfo describes a solution method.
type MethodInfo struct {
	Name     string
	Settings []Setting
	// Reformulations names the method's masters that Reformulate can build.
	Reformulations []string
}

// Setting is a choice within a method.
type Setting struct {
	Name, Help string
	// Values lists what it may be; the first is the default.
	Values []string
}

// Methods lists the solution methods.
func Methods() []MethodInfo {
	var infos []MethodInfo
	for _, m := range drive.Methods() {
		info := MethodInfo{Name: m.Name}
		for _, s := range m.Settings {
			info.Settings = append(info.Settings, Setting{s.Name, s.Help, slices.Clone(s.Values)})
		}
		for _, export := range drive.ExportsOf(m) {
			info.Reformulations = append(info.Reformulations, export.Name)
		}
		infos = append(infos, info)
	}
	return infos
}
