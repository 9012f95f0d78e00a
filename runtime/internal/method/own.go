package method

import (
	"context"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/mip"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/tree"
)

// SearchOwn is Search for a master that has variables of its own in place of the model's, and no higher optimum
// than it. Translate returns the model's point for one that the handlers accept, or nil. Where the run then has
// none as good, the step proves no more than the master's value.
func (r *Run) SearchOwn(ctx context.Context, master *ir.Problem, config tree.Config, translate func(point []float64) []float64) error {
	var nodes, cuts int
	config.Cutoff = r.Cutoff
	config.Progress = func(bound float64, nodesNow, cutsNow int) {
		r.RaiseBound(bound)
		r.Count(nodesNow-nodes, cutsNow-cuts)
		nodes, cuts = nodesNow, cutsNow
	}
	config.Found = func(point []float64) {
		if own := translate(point); own != nil {
			r.Offer(own)
		}
	}
	result, err := r.Engine.Search(ctx, master, config, r.limits())
	if err == nil && result.Status != mip.Unbounded {
		config.Progress(result.Bound, result.Nodes, result.Cuts)
	}
	return err
}
