package local

import (
	"math"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

// matrix is dense and square, by rows.
type matrix [][]float64

func newMatrix(n int) matrix {
	m, cells := make(matrix, n), make([]float64, n*n)
	for i := range m {
		m[i] = cells[i*n : (i+1)*n]
	}
	return m
}

func (m matrix) clear() {
	for _, row := range m {
		clear(row)
	}
}

// addOuter adds weight·a·bᵀ.
func (m matrix) addOuter(weight float64, a, b []ir.Term) {
	for _, s := range a {
		for _, t := range b {
			m[s.Var][t.Var] += weight * s.Coef * t.Coef
		}
	}
}

func (m matrix) largest() float64 {
	size := 0.0
	for _, row := range m {
		size = max(size, largest(row))
	}
	return size
}

// invertFactor makes m the inverse of the Cholesky factor of h + shift·I, in which a
// pivot below its floor is raised to it. It reports whether all were well above it, and
// fails if one is clearly negative. A library's factorization has no such floors.
func (m matrix) invertFactor(h matrix, shift float64, floors []float64) (exact, ok bool) {
	m.clear()
	exact = true
	factor := make([]float64, len(m))
	for i, row := range m {
		// Row i of the factor is the inverse so far times column i of h.
		pivot := h[i][i] + shift
		clear(factor)
		for j, entry := range h[i][:i] {
			for k := j; k < i && entry != 0; k++ {
				factor[k] += m[k][j] * entry
			}
		}
		for k, entry := range factor[:i] {
			pivot -= entry * entry
			addMultiple(row[:k+1], -entry, m[k])
		}
		if !(pivot >= -floors[i]) {
			return false, false
		}
		exact = exact && pivot >= 1e3*floors[i]
		row[i] = 1
		scale := 1 / math.Sqrt(max(pivot, floors[i]))
		for j := range row[:i+1] {
			row[j] *= scale
		}
	}
	return exact, true
}

func addMultiple(to []float64, factor float64, from []float64) {
	if factor == 0 {
		return
	}
	for j, value := range from[:len(to)] {
		to[j] += factor * value
	}
}

func largest(values []float64) float64 {
	size := 0.0
	for _, value := range values {
		size = max(size, math.Abs(value))
	}
	return size
}

func dot(terms []ir.Term, values []float64) float64 {
	total := 0.0
	for _, t := range terms {
		total += t.Coef * values[t.Var]
	}
	return total
}

// rotation returns the plane rotation that turns (a, b) into (length, 0).
func rotation(a, b float64) (cos, sin, length float64) {
	length = math.Hypot(a, b)
	return a / length, b / length, length
}

func rotate(cos, sin float64, a, b []float64) {
	for j, value := range a {
		a[j], b[j] = cos*value+sin*b[j], cos*b[j]-sin*value
	}
}
