package descent

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// draws limits the attempts at a step that the followers would notice, and repairs the steps that restore the leader's rows.
const draws, repairs = 100, 8

// neighbourhood makes random moves of the linking variables.
type neighbourhood struct {
	model   *ir.Bilevel
	linking []int
	random  *rand.Rand
	// rules are the leader's linear rows on linking variables alone.
	rules []ir.Row
	// places has an entry for each linking variable.
	places map[int]*places
	// cost is the work of looking at a whole point.
	cost int
}

// places says where the followers see a variable.
type places struct {
	rows []*ir.Row
	// partners are the variables that it multiplies in an objective.
	partners []int
	// cost is its own coefficient in the leader's objective.
	cost float64
}

func newNeighbourhood(profile *structure.Profile, random *rand.Rand) *neighbourhood {
	n := &neighbourhood{model: profile.Model, linking: profile.Linking, random: random, places: map[int]*places{}}
	for _, v := range n.linking {
		n.places[v] = &places{}
	}
	n.rules = slices.DeleteFunc(profile.OwnRows(), func(row ir.Row) bool {
		return !row.Expr.IsLinear() || row.Expr.IsConstant() || row.Expr.Uses(func(v int) bool { return n.places[v] == nil })
	})
	for _, t := range n.model.Leader.Objective.Expr.Linear {
		if p := n.places[t.Var]; p != nil {
			p.cost = t.Coef
		}
	}
	for _, level := range n.model.Followers {
		for i := range level.Rows {
			for _, v := range level.Rows[i].Expr.Vars() {
				if p := n.places[v]; p != nil {
					p.rows = append(p.rows, &level.Rows[i])
				}
			}
		}
		for _, q := range level.Objective.Expr.Quadratic {
			for _, pair := range [2][2]int{{q.I, q.J}, {q.J, q.I}} {
				if p := n.places[pair[0]]; p != nil {
					p.partners = append(p.partners, pair[1])
				}
			}
		}
	}
	n.cost = 5*work.Microsecond + 10*mip.Size(reformulations.HighPoint(n.model))
	return n
}

// move returns a point's decision after so many steps, or nil if it could not keep the leader's rules.
func (n *neighbourhood) move(point []float64, steps int) []float64 {
	decision := slices.Clone(point)
	for range steps {
		for draw := 1; ; draw++ {
			v := n.linking[n.random.IntN(len(n.linking))]
			before := decision[v]
			if decision[v] = n.step(v, before); draw == draws || n.matters(v, before, decision) {
				break
			}
			decision[v] = before
		}
	}
	for range repairs * steps {
		broken := slices.IndexFunc(n.rules, func(row ir.Row) bool { return row.Violation(decision) > ir.ZeroTol })
		if broken < 0 {
			return decision
		}
		n.repair(n.rules[broken], decision, point)
	}
	return nil
}

// step returns another value of a variable, at a distance of any order of magnitude.
func (n *neighbourhood) step(v int, value float64) float64 {
	const octaves = 8
	x := n.model.Vars[v]
	reach := x.Upper - x.Lower
	if math.IsInf(reach, 1) {
		reach = 16 * max(1, math.Abs(value))
	}
	length := reach * math.Exp2(-octaves*n.random.Float64())
	if x.Integer {
		length = math.Ceil(length)
	}
	if value == x.Upper || value != x.Lower && n.random.IntN(2) == 0 {
		length = -length
	}
	return min(max(value+length, x.Lower), x.Upper)
}

// matters reports whether the step that a variable has just made in a point pays at once or touches the reply there.
func (n *neighbourhood) matters(v int, before float64, point []float64) bool {
	p, after := n.places[v], point[v]
	if p.cost*(after-before) < 0 || slices.ContainsFunc(p.partners, func(w int) bool { return point[w] != 0 }) ||
		slices.ContainsFunc(p.rows, func(row *ir.Row) bool { return row.Violation(point) > ir.FeasibilityTol }) {
		return true
	}
	// A step that only gives the followers room, or makes what they do not use cheaper, matters less often.
	return n.random.IntN(draws/5) == 0
}

// repair moves one variable of a broken row towards where it holds, among those that the move has left alone.
func (n *neighbourhood) repair(row ir.Row, decision, from []float64) {
	value := row.Expr.Eval(decision)
	missing := min(max(value, row.Lower), row.Upper) - value
	chosen, target, choices := -1, 0.0, 0
	for _, t := range row.Expr.Linear {
		x, change := n.model.Vars[t.Var], missing/t.Coef
		if x.Integer {
			change = math.Copysign(math.Ceil(math.Abs(change)-ir.ZeroTol), change)
		}
		if moved := min(max(decision[t.Var]+change, x.Lower), x.Upper); moved != decision[t.Var] && decision[t.Var] == from[t.Var] {
			if choices++; n.random.IntN(choices) == 0 {
				chosen, target = t.Var, moved
			}
		}
	}
	if chosen >= 0 {
		decision[chosen] = target
	}
}
