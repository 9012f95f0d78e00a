//go:build !windows

package highs

import (
	"os"
	"path/filepath"
	"runtime"

	"github.com/ebitengine/purego"
)

func systemLibraries() []string {
	if runtime.GOOS == "darwin" {
		// Given a bare name, the loader of macOS would look in the working directory too.
		folders := append(filepath.SplitList(os.Getenv("DYLD_LIBRARY_PATH")), "/opt/homebrew/lib", "/usr/local/lib", "/opt/local/lib")
		return inFolders(folders, "libhighs.dylib")
	}
	return []string{"libhighs.so.1", "libhighs.so"}
}

func openLibrary(path string) (uintptr, error) {
	return purego.Dlopen(path, purego.RTLD_NOW|purego.RTLD_LOCAL)
}

func findSymbol(library uintptr, name string) (uintptr, error) { return purego.Dlsym(library, name) }
