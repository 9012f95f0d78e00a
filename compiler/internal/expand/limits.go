package expand

import (
	"slices"

	"github.com/bilevelc/bilevelc/compiler/internal/sets"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// The limits that docs/reference/language.md states.
const (
	// maxMembers bounds a set, an index, and the variables and the constraints of a model.
	maxMembers = 10_000_000
	// maxStored bounds the values in all sets, parameters and named expressions together.
	maxStored = 50_000_000
	// maxTerms bounds the terms of all expressions, before like terms are merged.
	maxTerms = 25_000_000
	// maxSteps bounds the work. A step is about one operand in one round of a loop.
	maxSteps = 500_000_000
	// maxText bounds the bytes in the names of variables and constraints.
	maxText = 500_000_000
	// maxDepth bounds both a chain of declarations and the nesting of nonlinear terms.
	maxDepth = 2000
	// maxFollowers bounds the followers of a model.
	maxFollowers = 100_000
	maxFaults    = 20

	// largeSet is the size at which the rest of a set or an index is counted before it is stored.
	largeSet = maxMembers / 10
	// stepsPerHash is about what storing a tuple in a large set costs.
	stepsPerHash = 20
	// allowance is how much of a resource is used between two looks at the context.
	allowance = 1 << 16
)

// resource is something that expansion uses up.
type resource int

const (
	steps resource = iota
	terms
	stored
	variables
	constraints
	text
	resources
)

// tally is how much of a resource has been granted, and the part of that which is left.
type tally struct{ granted, allowance int64 }

func (t tally) used() int64 { return t.granted - t.allowance }

func (r resource) limit() int64 {
	return [...]int64{steps: maxSteps, terms: maxTerms, stored: maxStored, variables: maxMembers, constraints: maxMembers, text: maxText}[r]
}

func (r resource) String() string {
	return [...]string{steps: "steps of expansion", terms: "terms", stored: "stored values",
		variables: "variables", constraints: "constraints", text: "bytes of names"}[r]
}

// use counts an amount against its limit.
func (x *expander) use(r resource, amount int, at ir.Span) {
	if x.usage[r].allowance -= int64(amount); x.usage[r].allowance < 0 {
		x.renew(r, at)
	}
}

// renew looks at the limit and at the context, and grants the next allowance.
func (x *expander) renew(r resource, at ir.Span) {
	u := &x.usage[r]
	used := u.used()
	if used > r.limit() {
		x.exceed(r, at)
	}
	if x.ctx.Err() != nil {
		panic(halt{})
	}
	if used > max(x.nextCensus[r], r.limit()/censusShare) && !x.counting {
		x.nextCensus[r] = 2 * used
		x.takeCensus(r)
	}
	u.allowance = min(allowance, r.limit()-used)
	u.granted = used + u.allowance
}

// exceed ends the compilation, or the part of a census that has taken too much.
func (x *expander) exceed(r resource, at ir.Span) {
	if x.counting {
		panic(abandon{})
	}
	x.refuse(r, at)
}

func (x *expander) refuse(r resource, at ir.Span) {
	x.report(ir.Errorf(at, "the model exceeds the limit of %d %s", r.limit(), r).
		Mendf("index over a set of the tuples that matter, and slice it as in: for (n, j) in Arcs"))
	panic(halt{})
}

// checkSize refuses a set or an index of that many members.
func checkSize(size float64, at ir.Span) {
	if size > maxMembers {
		panic(ir.Errorf(at, "this exceeds the limit of %d members", maxMembers).
			Mendf("index over a set of the tuples that matter"))
	}
}

// checkSize counts the members that a loop yields, one a round or else each different element, and
// refuses more than a set may hold. Its steps are not charged, since the caller takes them again.
func (l *loop) checkSize(f *frame, element tupleFunc) int {
	taken := f.usage[steps]
	defer func() { f.usage[steps] = taken }()
	f.usage[steps] = tally{}
	counting, members := *l, 0.0
	if element == nil {
		counting.cost = l.conditionCost
	}
	inner := &frame{f.expander, slices.Clone(f.slots), f.member}
	var seen sets.Sieve
	var tuple []sets.Value
	counting.each(inner, 0, func() {
		if element != nil {
			if tuple = element(inner, tuple[:0]); !seen.IsNew(tuple) {
				return
			}
		}
		members++
		checkSize(members, l.span)
	})
	return int(members)
}
