package crosscheck

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

// Rewrite is a change of a model that keeps the leader's optimal value, but for its sign.
type Rewrite struct {
	Name string
	// ChangesPrices says that it is not for models that use shadow prices.
	ChangesPrices bool
	// Harsh says that it may take a model beyond what double precision or a method can prove. Only a wrong answer is then a fault.
	Harsh bool
	// KeepsPlan says that presolve undoes it, so that the searches stay the same.
	KeepsPlan bool
	change    func(m *ir.Bilevel, random *rand.Rand)
}

// Apply returns the rewritten model. Its optimal value has the other sign if its leader has the other sense.
func (r Rewrite) Apply(model *ir.Bilevel, seed uint64) *ir.Bilevel {
	model = clone(model)
	r.change(model, rand.New(rand.NewPCG(seed, 2)))
	return model
}

// Then returns the rewrite that makes this change and then another, which is harsh.
func (r Rewrite) Then(next Rewrite) Rewrite {
	return Rewrite{r.Name + " and " + next.Name, r.ChangesPrices || next.ChangesPrices, true, false, func(m *ir.Bilevel, random *rand.Rand) {
		r.change(m, random)
		next.change(m, random)
	}}
}

// Rewrites returns all rewrites.
func Rewrites() []Rewrite {
	return []Rewrite{
		{Name: "scale-rows", ChangesPrices: true, change: scaleRows},
		{Name: "scale-objective", KeepsPlan: true, ChangesPrices: true, change: scaleObjectives},
		{Name: "scale-variables", change: scaleVars},
		{Name: "swap-senses", KeepsPlan: true, change: swapSenses},
		{Name: "shuffle", KeepsPlan: true, change: shuffle},
		{Name: "shift", change: shiftBy(20)},
		{Name: "far-shift", change: shiftBy(100_000)},
		{Name: "split-equalities", KeepsPlan: true, ChangesPrices: true, change: splitEqualities},
		{Name: "redundant-rows", ChangesPrices: true, change: addRedundantRows},
		{Name: "free-variables", change: freeVars},
		{Name: "loose-bounds", change: loosenBounds},
		{Name: "slack-variables", KeepsPlan: true, change: addSlacks},
		{Name: "epigraphs", KeepsPlan: true, ChangesPrices: true, change: addEpigraphs},
		{Name: "fixed-variables", KeepsPlan: true, change: addFixedVars},
		{Name: "objective-variables", KeepsPlan: true, change: addObjectiveVars},
		{Name: "copied-decisions", KeepsPlan: true, change: copyDecisions},
		{Name: "repeated-rows", KeepsPlan: true, ChangesPrices: true, change: repeatRows},
		// Where presolve cannot linearize them, the products leave a model that not every method can prove.
		{Name: "switched-rows", Harsh: true, change: switchRows},
		{Name: "blocks-as-products", Harsh: true, change: blocksToProducts},
		{Name: "unbounded-relaxation", change: addBait},
		{Name: "penalty", ChangesPrices: true, change: addPenalty(3, 5)},
		{Name: "huge-penalty", ChangesPrices: true, Harsh: true, change: addPenalty(6, 13)},
		{Name: "fixed-cost", Harsh: true, change: addFixedCost},
		{Name: "leader-penalty", Harsh: true, change: addLeaderPenalty},
	}
}

func clone(model *ir.Bilevel) *ir.Bilevel {
	m := *model
	m.Vars, m.Followers, m.Prices = slices.Clone(m.Vars), slices.Clone(m.Followers), slices.Clone(m.Prices)
	for _, level := range levels(&m) {
		level.Vars, level.Rows = slices.Clone(level.Vars), slices.Clone(level.Rows)
	}
	return &m
}

func levels(m *ir.Bilevel) []*ir.Level {
	all := []*ir.Level{&m.Leader}
	for k := range m.Followers {
		all = append(all, &m.Followers[k])
	}
	return all
}

func isPrice(m *ir.Bilevel, v int) bool {
	return slices.ContainsFunc(m.Prices, func(p ir.Price) bool { return p.Var == v })
}

func substitute(m *ir.Bilevel, replace func(v int) ir.Expr) {
	for _, level := range levels(m) {
		level.Objective.Expr = level.Objective.Expr.Substitute(replace)
		for i, row := range level.Rows {
			level.Rows[i] = row.Substitute(replace)
		}
	}
}

func powerOfTen(random *rand.Rand, most int) float64 {
	return math.Pow10(random.IntN(2*most+1) - most)
}

func scaleRows(m *ir.Bilevel, random *rand.Rand) {
	for _, level := range levels(m) {
		for i, row := range level.Rows {
			level.Rows[i] = row.Scaled(powerOfTen(random, 6))
		}
	}
}

func scaleObjectives(m *ir.Bilevel, random *rand.Rand) {
	for k := range m.Followers {
		objective := &m.Followers[k].Objective
		objective.Expr = objective.Expr.Scaled(powerOfTen(random, 6))
	}
}

