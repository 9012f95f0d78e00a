package bench

import (
	"math"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var none = math.NaN()

func runOf(sense, status string, objective, bound float64) *Record {
	r := blankRecord()
	r.Setup, r.Sense, r.Status, r.Objective, r.Bound, r.Seconds, r.Limit = status, sense, status, objective, bound, 1, 60
	return &r
}

func TestVerdictsAgainstTheList(t *testing.T) {
	for _, c := range []struct {
		expect, status   string
		objective, bound float64
		want             string
	}{
		{optimal, optimal, 10, 10, solved},
		{optimal, optimal, 10.00001, 10, solved},
		{optimal, optimal, 11, 11, wrong},
		{optimal, optimal, 11, 9, wrong},
		{optimal, optimal, 9, 9, wrong},
		{optimal, feasible, 12, 8, unsolved},
		{optimal, feasible, 9, 8, wrong},
		{optimal, feasible, 12, 11, wrong},
		{optimal, unknown, none, 11, wrong},
		{optimal, unknown, none, none, unsolved},
		{optimal, infeasible, none, none, wrong},
		{optimal, unbounded, none, none, wrong},
		{optimal, refused, none, none, refused},
		{infeasible, infeasible, none, none, solved},
		{infeasible, unknown, none, 5, unsolved},
		{infeasible, feasible, 3, none, wrong},
		{unbounded, unbounded, none, none, solved},
		{unbounded, feasible, 3, none, unsolved},
		{unbounded, feasible, 3, 1, wrong},
		{unbounded, infeasible, none, none, wrong},
	} {
		for sense, sign := range map[string]float64{"min": 1, "max": -1} {
			run := runOf(sense, c.status, sign*c.objective, sign*c.bound)
			judge(Instance{Expect: c.expect, Optimum: sign * 10, Tolerance: defaultTolerance}, []*Record{run})
			assert.Equal(t, c.want, run.Verdict, "%s %v", sense, c)
		}
	}
}

func TestAProofAfterTheLimitIsNotSolved(t *testing.T) {
	run := runOf("min", optimal, 1, 1)
	run.Seconds = 61
	judge(Instance{}, []*Record{run})
	assert.Equal(t, unsolved, run.Verdict)
}

func TestAnExpectedErrorMustMatch(t *testing.T) {
	runs := []*Record{runOf("", refused, none, none), runOf("", refused, none, none), runOf("min", optimal, 1, 1)}
	runs[0].Note, runs[1].Note = "error: no cost", "error: no weight"
	judge(Instance{Expect: expectError, Message: regexp.MustCompile("cost")}, runs)
	assert.Equal(t, []string{solved, wrong, wrong}, []string{runs[0].Verdict, runs[1].Verdict, runs[2].Verdict})
}

func TestRunsAreComparedWhereNoOptimumIsKnown(t *testing.T) {
	instance := Instance{Tolerance: defaultTolerance}
	proof, point := runOf("max", optimal, 10, 10), runOf("max", feasible, 8, 20)
	judge(instance, []*Record{point, proof})
	assert.Equal(t, []any{solved, unsolved, 0.2}, []any{proof.Verdict, point.Verdict, point.OptimumGap})

	point.Objective = 11
	judge(instance, []*Record{point, proof})
	assert.Equal(t, []string{disputed, disputed}, []string{proof.Verdict, point.Verdict})
	assert.Equal(t, "optimal 10, but feasible says feasible 11 with bound 20", proof.Fault)
}

func TestSummaryByClass(t *testing.T) {
	folder := new(Folder)
	var instances []Instance
	// With the shift, a has the times 1, 4 and 16, and b has 100, 4 and 2.5.
	for i, seconds := range [][2]float64{{0.9, 3}, {3.9, 3.9}, {15.9, 2.4}} {
		instances = append(instances, Instance{Name: string(rune('p' + i)), Class: []string{"two", "two", "one"}[i], Expect: optimal, Optimum: 1})
		for k, setup := range []string{"a", "b"} {
			run := runOf("min", optimal, 1, 1)
			run.Instance, run.Setup, run.Seconds, run.Limit = instances[i].Name, setup, seconds[k], 99.9
			folder.put(run)
		}
	}
	folder.find("p", "b").Objective = 2
	results := folder.Results(instances, folder.Setups())
	var summary strings.Builder
	require.NoError(t, results.WriteSummary(&summary))
	assert.Equal(t, `| class | instances | a solved | a s    | b solved | b s    | b / a |
| ---   | ---       | ---      | ---    | ---      | ---    | ---   |
| one   | 1         | 1        | 15.900 | 1        | 2.400  | 0.15  |
| two   | 2         | 2        | 1.900  | 1        | 19.900 | 10.47 |
| all   | 3         | 3        | 3.900  | 2        | 9.900  | 2.54  |

Times are shifted geometric means (shift 0.1 s); a run that is not solved counts as the time limit.

- a: 3 solved
- b: 2 solved, 1 wrong
- p, b: WRONG: optimal 2, but the list says optimal 1
`, summary.String())
	assert.Equal(t, 1, results.Faults())
}

func TestOpenInstancesAreComparedWithTheBestKnown(t *testing.T) {
	for sense, sign := range map[string]float64{"min": 1, "max": -1} {
		instance := Instance{Expect: open, Optimum: sign * 200, Bound: sign * 100, Tolerance: defaultTolerance}
		for _, c := range []struct {
			objective, bound float64
			want             string
		}{{190, 80, unsolved}, {90, 80, wrong}, {300, 210, wrong}} {
			run := runOf(sense, feasible, sign*c.objective, sign*c.bound)
			judge(instance, []*Record{run})
			assert.Equal(t, c.want, run.Verdict, c)
		}
		record := runOf(sense, feasible, sign*190, sign*80)
		judge(instance, []*Record{record})
		var summary strings.Builder
		require.NoError(t, Results{setups: []string{feasible}, rows: [][]*Record{{record}}}.WriteSummary(&summary))
		assert.Regexp(t, `190 +\| -5.00% +\| -?80 +\| 20.00%`, summary.String())
	}
}
