package gocode_test

import (
	"bytes"
	"cmp"
	"encoding/json"
	"flag"
	"fmt"
	"go/format"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/emit/gocode"
	"github.com/bilevelc/bilevelc/runtime"
)

var moreModels = flag.String("go-models", "", "pattern of further .bl files for TestLoopsMakeTheCompilersModel")

const examples = "../../examples/"

func loopsOf(t *testing.T, path string, data compiler.Options, options gocode.Options) (*ir.Bilevel, *gocode.Code) {
	t.Helper()
	var inputs []compiler.Input
	data.Inputs = func(all []compiler.Input) { inputs = all }
	model, err := compiler.Load(t.Context(), path, data)
	require.NoError(t, err)
	code, err := gocode.Loops(t.Context(), model, inputs, "data.json", options)
	require.NoError(t, err, path)
	return model, code
}

func (m module) generateLoops(t *testing.T, folder, path string, options gocode.Options) *ir.Bilevel {
	t.Helper()
	model, code := loopsOf(t, path, compiler.Options{}, options)
	require.Empty(t, code.Obstacle, path)
	formatted, err := format.Source(code.Source)
	require.NoError(t, err)
	require.Equal(t, string(formatted), string(code.Source))
	m.write(folder+"/model.go", code.Source)
	m.write(folder+"/data.json", code.Data)
	return model
}

func (m module) writeMain(t *testing.T, imports, body string) {
	dumper, err := os.ReadFile("dump_test.go")
	require.NoError(t, err)
	m.write("dump.go", bytes.Replace(dumper, []byte("package gocode_test"), []byte("package main"), 1))
	m.write("main.go", fmt.Appendf(nil, "package main\n\nimport (\n\"fmt\"\n%s)\n\nfunc main() {\n%s}\n", imports, body))
}

// withoutPlaces drops the lines from a dump, since generated code knows only that of a declaration, and the last digits.
func withoutPlaces(dumped string) string {
	return regexp.MustCompile(`line \d+\n|\d+\.\d{10,}`).ReplaceAllStringFunc(dumped, func(part string) string {
		number, _ := strconv.ParseFloat(part, 64)
		return fmt.Sprintf("%.10g", number)
	})
}

func TestLoopsMakeTheCompilersModel(t *testing.T) {
	paths, _ := filepath.Glob(examples + "*.bl")
	more, _ := filepath.Glob(*moreModels)
	m := newModule(t)
	var imports, body string
	var want []string
	var used []string
	for i, path := range append(append(paths, "testdata/tariff.bl", "testdata/language.bl"), more...) {
		if _, err := compiler.Load(t.Context(), path, compiler.Options{}); err != nil && i > len(paths)+1 {
			continue
		}
		name := fmt.Sprint("model", i)
		used, want = append(used, path), append(want, dump(m.generateLoops(t, name, path, gocode.Options{Package: name})))
		imports += fmt.Sprintf("%q\n", "bilevel.local/m/"+name)
		body += fmt.Sprintf("fmt.Print(dump(%s.Model()), \"\\x00\", dump(must(%[1]s.DefaultData().Model(context.Background()))), \"\\x00\")\n", name)
	}
	m.writeMain(t, imports+"\"context\"\n", body+"}\nfunc must[T any](v T, err error) T {\nif err != nil { panic(err) }\nreturn v\n")
	m.run("go", "vet", "./...")
	got := strings.Split(string(m.run("go", "run", ".")), "\x00")
	for i, path := range used {
		assert.Equal(t, withoutPlaces(want[i]), withoutPlaces(got[2*i]), path)
		assert.Equal(t, got[2*i], got[2*i+1], "%s from DefaultData", path)
	}
}

