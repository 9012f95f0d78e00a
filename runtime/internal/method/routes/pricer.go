package routes

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// firmness times the weight of all trips is a penalty that keeps a trip on its route.
const firmness = 4

// cheapest returns the route that a trip takes at some tolls, and what it costs the follower.
func (t *trip) cheapest(tolls []float64) (best int, cost float64, effort int) {
	cost, tie, loss := math.Inf(1), 10*t.tie.cost, 0.0
	for i := range t.routes {
		r := &t.routes[i]
		if r.cost > cost+tie && t.open == nil {
			break
		}
		paid := r.paid(tolls)
		effort += 3 + 2*len(r.uses)
		if sum := r.cost + paid; sum < cost-tie || sum <= cost+tie && r.loss-t.weight*paid < loss {
			best, cost, loss = i, min(sum, cost), r.loss-t.weight*paid
		}
	}
	if t.open != nil && t.open.discover(tolls, cost-2*tie) {
		best = len(t.routes) - 1
		cost = t.routes[best].cost + t.routes[best].paid(tolls)
	}
	if t.open != nil {
		effort, t.effort = effort+10*t.effort, 0
	}
	return best, cost, effort
}

// valueRow says that a trip's cheapest cost, which is a given variable, is at most that of a route.
func valueRow(r *route, value int) mip.Row {
	row := mip.Row{Lower: math.Inf(-1), Upper: r.cost}
	for _, u := range r.uses {
		row.Terms = append(row.Terms, ir.Term{Var: u.toll, Coef: -u.factor})
	}
	row.Terms = append(row.Terms, ir.Term{Var: value, Coef: 1})
	return row
}

// pricer finds the tolls that earn most on given routes. Its LP has the tolls and the cheapest cost of each trip,
// and a penalty on what the given route costs more. So only its objective changes with the routes.
type pricer struct {
	*problem
	lp mip.LP
	// held lists the trip and the route of each row after the leader's.
	held   [][2]int
	isHeld map[[2]int]bool
	// chosen and costs are the replies to tolls.
	tolls, costs []float64
	chosen       []int
	// users lists the trips that can pay each toll.
	users   [][]int
	isStale []bool
	// firm is the penalty with which a trip keeps its route.
	firm                float64
	objective, solution []float64
}

func newPricer(p *problem) *pricer {
	n := len(p.own.Vars)
	c := &pricer{problem: p, firm: firmness, isHeld: map[[2]int]bool{}, tolls: slices.Repeat([]float64{math.NaN()}, n), users: make([][]int, n)}
	relaxed := p.own.Clone()
	for k, t := range p.trips {
		t.eachUse(func(toll int, _ float64) {
			if users := c.users[toll]; len(users) == 0 || users[len(users)-1] != k {
				c.users[toll] = append(users, k)
			}
		})
		relaxed.AddVar(ir.Var{Lower: math.Inf(-1), Upper: t.dearestCost()})
		c.firm += firmness * t.weight
	}
	c.lp, c.objective = mip.Relaxation(p.run.Engine.NewLP, relaxed), make([]float64, len(relaxed.Vars))
	c.costs, c.chosen, c.isStale = make([]float64, len(p.trips)), make([]int, len(p.trips)), slices.Repeat([]bool{true}, len(p.trips))
	return c
}

// reply moves to some tolls, and lets the trips answer whose tolls have changed.
func (c *pricer) reply(ctx context.Context, tolls []float64) {
	effort := 10 * len(tolls)
	for i, users := range c.users {
		if tolls[i] != c.tolls[i] && !(math.Abs(tolls[i]-c.tolls[i]) <= 1e-14*math.Abs(tolls[i])) {
			c.tolls[i] = tolls[i]
			for _, k := range users {
				c.isStale[k] = true
			}
		}
	}
	for k, t := range c.trips {
		if c.isStale[k] {
			var spent int
			c.chosen[k], c.costs[k], spent = t.cheapest(c.tolls)
			c.isStale[k], effort = false, effort+spent
		}
	}
	work.Spend(ctx, effort)
}

// loss returns the leader's at the present tolls.
func (c *pricer) loss() float64 {
	loss := c.own.Objective.Expr.Eval(c.tolls)
	for k, t := range c.trips {
		r := &t.routes[c.chosen[k]]
		loss += r.loss - t.weight*r.paid(c.tolls)
	}
	return loss
}

// price moves to the best tolls for some routes, given each trip's penalty. It reports whether the LP has an optimum.
func (c *pricer) price(ctx context.Context, wanted []int, penalty func(k int) float64) bool {
	n := len(c.tolls)
	clear(c.objective)
	for _, t := range c.own.Objective.Expr.Linear {
		c.objective[t.Var] = t.Coef
	}
	for k, t := range c.trips {
		c.objective[n+k] = -penalty(k)
		for _, u := range t.routes[wanted[k]].uses {
			c.objective[u.toll] -= (c.objective[n+k] + t.weight) * u.factor
		}
		c.hold(k, wanted[k])
	}
	for j, cost := range c.objective {
		c.lp.SetCost(j, cost)
	}
	for isComplete := false; !isComplete; {
		if c.lp.Solve(ctx, math.Inf(1), 0) != mip.Optimal {
			return false
		}
		c.solution = append(c.solution[:0], c.lp.Values()[:len(c.objective)]...)
		for i, x := range c.own.Vars {
			c.solution[i] = min(max(c.solution[i], x.Lower), x.Upper)
		}
		c.reply(ctx, c.solution)
		isComplete = true
		for k, t := range c.trips {
			if c.solution[n+k] > c.costs[k]+t.tie.cost && c.hold(k, c.chosen[k]) {
				isComplete = false
			}
		}
	}
	c.forget()
	return true
}

// hold adds the row of a route, and reports whether it is new.
func (c *pricer) hold(k, r int) bool {
	key := [2]int{k, r}
	if c.isHeld[key] {
		return false
	}
	c.isHeld[key], c.held = true, append(c.held, key)
	c.lp.AddRows(valueRow(&c.trips[k].routes[r], len(c.tolls)+k))
	return true
}

// forget drops the slack rows once there are many.
func (c *pricer) forget() {
	if len(c.held) < 3*len(c.objective) {
		return
	}
	states, own := c.lp.Basis(nil)[len(c.objective):], len(c.own.Rows)
	drop, kept := make([]bool, len(states)), c.held[:0]
	for i, key := range c.held {
		if drop[own+i] = states[own+i] == mip.Basic; drop[own+i] {
			delete(c.isHeld, key)
		} else {
			kept = append(kept, key)
		}
	}
	c.held = kept
	c.lp.DeleteRows(drop)
}

// descend alternates between the best tolls for the routes and the replies to those, while that pays.
// It returns the loss, and offers the point if that is the best so far.
func (c *pricer) descend(ctx context.Context) float64 {
	loss := math.Inf(1)
	for wanted := []int(nil); !slices.Equal(wanted, c.chosen); {
		wanted = slices.Clone(c.chosen)
		if !c.price(ctx, wanted, func(int) float64 { return c.firm }) {
			return math.Inf(1)
		}
		before := loss
		if loss = c.loss(); ir.WithinGap(before, loss, 0) {
			break
		}
	}
	if ir.WithinGap(c.run.Cutoff(), loss, 0) {
		return loss
	}
	tolls := slices.Clone(c.tolls)
	for i, x := range c.own.Vars {
		if x.Integer {
			tolls[i] = math.Floor(tolls[i] + ir.IntegralityTol)
		}
	}
	c.reply(ctx, tolls)
	c.run.Offer(c.pointOf(c.tolls, c.chosen))
	return c.loss()
}
