package emit

import (
	"fmt"
	"math/bits"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

// longestName leaves room for a suffix within Cbc's limit of 100 characters, the lowest of all targets.
const longestName = 88

// ColumnNames returns the names that WriteLP and WriteMPS give to variables:
// flow[a,b] becomes flow_a_b, and a name that is taken gains ~2, ~3 and so on.
//
// The names are the same for every target, and each depends only on the variables
// before it. So the names of a model's variables are their names in all its masters.
func ColumnNames(vars []ir.Var) []string { return newNamer("~", len(vars)).columns(vars, solverName) }

// namer hands out names that differ from each other.
type namer struct {
	separator string
	// taken is a table of the names' hashes with linear probing, which takes a fraction of the time and memory of a
	// map. Two names of one hash count as the same, so that one of them gets a suffix that it would not need.
	taken []uint64
	count int
	// repeats counts how often a name was asked for again.
	repeats map[string]int
}

func newNamer(separator string, expected int) *namer {
	return &namer{separator: separator, taken: make([]uint64, 16+expected*3/2), repeats: map[string]int{}}
}

func (n *namer) unique(wanted string) string {
	name := wanted
	for !n.take(hashOf(name)) {
		n.repeats[wanted]++
		name = wanted + n.separator + strconv.Itoa(n.repeats[wanted]+1)
	}
	return name
}

// take reports whether a hash was still free.
func (n *namer) take(hash uint64) bool {
	if 4*n.count > 3*len(n.taken) {
		old := n.taken
		n.taken, n.count = make([]uint64, 2*len(old)), 0
		for _, hash := range slices.DeleteFunc(old, func(hash uint64) bool { return hash == 0 }) {
			n.take(hash)
		}
	}
	slot, _ := bits.Mul64(hash, uint64(len(n.taken)))
	for ; n.taken[slot] != 0; slot = (slot + 1) % uint64(len(n.taken)) {
		if n.taken[slot] == hash {
			return false
		}
	}
	n.taken[slot] = hash
	n.count++
	return true
}

// hashOf is FNV-1a with its high bits mixed. It is never zero, and the same in every run.
func hashOf(name string) uint64 {
	hash := uint64(14695981039346656037)
	for i := range len(name) {
		hash = (hash ^ uint64(name[i])) * 1099511628211
	}
	return max((hash^hash>>32)*0x9e3779b97f4a7c15, 1)
}

func (n *namer) columns(vars []ir.Var, legal func(string) string) []string {
	names := make([]string, len(vars))
	for j, v := range vars {
		names[j] = n.unique(legal(v.Name))
	}
	return names
}

// solverName returns a name that every target reads in both formats.
func solverName(name string) string {
	name = flatten(name, spellInASCII)
	name = name[:min(len(name), longestName)]
	if lower := strings.ToLower(name); name == "" || isKeyword(lower) || looksNumeric(lower) {
		return "_" + name
	}
	return name
}

// looksNumeric reports whether a reader could take the start of a name for a number or its exponent.
func looksNumeric(name string) bool {
	return name[0] <= '9' || name[0] == 'e' || strings.HasPrefix(name, "inf") || strings.HasPrefix(name, "nan")
}

func isKeyword(name string) bool {
	switch name {
	case "min", "minimize", "minimise", "minimum", "max", "maximize", "maximise", "maximum",
		"st", "subject", "subjectto", "suchthat", "such", "lazy", "user", "bound", "bounds", "free", "gen", "general", "generals",
		"int", "integer", "integers", "bin", "binary", "binaries", "semi", "semis", "sos", "s1", "s2", "pwl", "pwlobj",
		"name", "objsense", "objname", "rows", "columns", "rhs", "ranges", "quadobj", "qmatrix", "qsection", "qcmatrix",
		"csection", "indicators", "sets", "gencons", "marker", "delayedrows", "modelcuts", "usercuts", "lazycons", "scenario":
		return true
	}
	return false
}

// flatten joins the words of a name with underscores. It has spell write what is not ASCII.
func flatten(name string, spell func(rune) string) string {
	flat := make([]byte, 0, longestName)
	apart, previous := false, rune(0)
	for i, r := range name {
		var text string
		switch {
		case r == '-' && (previous == '[' || previous == ','):
			text = "m" // x[-1] is x_m1, unlike x[1].
		case r > unicode.MaxASCII:
			text = spell(r)
		case r == '_' || 'a' <= r|' ' && r|' ' <= 'z' || '0' <= r && r <= '9':
			text = name[i : i+1]
		}
		if text != "" && apart && len(flat) > 0 {
			flat = append(flat, '_')
		}
		flat, apart, previous = append(flat, text...), text == "", r
	}
	return string(flat)
}

// spellInASCII writes λ as lambda, é as e and other letters by their code.
func spellInASCII(r rune) string {
	greek := [...]string{
		"alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa", "lambda", "mu", "nu",
		"xi", "omicron", "pi", "rho", "sigma", "sigma", "tau", "upsilon", "phi", "chi", "psi", "omega",
	}
	switch base := []rune(norm.NFKD.String(string(r)))[0]; {
	case !unicode.IsLetter(base) && !unicode.IsDigit(base):
		return ""
	case base <= unicode.MaxASCII:
		return string(base)
	case 'α' <= base && base <= 'ω':
		return greek[base-'α']
	case 'Α' <= base && base <= 'Ω':
		word := greek[base-'Α']
		return strings.ToUpper(word[:1]) + word[1:]
	}
	return fmt.Sprintf("u%04x", r)
}

// instanceName keeps a name as it is wherever MPS and AUX can hold it.
func instanceName(name string) string {
	legal := name != "" && len(name) <= longestName && strings.IndexByte(`@*$'+-`, name[0]) < 0
	for i := 0; legal && i < len(name); i++ {
		legal = ' ' < name[i] && name[i] <= '~'
	}
	if !legal || isKeyword(strings.ToLower(name)) {
		return solverName(name)
	}
	return name
}
