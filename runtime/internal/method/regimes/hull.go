package regimes

import (
	"context"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations/kkt"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// largestHull is the number of nonzeros from which the optimality conditions make the smaller master.
const largestHull = 1_000_000

// Periods returns the search for blocks that only the leader's rows tie. It lets the leader set the steered
// variables itself, which gives a bound, and then looks for the prices at which the followers choose those values.
func Periods(steered []int) method.Method {
	return method.Method{Name: "period search", Solve: func(ctx context.Context, run *method.Run) error {
		return unlessUnsuited(searchPeriods(ctx, run, steered))
	}}
}

// searchPeriods first ignores the limits of the leader's prices, since they seldom count and make many more regimes.
func searchPeriods(ctx context.Context, run *method.Run, steered []int) error {
	p, err := newProblem(ctx, run, run.Model.Vars, steered)
	if err != nil {
		return err
	} else if len(p.products) > 0 {
		return errUnsuited
	}
	limited, hasLimits := p.withSpares()
	if err := p.searchHull(ctx, p.system.Blocks, hasLimits); err != nil || !hasLimits || run.Done() {
		return err
	}
	return p.searchHull(ctx, limited, false)
}

// searchHull solves the hull of some blocks. If isTrial, it ends at a point that no prices bring about.
func (p *problem) searchHull(outer context.Context, sources []kkt.Block, isTrial bool) error {
	if err := p.setBlocks(sources); err != nil {
		return err
	}
	if err := p.enumerate(outer); err != nil {
		return err
	}
	var pieces [][]piece
	size := 0
	for _, b := range p.blocks {
		pieces = append(pieces, b.pieces(outer))
		for _, piece := range pieces[len(pieces)-1] {
			size += (len(piece.borders) + 3) * (len(b.parameters) + 1)
		}
		if size > largestHull {
			return errUnsuited
		}
	}
	h := newHull(p, pieces)
	ctx, stop := context.WithCancel(outer)
	defer stop()
	err := p.run.SearchOwn(ctx, h.milp, tree.Config{}, func(point []float64) []float64 {
		whole := p.complete(ctx, point, h.chosen(point))
		if whole == nil && isTrial {
			stop()
		}
		return whole
	})
	if ctx.Err() != nil {
		return outer.Err()
	}
	return err
}

// piece is a regime with the least box around it.
type piece struct {
	*regime
	index int
	box   []analysis.Interval
}

// pieces returns the parts of the regimes in which the spare variables are zero.
func (b *block) pieces(ctx context.Context) (pieces []piece) {
	var lp small
	for i := range b.regimes {
		r := &b.regimes[i]
		if !b.shutSpares(r) {
			continue
		}
		b.load(&lp, r.borders)
		if box, ok := lp.box(); ok {
			pieces = append(pieces, piece{r, i, box})
		}
	}
	work.Spend(ctx, 8*lp.effort)
	return pieces
}

// hull is the MILP that puts each block into one of some pieces, by Balas' convex hull of their union.
// Its first variables are the outer ones.
type hull struct {
	milp   *ir.Problem
	pieces [][]piece
	// first holds for each block the variable that chooses its first piece. Those of the others follow.
	first []int
}

func newHull(p *problem, pieces [][]piece) *hull {
	h := &hull{milp: &ir.Problem{Vars: slices.Clone(p.vars), Rows: slices.Clone(p.rows)}, pieces: pieces}
	var objective ir.Sum
	objective.Add(1, p.cost)
	for b, block := range p.blocks {
		first, sums := len(h.milp.Vars), make([]ir.Sum, len(block.parameters))
		var one ir.Sum
		for range pieces[b] {
			one.AddTerm(h.milp.AddVar(ir.Var{Upper: 1, Integer: true}), 1)
		}
		for i, piece := range pieces[b] {
			h.addPiece(piece, first+i, sums, &objective)
		}
		for q, parameter := range block.parameters {
			sums[q].Add(-1, ir.Expr{Linear: parameter.terms})
			h.milp.Rows = append(h.milp.Rows, ir.Equal(sums[q].Expr(), 0))
		}
		h.first, h.milp.Rows = append(h.first, first), append(h.milp.Rows, ir.Equal(one.Expr(), 1))
	}
	h.milp.Objective.Expr = objective.Expr()
	return h
}

// addPiece adds a copy of the parameters, measured from the corner of the piece's box, that is zero unless it is chosen.
func (h *hull) addPiece(p piece, chosen int, sums []ir.Sum, objective *ir.Sum) {
	corner, first := make([]float64, len(p.box)), len(h.milp.Vars)
	for q, side := range p.box {
		corner[q] = side.Lower
		width := side.Upper - side.Lower
		offset := h.milp.AddVar(ir.Var{Upper: width})
		h.milp.Rows = append(h.milp.Rows, ir.AtMost(ir.Linear(ir.Term{Var: offset, Coef: 1}, ir.Term{Var: chosen, Coef: -width}), 0))
		sums[q].AddTerm(chosen, side.Lower)
		sums[q].AddTerm(offset, 1)
	}
	copied := func(a affine) ir.Expr {
		terms := []ir.Term{{Var: chosen, Coef: a.at(corner)}}
		for q, coef := range a[1:] {
			terms = append(terms, ir.Term{Var: first + q, Coef: coef})
		}
		return ir.Linear(terms...)
	}
	objective.Add(1, copied(p.loss))
	for _, border := range p.borders {
		if row := copied(border); len(row.Linear) > 2 || len(row.Linear) == 2 && row.Linear[0].Var != chosen {
			h.milp.Rows = append(h.milp.Rows, ir.AtLeast(row, 0))
		}
	}
}

// chosen returns the regime of each block at a whole point.
func (h *hull) chosen(point []float64) (regimes []int) {
	for b, pieces := range h.pieces {
		shares := point[h.first[b]:][:len(pieces)]
		regimes = append(regimes, pieces[slices.Index(shares, slices.Max(shares))].index)
	}
	return regimes
}
