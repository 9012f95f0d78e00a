package method

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// NeedIndependent refuses followers that play a Nash game, and a leader that uses
// shadow prices. After it, Run.Joint is set and has no prices.
func (r *Run) NeedIndependent() error {
	if len(r.Model.Prices) > 0 {
		price := r.Model.Vars[r.Model.Prices[0].Var]
		return ir.Errorf(price.Origin.Span, "%s is a shadow price, which %s does not compute", price.Name, r.Name).
			Mendf("the method kkt does, for a continuous and convex follower")
	}
	return r.Nash
}

// NeedLinear refuses a model with a nonlinear term.
func (r *Run) NeedLinear() error {
	for _, level := range append([]ir.Level{r.Model.Leader}, r.Model.Followers...) {
		if e := level.Objective.Expr; !e.IsLinear() {
			return r.notLinear(level.Objective.Span, "the objective of "+level.Name, e)
		}
		for _, row := range level.Rows {
			if !row.Expr.IsLinear() {
				return r.notLinear(row.Origin.Span, Describe(row), row.Expr)
			}
		}
	}
	return nil
}

func (r *Run) notLinear(span ir.Span, place string, e ir.Expr) error {
	term := ir.Expr{Calls: e.Calls[:min(len(e.Calls), 1)]}
	if len(e.Quadratic) > 0 {
		term = ir.Expr{Quadratic: e.Quadratic[:1]}
	}
	return ir.Errorf(span, "%s has the nonlinear term %s, and %s takes only linear models", place, term.Format(r.Model.Vars), r.Name)
}

// NeedIntegerLinking refuses a continuous linking variable, at a place where it stands.
// It blames a follower with integer variables first, since a convex one can do with it.
func (r *Run) NeedIntegerLinking() error {
	isInteger := func(v int) bool { return r.Model.Vars[v].Integer }
	isContinuousLink := func(v int) bool {
		_, links := slices.BinarySearch(r.Linking, v)
		return links && !isInteger(v)
	}
	if !slices.ContainsFunc(r.Linking, isContinuousLink) {
		return nil
	}
	var refusal *ir.Diagnostic
	for _, follower := range r.Model.Followers {
		inputs, hasIntegers := analysis.Inputs(r.Model, &follower), slices.ContainsFunc(follower.Vars, isInteger)
		at := slices.IndexFunc(inputs, isContinuousLink)
		if at < 0 || refusal != nil && !hasIntegers {
			continue
		}
		x := r.Model.Vars[inputs[at]]
		span, place := placeOf(inputs[at], &follower)
		refusal = ir.Errorf(span, "the leader variable %s is continuous and stands in %s of %s, but %s needs integer linking variables: "+
			"with an integer or nonconvex follower, the optimum may be approached and never reached", x.Name, place, follower.Name, r.Name).
			Mendf("declare %s integer (in a finer unit if need be), or make the follower continuous and convex", x.Name)
		if hasIntegers {
			break
		}
	}
	return refusal
}

// placeOf returns the first row of a follower that holds a variable, or else its objective.
func placeOf(v int, follower *ir.Level) (ir.Span, string) {
	for _, row := range follower.Rows {
		if row.Expr.Uses(func(other int) bool { return other == v }) {
			return row.Origin.Span, Describe(row)
		}
	}
	return follower.Objective.Span, "the objective"
}

// NeedBounded refuses the first of some variables that has no finite bounds in a Domain.
func (r *Run) NeedBounded(domain []ir.Var, which []int) error {
	for _, v := range which {
		if x := domain[v]; math.IsInf(x.Upper-x.Lower, 1) {
			return ir.Errorf(x.Origin.Span, "%s has no finite bounds, given or implied, and %s needs them", x.Name, r.Name).
				Mendf("give %s a lower and an upper bound", x.Name)
		}
	}
	return nil
}

// Describe names a row for a message.
func Describe(row ir.Row) string {
	if row.Name == "" {
		return "a constraint"
	}
	return "the constraint " + row.Name
}

// NeedDecisions refuses a model in which the leader has no finite set of decisions
// that reach independent followers. It returns the variables with their implied bounds.
func (r *Run) NeedDecisions(ctx context.Context) ([]ir.Var, error) {
	if err := r.NeedIndependent(); err != nil {
		return nil, err
	}
	if err := r.NeedIntegerLinking(); err != nil {
		return nil, err
	}
	return r.BoundedDomain(ctx, r.Linking)
}

// BoundedDomain returns the variables with their implied bounds, which some of them must have.
func (r *Run) BoundedDomain(ctx context.Context, which []int) ([]ir.Var, error) {
	domain, feasible, err := r.Domain(ctx)
	if !feasible {
		// The master will find the same, and any bounds serve until then.
		return r.Model.Vars, err
	}
	return domain, r.NeedBounded(domain, which)
}

// IsRefusal reports whether an error says that an assumption fails.
func IsRefusal(err error) bool {
	_, is := errors.AsType[*ir.Diagnostic](err)
	return is
}
