package structure

import (
	"fmt"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

// Class is the rough kind of a model.
type Class struct {
	Linear, quadratic              bool
	leaderVars, leaderIntegers     int
	followerVars, FollowerIntegers int
	followers                      int
	nash, prices                   bool
}

func classify(model *ir.Bilevel, nash bool) Class {
	c := Class{nash: nash, Linear: true, quadratic: true, followers: len(model.Followers), prices: len(model.Prices) > 0}
	include := func(e ir.Expr) { c.Linear, c.quadratic = c.Linear && e.IsLinear(), c.quadratic && len(e.Calls) == 0 }
	count := func(level ir.Level, vars, integers *int) {
		include(level.Objective.Expr)
		for _, row := range level.Rows {
			include(row.Expr)
		}
		*vars += len(level.Vars)
		for _, v := range level.Vars {
			if model.Vars[v].Integer {
				*integers++
			}
		}
	}
	count(model.Leader, &c.leaderVars, &c.leaderIntegers)
	for _, follower := range model.Followers {
		count(follower, &c.followerVars, &c.FollowerIntegers)
	}
	return c
}

func (c Class) String() string {
	degree := "nonlinear"
	if c.Linear {
		degree = "linear"
	} else if c.quadratic {
		degree = "quadratic"
	}
	kind := func(vars, integers int) string {
		switch integers {
		case 0:
			return "continuous"
		case vars:
			return "integer"
		}
		return "mixed-integer"
	}
	followers := kind(c.followerVars, c.FollowerIntegers) + " follower"
	if c.nash {
		followers = fmt.Sprintf("%d %ss in a Nash game", c.followers, followers)
	} else if c.followers > 1 {
		followers = fmt.Sprintf("%d independent %ss", c.followers, followers)
	}
	text := fmt.Sprintf("%s, %s leader, %s", degree, kind(c.leaderVars, c.leaderIntegers), followers)
	if c.prices {
		text += ", shadow prices in the leader's problem"
	}
	return text
}
