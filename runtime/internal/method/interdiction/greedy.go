package interdiction

import (
	"cmp"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/reformulations/dantzigwolfe"
)

// packer makes replies without a search, for a follower whose rows only limit what its whole variables use.
type packer struct {
	envelope *dantzigwolfe.Envelope
	// uses holds each variable's share of each row, by row, and room the rows' sides.
	uses        [][]ir.Term
	room, gains []float64
	// switches lists for each variable the expressions that are 1 while it is open.
	switches [][]ir.Expr
}

// newPacker returns nil for another follower.
func newPacker(e *dantzigwolfe.Envelope) *packer {
	n := len(e.Vars)
	p := &packer{envelope: e, uses: make([][]ir.Term, n), gains: make([]float64, n), switches: make([][]ir.Expr, n)}
	if slices.ContainsFunc(e.Vars, func(v ir.Var) bool { return !v.Integer || v.Lower != 0 || math.IsInf(v.Upper, 1) }) {
		return nil
	}
	for i, row := range e.Rows {
		if math.IsInf(row.Upper, 1) {
			row = ir.AtMost(row.Expr.Scaled(-1), -row.Lower)
		}
		if row.Lower > 0 || row.Upper < 0 || slices.ContainsFunc(row.Expr.Linear, func(t ir.Term) bool { return t.Coef < 0 }) {
			return nil
		}
		p.room = append(p.room, row.Upper)
		for _, t := range row.Expr.Linear {
			p.uses[t.Var] = append(p.uses[t.Var], ir.Term{Var: i, Coef: t.Coef})
		}
	}
	for _, t := range e.Local(e.Objective).Linear {
		p.gains[t.Var] = -t.Coef
	}
	for _, m := range e.Multipliers {
		j, _ := slices.BinarySearch(e.Columns, m.Use.Linear[0].Var)
		p.switches[j] = append(p.switches[j], m.Switch)
	}
	return p
}

// pack returns a point with the reply that takes variables by their open gain for what they use of the most crowded rows.
func (p *packer) pack(point []float64) []float64 {
	type offer struct {
		variable int
		worth    float64
	}
	offers, crowding := make([]offer, 0, len(p.gains)), make([]float64, len(p.room))
	for j, gain := range p.gains {
		open := 1.0
		for _, s := range p.switches[j] {
			open += s.Eval(point) - 1
		}
		if gain > 0 && open > -blockedWorth {
			offers = append(offers, offer{j, gain * (open + blockedWorth)})
			for _, use := range p.uses[j] {
				crowding[use.Var] += use.Coef * open * p.envelope.Vars[j].Upper
			}
		}
	}
	for i, room := range p.room {
		ratio := crowding[i] / (room + 1)
		crowding[i] = ratio * ratio * ratio * ratio / (room + 1)
	}
	for k, o := range offers {
		size := math.SmallestNonzeroFloat32
		for _, use := range p.uses[o.variable] {
			size += use.Coef * crowding[use.Var]
		}
		offers[k].worth /= size
	}
	slices.SortFunc(offers, func(a, b offer) int { return cmp.Or(cmp.Compare(b.worth, a.worth), a.variable-b.variable) })
	reply, room := make([]float64, len(point)), slices.Clone(p.room)
	for _, o := range offers {
		count := p.envelope.Vars[o.variable].Upper
		for _, use := range p.uses[o.variable] {
			if count*use.Coef > room[use.Var] {
				count = math.Floor(room[use.Var] / use.Coef)
			}
		}
		for _, use := range p.uses[o.variable] {
			room[use.Var] -= count * use.Coef
		}
		reply[p.envelope.Columns[o.variable]] = count
	}
	return reply
}
