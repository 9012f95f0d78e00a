package highs

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/simplex"
)

// lp is an incremental LP in which HiGHS finds the basis. The embedded built-in simplex holds the same
// LP and gives every answer, from that basis: HiGHS judges by its scaled model, and beside
// a large coefficient it can call infeasible what is not. Where HiGHS is right, that takes no pivot.
type lp struct {
	mip.LP
	library       *instance
	columns, rows int
	// mostRows is the greatest number of rows so far, which a stale basis in the library may have.
	mostRows int
	// agreed is the basis that the library holds, or empty if that is not known.
	agreed, states []mip.State
	pivots         int
}

// NewLP is a mip.NewLP.
func (l *Library) NewLP(columns []mip.Column, rows []mip.Row) mip.LP {
	p := &lp{LP: simplex.New(columns, rows), library: l.newInstance(columns, rows, l.newWatch(0)), columns: len(columns), rows: len(rows), mostRows: len(rows)}
	p.library.set("presolve", "off")
	p.library.set("solver", "simplex")
	return p
}

func (p *lp) SetBounds(j int, lower, upper float64) {
	p.LP.SetBounds(j, lower, upper)
	change := p.library.changeColumnBounds
	if j >= p.columns {
		change, j = p.library.changeRowBounds, j-p.columns
	}
	if upper-lower >= 0 {
		p.library.check(change(p.library.handle, 1, []int32{int32(j)}, []float64{lower}, []float64{upper}))
	}
}

func (p *lp) SetCost(j int, cost float64) {
	p.LP.SetCost(j, cost)
	p.library.check(p.library.changeCosts(p.library.handle, int32(j), int32(j), []float64{cost}))
}

func (p *lp) AddRows(rows ...mip.Row) {
	p.LP.AddRows(rows...)
	p.library.appendRows(rows)
	for range rows {
		p.agreed = append(p.agreed, mip.Basic)
	}
	p.rows += len(rows)
	p.mostRows = max(p.mostRows, p.rows)
}

func (p *lp) DeleteRows(drop []bool) {
	p.LP.DeleteRows(drop)
	mask := make([]int32, p.rows)
	for i := range mask {
		if drop[i] {
			mask[i], p.rows, p.agreed = 1, p.rows-1, p.agreed[:0]
		}
	}
	if p.rows < len(mask) {
		p.library.check(p.library.deleteRows(p.library.handle, mask))
	}
}

func (p *lp) Solve(ctx context.Context, cutoff float64, iterations int) mip.Status {
	limit := math.MaxInt32
	if iterations > 0 {
		limit = iterations
	}
	p.library.set("simplex_iteration_limit", limit)
	p.library.set("objective_bound", cutoff)
	p.passBasis()
	switch p.library.optimize(ctx) {
	case modelIterationLimit, modelInterrupt:
		iterations = 1
		p.takeBasis()
	case modelOptimal, modelInfeasible, modelUnbounded, modelUnboundedOrInfeasible, modelObjectiveBound:
		p.takeBasis()
	default:
		p.library.clearSolver(p.library.handle)
		p.agreed = p.agreed[:0]
	}
	return p.LP.Solve(ctx, cutoff, iterations)
}

var basisCodes = [...]int32{mip.Basic: basisBasic, mip.AtLower: basisLower, mip.AtUpper: basisUpper, mip.AtZero: basisZero}

func (p *lp) passBasis() {
	if p.states = p.Basis(p.states[:0]); slices.Equal(p.states, p.agreed) {
		return
	}
	codes := make([]int32, len(p.states))
	for j, state := range p.states {
		codes[j] = basisCodes[state]
	}
	if p.library.setBasis(p.library.handle, codes[:p.columns], codes[p.columns:]) == statusError {
		p.library.clearSolver(p.library.handle)
	}
}

func (p *lp) takeBasis() {
	p.pivots += p.library.count("simplex_iteration_count")
	p.agreed = p.library.appendBasis(p.agreed[:0], p.columns, p.rows, p.mostRows)
	p.SetBasis(p.agreed)
}

func (in *instance) appendBasis(states []mip.State, columns, rows, mostRows int) []mip.State {
	codes := make([]int32, columns+mostRows)
	in.getBasis(in.handle, codes[:columns], codes[columns:])
	for _, code := range codes[:columns+rows] {
		state := mip.AtLower
		if at := slices.Index(basisCodes[:], code); at >= 0 {
			state = mip.State(at)
		}
		states = append(states, state)
	}
	return states
}

func (p *lp) Iterations() int { return p.pivots + p.LP.Iterations() }

func (p *lp) Close() {
	if p.library != nil {
		p.library.close()
		p.library = nil
	}
}
