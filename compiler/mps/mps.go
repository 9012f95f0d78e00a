package mps

import (
	"context"
	"errors"
	"strings"

	"github.com/bilevelc/bilevelc/compiler/ir"
)

// mpsParser reads the sections of an MPS file.
type mpsParser struct {
	record
	fixedLayout bool
	problem     ir.Problem
	warnings    []*ir.Diagnostic
	// senseComment warns of a comment that asks to maximize, unless OBJSENSE follows.
	senseComment *ir.Diagnostic
	// readRecord takes a data line of the current section.
	readRecord func() error

	rows          []mpsRow
	rowByName     map[string]int
	lastRow       int
	objectiveName word
	columns       []mpsColumn
	columnByName  map[string]int
	entries       []mpsEntry
	integers      bool
	// setNames holds the name of the first RHS, RANGES and BOUNDS set, the only one that counts.
	setNames    map[string]string
	ignoredSets map[string]bool
}

// parseMPS tries the free layout, which covers all files but those with spaces in names, then the fixed one.
func parseMPS(ctx context.Context, source *ir.Source, options Options) (*ir.Problem, error) {
	p := newMPSParser(ctx, source)
	err := p.parse()
	if _, faulty := errors.AsType[*ir.Diagnostic](err); faulty {
		fixed := newMPSParser(ctx, source)
		fixed.fixedLayout = true
		if fixedErr := fixed.parse(); fixedErr == nil || fixed.number > p.number {
			p, err = fixed, fixedErr
		}
	}
	if err != nil {
		return nil, err
	}
	for _, warning := range append(p.warnings, p.senseComment, p.warningOfRest("ENDATA", len(p.text), '*')) {
		options.warn(warning)
	}
	return &p.problem, checkNumbers(&p.problem)
}

func newMPSParser(ctx context.Context, source *ir.Source) *mpsParser {
	return &mpsParser{
		record:       record{lines: newLines(ctx, source)},
		rowByName:    map[string]int{},
		columnByName: map[string]int{},
		setNames:     map[string]string{},
		ignoredSets:  map[string]bool{},
	}
}

func (p *mpsParser) parse() error {
	for p.next() {
		if p.splitFree(); p.count == 0 || p.text[0] == '*' {
			p.readComment()
			continue
		}
		if p.count == 1 && strings.EqualFold(p.field(0), "ENDATA") {
			return p.finish()
		}
		if err := p.readLine(); err != nil {
			return err
		}
	}
	if err := p.ctx.Err(); err != nil {
		return err
	}
	return ir.Errorf(p.span(len(p.text), len(p.text)), "the file ends without ENDATA").
		Mendf("it may have been cut short; copy or download it again")
}

// readComment looks for the only mark that PuLP leaves of a maximized objective.
func (p *mpsParser) readComment() {
	if p.count == 1 && !p.problem.Objective.Maximize && strings.EqualFold(p.field(0), "*SENSE:Maximize") {
		p.senseComment = p.errorf(0, "this is only a comment, so the leader's objective is minimized").
			Mendf("to maximize it, add the line OBJSENSE MAX after NAME; in PuLP, writeMPS(..., with_objsense=True) or writeLP does so")
	}
}

func (p *mpsParser) readLine() error {
	// Some writers start data lines in the first column, so a header is known by its word.
	if p.fields[0].from == 0 || p.count == 1 {
		if isHeader, err := p.startSection(); isHeader {
			return err
		}
	}
	if p.readRecord == nil {
		return p.errorf(0, "expected an MPS section such as NAME or ROWS, found %s", quoted(p.field(0)))
	}
	if p.fixedLayout && p.fields[0].from > 0 {
		if err := p.splitFixed(); err != nil || p.count == 0 {
			return err
		}
	}
	return p.readRecord()
}

// startSection takes the line as a section header if it is one.
func (p *mpsParser) startSection() (isHeader bool, err error) {
	header := strings.ToUpper(p.field(0))
	if header == "NAME" && len(p.rows) == 0 {
		if p.count > 1 {
			p.problem.Name = p.field(1)
		}
		return true, nil
	}
	if p.count > 2 {
		return false, nil
	}
	switch header {
	case "OBJSENSE", "OBJSENS":
		return true, p.startSetting(p.readSense)
	case "OBJNAME":
		return true, p.startSetting(p.readObjectiveName)
	case "ROWS", "LAZYCONS":
		p.readRecord = p.readRow
	case "COLUMNS":
		p.readRecord = p.readColumn
	case "RHS":
		p.readRecord = p.readRHS
	case "RANGES":
		p.readRecord = p.readRange
	case "BOUNDS":
		p.readRecord = p.readBound
	case "SOS":
		p.readRecord = p.readSOS
	case "INDICATORS":
		p.readRecord = p.readIndicator
	case "QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX":
		return true, p.startQuadratic(header)
	default:
		if _, isSense := parseSense(header); p.count > 1 || p.fields[0].from > 0 || isSense || p.readRecord == nil {
			return false, nil
		}
		return true, p.errorf(0, "unknown or unsupported section %s", quoted(p.field(0)))
	}
	if p.count > 1 {
		return true, p.errorf(1, "unexpected text after %s", header)
	}
	return true, nil
}

// startSetting starts a section of one word, which stands on the header's line or the next.
func (p *mpsParser) startSetting(read func(field int) error) error {
	p.readRecord = func() error { return read(0) }
	if p.count > 1 {
		return read(1)
	}
	return nil
}

func (p *mpsParser) readSense(field int) error {
	maximize, ok := parseSense(p.field(field))
	if !ok {
		return p.errorf(field, "expected MIN or MAX, found %s", quoted(p.field(field)))
	}
	p.problem.Objective.Maximize, p.senseComment = maximize, nil
	return nil
}

func (p *mpsParser) readObjectiveName(field int) error {
	p.objectiveName = word{p.field(field), p.fieldSpan(field)}
	return nil
}

// inFirstSet reports whether a record belongs to the first set of its section, and warns once if not.
func (p *mpsParser) inFirstSet(section string, field int) bool {
	first, seen := p.setNames[section]
	if !seen {
		p.setNames[section] = p.field(field)
		return true
	}
	if first != p.field(field) && !p.ignoredSets[section] {
		p.ignoredSets[section] = true
		p.warnings = append(p.warnings, p.errorf(field, "only the first %s set, %s, is used", section, quoted(first)))
	}
	return first == p.field(field)
}