// newData has other data for each example that has some.
var newData = map[string]string{
	"cournot":                    `{"Firms": [1, 2], "unit_cost": 5}`,
	"depot-permits":              `{"noise": [1, 9, 3, 8, 2]}`,
	"knapsack-interdiction":      `{"Items": [1, 2, 3, 4, 5, 6], "profit": [3, 9, 4, 8, 7, 11], "weight": [2, 4, 3, 3, 5, 4]}`,
	"market-bidding":             `{"Loads": [[1, "north"], [1, "south"], [2, "north"], [2, "south"]], "water": 40}`,
	"pipeline-pricing":           `{"demand": 13}`,
	"shortest-path-interdiction": `{"checkpoints": 1, "start": "Marsh"}`,
	"grid-attack":                `{"outages": 1, "demand": 180}`,
	"competitive-location":       `{"customers": [10, 45, 30, 15, 60, 35, 25, 40, 20]}`,
	"tariff":                     `{"wholesale": {"early": 7, "late": 10, "night": 6}}`,
	"toll-pricing":               `{"Trips": [["Harbor", "Summit"]], "drivers": [12]}`,
	"volume-discounts":           `{"need": 6, "list_price": [24, 21, 23]}`,
}

func TestOnePackageSolvesTwoSetsOfData(t *testing.T) {
	paths, _ := filepath.Glob(examples + "*.bl")
	m, imports, body := newModule(t), "\"context\"\n\"encoding/json\"\n\"github.com/bilevelc/bilevelc/runtime\"\n", ""
	var want []float64
	for i, path := range paths {
		name := fmt.Sprint("model", i)
		m.generateLoops(t, name, path, gocode.Options{Package: name})
		imports += fmt.Sprintf("%q\n", "bilevel.local/m/"+name)
		for _, data := range []string{"{}", cmp.Or(newData[strings.TrimSuffix(filepath.Base(path), ".bl")], "{}")} {
			m.write("given.json", []byte(data))
			model, err := compiler.Load(t.Context(), path, compiler.Options{Data: []string{filepath.Join(m.folder, "given.json")}})
			require.NoError(t, err, path)
			result, err := runtime.Solve(t.Context(), model, runtime.Options{Threads: 1})
			require.NoError(t, err)
			require.Equal(t, runtime.Optimal, result.Status, path)
			want = append(want, result.Objective)
			body += fmt.Sprintf(`{
				var data %s.Data
				if err := json.Unmarshal([]byte(%q), &data); err != nil { panic(err) }
				s, err := data.Solve(context.Background(), runtime.Options{Threads: 1})
				if err != nil || s.Result.Status != runtime.Optimal || s.Result.Warnings != nil { panic(fmt.Sprint(s, err)) }
				fmt.Println(s.Result.Objective)
			}
			`, name, data)
		}
	}
	m.writeMain(t, imports, body)
	var got []float64
	require.NoError(t, json.Unmarshal([]byte("["+strings.Join(strings.Fields(string(m.run("go", "run", "."))), ",")+"]"), &got))
	assert.InDeltaSlice(t, want, got, 1e-6)
}

func TestAProgramTakesDataAsSolveDoes(t *testing.T) {
	const path = examples + "knapsack-interdiction.bl"
	m := newModule(t)
	model, _ := loopsOf(t, path, compiler.Options{}, gocode.Options{})
	m.generateLoops(t, ".", path, gocode.Options{Master: reformulate(t, model, "dantzig-wolfe")})
	m.run("go", "vet", ".")
	m.run("go", "build", "-o", "program.exe", ".")
	assert.NotRegexp(t, `(?m)participle|bilevelc/(lang|compiler)$`, string(m.run("go", "list", "-deps", ".")))
	program, file := filepath.Join(m.folder, "program.exe"), filepath.Join(m.folder, "given.json")
	for _, c := range []struct{ data, set string }{
		{`{}`, "budget=6"}, {`{"budget": 2}`, "profit=[1, 2.5, 3e0, 4, +5]"}, {`{"profit": [3, 4, 5], "weight": {"1": 2, "2": 3, "3": 4}}`, "Items=1..3"},
		{`{}`, "cost=2"}, {`{}`, "budget=inf"},
		{`{}`, "budgit=6"}, {`{}`, "budget=lots"}, {`{}`, "profit=[1, 2]"}, {`{}`, "Items={1, 1}"}, {`{}`, "Items=[a,b]"}, {`{}`, "pack=1"}, {`{}`, `budget="x"`},
		{`{"profit": {"1": 2}}`, "budget=4"}, {`{"weight": {"9": 2}}`, "budget=4"}, {`{"budget": "many"}`, "cost=1"}, {`{"Items": 3}`, "cost=1"},
		{`{"profit": [1, 2, 3, 4, "inf"]}`, "cost=1"}, {`{`, "cost=1"},
	} {
		m.write("given.json", []byte(c.data))
		model, fault := compiler.Load(t.Context(), path, compiler.Options{Data: []string{file}, Set: []string{c.set}})
		if fault != nil {
			var first *ir.Diagnostic
			require.ErrorAs(t, fault, &first)
			command := exec.Command(program, "-data", file, "-set", c.set)
			output, _ := command.CombinedOutput()
			assert.Equal(t, 1, command.ProcessState.ExitCode(), c)
			assert.Contains(t, string(output), first.Message, c)
			continue
		}
		want, err := runtime.Solve(t.Context(), model, runtime.Options{Threads: 1})
		require.NoError(t, err)
		for _, how := range []string{"-threads=1", "-master"} {
			got := withoutTime(t, m.run(program, "-data", file, "-set", c.set, how))
			assert.Equal(t, []any{"optimal", want.Objective}, []any{got["status"], got["objective"]}, c)
		}
	}
	output, err := exec.Command(program, "-set", "budget=2*3").CombinedOutput()
	assert.Error(t, err)
	assert.Contains(t, string(output), "no formula")
}

