// Package solution reads the point in a solution file, under the names of the
// model that it belongs to. It knows the JSON, CSV and .sol results of bilevelc and
// the files of SCIP, Gurobi, CPLEX, Xpress, HiGHS, Cbc and GLPK, and tells them apart by content.
package solution

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/emit"
	"github.com/bilevelc/bilevelc/reformulations"
)

// Status is what a file claims. Nothing here checks the claim.
type Status string

// The claims. A file that makes none, or tells of a limit, is Unproved.
const (
	Unproved   Status = "unproved"
	Optimal    Status = "optimal"
	Infeasible Status = "infeasible"
	// Unbounded may be said of a relaxation only.
	Unbounded Status = "unbounded"
)

// File is the content of a solution file.
type File struct {
	Status Status
	// Point has a value for each variable. It is nil if the file holds no point.
	Point []float64
	// Objective is the value that the file states, in the sense of the problem that was solved, or NaN.
	Objective float64
	// Omitted counts the variables that are zero because the file, whose writer leaves out zeros, does not list them.
	Omitted int
	// IsDecision says that the file solves a master in which only the leader's values mean something.
	IsDecision bool
}

// Parse reads a solution file for some variables. The file may use their own names,
// or those that package emit gives them. Other names, such as the multipliers of
// a reformulation, are passed over. A fault of the file is an *ir.Diagnostic.
func Parse(source *ir.Source, vars []ir.Var) (*File, error) { return parse(source, vars, false) }

// ParsePartial is Parse for a file that may leave variables out. Their values are NaN,
// unless the file's writer leaves out zeros.
func ParsePartial(source *ir.Source, vars []ir.Var) (*File, error) { return parse(source, vars, true) }

func parse(source *ir.Source, vars []ir.Var, isPartial bool) (*File, error) {
	r := &reading{source: source, isPartial: isPartial, File: File{Status: Unproved, Objective: math.NaN()}}
	if err := parserFor(source.Text)(r); err != nil {
		return nil, err
	}
	if !r.hasPoint {
		return &r.File, nil
	}
	assign := r.assignByName
	if r.byPosition {
		assign = r.assignByPosition
	}
	if err := assign(vars); err != nil {
		return nil, err
	}
	mark := reformulations.DecisionOnly()
	// A constant of the objective may have a column after it.
	for i := max(len(r.entries)-2, len(vars)); r.byPosition && i < len(r.entries); i++ {
		r.entries[i].name = mark.Name
	}
	r.IsDecision = slices.ContainsFunc(r.entries, func(e entry) bool { return e.name == mark.Name && e.value == mark.Lower })
	return &r.File, nil
}

func firstLine(text string) string {
	first, _, _ := strings.Cut(strings.TrimLeft(text, " \n"), "\n")
	return first
}

func parserFor(text string) func(*reading) error {
	first := firstLine(strings.TrimSpace(text))
	_, isTable := layoutOf(first)
	starts := func(prefix string) bool { return strings.HasPrefix(first, prefix) }
	switch {
	case starts("{"):
		return parseJSON
	case starts("<"):
		return parseCPLEX
	case isTable && !starts("#") || starts("kind,") || starts("name,"):
		return parseCSV
	case starts("solution status:") || starts("objective value:") || starts("no solution available"):
		return parseSCIP
	case starts("NAME") && strings.HasSuffix(strings.TrimSpace(text), "ENDATA"), starts("NAME") && xpressColumn.MatchString(text):
		return parseXpress
	case starts("Model status"):
		return parseHiGHS
	case starts("c Problem:"):
		return parseGLPK
	case starts("Problem:"):
		return refuseGLPKReport
	case !starts("#") && strings.Contains(first, " - objective value"):
		return parseCbc
	}
	return parsePairs
}

// reading is what a parser has found in a file.
type reading struct {
	File
	source              *ir.Source
	hasPoint, isPartial bool
	entries             []entry
	// ownNames says that bilevelc wrote the file, omitsZeros that its writer leaves
	// out zeros, and byPosition that it lists all columns in order, without names.
	ownNames, omitsZeros, byPosition bool
}

