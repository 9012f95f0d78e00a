package structure

import (
	"fmt"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/backend/network"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

// Congestion is a model whose follower sends flows through a network at costs that rise with some loads, and whose
// leader has binary variables that limit flows. All best replies to a decision are worth the same to the leader.
type Congestion struct {
	// Nodes are the rows of the network. Gates are those that hold a variable of the leader. Other rows are expected to be slack.
	Nodes, Gates []ir.Row
	// Defined gives the follower's variables that are no arcs. The rows above and the sums below are free of them.
	Defined map[int]ir.Expr
	Loads   []Load
	// Cost and Worth are what the follower and the leader pay besides, for the arcs. Own is the rest of the leader's objective.
	Cost, Worth, Own ir.Expr
	// IsWorthConvex says that the leader's objective is convex in the flows.
	IsWorthConvex bool
}

// Load is a sum of flows, with what each level pays for it as a function of variable 0. Cost is strictly convex.
type Load struct {
	Sum, Cost, Worth ir.Expr
	Range            analysis.Interval
}

// FindCongestion returns nil for a model of another shape.
func (p *Profile) FindCongestion() *Congestion {
	model := p.Model
	isLinear := func(rows []ir.Row) bool {
		return !slices.ContainsFunc(rows, func(row ir.Row) bool { return !row.Expr.IsLinear() })
	}
	if len(model.Followers) != 1 || !p.AreIndependent() || p.Class.Linear || p.Class.FollowerIntegers > 0 || len(p.Linking) == 0 ||
		slices.ContainsFunc(model.Leader.Vars, func(v int) bool { return !model.Vars[v].IsBinary() }) ||
		len(p.OwnRows()) < len(model.Leader.Rows) || !isLinear(model.Leader.Rows) || !isLinear(model.Followers[0].Rows) {
		return nil
	}
	follower := &model.Followers[0]
	follows := analysis.Owns(model, follower)
	cost, _ := follower.Objective.Expr.Split(follows)
	worth, own := model.Leader.Objective.Expr.Split(follows)
	leads := func(v int) bool { return !follows(v) }
	if cost.IsLinear() || !own.IsLinear() || cost.Uses(leads) || worth.Uses(leads) {
		return nil
	}
	c := &Congestion{Own: own, Defined: map[int]ir.Expr{}, IsWorthConvex: true}
	if !c.findLoads(cost, worth) || !c.findNetwork(model, follows) {
		return nil
	}
	for k := range c.Loads {
		l := &c.Loads[k]
		l.Sum = l.Sum.Substitute(c.expand)
		l.Range = analysis.Range(l.Sum, model.Vars)
		within := []ir.Var{{Lower: l.Range.Lower, Upper: l.Range.Upper}}
		_, kink := analysis.Gradient(l.Cost, within, nil)
		if shape := analysis.Curvature(l.Cost, within, nil); kink != nil || !shape.Convex || shape.Concave || !isBent(l.Cost, l.Range) {
			return nil
		}
		_, kink = analysis.Gradient(l.Worth, within, nil)
		c.IsWorthConvex = c.IsWorthConvex && kink == nil && analysis.Curvature(l.Worth, within, nil).Convex
	}
	// The loads are the same in all best replies, and so is the follower's linear cost.
	if _, isMultiple := num.Multiple(c.Worth, c.Cost); !isMultiple {
		return nil
	}
	return c
}

// isBent reports whether a smooth convex function is not affine. It is then strictly convex.
func isBent(e ir.Expr, within analysis.Interval) bool {
	low := min(max(0, within.Lower), within.Upper-1)
	low = max(low, within.Lower)
	high := min(low+1000, within.Upper)
	at := func(share float64) float64 { return e.Eval([]float64{low + share*(high-low)}) }
	return at(0.25)+at(0.75)-2*at(0.5) > ir.ZeroTol*math.Abs(at(0.5))
}

func (c *Congestion) expand(v int) ir.Expr {
	if sum, isDefined := c.Defined[v]; isDefined {
		return sum
	}
	return ir.Variable(v)
}

// findLoads reports whether each nonlinear term of the two objectives is a function of one sum.
func (c *Congestion) findLoads(cost, worth ir.Expr) bool {
	known := map[string]int{}
	keyOf := func(sum ir.Expr) string { return fmt.Sprint(sum.Linear) }
	objectives := []struct {
		whole  ir.Expr
		linear *ir.Expr
		of     func(*Load) *ir.Expr
	}{{cost, &c.Cost, func(l *Load) *ir.Expr { return &l.Cost }}, {worth, &c.Worth, func(l *Load) *ir.Expr { return &l.Worth }}}
	for _, o := range objectives {
		for _, term := range analysis.Summands(ir.Expr{Quadratic: o.whole.Quadratic, Calls: o.whole.Calls}) {
			var sum ir.Expr
			function, ok := asFunctionOf(&sum, term)
			if !ok {
				return false
			}
			k, isKnown := known[keyOf(sum)]
			if !isKnown {
				k, known[keyOf(sum)], c.Loads = len(c.Loads), len(c.Loads), append(c.Loads, Load{Sum: sum})
			}
			*o.of(&c.Loads[k]) = o.of(&c.Loads[k]).Plus(function)
		}
	}
	for _, o := range objectives {
		for _, t := range o.whole.Linear {
			if k, isLoad := known[keyOf(ir.Variable(t.Var))]; isLoad {
				*o.of(&c.Loads[k]) = o.of(&c.Loads[k]).Plus(ir.Variable(0).Scaled(t.Coef))
			} else {
				o.linear.Linear = append(o.linear.Linear, t)
			}
		}
	}
	return true
}

// asFunctionOf writes an expression with variable 0 in place of a sum, which it sets to the first that it meets.
func asFunctionOf(sum *ir.Expr, e ir.Expr) (ir.Expr, bool) {
	factorOf := func(terms []ir.Term) (float64, bool) {
		if sum.IsConstant() {
			for _, t := range terms {
				sum.Linear = append(sum.Linear, ir.Term{Var: t.Var, Coef: t.Coef / terms[0].Coef})
			}
		}
		return num.Multiple(ir.Expr{Linear: terms}, *sum)
	}
	factor, ok := factorOf(e.Linear)
	result := ir.Variable(0).Scaled(factor).Plus(ir.Const(e.Constant))
	for _, q := range e.Quadratic {
		_, isSum := factorOf([]ir.Term{{Var: q.I, Coef: 1}})
		result, ok = result.Plus(ir.Expr{Quadratic: []ir.Product{{Coef: q.Coef}}}), ok && isSum && q.I == q.J
	}
	for _, call := range e.Calls {
		call.Args = slices.Clone(call.Args)
		for k, arg := range call.Args {
			var isFunction bool
			call.Args[k], isFunction = asFunctionOf(sum, arg)
			ok = ok && isFunction
		}
		result.Calls = append(result.Calls, call)
	}
	return result, ok
}

// findNetwork takes the equations that define a load for definitions, and all others for nodes.
func (c *Congestion) findNetwork(model *ir.Bilevel, follows func(int) bool) bool {
	isLoad, rowsOf := make([]bool, len(model.Vars)), make([]int, len(model.Vars))
	for _, l := range c.Loads {
		isLoad[l.Sum.Linear[0].Var] = isLoad[l.Sum.Linear[0].Var] || len(l.Sum.Linear) == 1
	}
	var equations, others []ir.Row
	for _, row := range model.Followers[0].Rows {
		switch {
		case row.Expr.Uses(func(v int) bool { return !follows(v) }):
			c.Gates = append(c.Gates, row)
		case row.Lower < row.Upper:
			others = append(others, row)
		default:
			equations = append(equations, row)
			for _, t := range row.Expr.Linear {
				rowsOf[t.Var]++
			}
		}
	}
	for _, row := range equations {
		loads, rest := row.Expr.Split(func(v int) bool { return isLoad[v] })
		if len(loads.Linear) == 1 && rowsOf[loads.Linear[0].Var] == 1 {
			t := loads.Linear[0]
			c.Defined[t.Var] = ir.Const(row.Upper).Minus(rest).Scaled(1 / t.Coef)
		} else {
			c.Nodes = append(c.Nodes, row)
		}
	}
	for k, row := range c.Gates {
		c.Gates[k] = row.Substitute(c.expand)
	}
	isNetwork := func(rows []ir.Row) bool {
		sums := make([][]ir.Term, len(rows))
		for i, row := range rows {
			sums[i] = row.Expr.Linear
		}
		_, is := network.Edges(sums, len(model.Vars))
		return is
	}
	others = slices.DeleteFunc(others, func(row ir.Row) bool {
		return row.Expr.Uses(func(v int) bool { _, isDefined := c.Defined[v]; return isDefined })
	})
	if all := slices.Concat(c.Nodes, others); isNetwork(all) {
		c.Nodes = all
	}
	return len(c.Nodes) > 0 && isNetwork(c.Nodes)
}
