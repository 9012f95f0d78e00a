package rational

import (
	"container/heap"
	"slices"
)

// pivot is a step of Gaussian elimination: a row that is solved for a column.
type pivot struct {
	row, column int
	value       Q
	// rest holds the row's other terms, and taken the multiples of it that were taken from later rows, by row.
	rest, taken []Term
}

// rowQueue is a heap of lengths and rows, the shortest on top.
type rowQueue [][2]int

func (q rowQueue) Len() int           { return len(q) }
func (q rowQueue) Less(i, j int) bool { return slices.Compare(q[i][:], q[j][:]) < 0 }
func (q rowQueue) Swap(i, j int)      { q[i], q[j] = q[j], q[i] }
func (q *rowQueue) Push(item any)     { *q = append(*q, item.([2]int)) }

func (q *rowQueue) Pop() any {
	item := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return item
}

// factorize eliminates the basic columns from the tight rows, always from a shortest one. The rows that
// this leaves over become basic, and the columns nonbasic, so any choice of both gives a basis.
func (s *solver) factorize() {
	rows, rowsOf, counts := make([][]Term, len(s.Rows)), make([][]int, s.n), make([]int, s.n)
	var queue rowQueue
	for i, row := range s.Rows {
		if s.isBasic[s.n+i] {
			continue
		}
		for _, t := range row {
			if s.isBasic[t.Var] {
				rows[i], rowsOf[t.Var] = append(rows[i], t), append(rowsOf[t.Var], i)
				counts[t.Var]++
			}
		}
		queue, s.isBasic[s.n+i] = append(queue, [2]int{len(rows[i]), i}), true
		s.budget -= 300 + 50*len(row)
	}
	clear(s.isBasic[:s.n])
	s.pivots = s.pivots[:0]
	for heap.Init(&queue); len(queue) > 0 && s.mayGoOn(); {
		next := heap.Pop(&queue).([2]int)
		i, row := next[1], rows[next[1]]
		if len(row) != next[0] || len(row) == 0 {
			continue
		}
		at := 0
		for k, t := range row {
			if counts[t.Var]--; counts[t.Var] < counts[row[at].Var] {
				at = k
			}
		}
		p := pivot{row: i, column: row[at].Var, value: row[at].Coef}
		p.rest, rows[i] = slices.Delete(row, at, at+1), nil
		for _, other := range rowsOf[p.column] {
			k, found := slices.BinarySearchFunc(rows[other], p.column, func(t Term, v int) int { return t.Var - v })
			if !found {
				continue
			}
			factor := rows[other][k].Coef.Div(p.value)
			p.taken = append(p.taken, Term{other, factor})
			rows[other] = s.minusMultiple(slices.Delete(rows[other], k, k+1), factor, p.rest, func(v int) {
				rowsOf[v] = append(rowsOf[v], other)
				counts[v]++
			})
			heap.Push(&queue, [2]int{len(rows[other]), other})
		}
		s.pivots, s.isBasic[p.column], s.isBasic[s.n+i] = append(s.pivots, p), true, false
	}
}

// minusMultiple returns a − factor·b, and tells of each variable that is new to a.
func (s *solver) minusMultiple(a []Term, factor Q, b []Term, filled func(v int)) []Term {
	if len(b) == 0 {
		return a
	}
	sum := make([]Term, 0, len(a)+len(b))
	s.budget -= 10 * len(a)
	for _, t := range b {
		for len(a) > 0 && a[0].Var < t.Var {
			sum, a = append(sum, a[0]), a[1:]
		}
		var before Q
		if len(a) > 0 && a[0].Var == t.Var {
			before, a = a[0].Coef, a[1:]
		} else {
			filled(t.Var)
		}
		if coef := s.less(before, factor, t.Coef); !coef.IsZero() {
			sum = append(sum, Term{t.Var, coef})
		}
	}
	return append(sum, a...)
}

// less returns a − b·c, and counts the work.
func (s *solver) less(a, b, c Q) Q {
	if b.IsZero() || c.IsZero() {
		return a
	}
	result := a.Sub(b.Mul(c))
	s.budget -= 2 * max(result.cost(), b.cost(), c.cost())
	return result
}

// complete works out the basic ones among some values of all variables from the others.
func (s *solver) complete(values []Q) {
	for _, p := range s.pivots {
		values[p.column] = Q{}
	}
	missing := make([]Q, len(s.Rows))
	for _, p := range s.pivots {
		missing[p.row] = s.lessTerms(values[s.n+p.row], s.Rows[p.row], values)
	}
	for _, p := range s.pivots {
		for _, t := range p.taken {
			missing[t.Var] = s.less(missing[t.Var], t.Coef, missing[p.row])
		}
	}
	changes := make([]Q, s.n)
	for _, p := range slices.Backward(s.pivots) {
		changes[p.column] = s.lessTerms(missing[p.row], p.rest, changes).Div(p.value)
		values[p.column] = changes[p.column]
	}
	for i, row := range s.Rows {
		if s.isBasic[s.n+i] {
			values[s.n+i] = s.lessTerms(Q{}, row, values).Neg()
		}
	}
}

func (s *solver) lessTerms(from Q, terms []Term, values []Q) Q {
	if s.budget -= 20 + 5*len(terms); s.budget < 0 {
		return from // the solve is over, and no value is read
	}
	for _, t := range terms {
		from = s.less(from, t.Coef, values[t.Var])
	}
	return from
}

// rates returns how a sum over the columns changes with each nonbasic variable.
func (s *solver) rates(sum []Term) []Q {
	rates := make([]Q, len(s.Ranges))
	for _, t := range sum {
		rates[t.Var] = t.Coef
	}
	left, duals := slices.Clone(rates[:s.n]), rates[s.n:]
	for _, p := range s.pivots {
		duals[p.row] = left[p.column].Div(p.value)
		for _, t := range p.rest {
			left[t.Var] = s.less(left[t.Var], duals[p.row], t.Coef)
		}
	}
	for _, p := range slices.Backward(s.pivots) {
		duals[p.row] = s.lessTerms(duals[p.row], p.taken, duals)
		for _, t := range s.Rows[p.row] {
			if !s.isBasic[t.Var] {
				rates[t.Var] = s.less(rates[t.Var], duals[p.row], t.Coef)
			}
		}
	}
	return rates
}