type entry struct {
	name  string
	value float64
	line  int
}

func (r *reading) errorf(line int, format string, args ...any) *ir.Diagnostic {
	return ir.Errorf(ir.Span{Source: r.source, Line: int32(line)}, format, args...)
}

// add notes a value, given as text.
func (r *reading) add(line int, name, text string) error {
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return r.errorf(line, "expected a number as the value of %s, found %s", shortened(name), shortened(text))
	}
	r.entries = append(r.entries, entry{name, value, line})
	return nil
}

func (r *reading) setObjective(text string) {
	if value, err := strconv.ParseFloat(strings.TrimSpace(text), 64); err == nil {
		r.Objective = value
	}
}

// eachLine calls read with each line that is not blank, trimmed, until read fails.
func (r *reading) eachLine(read func(number int, line string) error) error {
	number := 0
	for line := range strings.Lines(r.source.Text) {
		if number++; strings.TrimSpace(line) != "" {
			if err := read(number, strings.TrimSpace(line)); err != nil {
				return err
			}
		}
	}
	return nil
}

const otherModel = "check that the file belongs to this model, with the same data"

func (r *reading) assignByName(vars []ir.Var) error {
	index := r.bestNaming(vars)
	r.Point = make([]float64, len(vars))
	given := make([]bool, len(vars))
	for _, e := range r.entries {
		j, known := index[e.name]
		switch {
		case !known:
			continue
		case math.IsNaN(e.value) || math.IsInf(e.value, 0):
			return r.errorf(e.line, "the value of %s is not finite", shortened(e.name))
		case given[j] && r.Point[j] != e.value:
			return r.errorf(e.line, "%s has a second, different value", shortened(e.name))
		}
		r.Point[j], given[j] = e.value, true
	}
	for j, v := range vars {
		switch {
		case given[j]:
		case r.omitsZeros:
			r.Omitted++
		case r.isPartial:
			r.Point[j] = math.NaN()
		default:
			return r.errorf(0, "the file has no value for %s", shortened(v.Name)).Mendf(otherModel)
		}
	}
	return nil
}

// bestNaming returns the variables by name, under the naming that most entries fit.
// One naming holds for a whole file, since x_1 may be one variable's own name and another's exported one.
func (r *reading) bestNaming(vars []ir.Var) map[string]int {
	namings := []func([]ir.Var) []string{emit.ColumnNames, emit.InstanceColumnNames, ownNames}
	if r.ownNames {
		namings[0], namings[2] = namings[2], namings[0]
	}
	var best map[string]int
	most := -1
	for _, naming := range namings {
		index, fitting := make(map[string]int, len(vars)), 0
		for j, name := range naming(vars) {
			index[name] = j
		}
		for _, e := range r.entries {
			if _, known := index[e.name]; known {
				fitting++
			}
		}
		if fitting > most {
			best, most = index, fitting
		}
		if most >= len(vars) {
			break
		}
	}
	return best
}

func ownNames(vars []ir.Var) []string {
	names := make([]string, len(vars))
	for j, v := range vars {
		names[j] = v.Name
	}
	return names
}

// assignByPosition relies on package emit, which writes the model's variables first and in order.
func (r *reading) assignByPosition(vars []ir.Var) error {
	if len(r.entries) < len(vars) {
		return r.errorf(0, "the file has %d columns, and the model %d variables", len(r.entries), len(vars)).Mendf(otherModel)
	}
	r.Point = make([]float64, len(vars))
	for j, e := range r.entries[:len(vars)] {
		if r.Point[j] = e.value; math.IsNaN(e.value) || math.IsInf(e.value, 0) {
			return r.errorf(e.line, "the value of column %d is not finite", j+1)
		}
	}
	return nil
}

// shortened shows a piece of the input in a message, safe for a terminal.
func shortened(text string) string {
	const longest = 60
	if utf8.RuneCountInString(text) > longest {
		text = string([]rune(text)[:longest]) + "…"
	}
	return strconv.Quote(text)
}
