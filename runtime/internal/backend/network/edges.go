package network

import (
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

// Ground is the node at the end of an arc that has no row there.
const Ground = -1

// Edge is a variable of a flow network: the rows that it leaves and enters.
type Edge struct{ Tail, Head int }

// Edges returns an arc for each of so many variables, if some sums are the nodes of a network, whatever their signs and scales.
func Edges(sums [][]ir.Term, vars int) (arcs []Edge, isNetwork bool) {
	columns := make([][]ir.Term, vars)
	for i, terms := range sums {
		for _, t := range terms {
			if columns[t.Var] = append(columns[t.Var], ir.Term{Var: i, Coef: math.Copysign(1, t.Coef)}); len(columns[t.Var]) > 2 || math.Abs(t.Coef) != math.Abs(terms[0].Coef) {
				return nil, false
			}
		}
	}
	signs, arcs := make([]float64, len(sums)), slices.Repeat([]Edge{{Ground, Ground}}, vars)
	for first := range sums {
		if signs[first] != 0 {
			continue
		}
		signs[first] = 1
		for stack := []int{first}; len(stack) > 0; {
			i := stack[len(stack)-1]
			stack = stack[:len(stack)-1]
			for _, t := range sums[i] {
				sign := signs[i] * math.Copysign(1, t.Coef)
				if sign > 0 {
					arcs[t.Var].Tail = i
				} else {
					arcs[t.Var].Head = i
				}
				for _, other := range columns[t.Var] {
					switch wanted := -sign * other.Coef; {
					case other.Var == i:
					case signs[other.Var] == 0:
						signs[other.Var], stack = wanted, append(stack, other.Var)
					case signs[other.Var] != wanted:
						return nil, false
					}
				}
			}
		}
	}
	return arcs, true
}
