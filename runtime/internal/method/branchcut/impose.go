package branchcut

import (
	"cmp"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
	"github.com/bilevelc/bilevelc/runtime/internal/num"
)

// In one round, so many broken disjunctions are looked at, and so many intersection cuts are added.
const imposedAtOnce, cutsAtOnce = 8, 2

// impose acts on the broken disjunctions and reports whether that removes the point.
// One without an open escape prunes the node, and a last open escape must be taken.
func (h *handler) impose(node *tree.Node, mayCut bool) bool {
	h.pool.sortBroken()
	required, cuts := false, 0
	for _, b := range h.pool.broken[:min(len(h.pool.broken), imposedAtOnce)] {
		switch {
		case b.open == 0:
			node.Prune()
			return true
		case b.open == 1:
			h.require(node, b.disjunction[slices.IndexFunc(b.disjunction, h.pool.isOpen)])
			required = true
		case mayCut && !required && cuts < cutsAtOnce:
			row, ok := h.intersector.cut(b.disjunction)
			if ok && len(row.Terms) == 0 {
				node.Prune()
				return true
			}
			if ok && node.AddCut(row, tree.Local) {
				cuts++
			}
		}
	}
	return required || cuts > 0
}

func (h *handler) require(node *tree.Node, e escape) {
	if child := h.pool.within(e.form, e.least, math.Inf(1)); len(child.Rows) > 0 {
		node.AddRow(child.Rows[0], tree.Local)
	} else {
		node.Tighten(child.Bounds[0].Var, child.Bounds[0].Lower, child.Bounds[0].Upper)
	}
}

// branch makes a child for each open escape, nearest first, in which the earlier
// ones are not taken (Xu and Wang 2014).
func (h *handler) branch(node *tree.Node, d disjunction) {
	v := &h.pool.view
	open := slices.DeleteFunc(slices.Clone(d), func(e escape) bool { return !v.isOpen(e) })
	slices.SortStableFunc(open, func(a, b escape) int { return cmp.Compare(v.distance(a), v.distance(b)) })
	var children []tree.Child
	var earlier tree.Child
	for _, e := range open {
		taken := v.within(e.form, e.least, math.Inf(1))
		children = append(children, tree.Child{Bounds: slices.Concat(earlier.Bounds, taken.Bounds), Rows: slices.Concat(earlier.Rows, taken.Rows)})
		missed := v.within(e.form, math.Inf(-1), v.forms[e.form].below(e.least))
		earlier.Bounds, earlier.Rows = append(earlier.Bounds, missed.Bounds...), append(earlier.Rows, missed.Rows...)
	}
	node.Branch(children...)
}

// within returns lower ≤ form ≤ upper as a bound if it can, and else as a row.
func (s *system) within(form int, lower, upper float64) tree.Child {
	terms := s.forms[form].terms
	if len(terms) != 1 {
		return tree.Child{Rows: []mip.Row{{Terms: terms, Lower: lower, Upper: upper}}}
	}
	a, b := lower/terms[0].Coef, upper/terms[0].Coef
	bound := tree.Bound{Var: terms[0].Var, Lower: min(a, b), Upper: max(a, b)}
	if s.vars[bound.Var].Integer {
		bound.Lower, bound.Upper = num.Inward(bound.Lower, bound.Upper)
	}
	return tree.Child{Bounds: []tree.Bound{bound}}
}
