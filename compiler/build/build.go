// Package build is what generated Go calls to make its model from data. It is the
// compiler's own expander without the parser, so both give the same model and the same faults.
//
// It is plumbing, exported because generated code uses it. A program uses that code's Data.
package build

import (
	"context"
	"math"

	"github.com/bilevelc/bilevelc/compiler/internal/expand"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

type (
	// Model takes declarations: Set, Param, Let, Leader, Follower, Var, Constraint, Minimize and Maximize.
	Model = expand.Builder
	// Entries receives the entries of a declaration from its loops.
	Entries = expand.Entries
	// Set is an ordered set to run a loop over.
	Set = expand.Set
	// Name is a declaration that is not a set. At gives its entries.
	Name = expand.Name
	// Value is a number, a string or an expression in the variables.
	Value = expand.Value
	// List is a tuple, or values in brackets.
	List = expand.List
	// Add takes a term of a sum, or a member of a set.
	Add = expand.Add
)

// The kinds of variable, and the ways in which a model uses a parameter.
const (
	Continuous = expand.Continuous
	Integer    = expand.Integer
	Binary     = expand.Binary
	Numbers    = expand.Numbers
	Keys       = expand.Keys
	Either     = expand.Either
)

// Inf is the inf of a model.
func Inf() float64 { return math.Inf(1) }

// Program is a model without its data. It is safe for concurrent use.
type Program struct {
	// Name is the model's, and File the one that the lines of its declarations refer to.
	Name, File string
	Declare    func(*Model)
	// Defaults is the JSON of the data that the model had from outside when it was compiled.
	Defaults []byte
}

// Options gives data beside the typed ones, as the flags --data and --set of bilevelc do.
type Options struct {
	Data, Set []string
	// Warn, if not nil, receives the remarks that do not stop the work.
	Warn func(*ir.Diagnostic)
}

// Bind makes the model. The data is nil or points to a struct, whose fields have a
// tag bl with the name of a set or a parameter. A nil field leaves that as it is.
func (p Program) Bind(ctx context.Context, data any, options Options) (*ir.Bilevel, error) {
	given := expand.Data{Defaults: p.Defaults, Values: inputsOf(data)}
	model, err := expand.Build(ctx, p.File, p.Declare, given, expand.Options{Data: options.Data, Set: options.Set, Warn: options.Warn})
	if err != nil {
		return nil, err
	}
	model.Name = p.Name
	return model, nil
}

// Decode sets the fields of data that some JSON names, in the format of --data. Without
// JSON it sets all but those whose tag marks them as derived. After a fault, data is unchanged.
func (p Program) Decode(data any, json []byte) error {
	var inputs []expand.Input
	given := expand.Data{Defaults: p.Defaults, Values: inputsOf(data), JSON: json}
	if _, err := expand.Build(context.Background(), p.File, p.Declare, given, expand.Options{Inputs: func(all []expand.Input) { inputs = all }}); err != nil {
		return err
	}
	return setFields(data, inputs, json == nil)
}
