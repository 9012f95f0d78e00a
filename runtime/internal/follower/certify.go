package follower

import (
	"context"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/num/rational"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// certifyWork limits the rational arithmetic for one reply.
const certifyWork = 20 * work.Millisecond

// certifier moves a linear follower's replies onto points that are exactly feasible, since
// all that a search derives from a reply is valid only if the follower can really make it.
type certifier struct {
	// continuous lists the places of those variables among the follower's. They are the columns of lp.
	continuous []int
	lp         rational.LP
	// others holds the remaining terms of each row.
	others [][]ir.Term
}

func newCertifier(model *ir.Bilevel, level *ir.Level) *certifier {
	c, columns := &certifier{}, map[int]int{}
	for k, v := range level.Vars {
		if x := model.Vars[v]; !x.Integer {
			columns[v], c.continuous = len(c.continuous), append(c.continuous, k)
			c.lp.Ranges = append(c.lp.Ranges, rational.Between(x.Lower, x.Upper, rational.Read))
		}
	}
	if len(columns) == 0 {
		return c
	}
	for _, row := range level.Rows {
		own, others := row.Expr.Split(func(v int) bool { return !model.Vars[v].Integer })
		terms := rational.ReadTerms(own.Linear)
		for i, t := range terms {
			terms[i].Var = columns[t.Var]
		}
		c.lp.Rows, c.others = append(c.lp.Rows, terms), append(c.others, others.Linear)
		c.lp.Ranges = append(c.lp.Ranges, rational.Between(row.Lower, row.Upper, rational.Read))
	}
	return c
}

// certify returns the nearest floats to an exactly feasible reply with the same integers, to a whole decision, or nil.
func (c *certifier) certify(ctx context.Context, level *ir.Level, decision, reply []float64) []float64 {
	if len(c.continuous) == 0 {
		return reply
	}
	point, start := slices.Clone(decision), make([]float64, len(c.continuous))
	for k, v := range level.Vars {
		point[v] = reply[k]
	}
	for j, k := range c.continuous {
		start[j] = reply[k]
	}
	lp := c.lp
	lp.Ranges = slices.Clone(lp.Ranges)
	for i, terms := range c.others {
		var used rational.Q
		for _, t := range terms {
			if point[t.Var] != 0 {
				used = used.Add(rational.Read(t.Coef).Mul(rational.Exactly(point[t.Var])))
			}
		}
		sides := &lp.Ranges[len(start)+i]
		*sides = sides.Map(func(side rational.Q) rational.Q { return side.Sub(used) })
	}
	budget := int(certifyWork)
	status, values := lp.Solve(ctx, start, nil, &budget)
	if work.Spend(ctx, certifyWork-budget); status != rational.Optimal {
		return nil
	}
	reply = slices.Clone(reply)
	for j, k := range c.continuous {
		if reply[k] = values[j].Float(); !ir.WithinGap(max(reply[k], start[j]), min(reply[k], start[j]), 0) {
			return nil // it may no longer be a best one
		}
	}
	return reply
}

// certified returns a reply of follower k as an exact search needs it. If it cannot, the search is no longer exact.
func (o *Oracle) certified(ctx context.Context, k int, decision, reply []float64) []float64 {
	ledger := o.engine.Ledger()
	if !ledger.IsExact() {
		return reply
	}
	if exact := o.certifiers[k]().certify(ctx, &o.model.Followers[k], decision, reply); exact != nil {
		return exact
	}
	ledger.Note("a follower's reply held only within a tolerance")
	return reply
}
