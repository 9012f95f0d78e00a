// Package highs binds HiGHS through its C API. The library is loaded when it is
// first asked for, so building needs neither cgo nor HiGHS.
package highs

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"

	"github.com/ebitengine/purego"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

// PathVariable is the environment variable that names the library's file.
const PathVariable = "BILEVELC_HIGHS_LIB"

// The oldest version that the tests have been run on. Later ones keep its C API.
const supportedMajor, oldestMinor = 1, 10

// Library is HiGHS, as a mip.Solver and, by NewLP, as the LP under the tree.
type Library struct {
	c       functions
	version string
	// callback is onEvent as a C function.
	callback uintptr
}

// functions are those of highs_c_api.h, with HighsInt as int32. None takes or returns
// a double by value, which not every platform's calling convention would pass on.
type functions struct {
	create                                   func() uintptr
	destroy                                  func(h uintptr)
	versionMajor, versionMinor, versionPatch func() int32
	sizeofInt, run, modelStatus, clearSolver func(h uintptr) int32

	setOption         func(h uintptr, name, value string) int32
	intInfo           func(h uintptr, name string, value *int32) int32
	int64Info         func(h uintptr, name string, value *int64) int32
	doubleInfo        func(h uintptr, name string, value *float64) int32
	setCallback       func(h, callback uintptr, data *watch) int32
	callbackItem      func(report uintptr, name string) *float64
	startCallback     func(h uintptr, kind int32) int32
	addColumns        func(h uintptr, count int32, cost, lower, upper []float64, nonzeros int32, start, index []int32, value []float64) int32
	addRows           func(h uintptr, count int32, lower, upper []float64, nonzeros int32, start, index []int32, value []float64) int32
	deleteRows        func(h uintptr, mask []int32) int32
	passHessian       func(h uintptr, size, nonzeros, format int32, start, index []int32, value []float64) int32
	changeIntegrality func(h uintptr, first, last int32, kinds []int32) int32
	changeCosts       func(h uintptr, first, last int32, cost []float64) int32

	changeColumnBounds, changeRowBounds func(h uintptr, count int32, set []int32, lower, upper []float64) int32
	getSolution                         func(h uintptr, columnValue, columnDual, rowValue, rowDual []float64) int32
	setSolution                         func(h uintptr, columnValue, rowValue, columnDual, rowDual []float64) int32
	getBasis, setBasis                  func(h uintptr, columns, rows []int32) int32
}

func (c *functions) byName() map[string]any {
	return map[string]any{
		"create": &c.create, "destroy": &c.destroy, "run": &c.run, "getModelStatus": &c.modelStatus, "clearSolver": &c.clearSolver,
		"versionMajor": &c.versionMajor, "versionMinor": &c.versionMinor, "versionPatch": &c.versionPatch,
		"getSizeofHighsInt": &c.sizeofInt, "setStringOptionValue": &c.setOption,
		"getIntInfoValue": &c.intInfo, "getInt64InfoValue": &c.int64Info, "getDoubleInfoValue": &c.doubleInfo,
		"setCallback": &c.setCallback, "startCallback": &c.startCallback, "getCallbackDataOutItem": &c.callbackItem,
		"addCols": &c.addColumns, "addRows": &c.addRows, "deleteRowsByMask": &c.deleteRows, "passHessian": &c.passHessian,
		"changeColsIntegralityByRange": &c.changeIntegrality, "changeColsCostByRange": &c.changeCosts,
		"changeColsBoundsBySet": &c.changeColumnBounds, "changeRowsBoundsBySet": &c.changeRowBounds,
		"getSolution": &c.getSolution, "setSolution": &c.setSolution, "getBasis": &c.getBasis, "setBasis": &c.setBasis,
	}
}

// loaded is shared by the process, as the library's code is.
var loaded = sync.OnceValues(func() (*Library, error) { return load(os.Getenv(PathVariable)) })

// Load returns the library that PathVariable names or else the system's. It never looks in the
// working directory. Its error is an *ir.Diagnostic that says how to install HiGHS.
func Load() (*Library, error) { return loaded() }

func load(path string) (*Library, error) {
	library, err := find(path)
	if err != nil {
		return nil, ir.Errorf(ir.Span{}, "cannot load HiGHS: %v", err).Mendf(
			"install the shared library of HiGHS %d.%d or later (the package highs of conda-forge, or your system's) "+
				"and set %s to its file, or use --solver builtin", supportedMajor, oldestMinor, PathVariable)
	}
	return library, nil
}

func find(path string) (*Library, error) {
	candidates, failure := systemLibraries(), errors.New("it is not on the system's library path")
	if path != "" {
		if !filepath.IsAbs(path) {
			return nil, fmt.Errorf("%s must be an absolute path, not %q", PathVariable, path)
		}
		candidates = []string{path}
	}
	for _, candidate := range candidates {
		handle, err := openLibrary(candidate)
		if err == nil {
			return bind(handle, candidate)
		}
		if path != "" {
			failure = err
		}
	}
	return nil, failure
}

func bind(handle uintptr, path string) (*Library, error) {
	l := &Library{}
	for name, function := range l.c.byName() {
		address, err := findSymbol(handle, "Highs_"+name)
		if err != nil {
			return nil, fmt.Errorf("%s lacks functions of HiGHS %d.%d", path, supportedMajor, oldestMinor)
		}
		purego.RegisterFunc(function, address)
	}
	major, minor := l.c.versionMajor(), l.c.versionMinor()
	l.version = fmt.Sprintf("%d.%d.%d", major, minor, l.c.versionPatch())
	h := l.c.create()
	defer l.c.destroy(h)
	if err := checkBuild(major, minor, l.c.sizeofInt(h)); err != nil {
		return nil, fmt.Errorf("%s (%s) %w", path, l.version, err)
	}
	l.callback = purego.NewCallback(onEvent)
	return l, nil
}

func checkBuild(major, minor, intBytes int32) error {
	switch {
	case major != supportedMajor || minor < oldestMinor:
		return fmt.Errorf("is not a supported version: those are %d.%d and later of HiGHS %[1]d", supportedMajor, oldestMinor)
	case intBytes != 4:
		return fmt.Errorf("has %d-bit integers (HIGHSINT64), and only the default of 32 bits is supported", 8*intBytes)
	}
	return nil
}

// inFolders returns a file's path in each folder that does not depend on the working directory.
func inFolders(folders []string, file string) (paths []string) {
	for _, folder := range folders {
		if filepath.IsAbs(folder) {
			paths = append(paths, filepath.Join(folder, file))
		}
	}
	return paths
}
