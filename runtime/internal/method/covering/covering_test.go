package covering

import (
	"flag"
	"testing"

	"github.com/bilevelc/bilevelc/runtime/internal/modeltest"
)

var seeds = flag.Uint64("seeds", 150, "the number of models of each kind")

func TestCoveringMatchesEnumeration(t *testing.T) {
	modeltest.MatchesEnumeration(t, Search(), modeltest.MinMaxKinds(), *seeds)
}

func TestCutsMatchEnumeration(t *testing.T) {
	modeltest.MatchesEnumeration(t, Cuts(), modeltest.MinMaxKinds(), *seeds/2)
}
