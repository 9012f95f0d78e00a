package gocode

import (
	"cmp"
	"context"
	"fmt"

	"github.com/bilevelc/bilevelc/compiler"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/lang"
)

// mostOperands is the length of a model's formulas from which the Go compiler does far better with tables.
const mostOperands = 20_000

// Code is a model as Go.
type Code struct {
	Source []byte
	// Data is the file that the source embeds, or nil: what the model read, or was given from outside.
	Data []byte
	// Obstacle, if set, says why the source holds tables as from Source, and takes no new data.
	Obstacle string
}

// Loops writes the declarations of a .bl model as Go loops over a typed Data. The inputs are
// those that compiler.Options.Inputs has received for the model, and dataFile names the file to embed.
// Options.Master only tells which reformulation the code builds.
func Loops(ctx context.Context, model *ir.Bilevel, inputs []compiler.Input, dataFile string, options Options) (*Code, error) {
	f, err := newFile(model, options)
	if err != nil {
		return nil, err
	}
	source := cmp.Or(model.Leader.Span.Source, &ir.Source{})
	statements, err := lang.Parse(ctx, source)
	if err != nil {
		return nil, err
	}
	byName := map[string]compiler.Input{}
	for _, input := range inputs {
		byName[input.Name] = input
	}
	top := newScope()
	if !f.Program {
		f.Fields = fields(model, top)
	}
	f.DataFields = dataFields(statements, byName, top)
	d := declarations{
		translator: translator{scope: newLocalScope(), globals: map[string]*binder{}, identifiers: map[string]string{}},
		inputs:     byName, quotes: quotesOf(source.Text),
	}
	f.Declarations = d.code(statements)
	var data defaults
	if data.write(inputs); data.Len() > 0 {
		f.DataFile = dataFile
	}
	code := &Code{Obstacle: cmp.Or(d.obstacle, data.obstacle)}
	if d.operands > mostOperands {
		code.Obstacle = fmt.Sprintf("its formulas have more than %d operands", mostOperands)
	}
	if code.Obstacle != "" {
		code.Source, err = Source(model, options)
		return code, err
	}
	code.Data = data.Bytes()
	code.Source, err = f.execute("loops.tmpl", new(printer))
	return code, err
}
