package solution

import (
	"encoding/xml"
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"
)

// statusIn finds the claim in a solver's words.
func statusIn(words string) Status {
	words = strings.ToLower(words)
	// CPLEX says "optimal" in these too, and proves nothing of the problem by them.
	for _, doubt := range []string{"non-optimal", "relaxed", "first-order", "optimal face"} {
		if strings.Contains(words, doubt) {
			return Unproved
		}
	}
	switch infeasible, unbounded := strings.Contains(words, "infeasible"), strings.Contains(words, "unbounded"); {
	case infeasible && unbounded, strings.Contains(words, "limit"), strings.HasPrefix(words, "stopped"):
		return Unproved
	case infeasible:
		return Infeasible
	case unbounded:
		return Unbounded
	case strings.Contains(words, "optimal"):
		return Optimal
	}
	return Unproved
}

// parseSCIP reads what "write solution" writes: lines of a name, a value and "(obj:cost)".
func parseSCIP(r *reading) error {
	r.omitsZeros = true
	return r.eachLine(func(number int, line string) error {
		if words, ok := strings.CutPrefix(line, "solution status:"); ok {
			r.Status = statusIn(words)
			return nil
		}
		if value, ok := strings.CutPrefix(line, "objective value:"); ok {
			r.setObjective(value)
			r.hasPoint = true
			return nil
		}
		fields := strings.Fields(line)
		switch {
		case line == "no solution available":
			return nil
		case len(fields) < 2:
			return r.errorf(number, "expected a name and a value")
		}
		return r.add(number, fields[0], fields[1])
	})
}

// parseHiGHS reads the default style of --solution_file. Only its first list of columns holds the point.
func parseHiGHS(r *reading) error {
	previous, columnsLeft, done := "", 0, false
	err := r.eachLine(func(number int, line string) error {
		defer func() { previous = line }()
		fields := strings.Fields(line)
		switch {
		case columnsLeft > 0 && len(fields) < 2:
			return r.errorf(number, "expected a name and a value")
		case columnsLeft > 0:
			columnsLeft--
			return r.add(number, fields[0], fields[1])
		case done:
		case previous == "Model status":
			r.Status = statusIn(line)
		case previous == "# Primal solution values":
			r.hasPoint, done = line == "Feasible", line != "Feasible"
		case len(fields) == 2 && fields[0] == "Objective":
			r.setObjective(fields[1])
		case len(fields) == 3 && fields[1] == "Columns":
			// The sparse style marks its count with a minus sign.
			count, _ := strconv.Atoi(fields[2])
			columnsLeft, r.omitsZeros, done = max(count, -count), fields[2][0] == '-', true
		}
		return nil
	})
	if err == nil && (columnsLeft > 0 || !done) {
		return r.errorf(0, "the file ends before its list of columns does").Mendf("write it with --solution_file in the default style")
	}
	return err
}

// parseCbc reads a line with the status, then lines of an index, a name, a value and a cost.
func parseCbc(r *reading) error {
	isFirst := true
	r.omitsZeros = true
	return r.eachLine(func(number int, line string) error {
		if isFirst {
			words, value, _ := strings.Cut(line, " - objective value")
			isFirst, r.Status = false, statusIn(words)
			// Without a feasible point Cbc still lists that of its last LP.
			r.hasPoint = r.Status == Optimal || r.Status == Unproved && !strings.Contains(words, "no integer solution")
			r.setObjective(value)
			return nil
		}
		// Two stars mark a value outside its bounds.
		fields := strings.Fields(strings.TrimPrefix(line, "**"))
		if len(fields) != 4 {
			return r.errorf(number, "expected an index, a name, a value and a cost")
		}
		return r.add(number, fields[1], fields[2])
	})
}

// parseGLPK reads what glpsol -w writes: the line "s" with the status, and a line "j" for each column.
func parseGLPK(r *reading) error {
	r.byPosition = true
	valueField, ended := 0, false
	err := r.eachLine(func(number int, line string) error {
		switch fields := strings.Fields(line); {
		case fields[0] == "c" || fields[0] == "i":
		case fields[0] == "e":
			ended = true
		case fields[0] == "s" && len(fields) >= 6:
			// After the sizes comes a letter for the status, or for a basis two: primal and dual.
			letters := strings.Join(fields[4:len(fields)-1], "")
			r.Status = map[string]Status{"o": Optimal, "ff": Optimal, "fn": Unbounded}[letters]
			if letters[0] == 'n' {
				r.Status = Infeasible
			} else if r.Status == "" {
				r.Status = Unproved
			}
			r.hasPoint, valueField = letters[0] == 'o' || letters[0] == 'f', len(fields)-4
			r.setObjective(fields[len(fields)-1])
		case fields[0] == "j" && 0 < valueField && valueField < len(fields) && fields[1] == strconv.Itoa(len(r.entries)+1):
			return r.add(number, "column "+fields[1], fields[valueField])
		default:
			return r.errorf(number, "this is not a line of a GLPK solution, or it is out of order")
		}
		return nil
	})
	if err == nil && !ended {
		return r.errorf(0, `the file ends without the line "e o f"`)
	}
	return err
}

func refuseGLPKReport(r *reading) error {
	return r.errorf(0, "this is the report of glpsol -o, whose six digits are too few for a check").Mendf("write the solution with glpsol -w")
}

// parseCPLEX reads the first solution of an XML file.
func parseCPLEX(r *reading) error {
	decoder := xml.NewDecoder(strings.NewReader(r.source.Text))
	// The text is UTF-8 by now, whatever it declares.
	decoder.CharsetReader = func(_ string, text io.Reader) (io.Reader, error) { return text, nil }
	for {
		token, err := decoder.RawToken()
		line, _ := decoder.InputPos()
		if errors.Is(err, io.EOF) {
			return r.errorf(line, "the XML holds no whole CPLEXSolution")
		} else if err != nil {
			return r.errorf(line, "this is not valid XML: %v", err)
		}
		if end, ok := token.(xml.EndElement); ok && end.Name.Local == "CPLEXSolution" {
			return nil
		}
		switch element, _ := token.(xml.StartElement); element.Name.Local {
		case "header":
			r.Status = statusIn(attribute(element, "solutionStatusString"))
			r.setObjective(attribute(element, "objectiveValue"))
			r.hasPoint = r.Status != Infeasible
		case "variable":
			if err := r.add(line, attribute(element, "name"), attribute(element, "value")); err != nil {
				return err
			}
		}
	}
}

func attribute(element xml.StartElement, name string) string {
	for _, attribute := range element.Attr {
		if attribute.Name.Local == name {
			return attribute.Value
		}
	}
	return ""
}

var xpressColumn = regexp.MustCompile(`\n +C +\S+ +\S`)

// parseXpress reads an .slx file, in which a line with C has a column's name and value. It states no status.
func parseXpress(r *reading) error {
	ended := false
	err := r.eachLine(func(number int, line string) error {
		fields := strings.Fields(line)
		switch ended = line == "ENDATA"; {
		case fields[0] != "C":
			return nil
		case len(fields) != 3:
			return r.errorf(number, "expected C, a name and a value")
		}
		r.hasPoint = true
		return r.add(number, fields[1], fields[2])
	})
	if err == nil && !ended {
		return r.errorf(0, "the file ends without ENDATA")
	}
	return err
}
