package bench

import (
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/lang"
)

// ListName is the list that a folder of instances may hold.
const ListName = "expected.tsv"

// defaultTolerance is twice the default gap, and suits optima published to seven digits.
const defaultTolerance = 2 * ir.DefaultGap

// Instance is one model of a list, with what is known of its answer.
type Instance struct {
	// Name is the path as the list gives it, and Path the one that opens the file.
	Name, Path, Class string
	// Expect is optimal, infeasible, unbounded, open or error, or empty where nothing is known.
	Expect string
	// For an open instance, Optimum is the best known value and Bound the best known bound. Either may be NaN.
	Optimum, Bound float64
	// Tolerance is relative to max(1, |Optimum|).
	Tolerance float64
	// Message is what the diagnostic of an expected error must match.
	Message *regexp.Regexp
}

// ReadList returns the instances of a list file, of a folder that holds one under
// ListName, or else of all models in and below a folder.
func ReadList(path string) ([]Instance, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, unreadable(path, err)
	}
	read := readListFile
	if list := filepath.Join(path, ListName); info.IsDir() && isFile(list) {
		path = list
	} else if info.IsDir() {
		read = findModels
	} else if isModel(path) || strings.EqualFold(filepath.Ext(path), ".aux") {
		return []Instance{{Name: filepath.Base(path), Path: path, Tolerance: defaultTolerance}}, nil
	}
	instances, err := read(path)
	if err == nil && len(instances) == 0 {
		err = ir.Errorf(wholeFile(path), "there is no model in it").Mendf("give a folder of .bl, .mps or .lp files, or a file that lists them")
	}
	return instances, err
}

// findModels takes the folder that a model lies in for its class.
func findModels(folder string) (instances []Instance, err error) {
	err = fs.WalkDir(os.DirFS(folder), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return unreadable(filepath.Join(folder, name), err)
		}
		if !entry.IsDir() && isModel(name) {
			class := strings.TrimSuffix(strings.TrimSuffix(name, entry.Name()), "/")
			instances = append(instances, Instance{Name: name, Path: filepath.Join(folder, name), Class: class, Tolerance: defaultTolerance})
		}
		return nil
	})
	return instances, err
}

func readListFile(path string) ([]Instance, error) {
	data, err := lang.ReadFile(path, lang.MaxFileSize)
	if err != nil {
		return nil, err
	}
	source := &ir.Source{Name: path, Text: lang.Decode(data)}
	columns := []string{"file"}
	var instances []Instance
	seen := map[string]bool{}
	for i, line := range strings.Split(source.Text, "\n") {
		if strings.TrimSpace(line) == "" || strings.HasPrefix(line, "#") {
			continue
		}
		if header := cells(strings.ToLower(line)); len(instances) == 0 && slices.Contains(header, "file") {
			columns = header
			continue
		}
		span := ir.Span{Source: source, Line: int32(i + 1)}
		instance, err := parseInstance(span, columns, cells(line))
		if err != nil {
			return nil, err
		}
		if seen[instance.Name] {
			return nil, ir.Errorf(span, "%s is listed twice", instance.Name)
		}
		seen[instance.Name] = true
		instances = append(instances, instance)
	}
	return instances, nil
}

func parseInstance(span ir.Span, columns, row []string) (Instance, error) {
	if len(row) > len(columns) {
		return Instance{}, ir.Errorf(span, "this line has more cells than the list has columns").
			Mendf("name the columns in a first line, separated by tabs: file, expect, value, tolerance, class")
	}
	cell := map[string]string{}
	for k, text := range row {
		cell[columns[k]] = text
	}
	instance := Instance{Name: cell["file"], Path: cell["file"], Class: cell["class"], Expect: strings.TrimSuffix(cell["expect"], "?"), Tolerance: defaultTolerance}
	if !filepath.IsAbs(instance.Path) {
		instance.Path = filepath.Join(filepath.Dir(span.Source.Name), instance.Path)
	}
	if !isFile(instance.Path) {
		return instance, ir.Errorf(span, "there is no file %s", instance.Path).Mendf("paths are relative to the list")
	}
	if instance.Expect == "" && cell["value"] != "" {
		instance.Expect = optimal
	}
	var err error
	if text := cell["tolerance"]; text != "" {
		if instance.Tolerance, err = parseFinite(text); err != nil || instance.Tolerance < 0 {
			return instance, ir.Errorf(span, "the tolerance %q is not a number from 0 up", text)
		}
	}
	switch instance.Expect {
	case "", infeasible, unbounded:
	case optimal:
		if instance.Optimum, err = parseFinite(cell["value"]); err != nil {
			return instance, ir.Errorf(span, "the value %q is not a number", cell["value"])
		}
	case open:
		for column, number := range map[string]*float64{"value": &instance.Optimum, "bound": &instance.Bound} {
			if *number = math.NaN(); cell[column] != "" && err == nil {
				*number, err = parseFinite(cell[column])
			}
		}
		if err != nil {
			return instance, ir.Errorf(span, "the value %q and the bound %q must be numbers, or empty", cell["value"], cell["bound"])
		}
	case expectError:
		if instance.Message, err = regexp.Compile("(?is)" + cell["value"]); err != nil {
			return instance, ir.Errorf(span, "the value of an expected error must be a pattern: %v", err)
		}
	default:
		return instance, ir.Errorf(span, "%q cannot be expected", instance.Expect).Mendf("write optimal, infeasible, unbounded, open or error, or leave the cell empty")
	}
	return instance, nil
}

func cells(line string) []string {
	texts := strings.Split(strings.TrimRight(line, " \t\r"), "\t")
	for i, text := range texts {
		texts[i] = strings.TrimSpace(text)
	}
	return texts
}

func parseFinite(text string) (float64, error) {
	value, err := strconv.ParseFloat(text, 64)
	if err == nil && (math.IsNaN(value) || math.IsInf(value, 0)) {
		err = strconv.ErrRange
	}
	return value, err
}

func isModel(path string) bool {
	return slices.Contains([]string{".bl", ".mps", ".lp"}, filepath.Ext(strings.TrimSuffix(strings.ToLower(path), ".gz")))
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.IsDir()
}

func wholeFile(path string) ir.Span { return ir.Span{Source: &ir.Source{Name: path}} }

func unreadable(path string, err error) error {
	if pathError := (*fs.PathError)(nil); errors.As(err, &pathError) {
		err = pathError.Err
	}
	return ir.Errorf(wholeFile(path), "cannot read it: %v", err)
}
