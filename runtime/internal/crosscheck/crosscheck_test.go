package crosscheck_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/emit"
	"github.com/bilevelc/bilevelc/runtime"
	"github.com/bilevelc/bilevelc/runtime/internal/crosscheck"
)

var (
	models  = flag.Int("models", 144, "the number of models, spread evenly over the classes")
	first   = flag.Uint64("first", 0, "the first seed; runs over other seeds are shards of a long one")
	only    = flag.String("method", "", "the one method to check, as a prefix of name/option=value")
	change  = flag.String("rewrite", "", "the rewrite that every model gets first")
	builtin = flag.Bool("builtin", false, "leave out HiGHS, which takes two thirds of the time")
	stack   = flag.Int("stack", 1, "the number of rewrites that are made of one model; beyond 1, only a wrong answer is a fault")
	proofs  = flag.Bool("proofs", false, "a missing proof is a fault also after a harsh rewrite")
	reports = flag.Int("reports", 3, "the number of disagreements that end a class")
	threads = flag.Int("threads", 1, "the threads of each solve")
	limit   = flag.Duration("limit", 30*time.Second, "the time for one solve")
)

// TestAgainstEnumeration solves each model, and one rewrite of it, by every method.
// A disagreement is shrunk and printed as a model file. The long run is
//
//	go test ./runtime/internal/crosscheck -run Enumeration -models 20000 -timeout 0
//
// With -tags lowthresholds and -threads 2, these small models reach the code that large ones use.
// Its classes run side by side. Seeds count within a class, so shards differ in -first by models/classes.
func TestAgainstEnumeration(t *testing.T) {
	classes, rewrites := crosscheck.Classes(), crosscheck.Rewrites()
	leading := slices.DeleteFunc(slices.Clone(rewrites), func(r crosscheck.Rewrite) bool { return *change != "" && r.Name != *change })
	require.NotEmpty(t, leading, "there is no such rewrite")
	for offset, class := range classes {
		t.Run(class.Name, func(t *testing.T) {
			t.Parallel()
			outcomes := map[string]int{}
			defer func() { t.Log("outcomes under auto:", outcomes) }()
			count, disagreements := uint64((*models+len(classes)-1)/len(classes)), 0
			for seed := *first; seed < *first+count && disagreements < *reports; seed++ {
				model := class.Generate(seed)
				truth := enumerate(model)
				rewrite, random := leading[(seed+uint64(offset))%uint64(len(leading))], rand.New(rand.NewPCG(seed, uint64(offset)))
				for range *stack - 1 {
					rewrite = rewrite.Then(rewrites[random.IntN(len(rewrites))])
				}
				for _, trial := range trials(class, seed, rewrite, model) {
					fault, outcome := trial.solve(t.Context(), model, truth)
					if trial.options.Method == "auto" {
						outcomes[outcome]++
					}
					if fault != "" {
						t.Error(trial.report(t.Context(), model, fault))
						disagreements++
						break
					}
				}
			}
		})
	}
}

// enumerate returns the optimum of the leader's objective as one to minimize, or +Inf.
func enumerate(model *ir.Bilevel) float64 {
	value, _ := crosscheck.Optimum(model)
	return model.Leader.Objective.Sign() * value
}

// trial is one way to solve a model.
type trial struct {
	seed    uint64
	rewrite *crosscheck.Rewrite
	options runtime.Options
	// mustApply says that a refusal is a fault.
	mustApply bool
	// mayGiveUp says that an honest result without a proof is none.
	mayGiveUp bool
}

// trials has every method solve a model on the built-in solver and its rewrite on
// HiGHS, or the other way round. It also tries one other setting of each method.
func trials(class crosscheck.Class, seed uint64, rewrite crosscheck.Rewrite, model *ir.Bilevel) (all []trial) {
	solvers := availableSolvers()
	add := func(t trial) {
		t.seed, t.options.Threads, t.options.TimeLimit = seed, *threads, *limit
		if t.rewrite != nil && t.rewrite.Harsh {
			t.mustApply, t.mayGiveUp = false, !*proofs
		}
		if strings.HasPrefix(t.name(), *only) {
			all = append(all, t)
		}
	}
	for _, method := range methods() {
		mustApply := method.Name == "auto" || slices.Contains(class.Methods, method.Name)
		add(trial{options: runtime.Options{Method: method.Name, Solver: solvers[int(seed)%len(solvers)]}, mustApply: mustApply})
		if !rewrite.ChangesPrices || len(model.Prices) == 0 {
			add(trial{rewrite: &rewrite, options: runtime.Options{Method: method.Name, Solver: solvers[int(seed+1)%len(solvers)]}, mustApply: method.Name == "auto"})
		}
		var others []map[string]string
		for _, setting := range method.Settings {
			for _, value := range setting.Values[1:] {
				others = append(others, map[string]string{setting.Name: value})
			}
		}
		if len(others) > 0 {
			add(trial{options: runtime.Options{Method: method.Name, Solver: "builtin", Settings: others[seed%uint64(len(others))]}})
		}
	}
	return all
}

