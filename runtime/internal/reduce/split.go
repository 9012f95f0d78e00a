package reduce

import (
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// Part is a bilevel model of its own within a larger one, such as an hour of a market
// in which nothing ties the hours together. One search for all parts would need about
// the product of their node counts, and a search for each needs the sum.
type Part struct {
	Model *ir.Bilevel
	// Vars holds the index in the whole model of each variable.
	Vars []int
}

// Of returns the part's share of a point of the whole model.
func (p *Part) Of(point []float64) []float64 {
	share := make([]float64, len(p.Vars))
	for i, v := range p.Vars {
		share[i] = point[v]
	}
	return share
}

// Whole returns a model as its own only part.
func Whole(model *ir.Bilevel) *Part {
	whole := &Part{Model: model, Vars: make([]int, len(model.Vars))}
	for v := range whole.Vars {
		whole.Vars[v] = v
	}
	return whole
}

// Split returns the parts of a normalized model. Their objectives add up to its own.
func Split(model *ir.Bilevel) []*Part {
	labels, count := labelParts(model)
	if count < 2 {
		return []*Part{Whole(model)}
	}
	parts, local := make([]*Part, count), make([]int, len(model.Vars))
	for p := range parts {
		parts[p] = &Part{Model: &ir.Bilevel{Name: model.Name}}
	}
	for v, x := range model.Vars {
		p := parts[labels[v]]
		local[v], p.Vars, p.Model.Vars = len(p.Vars), append(p.Vars, v), append(p.Model.Vars, x)
	}
	partOf := func(e ir.Expr) int {
		if vars := e.Vars(); len(vars) > 0 {
			return labels[vars[0]]
		}
		return 0
	}
	// share hands out a level, and returns the place of each of its rows.
	share := func(level *ir.Level, levelIn func(p int) *ir.Level) (rows []int) {
		for _, v := range level.Vars {
			in := levelIn(labels[v])
			in.Vars = append(in.Vars, local[v])
		}
		for _, row := range level.Rows {
			in := levelIn(partOf(row.Expr))
			row.Expr = renumbered(row.Expr, local)
			rows, in.Rows = append(rows, len(in.Rows)), append(in.Rows, row)
		}
		objectives := map[int]*ir.Sum{}
		for _, term := range analysis.Summands(level.Objective.Expr) {
			p := partOf(term)
			if objectives[p] == nil {
				objectives[p] = new(ir.Sum)
			}
			objectives[p].Add(1, renumbered(term, local))
		}
		for p, sum := range objectives {
			levelIn(p).Objective = ir.Objective{Expr: sum.Expr(), Span: level.Objective.Span}
		}
		return rows
	}
	share(&model.Leader, func(p int) *ir.Level { return &parts[p].Model.Leader })
	parts[0].Model.Leader.Objective.Expr.Constant = model.Leader.Objective.Expr.Constant
	places, rows := map[[2]int]int{}, make([][]int, len(model.Followers))
	for k, follower := range model.Followers {
		rows[k] = share(&follower, func(p int) *ir.Level {
			m := parts[p].Model
			if _, has := places[[2]int{k, p}]; !has {
				places[[2]int{k, p}], m.Followers = len(m.Followers), append(m.Followers, ir.Level{Name: follower.Name, Span: follower.Span})
			}
			return &m.Followers[places[[2]int{k, p}]]
		})
	}
	for _, price := range model.Prices {
		p, k := labels[price.Var], price.Follower
		parts[p].Model.Prices = append(parts[p].Model.Prices, ir.Price{Var: local[price.Var], Follower: places[[2]int{k, p}], Row: rows[k][price.Row], Scale: price.Scale})
	}
	return parts
}

// labelParts gives each variable the number of its part. Every part has a variable of a follower.
func labelParts(model *ir.Bilevel) (labels []int, count int) {
	var groups [][]int
	for _, level := range append([]ir.Level{model.Leader}, model.Followers...) {
		for _, row := range level.Rows {
			groups = append(groups, row.Expr.Vars())
		}
		for _, term := range analysis.Summands(ir.Expr{Quadratic: level.Objective.Expr.Quadratic, Calls: level.Objective.Expr.Calls}) {
			groups = append(groups, term.Vars())
		}
	}
	for _, price := range model.Prices {
		priced := model.Followers[price.Follower].Rows[price.Row].Expr
		if priced.IsConstant() {
			return nil, 1
		}
		groups = append(groups, append(priced.Vars(), price.Var))
	}
	labels, count = analysis.Components(len(model.Vars), groups)
	numbers := slices.Repeat([]int{-1}, count)
	count = 0
	for _, follower := range model.Followers {
		for _, v := range follower.Vars {
			if numbers[labels[v]] < 0 {
				numbers[labels[v]], count = count, count+1
			}
		}
	}
	for v, label := range labels {
		labels[v] = max(numbers[label], 0)
	}
	return labels, count
}
