package dual

import (
	"flag"
	"testing"

	"github.com/bilevelc/bilevelc/runtime/internal/modeltest"
)

var seeds = flag.Uint64("seeds", 60, "the number of models of each kind")

func TestDualMatchesEnumeration(t *testing.T) {
	modeltest.MatchesEnumeration(t, Search(), modeltest.MinMaxKinds()[:4], *seeds)
}
