package main

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const module = "github.com/bilevelc/bilevelc/"

// A rule says which folders the packages in a folder may import. The first rule that holds a package counts.
type rule struct{ folder, allowed string }

func within(path, folder string) bool { return strings.HasPrefix(path+"/", folder+"/") }

// checkImports tests the imports of the packages that have a rule, among those that start with a prefix.
func checkImports(t *testing.T, prefix string, rules []rule) {
	t.Helper()
	listing, err := exec.Command("go", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, module+prefix+"...").Output()
	require.NoError(t, err)
	checked := 0
	for line := range strings.Lines(strings.ReplaceAll(string(listing), module, "./")) {
		paths := strings.Fields(line)
		at := slices.IndexFunc(rules, func(r rule) bool { return within(paths[0], "./"+prefix+r.folder) })
		require.GreaterOrEqual(t, at, 0, "%s has no rule", paths[0])
		for _, path := range paths[1:] {
			if path, isOurs := strings.CutPrefix(path, "./"); isOurs {
				isAllowed := slices.ContainsFunc(strings.Fields(rules[at].allowed), func(folder string) bool {
					exact, isExact := strings.CutSuffix(folder, "!")
					return isExact && path == exact || within(path, folder)
				})
				assert.True(t, isAllowed, "%s imports %s", paths[0], path)
				checked++
			}
		}
	}
	assert.Positive(t, checked)
}

const base = "compiler/ir compiler/analysis "

// These tests hold the two tables of docs/internals/architecture.md. A folder with ! stands without its subfolders.
func TestFoldersImportOneWay(t *testing.T) {
	checkImports(t, "", []rule{
		{"compiler/ir", ""},
		{"compiler/analysis", "compiler/ir"},
		{"internal", "compiler/ir"},
		{"lang", "compiler/ir internal"},
		{"compiler/build", "compiler/ir compiler/internal internal"},
		{"compiler/internal/parse", "compiler/ir compiler/internal lang"},
		{"compiler/internal", base + "compiler/internal internal"},
		{"compiler", "compiler lang"},
		{"reformulations", base + "reformulations"},
		{"emit/report", base + "reformulations emit runtime!"},
		{"emit/gocode", "compiler lang reformulations internal"},
		{"emit", base + "reformulations emit internal"},
		{"runtime/internal/modeltest", "compiler runtime"},
		{"runtime/internal", base + "reformulations emit runtime/internal"},
		{"runtime", base + "reformulations runtime/internal/drive"},
		{"cmd", "cmd compiler lang reformulations emit runtime!"},
		{"examples", ""},
	})
}

func TestTheRuntimeImportsOnlyFromRowsAbove(t *testing.T) {
	const prefix = "runtime/internal/"
	rows := []struct {
		folder, also string
		// apart says that it imports none of the four rows above.
		apart bool
	}{
		{folder: "work"}, {folder: "num"}, {folder: "mip"}, {folder: "backend", also: "reformulations emit"},
		{folder: "reduce", also: "reformulations"}, {folder: "structure", also: "reformulations"},
		{folder: "prove", also: "reformulations"}, {folder: "follower", also: "reformulations"},
		{folder: "check", also: "reformulations", apart: true},
	}
	rules, above := []rule{{"modeltest", "compiler runtime"}, {"crosscheck", base}}, []string(nil)
	for _, row := range rows {
		allowed := above
		if row.apart {
			allowed = above[:len(above)-4]
		}
		rules = append(rules, rule{row.folder, base + strings.Join(allowed, " ") + " " + prefix + row.folder + " " + row.also})
		above = append(above, prefix+row.folder)
	}
	all := base + "reformulations " + strings.Join(above, " ") + " " + prefix
	// A search imports the frame and no other search.
	checkImports(t, prefix, append(rules, rule{"method", all + "method!"}, rule{"conflict", all + "conflict"}, rule{"drive", all + "method " + prefix + "conflict"}))
}
