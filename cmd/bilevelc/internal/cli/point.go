package cli

import (
	"context"
	"math"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/emit/solution"
	"github.com/bilevelc/bilevelc/lang"
)

// maxSolutionSize limits a solution file.
const maxSolutionSize = 256 << 20

// readPoint reads a result or a solver's solution file as the values of a model's variables.
func readPoint(ctx context.Context, path string, model *ir.Bilevel) (map[string]float64, error) {
	file, err := readSolution(ctx, path, model)
	if err != nil {
		return nil, err
	}
	return valuesOf(model, file), nil
}

func valuesOf(model *ir.Bilevel, file *solution.File) map[string]float64 {
	values := make(map[string]float64, len(model.Vars))
	for j, v := range model.Vars {
		if !math.IsNaN(file.Point[j]) {
			values[v.Name] = file.Point[j]
		}
	}
	return values
}

func readSolution(ctx context.Context, path string, model *ir.Bilevel) (*solution.File, error) {
	return unlessStopped(ctx, func() (*solution.File, error) { return loadSolution(path, model) })
}

// loadSolution refuses a file that holds no point.
func loadSolution(path string, model *ir.Bilevel) (*solution.File, error) {
	source := &ir.Source{Name: path}
	data, err := lang.ReadFile(path, maxSolutionSize)
	if err != nil {
		return nil, err
	}
	source.Text = lang.Decode(data)
	file, err := solution.Parse(source, model.Vars)
	if err != nil {
		if partial, partialErr := solution.ParsePartial(source, model.Vars); partialErr == nil && isDecision(model, partial.Point) {
			file, err = partial, nil
		}
	}
	switch {
	case err != nil:
		return nil, err
	case file.Point == nil && file.Status != solution.Unproved:
		return nil, ir.Errorf(ir.Span{Source: source}, "the file holds no point: its status is %s", file.Status)
	case file.Point == nil:
		return nil, ir.Errorf(ir.Span{Source: source}, "the file holds no point")
	}
	if file.IsDecision {
		for _, follower := range model.Followers {
			for _, v := range follower.Vars {
				file.Point[v] = math.NaN()
			}
		}
	}
	return file, nil
}

// isDecision reports whether a point has values of the leader and of no follower.
func isDecision(model *ir.Bilevel, point []float64) bool {
	hasValues := func(level ir.Level) bool {
		return slices.ContainsFunc(level.Vars, func(v int) bool { return !math.IsNaN(point[v]) })
	}
	return hasValues(model.Leader) && !slices.ContainsFunc(model.Followers, hasValues)
}
