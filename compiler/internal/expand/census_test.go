package expand

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/internal/parse"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/lang"
)

// counted expands a model, then takes both censuses. It returns what they count and what was used.
func counted(t *testing.T, source *ir.Source, settings ...string) (planned, used [resources]int64) {
	statements, err := parse.Model(t.Context(), source)
	require.NoError(t, err)
	x := newExpander(t.Context(), source, Options{Set: settings, ParseExpr: parse.Expr})
	x.run(statements)
	require.Empty(t, x.faults)
	x.takeCensus(steps)
	x.takeCensus(terms)
	require.Empty(t, append(x.workCensus.waiting, x.memoryCensus.waiting...))
	for r := range resources {
		planned[r], used[r] = int64(x.workCensus.total[r]+x.memoryCensus.total[r]), x.usage[r].used()
	}
	return planned, used
}

func withDeclarations(text string) *ir.Source {
	return &ir.Source{Text: `set I = 1..40; set A = {(i, j) for i in I, j in 1..i if mod(i + j, 3) == 0};
		leader { var x[I]; minimize 0; } follower { minimize 0; }` + text}
}

// generator writes random expressions over x and s, whose indices lie within 1..3.
type generator struct{ *rand.Rand }

func (g generator) pick(choices ...string) string { return choices[g.IntN(len(choices))] }

func (g generator) index(name, outer string) string {
	set := g.pick("1..3", "1..@", "1..3 diff {@}", "{1} union {@} union {2}", "1..2 inter @..3", "{min(m, @) for m in 1..3}", "2..1")
	return name + " in " + strings.ReplaceAll(set, "@", outer)
}

func (g generator) term(i string, depth int) string {
	if depth == 0 {
		return strings.ReplaceAll(g.pick("x[@]", "x[2]", "@", `s[@, "a"]`, "(x[@] - x[1] + 1)", "(0 * x[@] + 2)"), "@", i)
	}
	a, b, j := g.term(i, depth-1), g.term(i, g.IntN(depth)), i+"j"
	if g.IntN(3) == 0 {
		return fmt.Sprintf("sum(%s for %s %s)", g.term(j, depth-1), g.index(j, i), g.pick("", "if "+j+" != "+i, "if "+j+" > 1 and "+i+" in 1..2 diff {"+j+"}"))
	}
	form := g.pick("(A + B)", "(A * B)", "(A * 2 * B * A)", "(A / (abs(B) + 1))", "(A)^2", "(A)^0", "(A)^3", "abs(A)", "max(A, B)", "min(A)", "(if @ == 2 then A else B)")
	return strings.NewReplacer("A", a, "B", b, "@", i).Replace(form)
}

// A census that counted too much would refuse a model within the limits.
func TestCensusNeverCountsTooMuch(t *testing.T) {
	const heavy = "sum(1 for u in I, v in I, w in I)"
	check := func(source *ir.Source, settings ...string) {
		planned, used := counted(t, source, settings...)
		for r := range resources {
			assert.LessOrEqual(t, planned[r], used[r], "%v in %s", r, source.Text)
		}
	}
	for _, text := range []string{
		"param p[I] default " + heavy + "; param q[1..2, 1..2] = [[1, 2], [3, " + heavy + "]];",
		"param p[i in I] = if i > 99 then " + heavy + " else 0;",
		"param q[i in I if i > 0 or " + heavy + " > 0] = 0;",
		"param p[i in I] = card(1.." + heavy + ") + card({(a, b) for a in I, b in 1..i});",
		"param p[i in 1..0] = card(1.." + heavy + ");",
		"set S = {a for a in I, b in I} union {b for a in I, b in I};",
		"let s[i in I] = sum(x[j] - x[j] for j in I); let t[i in I] = s[i] + exp(s[i]) + s[i] * x[i] + 1 / x[i];",
		"follower f[k in 1..3] { var y[I, {a for a in 1..k, b in I, c in I}]; minimize card({(a, b) for a in I, b in I}); }",
		"follower f[I, I, 1..2] { let n = 2; var y[1..n]; minimize y[1] * y[2]; }",
	} {
		check(withDeclarations(text))
	}
	check(withDeclarations("param p[I] = "+heavy+"; set S = {(a, b) for a in I, b in I}; param q[1..0] = 0;"), "p=1", "S=1..2", "q="+heavy)

	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		g := generator{Rand: random}
		check(withDeclarations(fmt.Sprintf(`set S = {"a", "b c"}; let s[i in 1..3, S] = x[i] + x[1]; let t[%s, S] = %s; follower f[k in 1..2] { minimize 0; c[%s]: %s <= 1; }`,
			g.index("i", "2"), g.term("i", 3), g.index("i", "k"), g.term("i", 3))))
	}

	paths, err := filepath.Glob("../../../examples/*.bl")
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	for _, path := range paths {
		text, err := os.ReadFile(path)
		require.NoError(t, err)
		check(&ir.Source{Name: path, Text: lang.Decode(text)})
	}
}

func TestCensusSeesThroughSetsAndConditions(t *testing.T) {
	for _, text := range []string{
		"let s[i in I] = sum(x[j] for j in 1..i) + sum(x[j] for (i, j) in A);",
		"let s[i in I, j in I if i < j] = if i + j > 30 then x[i] + x[j] else exp(x[i]);",
		"let all = sum(x[i] for i in I); let s[i in I] = all + sum(2 * x[i] * x[j] for j in i..40);",
		"let s[i in I] = sum(x[j] for j in 1..i)^2 + x[i] * (x[1] - x[i]) + exp(x[i] + 1) + max(x[j] + 1 for j in I);",
		"follower f[k in I] { var y[1..k]; minimize 0; c[j in 1..k if j != 2]: y[j] <= x[k]; }",
	} {
		planned, used := counted(t, withDeclarations(text))
		for _, r := range []resource{terms, variables, constraints} {
			assert.Equal(t, used[r], planned[r], "%v in %s", r, text)
		}
	}
}
