package runtime

import (
	"context"
	"fmt"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/num/scaling"
)

// Description says what kind of model this is and how it can be solved.
type Description struct {
	// Class is a phrase such as "linear, integer leader, continuous follower".
	Class string
	// Linking names the leader's variables that can change a follower's reply.
	Linking []string
	// Refusals holds, for each of Methods that does not apply, the assumption that fails.
	Refusals map[string]*ir.Diagnostic
	// Auto is the method that Solve would choose. If there is none, AutoRefusal says why.
	Auto        string
	AutoRefusal *ir.Diagnostic
	// Warnings names the constraints and objectives that are badly scaled.
	Warnings ir.Diagnostics
}

// Describe finds out which methods apply to a model. It may solve LPs, but does not search.
func Describe(ctx context.Context, model *ir.Bilevel) (description *Description, err error) {
	defer reportPanic(&err)
	p, err := prepare(model, auto)
	if err != nil {
		return nil, err
	}
	ctx, run := method.NewRun(ctx, p.normalized, p.engine, method.Options{Gap: ir.DefaultGap, Threads: 1})
	defer run.Close()
	description = &Description{Class: classify(model).String(), Refusals: map[string]*ir.Diagnostic{}, Warnings: scaling.BadlyScaled(model)}
	for _, v := range analysis.Linking(model) {
		description.Linking = append(description.Linking, model.Vars[v].Name)
	}
	for _, m := range allMethods() {
		run.Name = m.Name
		err := m.Applies(ctx, run)
		if refusal := asRefusal(err); refusal != nil {
			description.Refusals[m.Name] = refusal
		} else if err != nil {
			return nil, err
		}
	}
	methods, _ := candidates(auto, p.normalized)
	var refusals []*ir.Diagnostic
	for _, m := range methods {
		if description.Refusals[m.Name] == nil {
			description.Auto = m.Name
			return description, ctx.Err()
		}
		refusals = append(refusals, description.Refusals[m.Name])
	}
	description.AutoRefusal = refuseAll("method", refusals)
	return description, ctx.Err()
}

// class is the rough kind of a model.
type class struct {
	linear, quadratic              bool
	leaderVars, leaderIntegers     int
	followerVars, followerIntegers int
	followers                      int
	nash, prices                   bool
}

func classify(model *ir.Bilevel) class {
	c := class{linear: true, quadratic: true, followers: len(model.Followers), prices: len(model.Prices) > 0}
	include := func(e ir.Expr) { c.linear, c.quadratic = c.linear && e.IsLinear(), c.quadratic && len(e.Calls) == 0 }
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
		count(follower, &c.followerVars, &c.followerIntegers)
	}
	_, game := analysis.Joint(model)
	c.nash = game != nil
	return c
}

func (c class) String() string {
	degree := "nonlinear"
	if c.linear {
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
	followers := kind(c.followerVars, c.followerIntegers) + " follower"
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