// scaleVars changes the units of the continuous variables.
func scaleVars(m *ir.Bilevel, random *rand.Rand) {
	units := slices.Repeat([]float64{1}, len(m.Vars))
	for v := range m.Vars {
		if x := &m.Vars[v]; !x.Integer && !isPrice(m, v) {
			units[v] = powerOfTen(random, 2)
			x.Lower, x.Upper = x.Lower/units[v], x.Upper/units[v]
		}
	}
	substitute(m, func(v int) ir.Expr { return ir.Variable(v).Scaled(units[v]) })
}

// swapSenses turns each objective into the opposite one of its negation, and turns rows round.
func swapSenses(m *ir.Bilevel, random *rand.Rand) {
	for _, level := range levels(m) {
		level.Objective.Expr, level.Objective.Maximize = level.Objective.Expr.Scaled(-1), !level.Objective.Maximize
		for i, row := range level.Rows {
			if len(m.Prices) == 0 && random.IntN(2) == 0 {
				level.Rows[i] = ir.Between(-row.Upper, row.Expr.Scaled(-1), -row.Lower).Named(row.Name, row.Origin)
			}
		}
	}
	substitute(m, func(v int) ir.Expr {
		if isPrice(m, v) {
			return ir.Variable(v).Scaled(-1)
		}
		return ir.Variable(v)
	})
}

func shuffle(m *ir.Bilevel, random *rand.Rand) {
	place := random.Perm(len(m.Vars))
	m.Vars = permuted(m.Vars, place)
	substitute(m, func(v int) ir.Expr { return ir.Variable(place[v]) })
	for k, level := range levels(m) {
		for i, v := range level.Vars {
			level.Vars[i] = place[v]
		}
		slices.Sort(level.Vars)
		rowPlace := random.Perm(len(level.Rows))
		level.Rows = permuted(level.Rows, rowPlace)
		for i, p := range m.Prices {
			if p.Follower == k-1 {
				m.Prices[i].Var, m.Prices[i].Row = place[p.Var], rowPlace[p.Row]
			}
		}
	}
}

func permuted[T any](items []T, place []int) []T {
	moved := make([]T, len(items))
	for i, item := range items {
		moved[place[i]] = item
	}
	return moved
}

// shift moves the variables by whole numbers up to most, and mirrors some.
func shift(m *ir.Bilevel, random *rand.Rand, most int) {
	old := make([]ir.Expr, len(m.Vars))
	for v := range m.Vars {
		if old[v] = ir.Variable(v); isPrice(m, v) {
			continue
		}
		x, offset := &m.Vars[v], float64(random.IntN(2*most+1)-most)
		if x.Lower, x.Upper = x.Lower-offset, x.Upper-offset; random.IntN(3) == 0 {
			x.Lower, x.Upper, old[v] = 0-x.Upper, 0-x.Lower, old[v].Scaled(-1)
		}
		old[v].Constant = offset
	}
	substitute(m, func(v int) ir.Expr { return old[v] })
}

func shiftBy(most int) func(*ir.Bilevel, *rand.Rand) {
	return func(m *ir.Bilevel, random *rand.Rand) { shift(m, random, most) }
}

func splitEqualities(m *ir.Bilevel, _ *rand.Rand) {
	for _, level := range levels(m) {
		for i, row := range level.Rows {
			if !math.IsInf(row.Upper-row.Lower, 1) {
				level.Rows[i].Lower = math.Inf(-1)
				level.Rows = append(level.Rows, ir.AtLeast(row.Expr, row.Lower))
			}
		}
	}
}

// addRedundantRows repeats a row, adds up two, and adds a big-M row that cannot bind.
func addRedundantRows(m *ir.Bilevel, random *rand.Rand) {
	for _, level := range levels(m) {
		if len(level.Rows) == 0 {
			continue
		}
		a, b := level.Rows[random.IntN(len(level.Rows))], level.Rows[random.IntN(len(level.Rows))]
		level.Rows = append(level.Rows, a.Named("", a.Origin), ir.Between(a.Lower+b.Lower, a.Expr.Plus(b.Expr), a.Upper+b.Upper))
		if vars := slices.DeleteFunc(a.Expr.Vars(), func(v int) bool { return math.IsInf(m.Vars[v].Lower, -1) }); len(vars) > 0 {
			v := vars[random.IntN(len(vars))]
			slack := ir.Variable(v).Minus(ir.Const(m.Vars[v].Lower)).Scaled(math.Pow10(3 + random.IntN(4)))
			level.Rows = append(level.Rows, ir.AtMost(a.Expr.Minus(slack), a.Upper))
		}
	}
}

// freeVars writes bounds as rows.
func freeVars(m *ir.Bilevel, random *rand.Rand) { moveBounds(m, random, math.Inf(1)) }

// loosenBounds writes bounds as rows, and declares ones that are far too wide, as modelers do.
func loosenBounds(m *ir.Bilevel, random *rand.Rand) {
	moveBounds(m, random, math.Pow10(4+random.IntN(6)))
}

func moveBounds(m *ir.Bilevel, random *rand.Rand, far float64) {
	for _, level := range levels(m) {
		for _, v := range level.Vars {
			if x := &m.Vars[v]; max(-x.Lower, x.Upper) < far && random.IntN(3) > 0 {
				level.Rows = append(level.Rows, ir.Between(x.Lower, ir.Variable(v), x.Upper))
				x.Lower, x.Upper = -far, far
			}
		}
	}
}
