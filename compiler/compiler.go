// Package compiler turns a model and its data into a flat bilevel model.
//
// Faults of the input come as an *ir.Diagnostic or as ir.Diagnostics, each with
// its position and, where there is one, a suggested mend.
package compiler

import (
	"context"
	"path/filepath"
	"strings"

	"github.com/bilevelc/bilevelc/compiler/internal/data"
	"github.com/bilevelc/bilevelc/compiler/internal/expand"
	"github.com/bilevelc/bilevelc/compiler/internal/parse"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/compiler/mps"
	"github.com/bilevelc/bilevelc/lang"
)

// Options adjusts a compilation. The zero value takes the model as it is written.
type Options struct {
	// Data lists JSON files that override sets and parameters by name. A later one wins.
	Data []string
	// Set lists overrides as name=value, in the syntax of the language. They win over Data.
	Set []string
	// Aux is the AUX file of an MPS or LP model. If it is empty, the file is sought beside the model.
	Aux string
	// Opened, if not nil, is called with the path of each file that is read.
	Opened func(path string)
	// Warn, if not nil, receives the remarks that do not stop the compilation.
	Warn func(*ir.Diagnostic)
	// Inputs, if not nil, receives the sets and parameters of a .bl model that has compiled.
	Inputs func([]Input)
}

// Input is a set or a parameter with its data.
type Input = expand.Input

// Load reads the model in a file: an MPS or LP file, gzipped or not, with its AUX
// file; that AUX file itself (.aux or .txt); or else the text of a .bl model.
func Load(ctx context.Context, path string, options Options) (*ir.Bilevel, error) {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".mps", ".lp", ".gz", ".aux", ".txt":
		if len(options.Data)+len(options.Set) > 0 {
			return nil, refuse(path, "an MPS or LP model has no sets or parameters to override").Mendf("--data and --set apply to .bl models")
		}
		return mps.Read(ctx, path, mps.Options{Aux: options.Aux, Opened: options.Opened, Warn: options.Warn})
	case ".json", ".csv", ".tsv", ".xlsx", ".sol":
		return nil, refuse(path, "this is a file of data or results, not a model").Mendf("name the model first; it takes data with read or --data")
	}
	if options.Opened != nil {
		options.Opened(path)
	}
	text, err := lang.ReadFile(path, lang.MaxFileSize)
	if err != nil {
		return nil, err
	}
	return Compile(ctx, path, text, options)
}

// Compile compiles the text of a .bl model, in any encoding that lang.Decode takes.
// The name stands in diagnostics, and the files that the model reads are relative to its folder.
func Compile(ctx context.Context, name string, text []byte, options Options) (*ir.Bilevel, error) {
	if options.Aux != "" {
		return nil, refuse(name, "a .bl model takes no AUX file").Mendf("--aux applies to MPS and LP models")
	}
	source, err := data.Text(name, text)
	if err != nil {
		return nil, err
	}
	statements, err := parse.Model(ctx, source)
	if err != nil {
		return nil, err
	}
	settings := expand.Options{Data: options.Data, Set: options.Set, Opened: options.Opened, Warn: options.Warn, Inputs: options.Inputs, ParseExpr: parse.Expr}
	model, err := expand.Model(ctx, source, statements, settings)
	if err != nil {
		return nil, err
	}
	model.Name = strings.TrimSuffix(filepath.Base(name), filepath.Ext(name))
	return model, nil
}

func refuse(name, message string) *ir.Diagnostic {
	return ir.Errorf(ir.Span{Source: &ir.Source{Name: name}}, "%s", message)
}