func methods() []runtime.MethodInfo {
	return append(runtime.Methods(), runtime.MethodInfo{Name: "auto"})
}

func availableSolvers() []string {
	if *builtin || os.Getenv("BILEVELC_HIGHS_LIB") == "" {
		return []string{"builtin"}
	}
	return []string{"builtin", "highs"}
}

func (t trial) name() string {
	name := t.options.Method + "/"
	for option, value := range t.options.Settings {
		name += option + "=" + value
	}
	return name
}

func (t trial) rewritten(model *ir.Bilevel) *ir.Bilevel {
	if t.rewrite == nil {
		return model
	}
	return t.rewrite.Apply(model, t.seed)
}

// judge returns what is wrong with a solve, starting with the kind of fault, or "".
func (t trial) judge(ctx context.Context, model *ir.Bilevel, truth float64) string {
	fault, _ := t.solve(ctx, model, truth)
	return fault
}

// solve is judge, and also says how the solve has ended.
func (t trial) solve(ctx context.Context, model *ir.Bilevel, truth float64) (fault, outcome string) {
	model = t.rewritten(model)
	result, err := runtime.Solve(ctx, model, t.options)
	if _, refused := errors.AsType[*ir.Diagnostic](err); refused && !t.mustApply {
		return "", "refused"
	} else if err != nil {
		return "error: " + err.Error(), "error"
	}
	if outcome = string(result.Proof); result.Stopped != "" {
		outcome = "unproved"
	}
	return t.faultOf(result, model, truth), outcome
}

func (t trial) faultOf(result *runtime.Result, model *ir.Bilevel, truth float64) string {
	sign := model.Leader.Objective.Sign()
	value, bound, tolerance := sign*result.Objective, sign*result.Bound, 1e-5*max(1, min(math.Abs(truth), 1e9))
	if _, stated, isOff := strings.Cut(result.Explanation, "its value may be off by "); isOff {
		// The rewrites themselves have rounded the optimum away, and the result says so.
		var by float64
		_, _ = fmt.Sscanf(stated, "%g", &by)
		tolerance += 4 * by
	}
	told := fmt.Sprintf("%s %s with objective %v and bound %v, but the optimum is %v", result.Status, result.Stopped, result.Objective, result.Bound, sign*truth)
	switch {
	case len(result.Warnings) > 0 && !t.mayGiveUp:
		// Rational arithmetic has corrected the search, which it could not do in a larger model.
		return "warned: " + strings.Join(result.Warnings, "; ")
	case value < truth-tolerance, bound > truth+tolerance, result.Status == runtime.Unbounded && !math.IsInf(truth, -1):
		return "wrong: " + told
	case result.Status == runtime.Optimal && !(value <= truth+tolerance), result.Status == runtime.Infeasible && !math.IsInf(truth, 1):
		return "wrong: " + told
	case (result.Status == runtime.Feasible || result.Status == runtime.Unknown) && !t.mayGiveUp && t.options.Method != "padm":
		return "unproved: " + told
	}
	return ""
}

// report shrinks a disagreement and writes it as a model file.
func (t trial) report(ctx context.Context, model *ir.Bilevel, fault string) string {
	kind, _, _ := strings.Cut(fault, ":")
	ctx, cancel := context.WithTimeout(ctx, *limit)
	defer cancel()
	model = crosscheck.Shrink(model, func(smaller *ir.Bilevel) bool {
		if ctx.Err() != nil {
			return false
		}
		again := t.judge(ctx, smaller, enumerate(smaller))
		if !strings.HasPrefix(again, kind) || ctx.Err() != nil {
			return false
		}
		fault = again
		return true
	})
	how := fmt.Sprintf("seed %d, %s on %s", t.seed, t.name(), t.options.Solver)
	if t.rewrite != nil {
		how += " after " + t.rewrite.Name
	}
	var text strings.Builder
	if err := emit.WriteModel(&text, t.rewritten(model)); err != nil {
		text.WriteString(err.Error())
	}
	return fmt.Sprintf("%s: %s\n%s", how, fault, &text)
}

func TestHiGHSIsPresentInCI(t *testing.T) {
	if os.Getenv("BILEVELC_HIGHS_LIB") == "" {
		require.NotEqual(t, "true", os.Getenv("CI"), "BILEVELC_HIGHS_LIB is not set")
		t.Skip("BILEVELC_HIGHS_LIB is not set, so the cross-checks ran on the built-in solver alone")
	}
}
