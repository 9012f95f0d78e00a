package expand

import (
	"slices"

	"github.com/bilevelc/bilevelc/compiler/internal/sets"
	"github.com/bilevelc/bilevelc/compiler/internal/syntax"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

type (
	setFunc func(*frame) *sets.Set
	// tupleFunc appends the values of an element.
	tupleFunc func(*frame, []sets.Value) []sets.Value
)

func (r *resolver) setDeclaration(value syntax.Expr) {
	if value == nil {
		return
	}
	r.d.givenAt = r.d.span.Line
	set := r.set(value)
	r.d.evaluate = func(f *frame, in *instance) { in.set = set(f) }
}

// set resolves a set expression. One that uses no index in scope is evaluated only once.
func (r *resolver) set(e syntax.Expr) (set setFunc) {
	operands, lowest := r.operands, 0
	work := r.planOf(func() {
		lowest = r.dependence(func() { r.constant("a set", func() { set = r.setOperation(e) }) })
	})
	if r.operands++; lowest < len(r.scope) {
		r.plan.parts = append(r.plan.parts, work.parts...)
		return set
	}
	if !work.isEmpty() {
		r.plan.parts = append(r.plan.parts, &part{plan: work, once: true})
	}
	r.operands = operands + 1
	var cached *sets.Set
	compute, at := set, r.span(e)
	_, isName := e.(*syntax.Reference)
	return func(f *frame) *sets.Set {
		if cached == nil {
			if cached = compute(f); !isName {
				f.use(stored, cached.Stored(), at)
			}
		}
		return cached
	}
}

func (r *resolver) setOperation(e syntax.Expr) setFunc {
	at := r.span(e)
	switch e := e.(type) {
	case *syntax.Reference:
		if r.slotOf(e.Name) >= 0 {
			panic(r.errorf(e, "%s is an index, not a set", e.Name).Mendf("write 1..%s for a range, or {%[1]s} for a set of one", e.Name))
		}
		if r.find(e.Name) == nil {
			panic(r.unknown(e, true))
		}
		d := r.target(e).d
		if d.kind != setKind {
			panic(r.errorf(e, "%s is %s, not a set", d.name, d.kind).Mendf("a range is written 1..n"))
		}
		return func(f *frame) *sets.Set { return f.need(d, 0, at).set }
	case *syntax.Braces:
		if e.Generator != nil {
			return r.comprehension(e)
		}
		return r.literal(e.Items)
	case *syntax.Infix:
		switch e.Steps[0].Operator {
		case "..":
			return r.integers(e)
		case "union", "inter", "diff":
			return r.algebra(e)
		case "*":
			panic(r.errorf(e, "expected a set").Mendf("write a product of sets as {(i, j) for i in I, j in J}, or as [I, J] in an index"))
		case "+", "-":
			panic(r.errorf(e, "expected a set").Mendf("sets are joined with union, inter and diff, and a range is written 1..n"))
		}
	}
	panic(r.errorf(e, "expected a set").Mendf(`write a set's name, a range such as 1..n, or its members as in {"a", "b"}`))
}

func (r *resolver) integers(e *syntax.Infix) setFunc {
	ends := [2]term{r.term(e.First, asNumber), r.term(e.Steps[0].Operand, asNumber)}
	at := r.span(e)
	return func(f *frame) *sets.Set {
		return integersBetween(ends[0].number(f), ends[1].number(f), [2]ir.Span{ends[0].span, ends[1].span}, at)
	}
}

func integersBetween(first, last float64, ends [2]ir.Span, at ir.Span) *sets.Set {
	checkSize(last-first+1, at)
	for i, end := range [2]float64{first, last} {
		if !sets.Number(end).IsInteger() {
			panic(ir.Errorf(ends[i], "a range runs between integers, not to %v", end).Mendf("round it: floor(a + 0.5) is the integer nearest to a"))
		}
	}
	return sets.Range(first, int(max(last-first+1, 0)))
}

func (r *resolver) literal(items []syntax.Expr) setFunc {
	elements := make([]tupleFunc, len(items))
	for i, item := range items {
		if r.isSet(item) {
			panic(r.errorf(item, "a set cannot hold a set").Mendf("write a range without braces, and a product as {(i, j) for i in I, j in J}"))
		}
		elements[i] = r.element(item)
	}
	source := r.text
	return func(f *frame) *sets.Set {
		set := &sets.Set{}
		var tuple []sets.Value
		for i, element := range elements {
			tuple = element(f, tuple[:0])
			f.addOnce(set, tuple, items[i].Position().Span(source))
		}
		return set
	}
}

// isSet reports whether e is a range or the name of a set.
func (r *resolver) isSet(e syntax.Expr) bool {
	run, ok := e.(*syntax.Infix)
	return ok && run.Steps[0].Operator == ".." || r.names(e, setKind)
}

func (r *resolver) comprehension(e *syntax.Braces) setFunc {
	var element tupleFunc
	var body *plan
	at, outer, distinct := r.span(e), len(r.scope), false
	var l *loop
	lowest := r.dependence(func() {
		l = r.generator(e.Generator, at, func() {
			element, body = r.element(e.Items[0]), r.plan
			distinct = namesAll(e.Items[0], r.scope[outer:])
			r.expect(steps, stepsPerHash)
		})
	})
	if distinct && lowest >= outer {
		body.uses[stored] += int32(len(tupleItems(e.Items[0])))
	}
	return func(f *frame) *sets.Set {
		set := &sets.Set{}
		var tuple []sets.Value
		l.each(f, 0, func() {
			tuple = element(f, tuple[:0])
			if distinct {
				l.addRound(f, set, tuple, at)
			} else if f.add(set, tuple, at) && set.Len() == largeSet {
				l.checkSize(f, element)
			}
		})
		return set
	}
}

// namesAll reports whether each index is a value of an element, so that no two rounds give the same.
func namesAll(element syntax.Expr, indices []syntax.Word) bool {
	named := map[string]bool{}
	for _, item := range tupleItems(element) {
		if ref, ok := item.(*syntax.Reference); ok {
			named[ref.Name] = true
		}
	}
	return !slices.ContainsFunc(indices, func(index syntax.Word) bool { return !named[index.Text] })
}

func tupleItems(e syntax.Expr) []syntax.Expr {
	if tuple, ok := e.(*syntax.Tuple); ok {
		return tuple.Items
	}
	return []syntax.Expr{e}
}

func (r *resolver) element(e syntax.Expr) tupleFunc {
	values := r.keys(tupleItems(e), r.constantFor)
	return func(f *frame, tuple []sets.Value) []sets.Value { return appendValues(tuple, f, values) }
}

func (r *resolver) algebra(e *syntax.Infix) setFunc {
	first, at := r.set(e.First), r.span(e)
	others := make([]setFunc, len(e.Steps))
	for i, step := range e.Steps {
		others[i] = r.set(step.Operand)
	}
	r.expectMeasured(steps, func(f *frame) int {
		return stepsPerHash * leastMembers(first(f).Len(), e.Steps[0].Operator, others[0](f).Len())
	})
	return func(f *frame) *sets.Set {
		operands := []*sets.Set{first(f)}
		for _, other := range others {
			operands = append(operands, other(f))
		}
		for i, step := range e.Steps {
			if step.Operator == "union" && (i == 0 || e.Steps[i-1].Operator != "union") && !f.counting {
				end := i + 1
				for end < len(e.Steps) && e.Steps[end].Operator == "union" {
					end++
				}
				checkUnion(operands[i:end+1], at)
			}
			operands[i], operands[i+1] = nil, f.combine(operands[i], step.Operator, operands[i+1], at)
		}
		return operands[len(e.Steps)]
	}
}

// leastMembers returns how small the result of an operator on sets of two sizes can be.
func leastMembers(a int, operator string, b int) int {
	switch operator {
	case "union":
		return max(a, b)
	case "diff":
		return max(a-b, 0)
	}
	return 0
}

// checkUnion refuses a union that is too large before any of it is built.
func checkUnion(operands []*sets.Set, at ir.Span) {
	members := 0
	for _, set := range operands {
		members += set.Len()
	}
	if members <= maxMembers {
		return
	}
	members = 0
	for i, set := range operands {
		members += set.Outside(operands[:i])
		checkSize(float64(members), at)
	}
}

func (f *frame) combine(a *sets.Set, operator string, b *sets.Set, at ir.Span) *sets.Set {
	if a.Width() != b.Width() && a.Len() > 0 && b.Len() > 0 {
		panic(ir.Errorf(at, "%s joins a set of %d-tuples with one of %d-tuples", operator, a.Width(), b.Width()).
			Mendf("pick the values that you need, as in {i for (i, j) in Arcs}"))
	}
	result := &sets.Set{}
	var tuple []sets.Value
	f.use(steps, 2*a.Len(), at)
	for position := range a.Len() {
		tuple = a.AppendMember(tuple[:0], position)
		if operator == "union" || f.holds(b, tuple, at) == (operator == "inter") {
			f.addNew(result, tuple, at)
		}
	}
	if operator == "union" {
		f.use(steps, 2*b.Len(), at)
		for position := range b.Len() {
			if tuple = b.AppendMember(tuple[:0], position); a.Find(tuple) < 0 {
				f.addNew(result, tuple, at)
			} else {
				f.use(steps, stepsPerHash+len(tuple), at)
			}
		}
	}
	return result
}
