package highs

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTheWorkingDirectoryIsNeverSearched(t *testing.T) {
	for _, path := range []string{":/opt/lib", "/opt/lib:", "/opt/lib::/x", "/opt/lib:.", "lib;/opt/lib"} {
		t.Setenv("LD_LIBRARY_PATH", path)
		candidates := systemLibraries()
		require.Equal(t, "/opt/lib/libhighs.so.1", candidates[0], path)
		for _, candidate := range candidates {
			require.True(t, filepath.IsAbs(candidate), candidate)
		}
	}
}
