package structure

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

// MinMax is a model in which the leader loses what the followers gain, and no constraint of the leader
// holds a reply. A decision x is worth Own(x) − φ(x), with φ the least objective of Follower.
type MinMax struct {
	Model *ir.Bilevel
	Own   ir.Expr
	// Follower joins all followers, each with its weight in the leader's objective. It is linear at each decision.
	Follower ir.Level
	// IsLP says that it is continuous, or a network with whole data, whose LP has whole optima.
	IsLP bool
}

func findMinMax(p *Profile) (*MinMax, *ir.Diagnostic) {
	model := p.Model
	leader := &model.Leader
	if !p.AreIndependent() || len(model.Followers) == 0 {
		return nil, ir.Errorf(leader.Span, "the model has no follower, a Nash game or a shadow price")
	}
	leads := analysis.Owns(model, leader)
	follows := func(v int) bool { return !leads(v) }
	if at := slices.IndexFunc(leader.Rows, func(row ir.Row) bool { return row.Expr.Uses(follows) }); at >= 0 {
		return nil, ir.Errorf(leader.Rows[at].Origin.Span, "a constraint of the leader holds a follower's variable")
	}
	isBilinear := func(e ir.Expr) bool {
		return len(e.Calls) == 0 && !slices.ContainsFunc(e.Quadratic, func(q ir.Product) bool { return leads(q.I) == leads(q.J) })
	}
	seen, own := leader.Objective.Expr.Split(follows)
	if !isBilinear(seen) {
		return nil, ir.Errorf(leader.Objective.Span, "the leader's objective is not linear in the followers' variables")
	}
	shares := sharesOf(model, seen)
	for k := range model.Followers {
		follower := &model.Followers[k]
		objective, _ := follower.Objective.Expr.Split(follows)
		if factor, ok := num.Multiple(shares[k], objective); !ok || factor >= 0 {
			return nil, ir.Errorf(leader.Objective.Span, "the leader's objective is not opposed to that of %s", follower.Name)
		}
		if at := slices.IndexFunc(follower.Rows, func(row ir.Row) bool { return !isBilinear(row.Expr) }); at >= 0 {
			return nil, ir.Errorf(follower.Rows[at].Origin.Span, "a constraint of %s is not linear in each level's variables", follower.Name)
		}
	}
	g := &MinMax{Model: model, Own: own, Follower: p.Joint.Followers[0]}
	g.Follower.Objective.Expr = seen.Scaled(-1)
	if g.IsLP = p.Class.FollowerIntegers == 0; !g.IsLP {
		unit := g.unit()
		g.IsLP = unit >= 1 && unit == math.Trunc(unit)
	}
	return g, nil
}

// sharesOf splits an expression by the follower whose variable each term holds.
func sharesOf(model *ir.Bilevel, e ir.Expr) []ir.Expr {
	owner, shares := make([]int, len(model.Vars)), make([]ir.Expr, len(model.Followers))
	for k, follower := range model.Followers {
		for _, v := range follower.Vars {
			owner[v] = k
		}
	}
	for _, t := range e.Linear {
		share := &shares[owner[t.Var]]
		share.Linear = append(share.Linear, t)
	}
	for _, q := range e.Quadratic {
		share := &shares[max(owner[q.I], owner[q.J])]
		share.Quadratic = append(share.Quadratic, q)
	}
	return shares
}

// NeedLevers returns nil for a min-max model whose leader has binary variables, linear constraints and a linear objective of its own.
func (p *Profile) NeedLevers() *ir.Diagnostic {
	shape, fault := p.MinMax()
	if fault != nil {
		return fault
	}
	leader := &p.Model.Leader
	for _, v := range leader.Vars {
		if x := p.Model.Vars[v]; !x.IsBinary() {
			return ir.Errorf(x.Origin.Span, "%s is not binary", x.Name)
		}
	}
	if !shape.Own.IsLinear() || slices.ContainsFunc(leader.Rows, func(row ir.Row) bool { return !row.Expr.IsLinear() }) {
		return ir.Errorf(leader.Span, "the leader's own problem is not linear")
	}
	return nil
}

// NeedDual returns nil for a min-max model with continuous followers, in whose constraints the leader has only binary variables.
func (p *Profile) NeedDual() *ir.Diagnostic {
	shape, fault := p.MinMax()
	if fault != nil {
		return fault
	}
	vars, follows := p.Model.Vars, analysis.Owns(p.Model, &shape.Follower)
	if at := slices.IndexFunc(shape.Follower.Vars, func(v int) bool { return vars[v].Integer }); at >= 0 && !shape.IsLP {
		y := vars[shape.Follower.Vars[at]]
		return ir.Errorf(y.Origin.Span, "%s is integer", y.Name)
	}
	for _, row := range shape.Follower.Rows {
		row.Expr.Uses(func(v int) bool {
			if !follows(v) && !vars[v].IsBinary() {
				fault = ir.Errorf(row.Origin.Span, "%s stands in a follower's constraint and is not binary", vars[v].Name)
			}
			return fault != nil
		})
	}
	return fault
}

// HasLinearDual reports whether NeedDual holds, and each multiplier that meets a variable of the leader has a proved limit.
func (p *Profile) HasLinearDual() bool {
	if p.NeedDual() != nil || len(p.Linking) == 0 {
		return false
	}
	shape, _ := p.MinMax()
	leads := analysis.Owns(p.Model, &p.Model.Leader)
	limits, _ := shape.Limits()
	for i, row := range shape.Follower.Rows {
		if limits[i] > 1/ir.FeasibilityTol && row.Expr.Uses(leads) {
			return false
		}
	}
	return true
}

// HasFewPulls reports whether a leader with binary variables has few decisions, or a constraint that lets only a few leave their cheaper value.
func (p *Profile) HasFewPulls() bool {
	const fewPulls, fewDecisions = 6, 1 << 16
	levers := len(p.Model.Leader.Vars)
	isFew := func(among, pulls int) bool {
		count, term := 1.0, 1.0
		for k := range pulls {
			term *= float64(among-k) / float64(k+1)
			count += term
		}
		return pulls+levers-among <= fewPulls || math.Ldexp(count, levers-among) <= fewDecisions
	}
	for _, row := range p.Model.Leader.Rows {
		span, costs := analysis.Range(row.Expr, p.Model.Vars), make([]float64, len(row.Expr.Linear))
		for k, t := range row.Expr.Linear {
			costs[k] = math.Abs(t.Coef)
		}
		slices.Sort(costs)
		pulls, left := 0, min(row.Upper-span.Lower, span.Upper-row.Lower)+ir.FeasibilityTol
		for ; pulls < len(costs) && costs[pulls] <= left; pulls++ {
			left -= costs[pulls]
		}
		if isFew(len(costs), pulls) {
			return true
		}
	}
	return isFew(0, 0)
}
