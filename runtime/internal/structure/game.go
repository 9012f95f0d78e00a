package structure

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// Game is a linear model in which the leader only blocks variables of the follower.
// Its objective is at least Own(x) + Share·gain, where
// gain is the negative of the follower's objective. The share is 0 if the two
// objectives are not opposed.
type Game struct {
	*analysis.Interdiction
	Follower *ir.Level
	Own      ir.Expr
	Share    float64
	// ZeroSum says that the leader's objective equals this bound.
	ZeroSum bool
}

func findGame(p *Profile, blocks *analysis.Interdiction) *Game {
	model := p.Model
	if blocks == nil || len(p.Linking) < len(model.Leader.Vars) {
		return nil
	}
	g := &Game{Interdiction: blocks, Follower: &model.Followers[0]}
	follows := analysis.Owns(model, g.Follower)
	if slices.ContainsFunc(model.Leader.Rows, func(row ir.Row) bool { return row.Expr.Uses(follows) }) {
		return nil
	}
	vars, _ := analysis.Propagate(model.Vars, g.Follower.Rows)
	for _, b := range g.Blocks {
		vars[b.Target].Upper = min(vars[b.Target].Upper, b.Upper)
	}
	seen, own := model.Leader.Objective.Expr.Split(follows)
	objective := g.Follower.Objective.Expr
	g.Share = max(0, -commonRatio(seen, objective))
	rest := seen.Plus(objective.Scaled(g.Share))
	g.Own, g.ZeroSum = own.Plus(ir.Const(analysis.Range(rest, vars).Lower)), rest.IsConstant() && g.Share > 0
	gains := analysis.Range(objective, vars)
	if math.IsInf(g.Own.Constant, 0) || math.IsInf(gains.Upper-gains.Lower, 0) {
		return nil
	}
	return g
}

// commonRatio returns the factor that turns most terms of base into those of e, or else 0.
func commonRatio(e, base ir.Expr) float64 {
	coefs := map[int]float64{}
	for _, t := range e.Linear {
		coefs[t.Var] = t.Coef
	}
	ratios := make([]float64, len(base.Linear))
	for k, t := range base.Linear {
		ratios[k] = coefs[t.Var] / t.Coef
	}
	if len(ratios) == 0 {
		return 0
	}
	slices.Sort(ratios)
	median := ratios[len(ratios)/2]
	alike := slices.DeleteFunc(ratios, func(r float64) bool { return math.Abs(r-median) > ir.ZeroTol*math.Abs(median) })
	if 2*len(alike) <= len(base.Linear) {
		return 0
	}
	return median
}
