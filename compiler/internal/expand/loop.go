package expand

import (
	"github.com/bilevelc/bilevelc/compiler/internal/sets"
	"github.com/bilevelc/bilevelc/compiler/internal/syntax"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// loop is a resolved index or generator.
type loop struct {
	bindings  []binding
	condition conditionFunc
	span      ir.Span
	// scope is the indices that its body sees.
	scope []syntax.Word
	// isProduct is set where no binding depends on another and nothing is filtered.
	isProduct bool
	// levels is the plan of one round of each binding.
	levels []*plan
	// cost is the steps of one round, and conditionCost those before its body.
	cost, conditionCost int
}

// binding runs over a set. Each place of its pattern either binds a new index,
// or is fixed by one in scope and so selects a slice.
type binding struct {
	set     setFunc
	setName string
	span    ir.Span
	// width is the length of the pattern, 0 without one.
	width                   int
	freePlaces, fixedPlaces []int
	fixedSlots              []int
	// The new indices take the slots from firstSlot on.
	firstSlot int
	// invariant is set where it runs over the same members every time.
	invariant bool
}

// loop resolves an index. It leaves its names in scope, and the plan at its body.
func (r *resolver) loop(index *syntax.Index, at ir.Span) *loop {
	l := &loop{span: at, isProduct: index.Condition == nil, conditionCost: 1, bindings: make([]binding, len(index.Bindings))}
	outer := len(r.scope)
	for i, written := range index.Bindings {
		b := &l.bindings[i]
		*b = binding{span: r.span(written.Set), width: len(written.Pattern), firstSlot: len(r.scope)}
		if name, ok := written.Set.(*syntax.Reference); ok {
			b.setName = name.Name
		}
		resolve := func() { b.invariant = r.dependence(func() { b.set = r.set(written.Set) }) >= len(r.scope) }
		if i > 0 && b.firstSlot == outer {
			r.uncertain(resolve) // a product evaluates it once, not once a round
		} else {
			resolve()
		}
		r.pattern(b, written.Pattern)
		b.invariant = b.invariant && b.fixedPlaces == nil
		l.isProduct = l.isProduct && (b.invariant || b.fixedPlaces == nil && b.firstSlot == outer)
		r.enter(&part{binding: b})
		l.levels = append(l.levels, r.plan)
	}
	if index.Condition != nil {
		before := r.operands
		l.condition = r.condition(index.Condition)
		l.conditionCost += r.operands - before
		r.enter(&part{holds: l.condition, cost: l.conditionCost - 1})
	}
	l.scope = r.scope
	return l
}

// expectRounds plans the steps that come before the body, with extra ones for each binding but the last.
func (l *loop) expectRounds(extra int) {
	for i, level := range l.levels {
		if level.uses[steps] += int32(l.conditionCost); i < len(l.levels)-1 {
			level.uses[steps] += int32(extra)
		}
	}
}

func (r *resolver) pattern(b *binding, names []syntax.Word) {
	for place, name := range names {
		slot := r.slotOf(name.Text)
		switch other := r.find(name.Text); {
		case other != nil:
			panic(alreadyDeclared(name.Span(r.text), other))
		case slot < 0:
			b.freePlaces, r.scope = append(b.freePlaces, place), append(r.scope, name)
			if r.d.slots = max(r.d.slots, len(r.scope)); len(r.scope) > maxDepth {
				panic(r.errorf(name, "the indices in scope exceed the limit of %d", maxDepth))
			}
		case len(names) == 1 || slot >= b.firstSlot:
			panic(r.errorf(name, "the index %s is already bound, at %d:%d", name.Text, r.scope[slot].Line, r.scope[slot].Column).
				Mendf("choose another name for this one"))
		default:
			b.fixedPlaces, b.fixedSlots = append(b.fixedPlaces, place), append(b.fixedSlots, slot)
		}
	}
}

// generator resolves a loop with its body, after which its names leave the scope.
func (r *resolver) generator(index *syntax.Index, at ir.Span, body func()) *loop {
	scope, outer, before := r.scope, r.plan, r.operands
	l := r.loop(index, at)
	body()
	l.cost = r.operands - before
	l.expectRounds(stepsPerHash)
	r.expect(steps, l.cost-l.conditionCost)
	r.scope, r.plan = scope, outer
	return l
}

// selection is the members of a set that a binding runs over.
type selection struct {
	set  *sets.Set
	size int
	// positions is nil where all members are selected.
	positions []int32
}

func (b *binding) selection(f *frame) selection {
	set := b.set(f)
	if b.width != 0 && set.Width() != 0 && set.Width() != b.width {
		panic(ir.Errorf(b.span, "each member of this set has %s, but the pattern has %s", count(set.Width(), "value"), count(b.width, "name")).
			Mendf("give one name to each value, as in: for (i, j) in Arcs"))
	}
	if b.fixedPlaces == nil || set.Len() == 0 {
		return selection{set: set, size: set.Len()}
	}
	slicing, built := set.SliceBy(b.fixedPlaces)
	if built {
		f.use(steps, stepsPerHash*set.Len(), b.span)
	}
	key := make([]sets.Value, 0, 4)
	for _, slot := range b.fixedSlots {
		key = append(key, f.slots[slot])
	}
	positions := slicing.Positions(key)
	if positions == nil {
		f.missed(key, b.span, func(twin []sets.Value) bool { return slicing.Positions(twin) != nil })
	}
	return selection{set, len(positions), positions}
}

// bind gives the binding's indices the values of the selected member i, and returns its position in the set.
func (b *binding) bind(f *frame, s *selection, i int) int {
	if s.positions != nil {
		i = int(s.positions[i])
	}
	for k, place := range b.freePlaces {
		f.slots[b.firstSlot+k] = s.set.At(i, place)
	}
	return i
}

// subscripts binds like bind and appends the subscripts that the member adds to a declaration.
func (b *binding) subscripts(f *frame, s *selection, i int, tuple []sets.Value) []sets.Value {
	position := b.bind(f, s, i)
	if b.width == 0 {
		return s.set.AppendMember(tuple, position)
	}
	return append(tuple, f.slots[b.firstSlot:][:len(b.freePlaces)]...)
}

// each runs body once a round, from the binding at level inwards.
func (l *loop) each(f *frame, level int, body func()) {
	b := &l.bindings[level]
	s := b.selection(f)
	innermost := level == len(l.bindings)-1
	for i := range s.size {
		f.use(steps, l.conditionCost, l.span)
		b.bind(f, &s, i)
		if !innermost {
			f.use(steps, stepsPerHash, l.span)
			l.each(f, level+1, body)
		} else if l.admits(f) {
			f.use(steps, l.cost-l.conditionCost, l.span)
			body()
		}
	}
}

// labelBytes adds up the strings in all subscripts from the binding at level inwards,
// where those before it take so many bytes. It stops once past the limit.
func (l *loop) labelBytes(f *frame, level, before int) (total int) {
	b := &l.bindings[level]
	s := b.selection(f)
	tuple := make([]sets.Value, 0, 4)
	for i := 0; i < s.size && total <= maxText; i++ {
		f.use(steps, l.conditionCost, l.span)
		bytes := before + f.strings.LabelBytes(b.subscripts(f, &s, i, tuple))
		if level < len(l.bindings)-1 {
			total += l.labelBytes(f, level+1, bytes)
		} else if l.admits(f) {
			total += bytes
		}
	}
	return total
}

func (l *loop) admits(f *frame) bool { return l.condition == nil || l.condition(f) }
