package simplex

import (
	"slices"

	"github.com/bilevelc/bilevelc/runtime/internal/mip"
)

// checkpoint is the state of the solver at the last call of Basis. A caller that
// returns to that basis, as strong branching does, gets its factors and weights back.
type checkpoint struct {
	iterate
	slots               slots
	generation, updates int
	// wanted puts off the copy until a solve is about to change the state.
	wanted, valid bool
}

func (c *checkpoint) discard() { c.wanted, c.valid = false, false }

func (it *iterate) copyFrom(other *iterate) {
	it.state, it.x, it.d, it.weight = copied(it.state, other.state), copied(it.x, other.x), copied(it.d, other.d), copied(it.weight, other.weight)
	it.staleValues, it.staleDuals, it.checkedDuals = other.staleValues, other.staleDuals, other.checkedDuals
}

func (s *slots) copyFrom(other *slots) {
	s.row, s.basic, s.spent = copied(s.row, other.row), copied(s.basic, other.basic), other.spent
}

func (p *lp) Basis(buffer []mip.State) []mip.State {
	p.checkpoint.wanted = true
	return append(buffer, p.state...)
}

func (p *lp) saveCheckpoint() {
	c, k := &p.checkpoint, &p.kernel
	c.copyFrom(&p.iterate)
	c.slots.copyFrom(&k.slots)
	c.generation, c.updates, c.wanted, c.valid = k.generation, len(k.updates), false, true
}

func (p *lp) restoreCheckpoint() {
	c, k := &p.checkpoint, &p.kernel
	p.copyFrom(&c.iterate)
	if k.valid = c.generation == k.generation; k.valid {
		k.copyFrom(&c.slots)
		k.index()
		k.updates = k.updates[:c.updates]
		k.etas.truncate(c.updates)
	} else {
		c.wanted = true // so that the next return finds the new factors
	}
}

func (p *lp) SetBasis(states []mip.State) {
	p.hasStart = !p.hasSolved
	switch {
	case slices.Equal(states, p.state):
	case p.checkpoint.valid && slices.Equal(states, p.checkpoint.state):
		p.restoreCheckpoint()
	default:
		p.installBasis(states)
	}
}

// installBasis takes the states that are given. Beyond them, only rows are basic.
func (p *lp) installBasis(states []mip.State) {
	for j, old := range p.state {
		state := mip.AtLower
		if j < len(states) {
			state = states[j]
		} else if j >= p.n {
			state = mip.Basic
		}
		if (state == mip.Basic) != (old == mip.Basic) {
			p.kernel.valid, p.staleDuals, p.weight[j] = false, true, 1
		}
		p.state[j] = state
	}
	p.checkpoint.wanted = false
}
