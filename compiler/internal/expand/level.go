package expand

import (
	"fmt"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/internal/sets"
	"github.com/bilevelc/bilevelc/compiler/internal/syntax"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// createLevels gives the model its leader and its followers, all still empty.
func (x *expander) createLevels() {
	if x.leader.header != nil {
		x.leader.size, x.model.Leader = 1, ir.Level{Name: "leader", Span: x.leader.header.span}
	}
	unnamed := slices.DeleteFunc(slices.Clone(x.followers), func(b *block) bool { return b.header.name != "" })
	for i, b := range unnamed {
		if b.header.name = "follower"; len(unnamed) > 1 {
			b.header.name = fmt.Sprintf("follower[%d]", i+1)
		}
	}
	for _, b := range x.followers {
		x.attempt(func() {
			x.need(b.header, 0, b.header.span)
			b.first, b.size = len(x.model.Followers), len(b.names)
			for _, name := range b.names {
				x.model.Followers = append(x.model.Followers, ir.Level{Name: name, Span: b.header.span})
			}
		})
	}
	if len(x.model.Followers) == 0 && len(x.faults) == 0 {
		x.report(ir.Errorf(x.followers[0].header.span, "the model has no follower: this index is empty"))
	}
}

// nameMembers evaluates the header of a follower's block.
func nameMembers(f *frame, in *instance) {
	if f.members += in.domain.size; f.members > maxFollowers {
		f.members -= in.domain.size
		panic(ir.Errorf(in.d.span, "the model exceeds the limit of %d followers", maxFollowers).
			Mendf("independent followers can share one block: add up their objectives"))
	}
	for member := range in.domain.size {
		in.d.opens.names = append(in.d.opens.names, f.nameAt(in, member))
	}
}

// level returns the level that a declaration in a block belongs to.
func (x *expander) level(in *instance) *ir.Level {
	if b := in.d.block; b != x.leader {
		return &x.model.Followers[b.first+in.member]
	}
	return &x.model.Leader
}

// shareOutVariables gives each level its variables. That cannot happen as they are made:
// a set, a parameter or a bound may use a let that mentions some, and so make them early.
func (x *expander) shareOutVariables() {
	var made []*instance
	for _, d := range x.declarations {
		for member := range d.instances {
			if in := &d.instances[member]; d.kind == varKind && in.state == done && member < d.block.size {
				made = append(made, in)
			}
		}
	}
	slices.SortFunc(made, func(a, b *instance) int { return a.first - b.first })
	for _, in := range made {
		level := x.level(in)
		level.Vars = slices.Grow(level.Vars, in.domain.size)
		for position := range in.domain.size {
			level.Vars = append(level.Vars, in.first+position)
		}
	}
}

func (r *resolver) variable(s *syntax.Var) {
	bounds := [2]term{{literal: sets.Number(math.Inf(-1))}, {literal: sets.Number(math.Inf(1))}}
	for _, bound := range s.Bounds {
		side := slices.Index([]string{">=", "<="}, bound.Operator.Text)
		switch {
		case side < 0:
			panic(r.errorf(bound.Operator, "a bound is written with >= or <=").Mendf("to fix the variable, write both, or make it a param"))
		case bounds[side].span.Source != nil:
			panic(r.errorf(bound.Operator, "%s already has a bound with %s", r.d.name, bound.Operator.Text).Mendf("write one with >= and one with <="))
		}
		bounds[side] = r.constantTerm(bound.Right, asNumber, "a bound")
	}
	r.expect(variables, 1)
	r.expectNames()
	integer, binary := s.Kind != "", s.Kind == "binary"
	r.d.evaluate = func(f *frame, in *instance) {
		f.makeVariables(in, integer, binary, func(int) (float64, float64) { return bounds[0].number(f), bounds[1].number(f) })
	}
}

func (f *frame) makeVariables(in *instance, integer, binary bool, bounds func(position int) (lower, upper float64)) {
	f.use(variables, in.domain.size, in.d.span)
	// The places are taken first, since a bound may make other variables.
	in.first = len(f.model.Vars)
	f.model.Vars = slices.Grow(f.model.Vars, in.domain.size)[:in.first+in.domain.size]
	for position, tuple := range in.domain.all(f) {
		v := ir.Var{Name: f.name(in, tuple), Integer: integer, Origin: ir.Origin{Span: in.d.span}}
		if v.Lower, v.Upper = bounds(position); binary {
			v.Lower, v.Upper = max(v.Lower, 0), min(v.Upper, 1)
		}
		if v.Lower > v.Upper || math.IsInf(v.Lower, 1) || math.IsInf(v.Upper, -1) {
			panic(ir.Errorf(in.d.span, "%s has no value between its lower bound %v and its upper bound %v", v.Name, v.Lower, v.Upper).
				Mendf("write >= before the lower bound and <= before the upper"))
		}
		f.model.Vars[in.first+position] = v
	}
}

func (r *resolver) objective(s *syntax.Objective) {
	value, maximize := r.term(s.Value, asNumber), s.Sense.Text == "maximize"
	r.d.evaluate = func(f *frame, in *instance) { f.setObjective(in, value.expr(f), maximize, value.span) }
}

func (f *frame) setObjective(in *instance, e ir.Expr, maximize bool, at ir.Span) {
	if measure(e, 0, at); !isFinite(e.Constant) {
		panic(ir.Errorf(at, "this objective is infinite").Mendf("look for a parameter that is inf, or a min or max over nothing"))
	}
	f.level(in).Objective = ir.Objective{Expr: e, Maximize: maximize, Span: at}
	if in.d.block != f.leader {
		f.checkStake(f.level(in))
	}
}
