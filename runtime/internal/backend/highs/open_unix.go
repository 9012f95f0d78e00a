//go:build !windows

package highs

import (
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/ebitengine/purego"
)

func systemLibraries() []string {
	if runtime.GOOS == "darwin" {
		// Given a bare name, the loader of macOS would look in the working directory too.
		folders := append(filepath.SplitList(os.Getenv("DYLD_LIBRARY_PATH")), "/opt/homebrew/lib", "/usr/local/lib", "/opt/local/lib")
		return inFolders(folders, "libhighs.dylib")
	}
	path := os.Getenv("LD_LIBRARY_PATH")
	folders := strings.Split(strings.ReplaceAll(path, ";", ":"), ":")
	if path == "" || !slices.ContainsFunc(folders, func(folder string) bool { return !filepath.IsAbs(folder) }) {
		return []string{"libhighs.so.1", "libhighs.so"}
	}
	// The loader would take an empty or a relative entry from the working directory.
	folders = append(folders, loaderFolders()...)
	return append(inFolders(folders, "libhighs.so.1"), inFolders(folders, "libhighs.so")...)
}

// loaderFolders returns the lines of the loader's configuration, and its standard folders.
func loaderFolders() (folders []string) {
	files, _ := filepath.Glob("/etc/ld.so.conf.d/*.conf")
	for _, file := range append(files, "/etc/ld.so.conf") {
		text, _ := os.ReadFile(file)
		for line := range strings.Lines(string(text)) {
			folders = append(folders, strings.TrimSpace(line))
		}
	}
	return append(folders, "/usr/local/lib", "/usr/lib64", "/usr/lib")
}

func openLibrary(path string) (uintptr, error) {
	return purego.Dlopen(path, purego.RTLD_NOW|purego.RTLD_LOCAL)
}

func findSymbol(library uintptr, name string) (uintptr, error) { return purego.Dlsym(library, name) }
