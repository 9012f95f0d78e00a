package bench

import (
	"encoding/csv"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

// The statuses of solve, and those of a run that gave no result.
const (
	optimal, feasible     = "optimal", "feasible"
	infeasible, unbounded = "infeasible", "unbounded"
	unknown               = "unknown"
	// refused is an exit with a diagnostic, and failed a crash or a run that had to be killed.
	refused, failed = "refused", "failed"

	// A list may also expect an error, or say that an instance is open.
	expectError, open = "error", "open"
)

// Record is one run of one setup on one instance. A number that is absent is NaN.
type Record struct {
	Instance, Class, Setup string
	Status                 string
	// Verdict, Fault, Optimum and OptimumGap are filled in by judge.
	Verdict, Fault      string
	Objective, Bound    float64
	Optimum, OptimumGap float64
	// Seconds is the wall time of the whole process.
	Seconds, Limit, PeakMB  float64
	Nodes, Cuts, Iterations float64
	FollowerSolves          float64
	// Sense is min or max, or empty if the model could not be read.
	Sense string
	// Precision is the relative error that the printing of Objective may have added.
	Precision float64
	Method    string
	// Note says why the run stopped, was refused or failed.
	Note, Flags string
	Started     string
	// Fingerprint covers the program, its flags and the instance's files.
	Fingerprint string
	// known holds the best known value and bound of an open instance.
	known *Record
}

func blankRecord() Record {
	var r Record
	for _, c := range r.columns() {
		if c.number != nil {
			*c.number = math.NaN()
		}
	}
	r.Precision = 0
	return r
}

// column ties a column of the CSV file to a field, which is either text or a number.
type column struct {
	name   string
	text   *string
	number *float64
}

func (r *Record) columns() []column {
	return []column{
		{"instance", &r.Instance, nil}, {"class", &r.Class, nil}, {"setup", &r.Setup, nil},
		{"verdict", &r.Verdict, nil}, {"status", &r.Status, nil}, {"seconds", nil, &r.Seconds},
		{"objective", nil, &r.Objective}, {"bound", nil, &r.Bound},
		{"optimum", nil, &r.Optimum}, {"optimum_gap", nil, &r.OptimumGap},
		{"peak_mb", nil, &r.PeakMB}, {"nodes", nil, &r.Nodes}, {"cuts", nil, &r.Cuts},
		{"iterations", nil, &r.Iterations}, {"follower_solves", nil, &r.FollowerSolves},
		{"method", &r.Method, nil}, {"fault", &r.Fault, nil}, {"note", &r.Note, nil},
		{"sense", &r.Sense, nil}, {"precision", nil, &r.Precision}, {"limit", nil, &r.Limit},
		{"flags", &r.Flags, nil}, {"started", &r.Started, nil}, {"fingerprint", &r.Fingerprint, nil},
	}
}

func header() []string {
	var names []string
	for _, c := range new(Record).columns() {
		names = append(names, c.name)
	}
	return names
}

func writeRecords(w io.Writer, records []*Record) error {
	rows := [][]string{header()}
	for _, record := range records {
		var row []string
		for _, c := range record.columns() {
			row = append(row, c.format())
		}
		rows = append(rows, row)
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// format puts an apostrophe before text that a spreadsheet would run as a formula.
func (c column) format() string {
	switch {
	case c.text != nil && strings.IndexAny(*c.text, "=+-@\t\r'") == 0:
		return "'" + *c.text
	case c.text != nil:
		return *c.text
	case math.IsNaN(*c.number):
		return ""
	}
	return strconv.FormatFloat(*c.number, 'g', 15, 64)
}

func (c column) parse(cell string) (err error) {
	if c.text != nil {
		*c.text = strings.TrimPrefix(cell, "'")
	} else if cell != "" {
		*c.number, err = parseFinite(cell)
	}
	return err
}

func readRecords(path string) ([]Record, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, unreadable(path, err)
	}
	defer file.Close()
	foreign := ir.Errorf(wholeFile(path), "this is not a table of runs as bench writes it").Mendf("move it away, or choose another folder with -o")
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil || len(rows) == 0 || !slices.Equal(rows[0], header()) {
		return nil, foreign
	}
	var records []Record
	for _, row := range rows[1:] {
		record := blankRecord()
		for k, c := range record.columns() {
			if c.parse(row[k]) != nil {
				return nil, foreign
			}
		}
		if !(record.Limit > 0 && record.Seconds >= 0) {
			return nil, foreign
		}
		records = append(records, record)
	}
	return records, nil
}
