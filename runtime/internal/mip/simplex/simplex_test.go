package simplex_test

import (
	"testing"

	"github.com/bilevelc/bilevelc/runtime/internal/mip/conformance"
	"github.com/bilevelc/bilevelc/runtime/internal/mip/simplex"
)

func TestRandomEdits(t *testing.T) {
	for name, c := range map[string]struct {
		shape conformance.Shape
		count int
	}{
		"tiny":         {conformance.Shape{Columns: 5, Rows: 5}, 2000},
		"small":        {conformance.Shape{Columns: 20, Rows: 20}, 500},
		"medium":       {conformance.Shape{Columns: 100, Rows: 100}, 30},
		"badly scaled": {conformance.Shape{Columns: 15, Rows: 15, Decades: 3}, 1000},
	} {
		t.Run(name, func(t *testing.T) { conformance.RandomEdits(t, simplex.New, c.shape, c.count) })
	}
}
