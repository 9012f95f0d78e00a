package highs

import (
	"os"
	"path/filepath"

	"golang.org/x/sys/windows"
)

func systemLibraries() []string {
	folders := filepath.SplitList(os.Getenv("PATH"))
	return append(inFolders(folders, "highs.dll"), inFolders(folders, "libhighs.dll")...)
}

// openLibrary keeps the working directory out of the search for the library's own dependencies too.
func openLibrary(path string) (uintptr, error) {
	handle, err := windows.LoadLibraryEx(path, 0, windows.LOAD_LIBRARY_SEARCH_DLL_LOAD_DIR|windows.LOAD_LIBRARY_SEARCH_DEFAULT_DIRS)
	return uintptr(handle), err
}

func findSymbol(library uintptr, name string) (uintptr, error) {
	return windows.GetProcAddress(windows.Handle(library), name)
}
