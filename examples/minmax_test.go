package examples_test

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

func init() {
	gallery["grid-attack.bl"] = example{optimum: gridAttack}
	gallery["competitive-location.bl"] = example{optimum: competitiveLocation}
}

// gridAttack sends a unit from the dam to the city by Kirchhoff's laws, and scales it up to the first limit.
func gridAttack() (worst float64) {
	const dam, north, mill, south, ford, city, demand = 0, 1, 2, 3, 4, 5, 200
	lines := []struct {
		from, to           int
		susceptance, limit float64
	}{
		{dam, north, 2, 90}, {dam, mill, 2, 90}, {dam, south, 1, 80}, {dam, ford, 1, 70}, {north, ford, 1, 50}, {north, mill, 1, 20}, {mill, south, 2, 30},
		{south, ford, 1, 40}, {north, city, 1, 80}, {mill, city, 2, 90}, {south, city, 2, 90}, {ford, city, 1, 60},
	}
	for first := range lines {
		for second := range first + 1 {
			laplacian, load := mat.NewDense(city+1, city+1, nil), mat.NewVecDense(city+1, nil)
			add := func(i, j int, value float64) { laplacian.Set(i, j, laplacian.At(i, j)+value) }
			for k, l := range lines {
				if k != first && k != second {
					add(l.from, l.from, l.susceptance)
					add(l.to, l.to, l.susceptance)
					add(l.from, l.to, -l.susceptance)
					add(l.to, l.from, -l.susceptance)
				}
			}
			add(dam, dam, 1)
			load.SetVec(city, -1)
			var angles mat.VecDense
			if err := angles.SolveVec(laplacian, load); err != nil {
				return math.NaN() // no two lines cut a bus off
			}
			served := float64(demand)
			for k, l := range lines {
				if k != first && k != second {
					served = min(served, l.limit/math.Abs(l.susceptance*(angles.AtVec(l.from)-angles.AtVec(l.to))))
				}
			}
			worst = max(worst, demand-served)
		}
	}
	return math.Round(worst*1000) / 1000
}

func competitiveLocation() float64 {
	km, customers := []float64{0, 3, 4, 9, 11, 16, 18, 23, 27}, []float64{40, 25, 30, 55, 20, 35, 45, 15, 50}
	var pairs [][2]float64
	for i := range km {
		for j := range i {
			pairs = append(pairs, [2]float64{km[i], km[j]})
		}
	}
	distance := func(at float64, shops [2]float64) float64 { return min(math.Abs(at-shops[0]), math.Abs(at-shops[1])) }
	least := math.Inf(1)
	for _, chain := range pairs {
		most := 0.0
		for _, rival := range pairs {
			lost := 0.0
			for i, at := range km {
				if distance(at, rival) < distance(at, chain) {
					lost += customers[i]
				}
			}
			most = max(most, lost)
		}
		least = min(least, most)
	}
	return least
}
