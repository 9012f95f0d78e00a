// Package expand turns a syntax tree and its data into a flat bilevel model.
//
// It works in three passes. The first declares every name. The second resolves
// each declaration into closures over numbered index slots, which finds the faults
// that need no data. The third evaluates the declarations, each when it is first
// needed. A fault ends only the declaration that it is in and those that need it.
//
// The second pass also leaves a plan of each declaration, from which a census tells
// early whether a large model will exceed a limit.
package expand

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/bilevelc/bilevelc/compiler/internal/sets"
	"github.com/bilevelc/bilevelc/compiler/internal/syntax"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// Options mirrors compiler.Options.
type Options struct {
	Data, Set []string
	Opened    func(path string)
	Warn      func(*ir.Diagnostic)
	Inputs    func([]Input)
	// ParseExpr reads the value of a Set.
	ParseExpr func(*ir.Source) (syntax.Expr, error)
}

// expander is the state of one compilation.
type expander struct {
	ctx     context.Context
	source  *ir.Source
	options Options
	// hasOverrides says that data from outside may have shrunk an index on purpose.
	hasOverrides bool

	declarations []*declaration
	globals      map[string]*declaration
	leader       *block
	followers    []*block
	// members counts the followers that the blocks have given so far.
	members int

	strings sets.Strings
	// compared is the strings, in the model or in a table, that conditions test for.
	compared []term
	twins    twins
	doubted  [doubts]bool
	model    ir.Bilevel
	// pending is the declarations under evaluation, outermost first.
	pending []*instance
	prices  map[[2]int]int
	// followersDone is set once the followers' rows are known, which dual(...) needs.
	followersDone bool

	usage [resources]tally
	// nextCensus is the usage from which on a census is taken again. counting is set during one.
	nextCensus               [resources]int64
	workCensus, memoryCensus census
	counting                 bool

	faults ir.Diagnostics
}

// Model expands the statements of a source, and uses them up.
// Faults of the input come as ir.Diagnostics.
func Model(ctx context.Context, source *ir.Source, statements []syntax.Statement, options Options) (*ir.Bilevel, error) {
	x := newExpander(ctx, source, options)
	x.run(statements)
	return x.result()
}

func (x *expander) result() (*ir.Bilevel, error) {
	if err := x.ctx.Err(); err != nil {
		return nil, err
	}
	if len(x.faults) > 0 {
		// The model's own faults come first and in order, then those of its data.
		line := func(d *ir.Diagnostic) int64 {
			if d.Span.Source != x.source {
				return 1 << 32
			}
			return int64(d.Span.Line)
		}
		slices.SortStableFunc(x.faults, func(a, b *ir.Diagnostic) int { return cmp.Compare(line(a), line(b)) })
		return nil, x.faults
	}
	if at := slices.IndexFunc(x.declarations, func(d *declaration) bool { return d.broken }); at >= 0 {
		return nil, fmt.Errorf("%v: expansion gave up on this statement without finding a fault in it", x.declarations[at].span)
	}
	if x.options.Inputs != nil {
		x.options.Inputs(x.inputs())
	}
	model := x.model // a copy, so that the model does not keep the expander alive
	return &model, nil
}

func newExpander(ctx context.Context, source *ir.Source, options Options) *expander {
	return &expander{
		ctx: ctx, source: source, options: options, hasOverrides: len(options.Data)+len(options.Set) > 0,
		globals: map[string]*declaration{}, prices: map[[2]int]int{},
	}
}

func stopAtHalt() {
	if raised := recover(); raised != nil && raised != (halt{}) {
		panic(raised)
	}
}

func (x *expander) run(statements []syntax.Statement) {
	defer stopAtHalt()
	x.declareAll(statements)
	for _, d := range x.declarations {
		d.broken = !x.attempt(func() { x.resolve(d) })
	}
	x.attachData(statements)
	x.evaluateModel()
}

func (x *expander) evaluateModel() {
	x.workCensus, x.memoryCensus = census{ofWork: true, waiting: x.declarations}, census{waiting: x.declarations}

	x.evaluateAll(x.declarations, 0, setKind, paramKind)
	x.createLevels()
	x.eachLevel(x.blocksInOrder(), varKind)
	x.shareOutVariables()
	x.eachLevel(x.followers, objectiveKind, constraintKind)
	x.followersDone = true
	x.eachLevel([]*block{x.leader}, objectiveKind, constraintKind)
	x.collectLets()
	if len(x.faults) == 0 && !x.twins.warned {
		x.warnOfStrayStrings()
	}
}

// Evaluation is deeply nested and a fault ends it, so faults travel as panics,
// which never leave this package. A *ir.Diagnostic or abandon ends one attempt.
type (
	// abandon ends a declaration that needs another whose fault is already reported.
	abandon struct{}
	// halt ends the compilation.
	halt struct{}
)

// attempt runs a step, records its fault, and reports whether it succeeded.
func (x *expander) attempt(step func()) (ok bool) {
	defer func() {
		switch raised := recover().(type) {
		case nil, abandon:
		case *ir.Diagnostic:
			x.report(raised)
		default:
			panic(raised)
		}
	}()
	step()
	return true
}

func (x *expander) report(d *ir.Diagnostic) {
	if x.faults = append(x.faults, d); len(x.faults) >= maxFaults {
		panic(halt{})
	}
}

func (x *expander) warn(d *ir.Diagnostic) {
	if d.Warning = true; x.options.Warn != nil {
		x.options.Warn(d)
	}
}

func (x *expander) evaluateAll(declarations []*declaration, member int, kinds ...kind) {
	for _, d := range declarations {
		if slices.Contains(kinds, d.kind) {
			x.attempt(func() { x.need(d, member, d.span) })
		}
	}
}

func (x *expander) eachLevel(blocks []*block, kinds ...kind) {
	for _, b := range blocks {
		for member := range b.size {
			x.evaluateAll(b.members, member, kinds...)
		}
	}
}

// blocksInOrder returns the blocks as the model has them, which is the order of the variables.
func (x *expander) blocksInOrder() (blocks []*block) {
	for _, d := range x.declarations {
		if d.kind == blockKind {
			blocks = append(blocks, d.opens)
		}
	}
	return blocks
}