// TestTheManualsPrograms runs the Go blocks of the manual in one function. A comment with "prints" says what each line gives.
func TestTheManualsPrograms(t *testing.T) {
	page, err := os.ReadFile("../../docs/guide/generated-go.md")
	require.NoError(t, err)
	const path = examples + "knapsack-interdiction.bl"
	m := newModule(t)
	model, _ := loopsOf(t, path, compiler.Options{}, gocode.Options{})
	m.generateLoops(t, "knapsack", path, gocode.Options{Package: "knapsack", Master: reformulate(t, model, "auto")})
	body, want := "ctx := context.Background()\nif err := func() error {\n", ""
	for _, block := range regexp.MustCompile("(?s)```go run\n(.*?)```").FindAllStringSubmatch(string(page), -1) {
		body += "{\n" + block[1] + "}\n"
	}
	for _, line := range regexp.MustCompile(`// prints (.*)`).FindAllStringSubmatch(body, -1) {
		want += strings.TrimSpace(line[1]) + "\n"
	}
	require.NotEmpty(t, want)
	const ours = "\"github.com/bilevelc/bilevelc/"
	m.writeMain(t, "\"context\"\n\"encoding/json\"\n\"log\"\n\"time\"\n\"bilevel.local/m/knapsack\"\n"+ours+"runtime\"\n"+ours+"compiler/ir\"\n", body+"return nil }(); err != nil { panic(err) }\n")
	assert.Equal(t, want, string(m.run("go", "run", ".")))
}

func TestTheCodeFollowsTheTextAndNotTheData(t *testing.T) {
	path := filepath.Join(t.TempDir(), "model.bl")
	require.NoError(t, os.WriteFile(path, []byte(`set I; param c[I];
		leader { var x[I] binary; minimize sum(x[i] for i in I); } # few
		follower { var y[I] binary; maximize sum(c[i] * y[i] for i in I); keep[i in I]: x[i]
			+ y[i] <= 1; }`), 0o600))
	_, small := loopsOf(t, path, compiler.Options{Set: []string{"I=1..2", "c=1"}}, gocode.Options{Package: "p"})
	_, large := loopsOf(t, path, compiler.Options{Set: []string{"I=1..5000", "c=2"}}, gocode.Options{Package: "p"})
	assert.Equal(t, string(small.Source), string(large.Source))
	for _, part := range []string{"// few", "for i := range e.Over(I).Each()", "+ y[i] <= 1;", "C map[int]float64"} {
		assert.Contains(t, string(small.Source), part)
	}

	_, code := loopsOf(t, path, compiler.Options{Set: []string{`I={"7"}`, "c=1"}}, gocode.Options{Package: "p"})
	assert.Contains(t, code.Obstacle, `"7"`)
	assert.Contains(t, string(code.Source), "bilevelTable")
}
