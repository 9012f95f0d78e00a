// Package ir holds a model after compilation: expressions, the bilevel model,
// the single-level problem, source positions and the tolerances of the whole
// toolchain. It imports nothing else of bilevelc.
//
// Package compiler makes a Bilevel from a file, and a program can also build one itself.
package ir

import "slices"

// Origin says where a variable or a row came from.
type Origin struct {
	// Span is the source text that it was written as or generated from.
	Span Span
	// Role groups what a reformulation generates, such as "stationarity".
	// It is empty for what the modeler wrote.
	Role string
	// Proof says why a generated bound or big-M is valid.
	Proof string
}

// Var is a variable. An absent bound is infinite.
type Var struct {
	// Name is the modeler's name with its subscripts, such as flow[a,b].
	Name         string
	Lower, Upper float64
	Integer      bool
	Origin       Origin
}

// IsBinary reports whether v is an integer within 0 and 1.
func (v Var) IsBinary() bool { return v.Integer && v.Lower >= 0 && v.Upper <= 1 }

// Row is the constraint Lower ≤ Expr ≤ Upper. An absent side is infinite.
//
// The constraint `a rel b` becomes a − b with its constant moved to the sides,
// so raising the sides is adding a constant to the right-hand side as written.
type Row struct {
	// Name is empty where the modeler gave none.
	Name         string
	Expr         Expr
	Lower, Upper float64
	Origin       Origin
}

// Objective is an expression to minimize or maximize.
type Objective struct {
	Expr     Expr
	Maximize bool
	Span     Span
}

// Sign is the factor that turns the objective into one to minimize.
func (o Objective) Sign() float64 {
	if o.Maximize {
		return -1
	}
	return 1
}

// Level is the problem of one player, the leader or a follower.
type Level struct {
	// Name is "leader", "follower" or the block's own, such as buyer[1].
	Name string
	// Vars lists the player's own variables, as rising indices into Bilevel.Vars.
	Vars      []int
	Objective Objective
	Rows      []Row
	Span      Span
}

// Let is a named expression whose value appears in the result.
type Let struct {
	Name string
	Expr Expr
	Span Span
}

// Price ties a free leader variable to the shadow price of a follower's row:
// the rate at which that follower's optimal objective, in its own sense,
// changes as both sides of the row rise. It is what dual(...) compiles to.
type Price struct {
	// Var equals Scale times the shadow price of Followers[Follower].Rows[Row].
	Var, Follower, Row int
	// Scale is 1 in a compiled model. Rescaling the row or the objective changes it.
	Scale float64
}

// Bilevel is a flat bilevel model. Each variable belongs to exactly one level.
// Nothing in bilevelc changes a model that it is given.
type Bilevel struct {
	Name      string
	Vars      []Var
	Leader    Level
	Followers []Level
	Lets      []Let
	Prices    []Price
}

// SOS1 lets at most one of its variables differ from zero.
type SOS1 struct {
	Name   string
	Vars   []int
	Origin Origin
}

// Indicator makes Row hold where the binary variable Var is 1, or with Negated
// where it is 0. The row carries the name and the origin.
type Indicator struct {
	Var     int
	Negated bool
	Row     Row
}

// Problem is a single-level optimization problem.
type Problem struct {
	Name       string
	Vars       []Var
	Objective  Objective
	Rows       []Row
	SOS1       []SOS1
	Indicators []Indicator
}

// AddVar appends a variable and returns its index.
func (p *Problem) AddVar(v Var) int {
	p.Vars = append(p.Vars, v)
	return len(p.Vars) - 1
}

// Find returns the index of the variable with a name, such as flow[a,b], or −1.
func (p *Problem) Find(name string) int {
	return slices.IndexFunc(p.Vars, func(v Var) bool { return v.Name == name })
}

// Clone returns a copy whose lists can change without changing p.
// Expressions are shared, since nothing changes one in place.
func (p *Problem) Clone() *Problem {
	q := *p
	q.Vars, q.Rows = slices.Clone(p.Vars), slices.Clone(p.Rows)
	q.SOS1, q.Indicators = slices.Clone(p.SOS1), slices.Clone(p.Indicators)
	return &q
}

// IsLinear reports whether the objective and all rows, indicated ones too, are linear.
func (p *Problem) IsLinear() bool {
	return p.Objective.Expr.IsLinear() &&
		!slices.ContainsFunc(p.Rows, func(r Row) bool { return !r.Expr.IsLinear() }) &&
		!slices.ContainsFunc(p.Indicators, func(i Indicator) bool { return !i.Row.Expr.IsLinear() })
}

// Features is a set of constructs beyond a linear program. It describes both
// what a solver or a file format accepts and what a problem needs.
type Features struct {
	// Integers, SOS1 and Indicators are integer variables and those lists of a Problem.
	Integers, SOS1, Indicators bool
	// ConvexObjective is a convex quadratic objective without integer variables.
	ConvexObjective bool
	// ConvexQuadratics is a convex quadratic objective and convex quadratic rows, with integer variables too.
	ConvexQuadratics bool
	// Quadratics is any quadratic objective or row, convex or not.
	Quadratics bool
	// Calls is any term of Expr.Calls.
	Calls bool
	// NonconvexObjective is any quadratic objective, if all rows are linear.
	NonconvexObjective bool
	// PrefersBigM says that SOS1 sets and indicators are taken, but that moderate and proved big-M rows are safer.
	PrefersBigM bool
}
