package branchcut

import (
	"cmp"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

// system is the followers' problems in the shape that disjunctions are made from.
// All threads share it, and nothing changes it.
type system struct {
	vars []ir.Var
	// forms are all the linear functions that a disjunction can speak of.
	forms     []form
	followers []followerSystem
}

// form is a linear function of the model's variables.
type form struct {
	terms []ir.Term
	// variable is the LP's column or row activity that equals sign·terms, or −1.
	variable int
	sign     float64
	// step is the distance between the values that it takes at integer points, or 0.
	step float64
	norm float64
}

// followerSystem is one follower: minimize cost·y within its sides and bounds.
type followerSystem struct {
	level *ir.Level
	// gain is the form −cost·y.
	gain  int
	sides []side
	moves []move
	// gaining lists the moves that lower the objective, the best first.
	gaining []int
}

// side is lead·x + own·y ≤ limit: one finite side of a follower's row.
type side struct {
	// whole and lead are forms; lead is −1 where the row has no leader variable.
	whole, lead int
	own         []ir.Term
	limit       float64
	// relief lists the moves that lower the left-hand side.
	relief []int
}

// move is a step of one unit in one of the follower's variables. Moves 2k and 2k+1
// raise and lower its k-th variable.
type move struct {
	// position is the form ±y that the move raises, and limit its bound.
	position    int
	limit, cost float64
	// loads holds, by side, what the move adds to the left-hand side.
	loads []ir.Term
}

// newSystem takes a normalized model, whose high-point relaxation is the tree's LP.
func newSystem(model *ir.Bilevel) *system {
	s := &system{vars: model.Vars}
	activity := len(model.Vars) + len(model.Leader.Rows)
	for k := range model.Followers {
		level := &model.Followers[k]
		f := followerSystem{level: level, gain: s.addForm(level.Objective.Expr.Scaled(-1), -1, 0)}
		for _, v := range level.Vars {
			f.moves = append(f.moves,
				move{position: s.addForm(ir.Variable(v), v, 1), limit: model.Vars[v].Upper},
				move{position: s.addForm(ir.Variable(v).Scaled(-1), v, -1), limit: -model.Vars[v].Lower})
		}
		for _, t := range level.Objective.Expr.Linear {
			up := f.moveOf(t.Var)
			f.moves[up].cost, f.moves[up+1].cost = t.Coef, -t.Coef
		}
		for m := range f.moves {
			if f.moves[m].cost < 0 {
				f.gaining = append(f.gaining, m)
			}
		}
		slices.SortStableFunc(f.gaining, func(a, b int) int { return cmp.Compare(f.moves[a].cost, f.moves[b].cost) })
		owns := analysis.Owns(model, level)
		for _, row := range level.Rows {
			s.addSide(&f, row.Expr, row.Upper, activity, 1, owns)
			s.addSide(&f, row.Expr, -row.Lower, activity, -1, owns)
			activity++
		}
		s.followers = append(s.followers, f)
	}
	return s
}

func (s *system) addForm(e ir.Expr, variable int, sign float64) int {
	squares := 0.0
	for _, t := range e.Linear {
		squares += t.Coef * t.Coef
	}
	s.forms = append(s.forms, form{terms: e.Linear, variable: variable, sign: sign, step: analysis.Step(e, s.vars), norm: math.Sqrt(squares)})
	return len(s.forms) - 1
}

// addSide adds sign·e ≤ limit, unless the bounds alone imply it.
func (s *system) addSide(f *followerSystem, e ir.Expr, limit float64, activity int, sign float64, owns func(int) bool) {
	if math.IsInf(limit, 1) {
		return
	}
	if sign < 0 {
		e = e.Scaled(-1)
	}
	own, lead := e.Split(owns)
	if own.IsConstant() || analysis.Range(e, s.vars).Upper <= limit {
		return
	}
	added := side{whole: s.addForm(e, activity, sign), lead: -1, own: own.Linear, limit: limit}
	if !lead.IsConstant() {
		added.lead = s.addForm(lead, -1, 0)
	}
	for _, t := range own.Linear {
		loading := f.moveOf(t.Var)
		if t.Coef < 0 {
			loading++
		}
		f.moves[loading].loads = append(f.moves[loading].loads, ir.Term{Var: len(f.sides), Coef: math.Abs(t.Coef)})
		f.moves[loading^1].loads = append(f.moves[loading^1].loads, ir.Term{Var: len(f.sides), Coef: -math.Abs(t.Coef)})
		added.relief = append(added.relief, loading^1)
	}
	f.sides = append(f.sides, added)
}

// moveOf returns the move that raises a variable.
func (f *followerSystem) moveOf(v int) int {
	k, _ := slices.BinarySearch(f.level.Vars, v)
	return 2 * k
}

// above returns the least value beyond limit that the form can take at an integer
// point, or limit itself where its values are dense.
func (f *form) above(limit float64) float64 {
	if f.step == 0 {
		return limit
	}
	return f.step * (math.Floor((limit+ir.LPTol+num.Noise*math.Abs(limit))/f.step) + 1)
}

// below returns the largest value short of limit in the same way.
func (f *form) below(limit float64) float64 { return -f.above(-limit) }

func dot(terms []ir.Term, point []float64) float64 {
	sum := 0.0
	for _, t := range terms {
		sum += t.Coef * point[t.Var]
	}
	return sum
}
