package gocode

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

const runtimeModule = "github.com/bilevelc/bilevelc"

// ModuleHeader is the first line of a generated go.mod.
const ModuleHeader = "// Written by bilevelc."

// Module describes the module around generated source.
type Module struct {
	// Name ends the module's path.
	Name string
	// Version is that of bilevelc to require. If it is no release, `go mod tidy` takes the latest.
	Version string
	// Replace is a checkout of bilevelc to build against. It may be empty.
	Replace string
}

// IsCheckout reports whether a folder holds the source of bilevelc.
func IsCheckout(folder string) bool {
	_, _, err := Module{Replace: folder}.withCheckout(nil)
	return err == nil
}

// Files returns go.mod and, with Replace, a go.sum, so that the module builds as it stands.
// Without Replace the sum is nil, and `go mod tidy` completes both.
func (m Module) Files() (mod, sum []byte, err error) {
	// The prefix keeps a model called math or log from colliding with the standard library.
	path := "bilevel.local/" + strings.Map(func(r rune) rune {
		if r > 'z' {
			return 'x'
		}
		return r
	}, unexported(m.Name))
	mod = fmt.Appendf(nil, "%s\n\nmodule %s\n", ModuleHeader, path)
	if m.Replace != "" {
		return m.withCheckout(mod)
	}
	mod = append(mod, "\ngo 1.26\n"...)
	if strings.HasPrefix(m.Version, "v") && !strings.ContainsAny(m.Version, "-+ \n") {
		mod = fmt.Appendf(mod, "\nrequire %s %s\n", runtimeModule, m.Version)
	}
	return mod, nil, nil
}

// withCheckout takes over the Go version, the requirements and the sums of the checkout.
func (m Module) withCheckout(mod []byte) (_, sum []byte, err error) {
	checkout, err := filepath.Abs(m.Replace)
	if err != nil {
		return nil, nil, err
	}
	theirs, _ := os.ReadFile(filepath.Join(checkout, "go.mod"))
	var name, version, required string
	for line := range strings.Lines(string(theirs)) {
		switch words := strings.Fields(strings.TrimPrefix(line, "require ")); {
		case len(words) < 2:
		case words[0] == "module":
			name = words[1]
		case words[0] == "go":
			version = words[1]
		case strings.Contains(words[0], ".") && strings.HasPrefix(words[1], "v"):
			required += fmt.Sprintf("\t%s %s // indirect\n", words[0], words[1])
		}
	}
	if sum, err = os.ReadFile(filepath.Join(checkout, "go.sum")); err != nil || name != runtimeModule {
		return nil, nil, ir.Errorf(ir.Span{}, "%s is no checkout of bilevelc", m.Replace).Mendf("name the folder that holds the go.mod and go.sum of %s", runtimeModule)
	}
	return fmt.Appendf(mod, "\ngo %s\n\nrequire %s v0.0.0\n\nrequire (\n%s)\n\nreplace %[2]s => %[4]s\n",
		version, runtimeModule, required, strconv.Quote(checkout)), sum, nil
}
