package simplex

import (
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

const (
	// crashFrom is the number of equations from which pivoting each into the basis takes longer than a crash does.
	crashFrom = 500 / work.Shrink
	// crashPivot is the least pivot of a crash basis.
	crashPivot = 0.01
)

// crash replaces the activities of equations in the first basis by columns without a cost.
// That leaves the multipliers at zero, so the basis is no less dual feasible than before.
func (p *lp) crash() {
	isEquation := func(v variable) bool { return v.lower == v.upper }
	equations := 0
	for _, v := range p.vars[p.n:] {
		equations += count(isEquation(v))
	}
	if equations < crashFrom {
		return
	}
	for j, v := range p.vars {
		if j >= p.n && isEquation(v) {
			p.state[j] = mip.AtLower
		} else if j < p.n && p.cost[j] == 0 && v.lower < v.upper {
			p.state[j] = mip.Basic
		}
	}
	// The factorization keeps as many of these columns as are clearly independent.
	p.kernel.lu.leastPivot = crashPivot
	p.factorize()
	p.kernel.lu.leastPivot = singularTol
	p.staleValues, p.staleDuals = true, true
}
