package bench

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/bilevelc/bilevelc/emit/report"
)

// shift, in seconds, keeps the noise of very short runs from deciding a geometric mean.
const shift = 0.1

// Results holds judged runs, for the instances on which every setup has run.
type Results struct {
	setups []string
	// rows has a row for each instance, with a record for each setup.
	rows [][]*Record
	// all also holds the runs on the instances that are left out.
	all []*Record
	// incomplete counts the instances that are left out.
	incomplete int
}

// Faults counts the runs that are wrong or disputed.
func (r Results) Faults() (count int) {
	for _, run := range r.all {
		if run.Fault != "" {
			count++
		}
	}
	return count
}

// Complete reports whether every setup has run on every instance.
func (r Results) Complete() bool { return r.incomplete == 0 }

// WriteSummary writes the table by class in Markdown, and below it each run that needs a look.
func (r Results) WriteSummary(w io.Writer) error {
	byClass := map[string][][]*Record{}
	for _, row := range r.rows {
		byClass[row[0].Class] = append(byClass[row[0].Class], row)
	}
	lines := [][]string{{"class", "instances"}, nil}
	for k, setup := range r.setups {
		lines[0] = append(lines[0], setup+" solved", setup+" s")
		if k > 0 {
			lines[0] = append(lines[0], setup+" / "+r.setups[0])
		}
	}
	lines[1] = slices.Repeat([]string{"---"}, len(lines[0]))
	if len(byClass[""]) < len(r.rows) {
		for _, class := range slices.Sorted(maps.Keys(byClass)) {
			lines = append(lines, r.line(cmp.Or(class, "no class"), byClass[class]))
		}
	}
	if len(r.rows) > 0 {
		lines = append(lines, r.line("all", r.rows))
	}
	var b strings.Builder
	writeTable(&b, lines)
	fmt.Fprintf(&b, "\nTimes are shifted geometric means (shift %g s); a run that is not solved counts as the time limit.\n\n", shift)
	r.writeRemarks(&b)
	r.writeOpen(&b)
	_, err := io.WriteString(w, b.String())
	return err
}

func writeTable(b *strings.Builder, lines [][]string) {
	table := tabwriter.NewWriter(b, 0, 0, 1, ' ', 0)
	for _, line := range lines {
		fmt.Fprintf(table, "| %s\t|\n", strings.Join(line, "\t| "))
	}
	_ = table.Flush() // a builder takes everything
}

// writeOpen compares the runs on open instances with the best known values and bounds.
func (r Results) writeOpen(b *strings.Builder) {
	lines := [][]string{{"open instance", "setup", "status", "objective", "behind the best known", "bound", "behind the best known"}, slices.Repeat([]string{"---"}, 7)}
	for _, run := range slices.Concat(r.rows...) {
		if run.known == nil {
			continue
		}
		line, sign := []string{run.Instance, run.Setup, run.Status}, 1.0
		if run.Sense == "max" {
			sign = -1
		}
		for _, pair := range [][3]float64{{run.Objective, run.known.Objective, sign}, {run.Bound, run.known.Bound, -sign}} {
			own, behind := fmt.Sprintf("%.10g", pair[0]), fmt.Sprintf("%.2f%%", 100*pair[2]*(pair[0]-pair[1])/max(1, math.Abs(pair[1]))+0)
			if math.IsNaN(pair[0]) {
				own = ""
			}
			if math.IsNaN(pair[0] - pair[1]) {
				behind = ""
			}
			line = append(line, own, behind)
		}
		lines = append(lines, line)
	}
	if len(lines) > 2 {
		b.WriteString("\n")
		writeTable(b, lines)
	}
}

func (r Results) line(class string, rows [][]*Record) []string {
	line := []string{class, fmt.Sprint(len(rows))}
	for k := range r.setups {
		mean := shiftedMean(rows, k)
		line = append(line, fmt.Sprint(len(solvedSeconds(rows, k))), fmt.Sprintf("%.3f", mean))
		if k > 0 {
			line = append(line, fmt.Sprintf("%.2f", mean/shiftedMean(rows, 0)))
		}
	}
	return line
}

func (r Results) writeRemarks(b *strings.Builder) {
	for k, setup := range r.setups {
		verdicts, peak := map[string]int{}, 0.0
		var gaps []float64
		for _, row := range r.rows {
			run := row[k]
			verdicts[run.Verdict]++
			if run.PeakMB > peak {
				peak = run.PeakMB
			}
			if run.Verdict == unsolved && !math.IsNaN(run.OptimumGap) {
				gaps = append(gaps, run.OptimumGap)
			}
		}
		fmt.Fprintf(b, "- %s: %d solved", setup, verdicts[solved])
		for _, verdict := range []string{unsolved, refused, failed, wrong, disputed} {
			if verdicts[verdict] > 0 {
				fmt.Fprintf(b, ", %d %s", verdicts[verdict], verdict)
			}
		}
		if peak > 0 {
			fmt.Fprintf(b, "; at most %.0f MB", peak)
		}
		if slices.Sort(gaps); len(gaps) > 0 {
			median := (gaps[(len(gaps)-1)/2] + gaps[len(gaps)/2]) / 2
			fmt.Fprintf(b, "; gap to the optimum of the unproved points (%d): median %.2f%%, worst %.2f%%", len(gaps), 100*median, 100*slices.Max(gaps))
		}
		b.WriteString("\n")
	}
	for _, run := range r.all {
		if run.Fault != "" || run.Verdict == failed {
			fmt.Fprintf(b, "- %s, %s: %s\n", run.Instance, run.Setup, run.remark())
		}
	}
	if r.incomplete > 0 {
		fmt.Fprintf(b, "- Instances left out because a run is missing: %d\n", r.incomplete)
	}
}

// remark says in one line how a run went.
func (r *Record) remark() string {
	switch {
	case r.Fault != "":
		return strings.ToUpper(r.Verdict) + ": " + r.Fault
	case r.Status == refused, r.Status == failed:
		first, _, _ := strings.Cut(r.Note, "\n")
		return r.Status + ": " + first
	}
	return r.claim()
}

func (r Results) writePlot(w io.Writer) error {
	limit := 0.0
	for _, run := range r.all {
		limit = max(limit, run.Limit)
	}
	var timings []report.Timings
	for k, setup := range r.setups {
		timings = append(timings, report.Timings{Name: setup, Seconds: solvedSeconds(r.rows, k)})
	}
	return report.SolvedOverTime(w, len(r.rows), limit, timings)
}

func solvedSeconds(rows [][]*Record, setup int) (seconds []float64) {
	for _, row := range rows {
		if row[setup].Verdict == solved {
			seconds = append(seconds, row[setup].Seconds)
		}
	}
	return seconds
}

func shiftedMean(rows [][]*Record, setup int) float64 {
	sum := 0.0
	for _, row := range rows {
		seconds := row[setup].Limit
		if row[setup].Verdict == solved {
			seconds = row[setup].Seconds
		}
		sum += math.Log(seconds + shift)
	}
	return math.Exp(sum/float64(len(rows))) - shift
}
